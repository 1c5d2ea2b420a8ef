import numpy as np
import pytest

from firepatrol.routing.costs import euclidean, leg_cost, leg_costs, route_cost, subset
from route_problems import over_hills

XY = np.random.default_rng(0).random((60, 2)) * 1000
A, B = (nodes.ravel().copy() for nodes in np.indices((60, 60)))


def test_a_rounded_leg_is_tsplibs():
    costs = euclidean([[0, 0], [2.5, 0], [0, 2.49]], rounded=True)
    assert [leg_cost(costs, 0, 1), leg_cost(costs, 0, 2)] == [3, 2]


def test_legs_cost_the_same_both_ways_and_never_less_than_the_straight_line():
    costs = over_hills(XY)
    assert np.array_equal(leg_costs(costs, A, B), leg_costs(costs, B, A))
    assert (leg_costs(costs, A, B) >= leg_costs(euclidean(XY), A, B)).all()


def test_numbering_the_nodes_anew_changes_no_leg():
    costs, nodes = over_hills(XY), np.random.default_rng(1).permutation(60)
    assert np.array_equal(
        leg_costs(subset(costs, nodes), A, B), leg_costs(costs, nodes[A], nodes[B])
    )


def test_a_leg_through_an_obstacle_goes_round_its_nearer_corner():
    costs = over_hills([[400, 400], [600, 400]])
    assert leg_cost(costs, 0, 1) == pytest.approx(1.2 * 2 * np.hypot(100, 130))


def test_a_route_pays_for_bends_and_turning_back_but_not_for_going_straight():
    costs = euclidean([[0, 0], [1, 0], [2, 0], [2, 1]])._replace(turn=10.0)
    assert route_cost(costs, np.array([0, 1, 2, 3])) == 13
    assert route_cost(costs, np.array([0, 1, 0])) == 12

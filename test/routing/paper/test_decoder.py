import numpy as np
import pytest

from firepatrol.routing.costs import euclidean, route_cost
from firepatrol.routing.paper.decoder import chosen_numbers, decode, fitness
from firepatrol.routing.paper.region_problem import lawnmower_order, region_problem_for
from firepatrol.routing.paper.two_opt import two_opt
from firepatrol.routing.problem import Problem, Trip
from small_problems import COSTS, patchy_grid, random_problem


def region_of(problem):
    return region_problem_for(problem, problem.trips[0], problem.targets)


def on_a_line(budget):
    xy = [(0, 0), (-250, 0), (100, 0), (300, 0), (900, 0)]
    return region_of(Problem(np.array([0.0, 5, 5, 5, 5]), euclidean(xy), (Trip(0, 0, budget),)))


def test_targets_are_numbered_back_and_forth():
    xy = np.array([[x, y] for y in (0, 125, 500) for x in (0, 125, 250)], float)
    assert lawnmower_order(xy, 125).tolist() == [0, 1, 2, 5, 4, 3, 6, 7, 8]


def test_a_repeat_takes_the_nearest_unused_number():
    assert chosen_numbers(np.array([2.6, 3.4, 2.0, 4.6, 5.0]), 7).tolist() == [2, 3, 1, 4, 5]
    assert sorted(chosen_numbers(np.full(5, 5.0), 5)) == [0, 1, 2, 3, 4]


def test_the_route_goes_to_the_nearest_chosen_target():
    region = on_a_line(5000)
    route, flown = decode(region, np.array([1.0, 4, 2, 3]))
    assert region.nodes[route].tolist() == [0, 2, 3, 1, 4, 0]
    assert flown == 100 + 200 + 550 + 1150


def test_the_route_stops_before_the_base_is_out_of_range():
    region = on_a_line(2000)
    route, flown = decode(region, np.array([1.0, 4, 2, 3]))
    assert (region.nodes[route].tolist(), flown) == ([0, 2, 3, 1, 0], 850)


def test_neighbour_lists_agree_with_a_full_search():
    region = region_of(random_problem(1, targets=300))._replace(budget=1e9)
    x = np.random.default_rng(0).permutation(region.size)[:25] + 1.0
    xy, left, expected = region.costs.xy, list(x.astype(int) - 1), [region.start]
    while left:
        expected.append(min(left, key=lambda k: np.hypot(*(xy[k] - xy[expected[-1]]))))
        left.remove(expected[-1])
    assert decode(region, x)[0][:-1].tolist() == expected


def test_fitness():
    risk, route = np.array([20.0, 15, 14, 3, 1, 1, 1, 1]), np.array([8, 0, 1, 2, 3, 8])
    # AGR 13, ADR 1040 / 52 = 20, coverage 1/2, and 2 of the 4 cells are of high risk.
    assert fitness(risk, route, 1040.0, (0.5, 0.3, 0.2), True) == (pytest.approx(-3.85), 2)
    assert fitness(risk, route, 1040.0, (0.5, 0.3, 0.2), False) == (pytest.approx(-0.6), 2)


def test_other_prizes_are_scaled_to_the_papers_levels():
    problem = patchy_grid()
    scaled = region_of(Problem(problem.prizes * 7.5, problem.costs, problem.trips))
    assert scaled.risk == pytest.approx(region_of(problem).risk)
    assert scaled.prize_a_level == 7.5


@pytest.mark.parametrize("kind", COSTS)
def test_after_two_opt_no_reversal_helps(kind):
    costs = random_problem(3, kind, "open", targets=20).costs
    given = np.array([0, *range(2, 22), 1])
    route = two_opt(costs, given)
    cost = route_cost(costs, route)
    assert (route[0], route[-1], sorted(route)) == (0, 1, sorted(given))
    assert cost < route_cost(costs, given)
    for i in range(1, 21):
        for j in range(i + 1, 21):
            reversed_ = np.concatenate([route[:i], route[j : i - 1 : -1], route[j + 1 :]])
            assert route_cost(costs, reversed_) >= cost - 1e-6

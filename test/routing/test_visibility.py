import math

import numpy as np
import pytest
import shapely

from firepatrol.routing.objective import hilbert_order
from firepatrol.routing.planners import NoRoute
from firepatrol.routing.search import Search
from firepatrol.routing.visibility.close_enough import solve_close_enough
from firepatrol.routing.visibility.leg_costs import (
    BLOCKED,
    BLOCKED_M,
    SLOPES,
    Layer,
    LegCosts,
    route_cost,
)

ORIGIN = np.zeros(2)


def solved(xy, radius, prizes, budget, end=ORIGIN, **search):
    xy, prizes = np.array(xy, float), np.array(prizes, float)
    search = Search(**{"iterations": 200} | search)
    points = solve_close_enough(xy, np.full(len(xy), radius), prizes, ORIGIN, end, budget, search)
    line = shapely.LineString(points)
    assert line.length <= budget and (points[[0, -1]] == [ORIGIN, end]).all()
    return points, prizes[shapely.distance(line, shapely.points(xy)) <= radius].sum()


def test_a_disc_is_won_in_passing_and_only_once():
    discs = [(20, 9), (40, -9), (60, 9), (50, 60)]
    assert solved(discs, 10, [1, 2, 4, 100], 101, np.array([100.0, 0]))[1] == 7


@pytest.mark.parametrize(("budget", "score"), [(79, 1), (80.5, 5), (101, 6)])
def test_a_tight_budget_buys_the_best_prize_that_it_reaches(budget, score):
    assert solved([(50, 0), (-20, 0)], 10, [5, 1], budget)[1] == score


def test_a_ring_of_discs_is_toured_along_their_inner_edges():
    angles = np.arange(40) * math.tau / 40
    discs = np.c_[100 * np.cos(angles) - 90, 100 * np.sin(angles)]
    assert solved(discs, 10, np.ones(40), 1.02 * math.tau * 90, iterations=1500)[1] == 40


def test_a_seed_repeats_on_any_number_of_cores():
    discs = np.random.default_rng(0).uniform(-100, 100, (80, 2))
    one, many = (solved(discs, 5, np.arange(80), 400, workers=n)[0] for n in (1, 3))
    np.testing.assert_array_equal(one, many)


def test_a_cancelled_or_hopeless_search_still_gives_a_valid_route():
    solved([(50, 0)], 10, [5], 100, iterations=None, time_limit_s=600, cancelled=lambda: True)
    assert solved([(500, 0)], 10, [5], 100)[1] == 0
    with pytest.raises(NoRoute):
        solved([(50, 0)], 10, [5], 100, np.array([101.0, 0]))


def test_each_step_of_the_hilbert_order_goes_to_a_neighbour():
    xy = np.indices((16, 16)).reshape(2, -1).T.astype(float)
    assert (np.abs(np.diff(xy[hilbert_order(xy)], axis=0)).sum(axis=1) == 1).all()


def test_a_leg_pays_for_its_bearing_its_slope_and_its_waypoints():
    ramp = Layer(np.tile(np.arange(30, dtype=np.float32) * 10, (3, 1)), 0.0, 0.0, 50.0)
    costs = LegCosts(np.array([1, 1.5, 1, 1.1]), 2 * SLOPES.clip(0), 40.0, 25.0, relief=ramp)
    uphill = np.array([[0.0, 50], [1000, 50]])  # east, and 200 m up
    np.testing.assert_allclose(route_cost(costs, uphill), [1500 + 400 + 8.5 * 40, 8.5])
    np.testing.assert_allclose(route_cost(costs, uphill[::-1].copy()), [1100 + 8.5 * 40, 8.5])


def test_no_leg_strides_over_a_wall_one_pixel_thick():
    pixels = np.minimum(np.abs(np.arange(200) - 100), 40).astype(np.float32)
    pixels[100] = BLOCKED
    costs = LegCosts(clearance=Layer(np.tile(pixels, (200, 1)), 0.0, 0.0, 10.0))
    for leg in np.random.default_rng(0).uniform(0, 2000, (300, 2, 2)):
        crosses = leg[:, 0].min() < 1010 and leg[:, 0].max() >= 1000
        assert (route_cost(costs, leg)[0] >= BLOCKED_M) == crosses

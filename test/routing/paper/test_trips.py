"""What all four planners promise, whatever the problem."""

from itertools import count, product

import numpy as np
import pytest

from firepatrol.formats.instances import read_instance
from firepatrol.routing.costs import euclidean
from firepatrol.routing.measures import measure
from firepatrol.routing.paper.region_problem import region_problem_for
from firepatrol.routing.planners import solve
from firepatrol.routing.problem import Problem, Trip
from firepatrol.routing.search import Search
from small_problems import COSTS, TRIPS, patchy_grid, random_problem

each_planner = pytest.mark.parametrize("planner", ["imocpo", "cpo", "nhrf", "dnhrf"])


@each_planner
def test_routes_are_valid_for_every_kind_of_cost_and_trip(planner):
    for seed, (costs, trips) in enumerate(product(COSTS, TRIPS)):
        problem = random_problem(seed, costs, trips, targets=(1, 5, 90)[seed % 3])
        routes = solve(problem, planner, Search(seed, iterations=10))
        assert problem.faults(routes) == []
        assert seed % 3 < 2 or sum(map(len, routes)) > 2 * len(routes)


@each_planner
@pytest.mark.parametrize(
    ("xy", "prizes", "budget", "route"),
    [
        ([(0, 0)], [0], 10, [0, 0]),
        ([(0, 0), (3, 4)], [0, 5], 9.99, [0, 0]),
        ([(0, 0), (3, 4)], [0, 5], 10, [0, 1, 0]),
        ([(0, 0), (3, 4)], [0, 0], 10, [0, 0]),
        ([(0, 0), (0, 0)], [0, 5], 0, [0, 1, 0]),
    ],
)
def test_the_smallest_problems(planner, xy, prizes, budget, route):
    problem = Problem(np.array(prizes, float), euclidean(xy), (Trip(0, 0, budget),))
    assert solve(problem, planner, Search(iterations=10))[0].tolist() == route


@pytest.mark.parametrize("planner", ["imocpo", "cpo", "dnhrf"])
def test_a_seed_gives_one_route(planner):
    first, again, other = (
        solve(patchy_grid(), planner, Search(seed, iterations=10))[0].tolist() for seed in (1, 1, 2)
    )
    assert first == again != other


@each_planner
def test_a_cancel_or_the_time_limit_leaves_a_route(planner):
    polls, shares = count(), []
    cancelled = Search(
        iterations=10**9,
        cancelled=lambda: next(polls) >= 3,
        progress=lambda _, done: shares.append(done),
    )
    for search in (cancelled, Search(iterations=10**9, time_limit_s=0.01)):
        assert len(solve(patchy_grid(), planner, search)[0]) > 20
    assert shares == sorted(shares) and shares[-1] == 1


def test_a_large_site_is_narrowed_to_its_riskiest_cells_in_reach():
    cells = np.argwhere(np.ones((100, 100))) * 125.0
    rich = np.hypot(*(cells - [3000, 2000]).T) < 1200
    richer_but_far = np.hypot(*(cells - [11_000, 11_000]).T) < 1200
    prizes = np.append(0, 1.0 + 14 * rich + 19 * richer_but_far)
    problem = Problem(prizes, euclidean(np.vstack([[60, 60], cells])), (Trip(0, 0, 20_000.0),))
    region = region_problem_for(problem, problem.trips[0], problem.targets)
    assert region.size == 320
    assert (region.risk == 15).sum() > 0.9 * rich.sum()


@pytest.mark.parametrize(("region", "published"), [(1, 74.12), (2, 60.87), (3, 52.20)])
def test_imocpos_mean_is_at_most_five_points_under_table_2(data, region, published):
    """docs/reference/paper.md has the means of 30 seeds."""
    problem = read_instance(data / "grids" / f"paper-a{region}.oplib")
    routes = [solve(problem, "imocpo", Search(seed))[0] for seed in range(4)]
    mean = np.mean([measure(problem, route).risk_coverage for route in routes])
    assert 100 * mean >= published - 5

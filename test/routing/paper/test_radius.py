from functools import partial

import numpy as np

from firepatrol.routing.costs import euclidean
from firepatrol.routing.paper.radius import fly_fixed_radius, learn_radius
from firepatrol.routing.paper.region_problem import region_problem_for
from firepatrol.routing.paper.trips import IterationLimit, plan_trips
from firepatrol.routing.problem import Problem, Trip
from firepatrol.routing.search import Search
from small_problems import patchy_grid


def nhrf(risk_at, radius, budget=1e4):
    """The places that are visited on a line, where cells are 100 m apart."""
    x = np.array([0, *risk_at])
    costs = euclidean(np.column_stack([x, 0 * x]))
    problem = Problem(np.array([0.0, *risk_at.values()]), costs, (Trip(0, 0, budget),))
    (route,) = plan_trips(problem, Search(), partial(fly_fixed_radius, radius=radius))
    return x[route[1:-1]].tolist()


def test_nhrf_takes_the_riskiest_target_within_its_radius():
    line = {100: 1, 200: 9, 300: 5, 400: 20}
    assert nhrf(line, radius=1) == [100, 200, 300, 400]
    assert nhrf(line, radius=2) == [200, 400, 300, 100]


def test_nhrf_takes_the_nearer_on_a_tie():
    assert nhrf({-200: 7, -100: 1, 100: 7, 200: 1}, radius=2)[0] == 100


def test_nhrf_takes_the_nearest_when_none_is_within_its_radius():
    assert nhrf({500: 1, 600: 1, -700: 20, -800: 20}, radius=1) == [500, 600, -700, -800]


def test_nhrf_passes_over_a_target_that_would_put_the_base_out_of_range():
    assert nhrf({-200: 9, -100: 1, 100: 1, 200: 20}, radius=4, budget=600) == [200, 100, -100]


def test_dnhrf_learns_a_better_policy_than_chance():
    problem = patchy_grid(side=24, budget=25_000.0)
    region = region_problem_for(problem, problem.trips[0], problem.targets)
    learned, control = (
        learn_radius(region, np.random.default_rng(0), IterationLimit(Search()), learn).curves
        for learn in (True, False)
    )
    assert np.mean(learned["training"][-30:]) > 1.03 * np.mean(learned["training"][:10])
    assert np.mean(learned["policy"][-30:]) > 1.03 * np.mean(control["policy"][-30:])

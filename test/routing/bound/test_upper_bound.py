import csv
from itertools import combinations, count

import numpy as np
import pytest
from scipy.optimize import linprog

from firepatrol.formats.instances import read_instance
from firepatrol.routing import bound
from firepatrol.routing.bound import upper_bound
from firepatrol.routing.costs import euclidean
from firepatrol.routing.problem import Problem, Trip
from small_problems import COSTS, TRIPS, optimum, patchy_grid, random_problem

UNHURRIED = {"time_limit_s": 1e4}


@pytest.fixture
def few_edges(monkeypatch):
    """Nearly every edge starts outside the relaxation, as on a large site."""
    monkeypatch.setattr(bound, "FIRST_TARGETS", 1)
    monkeypatch.setattr(bound, "FIRST_NEIGHBOURS", 1)
    monkeypatch.setattr(bound, "NEW_EDGES", 2)


def after_polls(most):
    polls = count()
    return lambda: next(polls) >= most


@pytest.mark.parametrize("trips", TRIPS)
@pytest.mark.parametrize("costs", COSTS)
def test_no_routes_beat_the_bound(costs, trips, few_edges):
    for seed in range(4):
        problem = random_problem(seed, costs, trips, targets=5)
        assert optimum(problem) <= upper_bound(problem, **UNHURRIED) <= problem.prizes.sum() + 1e-6


def whole_relaxation(problem):
    """Every edge and every cut of one closed trip, written out."""
    xy, budget = problem.costs.xy, problem.trips[0].budget
    nodes = [k for k in range(len(xy)) if 2 * np.hypot(*(xy[k] - xy[0])) <= budget]
    edges = [
        (a, b) for a, b in combinations(nodes, 2) if problem.cost(np.array([0, a, b, 0])) <= budget
    ]
    targets, lengths = nodes[1:], [problem.cost(np.array(edge)) for edge in edges]

    def border(inside, visited):
        across = [-float((a in inside) != (b in inside)) for a, b in edges]
        return [2.0 * (target == visited) for target in targets] + across

    sets = [s for size in range(2, len(targets) + 1) for s in combinations(targets, size)]
    cuts = [border(inside, visited) for inside in sets for visited in inside]
    found = linprog(
        np.append(-problem.prizes[targets], np.zeros(len(edges))),
        [[0.0] * len(targets) + lengths, -np.array(border([0], None)), *cuts],
        [budget, 2] + [0] * len(cuts),
        [border([target], target) for target in targets],
        np.zeros(len(targets)),
        [(0, 1)] * len(targets) + [(0, 2 if a == 0 else 1) for a, _ in edges],
    )
    return problem.prizes[0] - found.fun


@pytest.mark.parametrize("seed", range(10))
def test_generating_edges_and_cuts_reaches_the_whole_relaxation(seed, few_edges):
    drawn = random_problem(seed, targets=8)
    # With whole prizes the bound would be rounded down.
    problem = Problem(drawn.prizes + 0.01, drawn.costs, (Trip(0, 0, 190.0),))
    assert upper_bound(problem, **UNHURRIED) == pytest.approx(whole_relaxation(problem), rel=1e-3)


def test_a_far_cluster_that_only_a_long_edge_reaches_counts():
    cluster = np.argwhere(np.ones((4, 4)))
    xy = np.vstack([cluster, cluster + np.array([100, 0])])
    problem = Problem(np.repeat([1.0, 50], 16), euclidean(xy), (Trip(0, 0, 220.0),))
    assert 16 * 50 <= upper_bound(problem, **UNHURRIED) < problem.prizes.sum()


def test_the_way_from_the_start_to_a_far_end_is_paid_for():
    cluster = np.argwhere(np.ones((6, 6)))
    xy = np.vstack([cluster, cluster + np.array([100, 0])])
    problem = Problem(np.ones(72), euclidean(xy), (Trip(0, 66, 115.0),))
    assert 12 <= upper_bound(problem, **UNHURRIED) < 25


def test_a_bound_that_is_stopped_sooner_is_only_looser():
    problem = patchy_grid(side=10, budget=5000.0)
    bounds = [upper_bound(problem, cancelled=after_polls(n), **UNHURRIED) for n in (0, 3, 10**6)]
    assert bounds == sorted(bounds, reverse=True) and bounds[0] > bounds[-1]
    assert upper_bound(problem, time_limit_s=0) == bounds[0]


def test_known_routes_that_break_the_rules_are_ignored():
    problem = patchy_grid(side=8, budget=2000.0)
    everything = np.array([0, *problem.targets, 0])
    plain = upper_bound(problem, **UNHURRIED)
    assert upper_bound(problem, known=[everything], **UNHURRIED) == plain


@pytest.mark.parametrize(("budget", "most"), [(0.0, 3), (9.9, 3), (10.0, 10)])
def test_one_target(budget, most):
    problem = Problem(np.array([3.0, 7]), euclidean([(0, 0), (3, 4)]), (Trip(0, 0, budget),))
    assert upper_bound(problem, **UNHURRIED) == most


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_units_do_not_matter(scale):
    problem = random_problem(2, targets=25)
    trips = (Trip(0, 0, problem.trips[0].budget * 1000),)
    scaled = Problem(problem.prizes * scale / 7, euclidean(problem.costs.xy * 1000), trips)
    expected = upper_bound(problem, **UNHURRIED) * scale / 7
    assert upper_bound(scaled, **UNHURRIED) == pytest.approx(expected, rel=1e-3)


def test_oplibs_proven_optima_are_just_below_the_bound(data):
    with open(data / "oplib" / "best.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["proven_optimal"] == "yes"][:8]
    for row in rows:
        problem = read_instance(data / "oplib" / f"{row['instance']}.oplib")
        assert 1 <= upper_bound(problem, **UNHURRIED) / int(row["best_score"]) < 1.1, row

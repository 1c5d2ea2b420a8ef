import csv
from itertools import combinations, count

import numpy as np
import pytest
from scipy.optimize import linprog

from firepatrol.formats.instances import read_instance
from firepatrol.routing import bound
from firepatrol.routing.bound import upper_bound
from firepatrol.routing.bound.cuts import with_violated
from firepatrol.routing.bound.turns import pull_terms
from firepatrol.routing.costs import bends, euclidean, leg_cost
from firepatrol.routing.planners import solve
from firepatrol.routing.problem import Problem, Trip
from firepatrol.routing.search import Search
from small_problems import COSTS, TRIPS, optimum, patchy_grid, random_problem

UNHURRIED = {"time_limit_s": 1e4}


@pytest.fixture
def few_edges(monkeypatch):
    """Nearly every edge starts outside the relaxation, as on a large site."""
    monkeypatch.setattr(bound, "FIRST_NEIGHBOURS", 1)


def without_shares(monkeypatch):
    """No set then holds any share of the bound."""
    monkeypatch.setattr(bound, "with_violated", lambda *given: with_violated(*given[:3], 1e30))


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
def test_generating_edges_and_cuts_reaches_the_whole_relaxation(seed, few_edges, monkeypatch):
    drawn = random_problem(seed, targets=8)
    without_shares(monkeypatch)
    # With whole prizes the bound would be rounded down.
    problem = Problem(drawn.prizes + 0.01, drawn.costs, (Trip(0, 0, 190.0),))
    assert upper_bound(problem, **UNHURRIED) == pytest.approx(whole_relaxation(problem), rel=3e-3)


def on_a_lattice(seed, trips, turn):
    """Seven of twelve lattice points, where runs can be straight. Two targets may coincide."""
    rng = np.random.default_rng(seed)
    xy = rng.permutation(np.argwhere(np.ones((4, 3))))[:7] * 10.0
    xy[-1] = xy[-2] if seed % 3 == 0 else xy[-1]
    costs = euclidean(xy)._replace(turn=turn)
    ends = [Trip(a, b, leg_cost(costs, a, b) + rng.uniform(40, 120)) for a, b in TRIPS[trips]]
    return Problem(rng.uniform(1, 20, 7), costs, tuple(ends))


@pytest.mark.parametrize("trips", ["closed", "open", "team"])
@pytest.mark.parametrize("seed", range(6))
def test_no_routes_with_dear_turns_beat_the_bound(seed, trips, few_edges):
    problem = on_a_lattice(seed, trips, turn=25.0)
    assert optimum(problem) <= upper_bound(problem, **UNHURRIED)


def test_turns_lower_the_bound():
    """A closed route on a lattice turns at least twice, and must turn more to visit more rows."""
    xy = np.argwhere(np.ones((6, 6))) * 10.0
    problems = [
        Problem(np.r_[0, np.ones(35)], euclidean(xy)._replace(turn=turn), (Trip(0, 0, 360.0),))
        for turn in (0.0, 40.0)
    ]
    free, dear = (upper_bound(problem, **UNHURRIED) for problem in problems)
    rectangle = [0, 1, 2, 3, 4, 5, 11, 17, 23, 29, 35, 34, 33, 32, 31, 30, 24, 18, 12, 6, 0]
    assert not problems[1].faults([np.array(rectangle)])
    assert free == 35 and 19 <= dear <= 23


@pytest.mark.parametrize("lattice", [False, True])
def test_the_pulls_left_over_never_exceed_the_turns(lattice):
    rng = np.random.default_rng(0)
    xy = np.argwhere(np.ones((6, 6))) * 1.0 if lattice else rng.random((36, 2))
    for before, at, after in (rng.permutation(36)[:3] for _ in range(300)):
        terms = pull_terms(xy, np.arange(36) == at, np.sort([[before, at], [at, after]]))
        assert abs(terms.sum(axis=1)).sum() / 2 <= bends(xy, before, at, after) + 1e-9


def test_a_set_must_be_entered_by_its_share_of_the_prize(monkeypatch):
    """Otherwise a part of a route may be many times the budget, and share one way there."""
    xy = np.vstack([[0, 0], np.argwhere(np.ones((6, 6))) + np.array([20, 0])])
    problem = Problem(np.r_[0, np.full(36, 1.01)], euclidean(xy), (Trip(0, 0, 46.0),))
    tight = upper_bound(problem, **UNHURRIED)
    without_shares(monkeypatch)
    assert problem.score(solve(problem, search=Search(iterations=20))) <= tight
    assert tight < 0.8 * upper_bound(problem, **UNHURRIED)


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

import threading
from dataclasses import replace

import numpy as np
import pytest

from firepatrol.formats.instances import read_instance
from firepatrol.routing.costs import euclidean
from firepatrol.routing.planners import solve
from firepatrol.routing.plus import imocpo_plus, kernel
from firepatrol.routing.plus.shortlist import FEWEST, shortlist
from firepatrol.routing.problem import Problem, Trip
from firepatrol.routing.search import Search
from route_problems import best_by_exhaustion, lattice, scattered

UNLIMITED = 10**9
FLEET = [(0, 0, 3000), (0, 1, 2500), (2, 1, 4000)]


def solved(problem, iterations=40, **options):
    """`solve` itself raises on a route that breaks a rule."""
    return solve(problem, "imocpo-plus", Search(iterations=iterations, **options))


def from_origin(xy, prizes, budget, trips=1):
    xy = np.vstack([[0, 0], np.reshape(xy, (-1, 2))])
    prizes = np.r_[0, np.broadcast_to(prizes, len(xy) - 1)]
    return Problem(prizes, euclidean(xy), (Trip(0, 0, budget),) * trips)


def lists(routes):
    return [route.tolist() for route in routes]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("turn", "rough"), [(0.0, False), (150.0, False), (60.0, True)])
@pytest.mark.parametrize("trips", [[(0, 0, 2300)], [(0, 1, 2600)], [(0, 0, 1300), (1, 0, 2300)]])
def test_it_finds_the_optimum_of_small_problems(trips, turn, rough, seed):
    problem = scattered(seed, 8, trips, turn=turn, rough=rough)
    assert problem.score(solved(problem)) == pytest.approx(best_by_exhaustion(problem))


@pytest.mark.parametrize(
    ("xy", "prizes", "budget"),
    [([], [], 100), ([[60, 0]], 1, 100), ([[1, 0], [2, 0]], 0, 100), ([[1, 0]], 1, 0)],
    ids=["no targets", "none in reach", "no prizes", "no budget"],
)
def test_with_nothing_to_collect_the_route_is_its_ends(xy, prizes, budget):
    assert lists(solved(from_origin(xy, prizes, budget))) == [[0, 0]]


@pytest.mark.parametrize(
    ("xy", "budget"),
    [
        ([[50, 0]], 100),
        (np.zeros((30, 2)), 0),
        (np.repeat([[10, 0], [0, 10], [-10, 0]], 40, axis=0), 49),
        (np.c_[np.arange(1, 200), np.zeros(199)], 398),
        (lattice(12), np.inf),
    ],
    ids=["just in reach", "all at the base", "heaps", "a line", "no limit"],
)
def test_it_takes_everything_that_fits(xy, budget):
    assert len(solved(from_origin(xy, 1, budget))[0]) == len(xy) + 2


def test_when_everything_fits_it_stops_early_with_a_short_route():
    problem = from_origin(lattice(10), 1, 1e6)
    (route,) = solved(problem, UNLIMITED)
    assert len(route) == 102
    assert problem.cost(route) < 10_300


def test_spare_budget_goes_on_a_small_remote_prize():
    problem = from_origin([*lattice(10), [30_000, 0]], [20] * 100 + [0.001], 80_000)
    assert len(solved(problem)[0]) == 103


def test_more_trips_than_targets_leaves_some_idle():
    problem = from_origin([[10, 0], [-10, 0]], 1, 25, trips=5)
    assert sorted(map(len, solved(problem))) == [2, 2, 2, 3, 3]


@pytest.mark.parametrize("seed", range(3))
def test_it_leaves_poor_targets_at_the_base_for_the_best_of_the_far_clusters(seed):
    patches = [lattice(12) + corner for corner in ([0, 0], [6000, 0], [-7100, 0], [0, 6000])]
    problem = from_origin(np.vstack(patches), np.repeat([1, 10, 12, 10], 144), 22_000)
    assert problem.score(solved(problem, 150, seed=seed)) >= 12 * 95


def test_one_huge_prize_is_fetched_from_the_edge_of_the_range():
    problem = from_origin([*lattice(30), [-4990, 0]], [1] * 900 + [1e6], 10_000)
    assert 901 in solved(problem)[0]


def test_dear_turns_make_long_straight_runs():
    problem = from_origin(lattice(20), 1, 16_000)
    problem = replace(problem, costs=problem.costs._replace(turn=400.0))
    assert problem.score(solved(problem, 100)) >= 120  # six rows, mown to and fro


def test_the_scale_of_prizes_and_lengths_hardly_matters():
    problem = scattered(1, 150, [(0, 0, 4000)])
    scaled = Problem(problem.prizes * 1e-9, euclidean(problem.costs.xy * 1e4), (Trip(0, 0, 4e7),))
    assert problem.score(solved(scaled)) == pytest.approx(problem.score(solved(problem)), rel=0.03)


def test_a_seed_gives_one_result_on_any_number_of_threads():
    problem = scattered(2, 400, FLEET, turn=40.0, rough=True)
    one, three = (solved(problem, 80, seed=7, workers=workers) for workers in (1, 3))
    assert lists(one) == lists(three)
    assert lists(one) != lists(solved(problem, 80, seed=8))


def test_given_routes_that_fit_come_back_no_worse():
    problem = scattered(3, 400, FLEET, turn=40.0)
    good = solved(problem, 100)
    assert problem.score(solved(problem, 1, initial=good)) >= problem.score(good) - 1e-9


def test_given_routes_over_the_budget_are_repaired_with_little_loss():
    problem = scattered(3, 400, [(0, 1, 6000)], turn=40.0, rough=True)
    good = solved(problem, 100)
    tighter = replace(problem, trips=(Trip(0, 1, 5700),))
    assert problem.score(solved(tighter, 10, initial=good)) > 0.94 * problem.score(good)


def test_a_long_search_moves_on_from_given_routes_in_the_wrong_place():
    xy = np.vstack([lattice(8) + 3000, -lattice(8) - 3000])
    problem = from_origin(xy, np.repeat([1, 2], 64), 13_000)
    (route,) = solved(problem, 100, initial=(np.array([0, 1, 2, 3, 0]),))
    assert route[1:-1].min() > 64


def test_repeats_and_ends_in_given_routes_are_dropped():
    problem = scattered(4, 60, FLEET)
    muddled = (np.array([0, 9, 9, 1, 8, 0]), np.array([0, 8, 1]), np.arange(60))
    assert problem.faults(solved(problem, 1, initial=muddled)) == []


@pytest.mark.parametrize("polls", [0, 1, 2, 8])
def test_a_cancelled_search_returns_valid_routes(polls):
    problem, answers = scattered(5, 3000, FLEET, turn=40.0), iter([False] * polls)
    routes = solved(problem, UNLIMITED, cancelled=lambda: next(answers, True))
    assert problem.faults(routes) == []


@pytest.mark.parametrize("seconds", [0.0, 0.001, 0.2])
def test_a_time_limit_ends_the_search_with_valid_routes(seconds):
    problem = scattered(5, 3000, FLEET)
    assert problem.faults(solved(problem, None, time_limit_s=seconds)) == []


def test_progress_rises_to_one_on_the_callers_thread():
    calls = []
    solved(scattered(6, 200, FLEET), progress=lambda _, x: calls.append((threading.get_ident(), x)))
    threads, shares = zip(*calls, strict=True)
    assert set(threads) == {threading.get_ident()}
    assert list(shares) == sorted(shares)
    assert shares[-1] == 1


def test_an_interrupt_leaves_no_thread_searching():
    def interrupt(stage, done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solved(scattered(5, 3000, FLEET), UNLIMITED, progress=interrupt)
    for thread in threading.enumerate():
        if thread.name.startswith("search"):
            thread.join(60)
            assert not thread.is_alive()


def test_costs_of_other_number_types_compile_nothing_new():
    problem = scattered(7, 30, FLEET)
    odd = problem.costs._replace(turn=0, relief_grid=(0, 0, 1), by_slope=np.zeros(4)[::2])
    imocpo_plus(replace(problem, costs=odd), Search(iterations=1))
    assert len(kernel.anneal.signatures) == 1


def test_a_hurried_search_looks_only_around_the_given_route():
    problem, route = from_origin(lattice(120), 1, 1e5), np.array([0, 14_400, 0])
    targets = shortlist(problem, [route], 0.01)
    assert len(targets) == FEWEST
    assert {1, 14_399, 14_400} <= set(targets.tolist())
    assert len(shortlist(problem, [route], 10.0)) == 14_400


@pytest.mark.parametrize(
    ("name", "best"),
    [("oplib/kroA150-gen2-50.oplib", 4918), ("top/p4.3.f.txt", 579), ("grids/lolo.oplib", 6279)],
)
def test_a_short_search_comes_near_the_best_known(data, name, best):
    problem = read_instance(data / name)
    assert problem.score(solved(problem, 300)) >= 0.99 * best

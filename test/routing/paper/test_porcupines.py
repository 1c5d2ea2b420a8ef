import numpy as np
import pytest

from firepatrol.routing.costs import route_cost
from firepatrol.routing.paper import porcupines
from firepatrol.routing.paper.decoder import decode, fitness
from firepatrol.routing.paper.porcupines import CPO, IMOCPO, active_agents, vector_length
from firepatrol.routing.paper.region_problem import region_problem_for
from firepatrol.routing.paper.trips import Clock
from firepatrol.routing.paper.two_opt import two_opt
from firepatrol.routing.search import Search
from small_problems import patchy_grid


@pytest.fixture(scope="module")
def arena():
    problem = patchy_grid()
    return region_problem_for(problem, problem.trips[0], problem.targets)


def optimised(arena, variant, seed=0):
    clock = Clock(Search(iterations=40))
    return porcupines.optimise(arena, np.random.default_rng(seed), clock, variant)


def test_the_population_shrinks_to_half_in_each_of_two_cycles():
    sizes = {0: 100, 3: 98, 30: 80, 60: 60, 74: 50, 75: 100, 105: 80, 149: 50}
    assert {t: active_agents(t, 150) for t in sizes} == sizes


def test_the_length_rules(arena):
    large = arena._replace(size=900, budget=50_000.0)
    assert vector_length(large, "range") == 400
    assert vector_length(large._replace(size=310), "range") == 310
    assert vector_length(large._replace(risk=np.array([4.0, 12])), "density") == 140
    assert vector_length(large._replace(risk=np.array([20.0])), "density") == 50


def test_one_half_of_a_first_agent_follows_the_risk_and_the_other_is_uniform(arena):
    risk = np.where(np.arange(arena.size) % 2, 19.0, 1.0)
    rng, two_levels = np.random.default_rng(0), arena._replace(risk=risk)
    agents = np.array([porcupines.risk_aware_agent(two_levels, 2, rng) for _ in range(1000)])
    assert (agents[:, 0] != agents[:, 1]).all()
    assert (risk[agents.astype(int) - 1] == 19).mean() == pytest.approx((0.95 + 0.5) / 2, abs=0.03)


def test_a_first_agent_is_in_greedy_order(arena):
    x = porcupines.risk_aware_agent(arena, 30, np.random.default_rng(0))
    assert (decode(arena._replace(budget=1e9), x)[0][1:-1] + 1).tolist() == x.tolist()


def test_the_agents_with_the_fewest_high_risk_cells_leave_first():
    order = porcupines.shrunk(np.array([4, 0, 1, 2, 3]), np.array([5, 1, 9, 99, 3]), active=4)
    assert order.tolist() == [2, 0, 4, 1, 3]


def test_only_active_agents_move_and_only_for_the_better(arena):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, arena.size, (40, 50))

    def scores():
        return np.array([fitness(arena.risk, *decode(arena, a), CPO.weights, False) for a in x]).T

    (f, high), before = scores(), x.copy()
    f, high, f_before = f.copy(), high.astype(np.int64), f.copy()
    porcupines._move_agents(arena, rng, (x, f, high), np.arange(20), 0.1, CPO.weights, False)
    moved = (x != before).any(axis=1)
    assert moved[:20].any() and not moved[20:].any()
    assert ((f < f_before) == moved).all()
    assert np.array([f, high]) == pytest.approx(scores())


def test_the_length_that_two_opt_saves_goes_to_the_agents_other_targets(arena):
    gained = 0
    for x in np.random.default_rng(0).uniform(1, arena.size, (10, 72)):
        plain = decode(arena, x)[0]
        assert porcupines.flown_on(arena, plain, x).tolist() == plain.tolist()
        route = porcupines.flown_on(arena, two_opt(arena.costs, plain), x)
        assert set(plain) <= set(route) <= set(decode(arena._replace(budget=1e9), x)[0])
        assert route_cost(arena.costs, route) <= arena.budget
        gained += len(route) - len(plain)
    assert gained > 0


@pytest.mark.parametrize("variant", [CPO, IMOCPO])
def test_the_fitness_falls_and_is_that_of_the_route(arena, variant):
    ample = arena._replace(budget=1e5)  # no route is cut, so none is flown on
    route, curves = optimised(ample, variant._replace(length_rule="density"))
    flown = route_cost(arena.costs, route[:-1])
    value, _ = fitness(arena.risk, route, flown, variant.weights, variant.growing_weight)
    assert (np.diff(curves["fitness"]) <= 0).all()
    assert curves["fitness"][0] > curves["fitness"][-1] == pytest.approx(value)


@pytest.mark.parametrize(
    "change",
    [
        {"risk_aware_start": True},
        {"growing_weight": True},
        {"length_rule": "density"},
        {"keep_high_risk": True},
        {"polish": True},
    ],
    ids=lambda change: next(iter(change)),
)
def test_each_of_the_five_changes_alters_the_search(arena, change):
    plain, changed = (
        [optimised(arena, variant, seed).curves for seed in (0, 1)]
        for variant in (CPO, CPO._replace(**change))
    )
    assert plain != changed

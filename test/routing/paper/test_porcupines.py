import numpy as np
import pytest

from firepatrol.routing.costs import route_cost
from firepatrol.routing.paper import porcupines
from firepatrol.routing.paper.decoder import decode, fitness
from firepatrol.routing.paper.porcupines import CPO, IMOCPO, active_agents, vector_length
from firepatrol.routing.paper.region_problem import region_problem_for
from firepatrol.routing.paper.trips import IterationLimit
from firepatrol.routing.paper.two_opt import two_opt
from firepatrol.routing.search import Search
from small_problems import patchy_grid


@pytest.fixture(scope="module")
def region():
    problem = patchy_grid()
    return region_problem_for(problem, problem.trips[0], problem.targets)


def optimised(region, variant, seed=0):
    limit = IterationLimit(Search(iterations=40))
    return porcupines.optimise(region, np.random.default_rng(seed), limit, variant)


def test_the_population_shrinks_to_half_in_each_of_two_cycles():
    sizes = {0: 100, 3: 98, 30: 80, 60: 60, 74: 50, 75: 100, 105: 80, 149: 50}
    assert {t: active_agents(t, 150) for t in sizes} == sizes


def test_the_length_rules(region):
    large = region._replace(size=900, budget=50_000.0)
    assert vector_length(large, "range") == 400
    assert vector_length(large._replace(size=310), "range") == 310
    assert vector_length(large._replace(risk=np.array([4.0, 12])), "density") == 140
    assert vector_length(large._replace(risk=np.array([20.0])), "density") == 50


def test_one_half_of_a_first_agent_follows_the_risk_and_the_other_is_uniform(region):
    risk = np.where(np.arange(region.size) % 2, 19.0, 1.0)
    rng, two_levels = np.random.default_rng(0), region._replace(risk=risk)
    agents = np.array([porcupines.risk_aware_agent(two_levels, 2, rng) for _ in range(1000)])
    assert (agents[:, 0] != agents[:, 1]).all()
    assert (risk[agents.astype(int) - 1] == 19).mean() == pytest.approx((0.95 + 0.5) / 2, abs=0.03)


@pytest.mark.parametrize("numbering", ["risk", "rows"])
def test_a_first_agent_is_in_greedy_order(region, numbering):
    region = porcupines.numbered(region._replace(budget=1e9), numbering)
    x = porcupines.risk_aware_agent(region, 30, np.random.default_rng(0))
    assert decode(region, x)[0][1:-1].tolist() == region.by_number[x.astype(int) - 1].tolist()


def test_by_risk_the_first_numbers_are_the_riskiest_targets(region):
    route, _ = decode(porcupines.numbered(region._replace(budget=1e9), "risk"), np.arange(1.0, 11))
    assert sorted(region.risk[route[1:-1]]) == sorted(region.risk)[-10:]


def test_the_agents_with_the_fewest_high_risk_cells_leave_first():
    order = porcupines.shrunk(np.array([4, 0, 1, 2, 3]), np.array([5, 1, 9, 99, 3]), active=4)
    assert order.tolist() == [2, 0, 4, 1, 3]


def test_only_active_agents_move_and_only_for_the_better(region):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, region.size, (40, 50))

    def scores():
        return np.array([fitness(region.risk, *decode(region, a), CPO.weights, False) for a in x]).T

    (f, high), before = scores(), x.copy()
    f, high, f_before = f.copy(), high.astype(np.int64), f.copy()
    porcupines._move_agents(region, rng, (x, f, high), np.arange(20), 0.1, CPO.weights, False)
    moved = (x != before).any(axis=1)
    assert moved[:20].any() and not moved[20:].any()
    assert ((f < f_before) == moved).all()
    assert np.array([f, high]) == pytest.approx(scores())


def test_the_length_that_two_opt_saves_goes_to_the_agents_other_targets(region):
    gained = 0
    for x in np.random.default_rng(0).uniform(1, region.size, (10, 72)):
        plain = decode(region, x)[0]
        assert porcupines.extended(region, plain, x).tolist() == plain.tolist()
        route = porcupines.extended(region, two_opt(region.costs, plain), x)
        assert set(plain) <= set(route) <= set(decode(region._replace(budget=1e9), x)[0])
        assert route_cost(region.costs, route) <= region.budget
        gained += len(route) - len(plain)
    assert gained > 0


@pytest.mark.parametrize("variant", [CPO, IMOCPO])
def test_the_fitness_falls_and_is_that_of_the_route(region, variant):
    ample = region._replace(budget=1e5)  # no route is cut, so none is extended
    route, curves = optimised(ample, variant._replace(length_rule="density"))
    flown = route_cost(region.costs, route[:-1])
    value, _ = fitness(region.risk, route, flown, variant.weights, variant.growing_weight)
    assert (np.diff(curves["fitness"]) <= 0).all()
    assert curves["fitness"][0] > curves["fitness"][-1] == pytest.approx(value)


def runs(region, **change):
    return [optimised(region, CPO._replace(**change), seed) for seed in range(6)]


def test_the_risk_aware_start_begins_fitter(region):
    few = region._replace(budget=3000.0)
    plain, aware = (
        np.mean([run.curves["fitness"][0] for run in runs(few, risk_aware_start=on)])
        for on in (False, True)
    )
    assert aware < plain


def test_the_growing_weight_favours_high_risk_cells(region):
    """From the same agents: the factor 1 + H/|A| is above 1, and the risk term is negative."""
    for plain, grown in zip(runs(region), runs(region, growing_weight=True), strict=True):
        assert grown.curves["fitness"][0] < plain.curves["fitness"][0]


def test_the_length_rule_sets_the_number_of_cells(region):
    ample = region._replace(budget=1e5)
    for rule, cells in ("range", region.size), ("density", 200 - 7.5 * region.risk.mean()):
        route = optimised(ample, CPO._replace(length_rule=rule)).route
        assert len(route) - 2 == round(cells)


@pytest.mark.parametrize("keep", [False, True])
def test_agents_are_ranked_each_time_the_population_shrinks(region, monkeypatch, keep):
    sizes = []
    monkeypatch.setattr(porcupines, "shrunk", lambda order, _, size: sizes.append(size) or order)
    optimised(region, CPO._replace(keep_high_risk=keep))
    assert sizes == keep * 2 * [active_agents(t, 40) for t in range(19)]


def test_two_opt_lowers_the_fitness_of_the_same_search(region):
    """It draws no random number, so the agents move as they do without it."""
    plain, polished = (
        np.array([run.curves["fitness"] for run in runs(region, polish=on)]) for on in (False, True)
    )
    assert (polished <= plain).all() and (polished[:, :10] == plain[:, :10]).all()
    assert polished[:, -1].mean() < plain[:, -1].mean()

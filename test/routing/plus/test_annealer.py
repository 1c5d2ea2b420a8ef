"""The compiled loop keeps running sums and bare pointers. These tests work everything out again."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firepatrol.routing.costs import euclidean
from firepatrol.routing.plus.annealer import Agent, Annealer
from firepatrol.routing.plus.coarse import coarsened
from firepatrol.routing.plus.problem_data import problem_data_of
from firepatrol.routing.plus.shortlist import shortlist
from firepatrol.routing.plus.stopping_criterion import StoppingCriterion
from firepatrol.routing.problem import Problem, Trip
from firepatrol.routing.search import Search
from route_problems import lattice, scattered


def annealer_for(problem, routes, price=0.05):
    data = problem_data_of(problem, shortlist(problem, None, None))
    annealer = Annealer(data, StoppingCriterion(Search(iterations=1)))
    annealer.start(data.order_of([np.array(r) for r in routes]), price, np.random.default_rng(0))
    return annealer


def agent_of(annealer, routes):
    return Agent(annealer.data.order_of([np.array(r) for r in routes]), 0.0, 0.0, np.ones(1))


def assert_sound(problem, annealer):
    tour, order = annealer.tour, annealer.order
    routes = annealer.data.routes_of(order)
    assert [(route[0], route[-1]) for route in routes] == [trip[:2] for trip in problem.trips]
    assert sorted(order) == np.flatnonzero(tour.trip >= 0).tolist()
    inside = tour.after[order] >= 0
    assert np.array_equal(tour.before[tour.after[order[inside]]], order[inside])
    assert tour.load == pytest.approx([problem.cost(route) for route in routes])


@settings(max_examples=60)
@given(
    seed=st.integers(0, 999),
    nodes=st.integers(8, 120),
    ends=st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), min_size=1, max_size=4),
    turn=st.sampled_from([0.0, 90.0]),
    rough=st.booleans(),
)
def test_every_move_keeps_the_links_and_the_sums_true(seed, nodes, ends, turn, rough):
    problem = scattered(seed, nodes, [(*pair, 4500) for pair in ends], turn=turn, rough=rough)
    rng = np.random.default_rng(seed)

    def shuffled():
        return np.array_split(rng.permutation(nodes)[: rng.integers(nodes)], len(ends))

    annealer = annealer_for(problem, shuffled())
    for move in (
        lambda: annealer.recombine(agent_of(annealer, shuffled()), 5, allowance=1e9),
        lambda: annealer.recombine(agent_of(annealer, shuffled()), 40),
        lambda: annealer.visit(annealer.unvisited()[:9]),
        lambda: annealer.anneal(400, 5.0, 0.1),
        annealer.repair,
    ):
        move()
        assert_sound(problem, annealer)
    agent = annealer.finish(100)
    routes = annealer.data.routes_of(agent.order)
    assert problem.faults(routes) == []
    assert agent.prize == pytest.approx(sum(problem.prizes[route[1:-1]].sum() for route in routes))


def test_crossover_takes_the_mates_better_part_and_keeps_its_own():
    xy = [[0, 0], [100, 10], [100, -10], [200, 0], [300, 10], [300, -10], [400, 0]]
    problem = Problem(np.array([0, 9.0, 1, 5, 1, 9, 0]), euclidean(xy), (Trip(0, 6, 403),))
    annealer = annealer_for(problem, [[1, 3, 4]])
    annealer.recombine(agent_of(annealer, [[2, 3, 5]]), 50)
    assert annealer.data.routes_of(annealer.order)[0].tolist() == [0, 1, 3, 5, 6]


def test_repair_drops_a_far_cluster_whole_and_keeps_the_poorer_near_targets():
    xy = [[0, 0], [10, 0], [20, 0], [900, 0], [901, 0], [902, 0], [20, 10], [10, 10]]
    problem = Problem(np.array([0, 1.0, 1, 5, 5, 5, 1, 1]), euclidean(xy), (Trip(0, 0, 1804),))
    annealer = annealer_for(problem, [range(8)])
    annealer.tour.budget[0] = 100
    annealer.repair()
    assert annealer.data.routes_of(annealer.order)[0].tolist() == [0, 1, 2, 6, 7, 0]


@pytest.mark.parametrize("price", [0.001, 1.0])
def test_the_price_brings_a_trip_to_its_budget_from_either_side(price):
    problem = scattered(0, 300, [(0, 0, 5000)])
    annealer = annealer_for(problem, [[]], price)
    annealer.anneal(20_000, 0.2, 0.05, price_gain=3)
    assert annealer.tour.load[0] == pytest.approx(5000, rel=0.05)


def test_a_coarse_block_serves_large_prizes_and_only_passes_small_ones():
    xy = lattice(40)
    problem = Problem(np.where(xy[:, 0] < 2000, 20.0, 1.0), euclidean(xy), (Trip(0, 0, 5e4),))
    data = problem_data_of(problem, problem.targets)
    blocks = coarsened(data, 500, 0.1, np.random.default_rng(0))
    density = data.prizes[blocks.members] == 20
    assert len(set(blocks.members)) == len(blocks.members)
    assert density.sum() == 799
    assert (~density).sum() < 250
    x, service = blocks.data.costs.xy[2:, 0], blocks.data.service[2:]
    assert np.median(service[x < 1500]) > 1000 > 200 > np.median(service[x > 2500])

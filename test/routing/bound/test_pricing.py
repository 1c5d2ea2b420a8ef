import numpy as np
import pytest
from scipy.sparse import csr_array

from firepatrol.routing.bound.network import network_of
from firepatrol.routing.bound.pricing import Prices, best_edges, blocks_of
from firepatrol.routing.bound.turns import LINES, pull_terms
from firepatrol.routing.costs import leg_costs
from firepatrol.routing.problem import Problem, Trip
from small_problems import COSTS, random_problem


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("turns", [0, 1])
def test_skipping_far_blocks_misses_no_edge(costs, turns):
    drawn, rng = random_problem(1, costs, targets=149), np.random.default_rng(0)
    network = network_of(Problem(drawn.prizes, drawn.costs, (Trip(0, 0, 1e4),)))
    east = network.xy[:, 0]
    members = np.array([east < np.quantile(east, q) for q in (0.2, 0.5, 0.8)])
    of_set = rng.uniform(5, 20, 3)
    of_end, of_pull = rng.uniform(-5, 8, 150), rng.uniform(-4, 4, (150 * turns, LINES))
    prices = Prices(0.7, of_end + of_set @ members / 2, of_set, csr_array(members * 1.0), of_pull)
    held = np.unique(np.sort(rng.integers(0, 150, (3000, 2))), axis=0)

    a, b = network.nodes[np.indices((150, 150)).reshape(2, -1)]
    table = prices.of_end + prices.of_end[:, None] - (members.T * of_set) @ members
    table -= 0.7 * leg_costs(network.costs, a, b).reshape(150, 150)
    if turns:
        every = np.indices((150, 150)).reshape(2, -1).T
        table -= (of_pull.ravel() @ pull_terms(network.xy, np.ones(150, bool), every)).reshape(
            150, 150
        )
    table[*held.T] = table[*held.T[::-1]] = table[np.diag_indices(150)] = 0

    gains, partners = best_edges(network, blocks_of(network), prices, held)
    assert gains == pytest.approx(table.max(axis=1))
    assert (gains > 0).sum() > 20
    assert table[gains > 0, partners[gains > 0]] == pytest.approx(gains[gains > 0])

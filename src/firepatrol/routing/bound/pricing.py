"""Looks at every edge that the relaxation leaves out, so that leaving it out loses nothing."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from firepatrol.core.arrays import Flags, Floats
from firepatrol.core.jit import jit
from firepatrol.routing.bound.network import Network, most_cost
from firepatrol.routing.costs import Nodes, leg_cost

BLOCK = 16


class Prices(NamedTuple):
    """An edge gains `of_end` at both its ends, less `a_metre` times its cost, less `of_set` for
    each set that holds both ends."""

    a_metre: float
    of_end: Floats
    of_set: Floats  # all above 0
    members: Flags  # [set, node]


def _lists(table: csr_array) -> tuple[Nodes, Nodes]:
    return table.indptr.astype(np.int64), table.indices.astype(np.int64)


def blocks_of(network: Network) -> Nodes:
    """[block, k]: nodes near each other. The last node fills up the last block."""
    order = KDTree(network.xy, leafsize=BLOCK // 2).indices
    return np.pad(order, (0, -len(order) % BLOCK), mode="edge").reshape(-1, BLOCK).astype(np.int64)


@jit()
def _best_edges(
    network: Network,
    blocks: Nodes,
    extent: Floats,
    rates: tuple[float, Floats, Floats],
    sets_of: tuple[Nodes, Nodes],
    joined: tuple[Nodes, Nodes],
) -> tuple[Floats, Nodes]:
    """`extent` holds each block's corners and highest price; `sets_of` lists nodes, then blocks."""
    xy, nodes, spare, finish = network.xy, network.nodes, network.to_spare, network.to_finish
    (a_metre, of_end, of_set), (first, sets), count = rates, sets_of, len(xy)
    gains, partners = np.zeros(count), np.full(count, -1)
    shared, is_joined = np.zeros(len(of_set)), np.full(count, -1)
    for a in range(count):
        is_joined[a] = a
        for k in range(joined[0][a], joined[0][a + 1]):
            is_joined[joined[1][k]] = a
        for k in range(first[a], first[a + 1]):
            shared[sets[k]] = of_set[sets[k]]
        for block in range(len(blocks)):
            dx = max(extent[block, 0] - xy[a, 0], xy[a, 0] - extent[block, 2], 0.0)
            dy = max(extent[block, 1] - xy[a, 1], xy[a, 1] - extent[block, 3], 0.0)
            most = of_end[a] + extent[block, 4] - a_metre * np.sqrt(dx * dx + dy * dy)
            for k in range(first[count + block], first[count + block + 1]):
                if most <= gains[a]:
                    break
                most -= shared[sets[k]]
            if most <= gains[a]:
                continue
            for place in range(blocks.shape[1]):
                b = blocks[block, place]
                if is_joined[b] == a or min(a, b) >= network.size:
                    continue
                straight = np.sqrt((xy[a, 0] - xy[b, 0]) ** 2 + (xy[a, 1] - xy[b, 1]) ** 2)
                gain = of_end[a] + of_end[b]
                if gain - a_metre * straight <= gains[a]:
                    continue
                for k in range(first[b], first[b + 1]):
                    gain -= shared[sets[k]]
                dearest = most_cost(spare, finish, a, b)
                if gain - a_metre * straight > gains[a] and straight <= dearest:
                    cost = leg_cost(network.costs, nodes[a], nodes[b])
                    if gain - a_metre * cost > gains[a] and cost <= dearest:
                        gains[a], partners[a] = gain - a_metre * cost, b
        for k in range(first[a], first[a + 1]):
            shared[sets[k]] = 0.0
    return gains, partners


def best_edges(
    network: Network, blocks: Nodes, prices: Prices, edges: Nodes
) -> tuple[Floats, Nodes]:
    """Each node's greatest gain, or 0, over the edges not in `edges`, and that edge's other end.

    Edges between two trips' ends are not looked at.
    """
    count, corners = len(network.nodes), network.xy[blocks]
    extent = np.column_stack([corners.min(1), corners.max(1), prices.of_end[blocks].max(1)])
    by_node = np.ascontiguousarray(prices.members.T)
    sets_of = csr_array(np.vstack([by_node, by_node[blocks].all(axis=1)]))
    arcs = edges.ravel(), edges[:, ::-1].ravel()
    joined = csr_array((np.ones(edges.size, bool), arcs), shape=(count, count))
    rates = prices.a_metre, prices.of_end, prices.of_set
    return _best_edges(network, blocks, extent, rates, _lists(sets_of), _lists(joined))

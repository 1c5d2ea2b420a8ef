"""Looks at every edge that the relaxation leaves out, so that leaving it out loses nothing."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.spatial import KDTree

from firepatrol.core.arrays import Floats
from firepatrol.core.jit import jit
from firepatrol.routing.bound.network import Network, most_cost
from firepatrol.routing.bound.turns import pulls
from firepatrol.routing.costs import Nodes, leg_cost

BLOCK = 16


class Prices(NamedTuple):
    """An edge gains `of_end` at both its ends, less `a_metre` times its cost, less `of_set` for
    each set that holds both ends, less `of_pull` times its pulls."""

    a_metre: float
    of_end: Floats
    of_set: Floats  # all above 0
    members: csr_array  # [set, node]
    of_pull: Floats  # [node, line]; no rows where turns are free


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
    rates: tuple[float, Floats, Floats, Floats, Floats],
    sets_of: tuple[Nodes, Nodes],
    joined: tuple[Nodes, Nodes],
) -> tuple[Floats, Nodes]:
    """`extent` holds each block's corners and highest price; `sets_of` lists nodes, then blocks."""
    xy, nodes, spare, finish = network.xy, network.nodes, network.to_spare, network.to_finish
    (a_metre, of_end, of_set, of_pull, most_pull), (first, sets), count = rates, sets_of, len(xy)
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
            most = of_end[a] + most_pull[a] + extent[block, 4]
            most -= a_metre * np.sqrt(dx * dx + dy * dy)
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
                margin = most_pull[a] + most_pull[b] - a_metre * straight - gains[a]
                if gain + margin <= 0:
                    continue
                for k in range(first[b], first[b + 1]):
                    gain -= shared[sets[k]]
                if len(of_pull) and gain + margin > 0:
                    line, share, other, rest = pulls(xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1])
                    gain -= share * (of_pull[a, line] - of_pull[b, line])
                    gain -= rest * (of_pull[a, other] - of_pull[b, other])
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
    most_pull = np.abs(prices.of_pull).max(axis=1) if len(prices.of_pull) else np.zeros(count)
    highest = (prices.of_end + most_pull)[blocks].max(1)
    extent = np.column_stack([corners.min(1), corners.max(1), highest])
    by_node = prices.members.T.tocsr()
    in_block = np.repeat(np.arange(len(blocks)), BLOCK), blocks.ravel()
    by_block = csr_array((np.ones(blocks.size), in_block), shape=(len(blocks), count)) @ by_node
    sets_of = vstack([by_node, by_block >= BLOCK], format="csr")
    arcs = edges.ravel(), edges[:, ::-1].ravel()
    joined = csr_array((np.ones(edges.size, bool), arcs), shape=(count, count))
    rates = prices.a_metre, prices.of_end, prices.of_set, prices.of_pull, most_pull
    return _best_edges(network, blocks, extent, rates, _lists(sets_of), _lists(joined))

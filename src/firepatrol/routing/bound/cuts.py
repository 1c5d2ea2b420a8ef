"""Finds sets of nodes that a fractional route visits more than it enters."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from firepatrol.core.arrays import Flags, Floats
from firepatrol.core.jit import jit
from firepatrol.routing.bound.network import Network
from firepatrol.routing.costs import Nodes

VIOLATED = 1e-3
USED = 1e-7
MOST_CUTS = 400
NEARLY_AS_SHORT = 0.95
"""A cut on one member's visit is met by visiting that one less, so its equals count too."""


class Cuts(NamedTuple):
    """Each says: half of the edges across the border >= the mean visit to `shares` + `through`."""

    members: Flags  # [cut, node]
    shares: list[Nodes]  # the members whose mean visit counts
    through: Floats  # half of the trips that have just one end in the set


class _Flows(NamedTuple):
    """A node's arcs are `arcs[first[node] : first[node + 1]]`; arc k ^ 1 is arc k backwards."""

    first: Nodes
    arcs: Nodes
    heads: Nodes
    residual: Floats


def _flows(count: int, edges: Nodes, x: Floats) -> _Flows:
    tails = edges.ravel()
    arcs = np.argsort(tails, kind="stable")
    first = np.searchsorted(tails[arcs], np.arange(count + 1))
    return _Flows(first, arcs, edges[:, ::-1].ravel(), np.repeat(x, 2))


@jit()
def _least_cut(flows: _Flows, source: int, sinks: Flags, enough: float) -> tuple[Nodes, float]:
    """The source's side of the least cut, and its size. No nodes, if `enough` flows."""
    first, arcs, heads, residual = flows.first, flows.arcs, flows.heads, flows.residual.copy()
    queue, came_by = np.empty(len(sinks), np.int64), np.full(len(sinks), -1)
    flowed, count = 0.0, 0
    while flowed < enough:
        for k in range(count):
            came_by[queue[k]] = -1
        queue[0], came_by[source], done, count = source, 0, 0, 1
        while done < count and not sinks[queue[done]]:
            for arc in arcs[first[queue[done]] : first[queue[done] + 1]]:
                if residual[arc] > USED and came_by[heads[arc]] < 0:
                    came_by[heads[arc]], queue[count] = arc, heads[arc]
                    count += 1
            done += 1
        if done == count:
            return queue[:count].copy(), flowed
        node, more = queue[done], np.inf
        while node != source:
            node, more = heads[came_by[node] ^ 1], min(more, residual[came_by[node]])
        node = queue[done]
        while node != source:
            residual[came_by[node]] -= more
            residual[came_by[node] ^ 1] += more
            node = heads[came_by[node] ^ 1]
        flowed += more
    return queue[:0].copy(), flowed


def violated_cuts(network: Network, edges: Nodes, x: Floats, visits: Floats) -> Cuts:
    count = len(network.nodes)
    edges, x = edges[x > USED], x[x > USED]
    flows = _flows(count, edges, x)
    visited = np.flatnonzero(visits > USED)
    found: list[tuple[float, Nodes, Nodes]] = []

    # A set that holds an earlier, more visited target has been judged already.
    sinks = np.arange(count) >= network.size
    for target in visited[np.argsort(-visits[visited], kind="stable")]:
        side, crossing = _least_cut(flows, target, sinks, 2 * visits[target] - VIOLATED)
        sinks[target] = True
        if len(side):
            short = visits[side] - crossing / 2
            most_visited = side[short >= NEARLY_AS_SHORT * short.max()]
            found.append((short.max() * np.sqrt(len(side)), side, most_visited))
    found = sorted(found, key=lambda cut: -cut[0])[:MOST_CUTS]

    # An unvisited node may be on either side. Left outside, it offers the next solution a cheap
    # way to cross the border, so a set takes all the nodes that are nearest to it.
    used = np.union1d(visited, network.ends)
    owner = used[KDTree(network.xy[used]).query(network.xy)[1]]
    owner[used] = used
    members = [np.isin(owner if len(side) > 2 else np.arange(count), side) for _, side, _ in found]
    shares, through = [most_visited for *_, most_visited in found], [0.0] * len(found)

    pairs, trips = np.unique(network.ends, axis=0, return_counts=True)
    for (start, end), wanted in zip(pairs, trips, strict=True):
        for source, sink in ((start, end), (end, start)) if start != end else ():
            side, _ = _least_cut(flows, source, np.arange(count) == sink, wanted - VIOLATED)
            if len(side):
                members.append(np.isin(owner, side))
                shares.append(side[:0])
                through.append(np.count_nonzero(np.diff(members[-1][network.ends])) / 2)
    return Cuts(np.array(members, bool).reshape(-1, count), shares, np.array(through))

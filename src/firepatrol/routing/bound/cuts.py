"""Finds sets of nodes that a fractional route visits more than it enters."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.spatial import KDTree

from firepatrol.core.arrays import Flags, Floats
from firepatrol.core.jit import jit
from firepatrol.routing.bound.network import Network
from firepatrol.routing.costs import Nodes

TOLERANCES = ((0.9, 1e-2), (1.0, 1e-3))
"""A set is cut if it is entered less than this share of a member's visit, less this much."""
MOST_NEW_SETS = 600
MOST_NEW_LINKS = 30  # for each set
PRIZE_SHARES = (1.0, 0.8, 0.6)


class Cuts(NamedTuple):
    """Sets of nodes. Half of the edges across a set's border >= its entry + `through`."""

    members: csr_array  # [set, node]
    through: Floats  # half of the trips that have just one end in the set
    links: csr_array  # [link, node]: its weighted visits are at most its set's entry
    linked: Nodes  # each link's set

    @classmethod
    def none(cls, nodes: int) -> "Cuts":
        return cls(csr_array((0, nodes)), np.zeros(0), csr_array((0, nodes)), np.zeros(0, np.int64))

    @property
    def size(self) -> int:
        return len(self.through) + len(self.linked)

    def part(self, sets: Flags, links: Flags) -> "Cuts":
        numbers = np.cumsum(sets) - 1
        return Cuts(
            self.members[sets], self.through[sets], self.links[links], numbers[self.linked[links]]
        )


class Solution(NamedTuple):
    """A solution of the relaxation, with the edges that it uses."""

    edges: Nodes
    uses: Floats
    visits: Floats
    entries: Floats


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
                if residual[arc] > 1e-9 and came_by[heads[arc]] < 0:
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


def _subtours(flows: _Flows, size: int, visits: Floats, share: float, less: float) -> list[Nodes]:
    """Sets that are entered less than one of their targets is visited, the worst first."""
    found, sinks = [], np.arange(len(visits)) >= size
    visited = np.flatnonzero(visits > 2 * less)
    # A set that holds an earlier, more visited target has been judged already.
    for target in visited[np.argsort(-visits[visited], kind="stable")]:
        side, crossing = _least_cut(flows, target, sinks, 2 * share * visits[target] - less)
        sinks[target] = True
        if len(side) > 2:  # the relaxation has every set of two
            found.append((np.maximum(visits[side] - crossing / 2, 0).sum(), side))
    return [side for _, side in sorted(found, key=lambda cut: -cut[0])[:MOST_NEW_SETS]]


def _overloaded(size: int, edges: Nodes, uses: Floats, shares: Floats) -> list[Nodes]:
    """Sets that are entered less than their share of the bound, found by a maximum flow."""
    source, visited, found = len(shares), np.flatnonzero(shares > 0), []
    sinks = np.append(np.arange(source) >= size, False)
    joined = np.vstack([edges, np.column_stack([np.full(len(visited), source), visited])])
    for part in PRIZE_SHARES:
        supplies = 2 * part * shares[visited]
        flows = _flows(source + 1, joined, np.append(uses, supplies))
        side, _ = _least_cut(flows, source, sinks, supplies.sum() - TOLERANCES[0][1])
        if len(side) < 2:
            break
        found.append(side[1:])
    return found


def _separators(network: Network, flows: _Flows) -> list[Nodes]:
    """Sets that hold one end of some trips, and are not left as often."""
    found, nodes = [], np.arange(len(network.nodes))
    pairs, trips = np.unique(network.ends, axis=0, return_counts=True)
    for (start, end), wanted in zip(pairs, trips, strict=True):
        for source, sink in ((start, end), (end, start)) if start != end else ():
            found.append(_least_cut(flows, source, nodes == sink, wanted - TOLERANCES[0][1])[0])
    return [side for side in found if len(side)]


def _table(sets: list[Nodes], nodes: int) -> csr_array:
    members, firsts = np.concatenate([np.zeros(0, int), *sets]), np.cumsum([0, *map(len, sets)])
    return csr_array((np.ones(len(members)), members, firsts), shape=(len(sets), nodes))


def with_violated(cuts: Cuts, network: Network, solution: Solution, bound: float) -> Cuts:
    """The cuts, and after them new sets and links. No valid routes collect more than `bound`."""
    count, size = len(network.nodes), network.size
    edges, uses, visits, entries = solution
    flows, shares = _flows(count, edges, uses), np.zeros(count)
    shares[:size] = network.prizes.clip(0) / bound
    sets = _subtours(flows, size, visits, *TOLERANCES[0]) or _subtours(
        flows, size, visits, *TOLERANCES[1]
    )
    sets += _overloaded(size, edges, uses, shares * visits)
    separators = _separators(network, flows)

    # An unvisited node may be on either side. Left outside, it offers the next solution a cheap
    # way to cross the border, so a set takes all the nodes that are nearest to it.
    used = np.union1d(edges, network.ends)
    owner = used[KDTree(network.xy[used]).query(network.xy)[1]]
    owner[used] = used
    owned = csr_array((np.ones(count), (owner, np.arange(count))), shape=(count, count))
    new = _table(sets + separators, count) @ owned
    starts, ends = (new[:, nodes] for nodes in network.ends.T)
    members = vstack([cuts.members, new], format="csr")
    through = np.append(cuts.through, abs(starts - ends).sum(axis=1) / 2)

    crossings = abs(new[:, edges[:, 0]] - new[:, edges[:, 1]]) @ uses
    entries = np.where(through > 0, np.inf, np.append(entries, crossings / 2))
    links, linked = _violated_links(cuts, members, visits, entries, shares)
    return Cuts(
        members, through, vstack([cuts.links, links], format="csr"), np.append(cuts.linked, linked)
    )


def _violated_links(
    cuts: Cuts, members: csr_array, visits: Floats, entries: Floats, shares: Floats
) -> tuple[csr_array, Nodes]:
    """A set's entry is at least each member's visit, and at least the set's share of the bound."""
    count, pairs = len(visits), members.tocoo()
    single = np.diff(cuts.links.indptr) == 1
    known = cuts.linked[single] * count + cuts.links[single].indices
    over = visits[pairs.col] - entries[pairs.row] > TOLERANCES[1][1]
    keys = np.setdiff1d(pairs.row[over].astype(np.int64) * count + pairs.col[over], known)
    sets, nodes = np.divmod(keys, count)
    order = np.lexsort((-visits[nodes] - shares[nodes] / shares.max(), sets))
    chosen = order[np.arange(len(order)) - np.searchsorted(sets, sets) < MOST_NEW_LINKS]
    by_share = np.flatnonzero(members @ (shares * visits) - entries > TOLERANCES[0][1])
    by_share = np.setdiff1d(by_share, cuts.linked[~single])
    links = [_table(list(nodes[chosen, None]), count), members[by_share] * shares]
    return vstack(links, format="csr"), np.append(sets[chosen], by_share)

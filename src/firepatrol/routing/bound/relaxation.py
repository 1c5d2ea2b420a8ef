"""The linear relaxation, over the edges and the cuts that have mattered so far.

Columns: a visit to each target, then the edges. Rows: each node's degree, the budget, then cuts.
"""

from collections.abc import Callable

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array, hstack, vstack

from firepatrol.core.arrays import Flags, Floats
from firepatrol.routing.bound.cuts import Cuts
from firepatrol.routing.bound.network import Network
from firepatrol.routing.bound.pricing import Prices
from firepatrol.routing.costs import Nodes, leg_costs

SLICE_S = 0.25
IDLE_ROUNDS = 4
SMALL_SET = 6
"""Up to this size a cut has fewer terms when it counts the edges inside its set."""


def _edge_terms(members: Flags, by_border: Flags, edges: Nodes) -> csr_array:
    """-1/2 for an edge across the border, or 1 for an edge inside."""
    a, b = members[:, edges[:, 0]], members[:, edges[:, 1]]
    cut, edge = np.nonzero(np.where(by_border[:, None], a ^ b, a & b))
    return csr_array((np.where(by_border[cut], -0.5, 1.0), (cut, edge)), shape=a.shape)


class Relaxation:
    def __init__(self, network: Network) -> None:
        self._network = network
        size, count = network.size, len(network.nodes)
        # HiGHS's tolerances are absolute, so prizes and costs are brought near to 1.
        self._prize_unit, self._cost_unit = network.prizes.max(), network.budget / 100
        opened = network.ends[network.ends[:, 0] != network.ends[:, 1]]
        self._least_degree = np.bincount(opened.ravel(), minlength=count).astype(float)
        self._most_degree = np.bincount(network.ends.ravel(), minlength=count).astype(float)

        self.edges: Nodes = np.empty((0, 2), np.int64)
        self._costs, self._most_uses = np.empty(0), np.empty(0)
        self._members: Flags = np.empty((0, count), bool)
        self._by_border: Flags = np.empty(0, bool)
        self._visit_terms = csr_array((0, size))
        self._limits, self._idle = np.empty(0), np.empty(0, int)

        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")
        lower = np.append(self._least_degree, -np.inf)
        upper = np.append(self._most_degree, network.budget / self._cost_unit)
        self._add_rows(lower, upper, csr_array((count + 1, 0)))
        degrees = csc_array((np.full(size, -2.0), (np.arange(size),) * 2), shape=(count + 1, size))
        self._add_columns(network.prizes / self._prize_unit, np.ones(size), degrees)

    def _add_rows(self, lower: Floats, upper: Floats, terms: csr_array) -> None:
        self._highs.addRows(
            len(lower), lower, upper, terms.nnz, terms.indptr[:-1], terms.indices, terms.data
        )

    def _add_columns(self, prizes: Floats, upper: Floats, terms: csc_array) -> None:
        matrix = terms.nnz, terms.indptr[:-1], terms.indices, terms.data
        self._highs.addCols(len(upper), -prizes, np.zeros(len(upper)), upper, *matrix)

    def add_edges(self, edges: Nodes) -> None:
        """Those that are known already, and those that no valid route can use, are skipped."""
        network, count = self._network, len(self._network.nodes)
        keys = np.setdiff1d(np.sort(edges) @ [count, 1], self.edges @ [count, 1])
        a, b = np.divmod(keys, count)
        costs = leg_costs(network.costs, network.nodes[a], network.nodes[b])
        spare, finish = network.to_spare, network.to_finish
        usable = (a != b) & (costs <= np.maximum(spare[a] - finish[b], spare[b] - finish[a]))
        edges, costs = np.column_stack([a, b])[usable], costs[usable]
        # A trip may fly out to one target and back; several may go straight to their ends.
        at_ends = (edges >= network.size).sum(axis=1)
        uses = np.array([1.0, 2.0, len(network.ends)])[at_ends]
        places = edges.ravel(), np.repeat(np.arange(len(edges)), 2)
        terms = [
            csr_array((np.ones(edges.size), places), shape=(count, len(edges))),
            csr_array(costs[None] / self._cost_unit),
            _edge_terms(self._members, self._by_border, edges),
        ]
        self._add_columns(np.zeros(len(edges)), uses, vstack(terms).tocsc())
        self.edges = np.vstack([self.edges, edges])
        self._costs = np.append(self._costs, costs)
        self._most_uses = np.append(self._most_uses, uses)

    def add_cuts(self, cuts: Cuts) -> None:
        if not len(cuts.through):
            return
        size, counts = self._network.size, np.array([len(share) for share in cuts.shares])
        by_border = (cuts.members.sum(axis=1) > SMALL_SET) | (cuts.through > 0)
        places = np.repeat(np.arange(len(counts)), counts), np.concatenate(cuts.shares)
        visit_terms = csr_array((1 / counts[places[0]], places), shape=(len(counts), size))
        # By the degrees, half of the edges across the border = the visits - the edges inside.
        visit_terms -= csr_array(cuts.members[:, :size] & ~by_border[:, None]).astype(float)
        terms = hstack([visit_terms, _edge_terms(cuts.members, by_border, self.edges)]).tocsr()
        self._add_rows(np.full(len(counts), -np.inf), -cuts.through, terms)
        self._members = np.vstack([self._members, cuts.members])
        self._by_border = np.append(self._by_border, by_border)
        self._visit_terms = vstack([self._visit_terms, visit_terms]).tocsr()
        self._limits = np.append(self._limits, -cuts.through)
        self._idle = np.append(self._idle, np.zeros(len(counts), int))

    def drop_idle_cuts(self) -> None:
        """Call it after `solve`, before anything is added."""
        first = len(self._network.nodes) + 1
        states = self._highs.getBasis().row_status[first:]
        idle = np.array([state == highspy.HighsBasisStatus.kBasic for state in states], bool)
        self._idle = np.where(idle, self._idle + 1, 0)
        kept = self._idle < IDLE_ROUNDS
        if not kept.all():
            self._highs.deleteRows(int((~kept).sum()), first + np.flatnonzero(~kept))
            self._members, self._by_border = self._members[kept], self._by_border[kept]
            self._visit_terms = self._visit_terms[np.flatnonzero(kept)]
            self._limits, self._idle = self._limits[kept], self._idle[kept]

    def solve(self, stopped: Callable[[], bool]) -> tuple[Floats, Floats, Floats] | None:
        """The visits, the uses of the edges and the rows' multipliers, unless stopped first."""
        highs, size = self._highs, self._network.size
        while not stopped():
            highs.setOptionValue("time_limit", highs.getRunTime() + SLICE_S)
            highs.run()
            status = highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                solution = highs.getSolution()
                values = np.array(solution.col_value)
                return values[:size], values[size:], -np.array(solution.row_dual) * self._prize_unit
            if status != highspy.HighsModelStatus.kTimeLimit:
                break
        return None

    def prices(self, multipliers: Floats) -> Prices:
        count = len(self._network.nodes)
        binding = np.flatnonzero(multipliers[count + 1 :] > 0)
        of_set, members = multipliers[count + 1 + binding], self._members[binding]
        of_end = (of_set * self._by_border[binding] / 2) @ csr_array(members) - multipliers[:count]
        return Prices(max(multipliers[count], 0.0) / self._cost_unit, of_end, of_set, members)

    def bound(self, multipliers: Floats, missed: Floats) -> float:
        """The Lagrangian bound, which holds for any multipliers, however inexact.

        `missed` is each node's greatest gain over the edges left out. Each end of such an edge
        takes half of its gain, and a visit has two edges.
        """
        network, prices = self._network, self.prices(multipliers)
        size, count = network.size, len(network.nodes)
        of_degree, of_cut = multipliers[:count], np.maximum(multipliers[count + 1 :], 0)
        degrees = np.where(of_degree > 0, self._most_degree, self._least_degree)
        fixed = of_degree @ degrees + prices.a_metre * network.budget + of_cut @ self._limits
        visits = network.prizes + 2 * of_degree[:size] - of_cut @ self._visit_terms + missed[:size]
        inside = _edge_terms(prices.members, np.zeros(len(prices.of_set), bool), self.edges)
        uses = prices.of_end[self.edges].sum(axis=1) - prices.a_metre * self._costs
        uses -= prices.of_set @ inside
        gains = np.maximum(visits, 0).sum() + np.maximum(uses, 0) @ self._most_uses
        return float(fixed + gains + missed @ self._most_degree / 2)

"""The linear relaxation, over the edges and the cuts that have mattered so far.

docs/maintainers/bound.md lists its variables and constraints. Prizes and costs are divided by units
that bring them near to 1.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array

from firepatrol.core.arrays import Flags, Floats
from firepatrol.routing.bound.cuts import Cuts, Solution
from firepatrol.routing.bound.network import Network, most_costs
from firepatrol.routing.bound.pdhg import LinearProgram, improved
from firepatrol.routing.bound.pricing import Prices
from firepatrol.routing.bound.turns import LEFT_OVER, LINES, pull_terms
from firepatrol.routing.costs import Nodes, leg_costs

ITERATIONS = (200, 1000)
WORK = 3e7
"""Terms times iterations in a round, within those limits."""
DUAL_WEIGHT = 0.2
NEARLY_PAYS = 0.08
"""An unused edge that loses more than this, in largest prizes, sits a round out."""
EDGES_A_VISIT = 8  # but this many always take part
IDLE_ROUNDS = 3
USED = 1e-3


class Columns(NamedTuple):
    """One array for each kind of variable."""

    visits: Floats  # of each node; 0 for a trip's end
    uses: Floats  # of each edge
    entries: Floats  # of each set: 1 if a route visits a target in it
    pulls: Floats  # what is left over on each line at each node, forwards and then backwards


class Rows(NamedTuple):
    """One array for each kind of constraint."""

    degrees: Floats
    budget: Floats
    edge_ends: Floats  # an edge between targets is used no more than either is visited
    borders: Floats  # a set that is entered is left again
    links: Floats  # a set is entered if its targets are visited
    pulls: Floats


def _picks(columns: Nodes, width: int, values: Floats | float = 1.0) -> csr_array:
    """A row for each of the columns, with one term in it."""
    values = np.broadcast_to(values, len(columns))
    return csr_array((values, columns, np.arange(len(columns) + 1)), shape=(len(columns), width))


def _split(joined: Floats, like: Columns | Rows) -> list[Floats]:
    return np.split(joined, np.cumsum([len(part) for part in like[:-1]]))


def _longer(values: Floats, count: int) -> Floats:
    return np.append(values, np.zeros(count))


class Relaxation:
    def __init__(self, network: Network, visits: int, price: float) -> None:
        """`visits` and `price` are guesses at a good route's targets, and a metre's worth."""
        self._network, count = network, len(network.nodes)
        self._prize_unit, self._cost_unit = network.prizes.max(), network.budget / visits
        self._prizes = _longer(network.prizes / self._prize_unit, count - network.size)
        self._fewest_edges = EDGES_A_VISIT * visits
        self._turn = network.costs.turn / self._cost_unit * network.turning.any()
        lines, none = count * LINES if self._turn else 0, np.zeros(0)
        self.edges: Nodes = np.empty((0, 2), np.int64)
        self._costs = none
        self.cuts, self._idle = Cuts.none(count), none
        self.values = Columns(np.zeros(count), none, none, np.zeros(2 * lines))
        a_unit = np.array([price * self._cost_unit / self._prize_unit])
        self._duals = Rows(-self._prizes / 2, a_unit, none, none, none, np.zeros(lines))

    @property
    def value(self) -> float:
        """The prize of the present solution, which need not be feasible."""
        return float(self._prizes @ self.values.visits * self._prize_unit)

    @property
    def solution(self) -> Solution:
        visits, uses, entries, _ = self.values
        return Solution(self.edges[uses > USED], uses[uses > USED], visits, entries)

    def add_edges(self, edges: Nodes) -> None:
        """Those that are known already, and those that no valid route can use, are skipped."""
        network, count = self._network, len(self._network.nodes)
        keys = np.setdiff1d(np.sort(edges) @ [count, 1], self.edges @ [count, 1])
        a, b = np.divmod(keys, count)
        costs = leg_costs(network.costs, network.nodes[a], network.nodes[b])
        usable = (a != b) & (costs <= most_costs(network, a, b))
        self.edges = np.vstack([self.edges, np.column_stack([a, b])[usable]])
        self._costs = np.append(self._costs, costs[usable] / self._cost_unit)
        added = int(usable.sum())
        self.values = self.values._replace(uses=_longer(self.values.uses, added))
        self._duals = self._duals._replace(edge_ends=_longer(self._duals.edge_ends, 2 * added))

    def replace_cuts(self, cuts: Cuts) -> None:
        """`cuts` begin with the present sets and links. Those that have long been idle go."""
        sets, links = len(cuts.through) - len(self._idle), len(cuts.linked) - len(self.cuts.linked)
        duals, visits = self._duals, self.values.visits
        idle = _longer(np.where(duals.borders > 1e-4, 0, self._idle + 1), sets)
        entries, of_links = _longer(self.values.entries, sets), _longer(duals.links, links)
        kept = idle < IDLE_ROUNDS
        binding = (of_links > 0) | (cuts.links @ visits > entries[cuts.linked] / 2)
        binding &= kept[cuts.linked]
        self.cuts, self._idle = cuts.part(kept, binding), idle[kept]
        self.values = self.values._replace(entries=entries[kept])
        borders = _longer(duals.borders, sets)[kept]
        self._duals = duals._replace(borders=borders, links=of_links[binding])

    def _program(self) -> LinearProgram:
        network, edges, cuts = self._network, self.edges, self.cuts
        count, sets, lines = len(network.nodes), len(cuts.through), len(self._duals.pulls)
        is_target = (np.arange(count) < network.size).astype(float)
        at_ends = (edges >= network.size).sum(axis=1)
        first, second = (_picks(ends, count) for ends in edges.T)
        inner = np.repeat(at_ends == 0, 2).astype(float)
        each_twice = _picks(np.repeat(np.arange(len(edges)), 2), len(edges), inner)
        pulls = (
            pull_terms(network.xy, network.turning, edges) if lines else csr_array((0, len(edges)))
        )
        left_over = block_array([[-eye_array(lines), eye_array(lines)]])
        turns = csr_array(np.full((1, 2 * lines), self._turn / 2))
        terms = block_array(
            [
                [diags_array(-2 * is_target), (first + second).T, None, None],
                [None, csr_array(self._costs[None]), None, turns],
                [_picks(edges.ravel(), count, -inner), each_twice, None, None],
                [None, -abs(cuts.members @ (first - second).T) / 2, eye_array(sets), None],
                [cuts.links, None, _picks(cuts.linked, sets, -1.0), None],
                [None, pulls, None, left_over],
            ],
            format="csr",
        )
        # A trip may fly out to one target and back; several may go straight to their ends.
        most_uses = np.array([1.0, 2.0, len(network.ends)])[at_ends]
        most = Columns(is_target, most_uses, np.ones(sets), np.full(2 * lines, 2.0))
        opened = network.ends[network.ends[:, 0] != network.ends[:, 1]]
        least_degrees = np.bincount(opened.ravel(), minlength=count)
        budget = network.budget / self._cost_unit + self._turn * LEFT_OVER * network.size
        upper = Rows(*map(np.zeros_like, self._duals))._replace(
            degrees=network.most_degrees, budget=np.array([budget]), borders=-cuts.through
        )
        lower = Rows(*(np.full_like(part, -np.inf) for part in self._duals))
        lower = lower._replace(degrees=least_degrees.astype(float), pulls=upper.pulls)
        gains = _longer(self._prizes, terms.shape[1] - count)
        return LinearProgram(
            gains, np.concatenate(most), terms, *map(np.concatenate, (lower, upper))
        )

    def _working_part(self, program: LinearProgram) -> tuple[Flags, Flags]:
        """The rows and columns around the edges that are used or nearly pay."""
        reduced = program.gains - np.concatenate(self._duals) @ program.terms
        gains = Columns(*_split(reduced, self.values)).uses
        least = np.sort(gains)[-self._fewest_edges :][:1].min(initial=-NEARLY_PAYS)
        at_ends = (self.edges >= self._network.size).all(axis=1)
        edges = (self.values.uses > 0) | (gains >= least) | at_ends
        columns = Columns(*map(np.zeros_like, self.values))._replace(uses=edges.astype(float))
        touched = Rows(*_split(abs(program.terms) @ np.concatenate(columns), self._duals))
        rows = touched._replace(
            degrees=touched.degrees + self._network.most_degrees,
            budget=np.ones(1),
            borders=np.ones_like(touched.borders),
            links=np.ones_like(touched.links),
        )
        columns = columns._replace(
            visits=rows.degrees, entries=rows.borders, pulls=np.tile(rows.pulls, 2)
        )
        return np.concatenate(rows) > 0, np.concatenate(columns) > 0

    def improve(self) -> None:
        """One round of the solver, which goes on from the last."""
        self._latest = program = self._program()
        rows, columns = self._working_part(program)
        start = np.concatenate(self.values)[columns], np.concatenate(self._duals)[rows]
        values, duals = np.zeros(len(columns)), np.zeros(len(rows))
        duals[: len(self._prizes)] = -self._prizes / 2  # a node left out gains by its edges alone
        part = program.part(rows, columns)
        iterations = int(np.clip(WORK / (part.terms.nnz + 1), *ITERATIONS))
        values[columns], duals[rows] = improved(part, *start, iterations, DUAL_WEIGHT)
        duals = np.where(np.isinf(program.lower), duals.clip(0), duals)
        self.values, found = (
            Columns(*_split(values, self.values)),
            Rows(*_split(duals, self._duals)),
        )
        most = found.budget[0] * self._turn / 2
        self._duals = found._replace(pulls=found.pulls.clip(-most, most))

    def prices(self) -> Prices:
        """What an edge that is left out would gain, in prize."""
        duals = Rows(*(part * self._prize_unit for part in self._duals))
        binding = duals.borders > 0
        of_set, members = duals.borders[binding], self.cuts.members[binding]
        of_end = of_set / 2 @ members - duals.degrees
        of_pull = duals.pulls.reshape(-1, LINES)
        return Prices(duals.budget[0] / self._cost_unit, of_end, of_set, members, of_pull)

    def bound(self, missed: Floats) -> float:
        """The Lagrangian bound, which holds for any duals. Call it straight after `improve`.

        `missed` is each node's greatest gain over the edges left out. Each end of such an edge
        takes half of its gain, and a visit has two edges.
        """
        program, duals = self._latest, np.concatenate(self._duals)
        gains = program.gains - duals @ program.terms
        gains[: len(missed)] += missed / self._prize_unit
        fixed = duals @ np.where(duals < 0, program.lower, program.upper)
        bound = (fixed + gains.clip(0) @ program.most) * self._prize_unit
        return float(bound + missed @ self._network.most_degrees / 2)

"""The problem as the inner loop sees it: each trip's own two ends, and then the targets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from firepatrol.progress import CancelCheck, never
from firepatrol.routing.costs import Costs, Floats, Nodes, subset
from firepatrol.routing.problem import Problem, Route

NEAR = 16
"""Neighbours kept for each node."""
_QUERIED_AT_ONCE = 4096

Order = NDArray[np.int32]
"""Every trip's route, one after another. Trip k runs from node 2k to node 2k + 1."""


@dataclass(frozen=True, eq=False)
class Field:
    nodes: Nodes  # each node's number in the problem
    costs: Costs
    prizes: Floats
    stays: Floats  # what a visit costs besides its legs
    budgets: Floats
    near: NDArray[np.int32]  # [node, NEAR], nearest first

    @property
    def ends(self) -> int:
        """How many nodes are a trip's end, and so the number of the first target."""
        return 2 * len(self.budgets)

    def order_of(self, routes: Sequence[Route]) -> Order:
        """The routes without their repeats, and without the nodes that are no target here."""
        targets = self.nodes[self.ends :]
        parts, taken = [], np.zeros(len(targets), bool)
        for trip, route in enumerate(routes):
            places = np.searchsorted(targets, route[np.isin(route, targets)])
            places = places[np.sort(np.unique(places, return_index=True)[1])]
            parts.append(np.r_[2 * trip, places[~taken[places]] + self.ends, 2 * trip + 1])
            taken[places] = True
        return np.concatenate(parts).astype(np.int32)

    def routes_of(self, order: Order) -> tuple[Route, ...]:
        starts = np.flatnonzero(order < self.ends)[2::2]
        return tuple(np.split(self.nodes[order], starts))


def reachable(problem: Problem) -> Nodes:
    """The targets with a prize that are not plainly too far for every trip."""
    wanted = problem.prizes > 0
    wanted[[node for trip in problem.trips for node in trip[:2]]] = False
    x, y = problem.costs.xy.T
    reached = np.zeros(len(x), bool)
    for start, end, budget in set(problem.trips):
        way = np.hypot(x - x[start], y - y[start]) + np.hypot(x - x[end], y - y[end])
        # Rounding can shorten a chain of legs by any share, but by more only where most round to 0.
        reached |= way <= (2 * budget + 1 if problem.costs.rounded else budget + 1e-6)
    return np.flatnonzero(wanted & reached)


def field_of(problem: Problem, targets: Nodes, stopped: CancelCheck = never) -> Field:
    """`targets` are in rising order. Once `stopped`, the rest of them get no neighbours."""
    ends = [node for trip in problem.trips for node in trip[:2]]
    nodes = np.r_[ends, targets].astype(np.int64)
    costs = subset(problem.costs, nodes)
    prizes = np.r_[np.zeros(len(ends)), problem.prizes[targets]]
    budgets = np.array([trip.budget for trip in problem.trips], float)
    near = neighbours(costs.xy, len(ends), stopped)
    return Field(nodes, costs, prizes, np.zeros(len(nodes)), budgets, near)


def neighbours(xy: Floats, ends: int, stopped: CancelCheck = never) -> NDArray[np.int32]:
    """The targets nearest to each node. Short rows are filled up with the node itself."""
    near = np.repeat(np.arange(len(xy), dtype=np.int32)[:, None], NEAR, axis=1)
    count = min(NEAR, len(xy) - ends - 1)
    if count < 1:
        return near
    tree = KDTree(xy[ends:], balanced_tree=False, compact_nodes=False)
    for first in range(0, len(xy), _QUERIED_AT_ONCE):
        if stopped():
            break
        rows = slice(first, first + _QUERIED_AT_ONCE)
        found = tree.query(xy[rows], count + 1)[1] + ends
        itself = found == near[rows, :1]
        itself[:, -1] |= ~itself.any(axis=1)
        near[rows, :count] = found[~itself].reshape(-1, count)
    return near

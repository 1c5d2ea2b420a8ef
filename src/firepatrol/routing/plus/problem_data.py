"""The problem as the inner loop sees it: each trip's own two ends, and then the targets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from firepatrol.core.arrays import Floats
from firepatrol.core.progress import CancelCheck, never
from firepatrol.routing.costs import UNREACHABLE, Costs, Nodes, euclidean, leg_costs, subset
from firepatrol.routing.problem import Problem, Route

NEAR: Any = np.int64(12)
"""Neighbours kept for each node."""
_AT_ONCE = 2048

Order = Nodes
"""Every trip's route, one after another. Trip k runs from node 2k to node 2k + 1."""


@dataclass(frozen=True, eq=False)
class ProblemData:
    nodes: Nodes  # each node's number in the problem
    costs: Costs
    prizes: Floats
    service: Floats  # what a visit costs besides its legs
    budgets: Floats
    near: Nodes  # [node, NEAR], nearest first
    rates: Floats  # what a metre costs around each node, in the easier directions

    @property
    def ends(self) -> int:
        """How many nodes are a trip's end, and so the number of the first target."""
        return 2 * len(self.budgets)

    @cached_property
    def points(self) -> NDArray[np.complex128]:
        return self.costs.xy.view(np.complex128).ravel()

    @cached_property
    def visit_costs(self) -> Floats:
        """About what a visit to each node costs on a route that is in the area anyway."""
        gaps = np.abs(self.points[self.near[:, :3]] - self.points[:, None]).mean(axis=1)
        # Targets may lie on top of each other, and then the way to them is what counts.
        least = 0.02 * np.abs(self.points - self.points[0]).mean() / np.sqrt(len(gaps)) + 1e-9
        return np.maximum(gaps * self.rates, least) + 0.4 * self.costs.turn + self.service

    @cached_property
    def spacing(self) -> float:
        return float(np.median(self.visit_costs[self.ends :] - self.service[self.ends :]))

    @cached_property
    def neighbour_distance(self) -> float:
        """The usual straight distance between neighbours."""
        bare = (self.visit_costs - self.service - 0.4 * self.costs.turn) / self.rates
        return float(np.median(bare[self.ends :]))

    @cached_property
    def ranked(self) -> Nodes:
        """The targets, most prize a step first."""
        return np.argsort(-(self.prizes / self.visit_costs)[self.ends :], kind="stable") + self.ends

    @cached_property
    def visits(self) -> int:
        """About how many targets the budgets pay for."""
        spent = self.visit_costs[self.ranked].cumsum()
        return max(int(np.searchsorted(spent, self.budgets.sum())), 1)

    @cached_property
    def price(self) -> float:
        """A first guess at what a metre is worth."""
        last = self.ranked[self.visits - 1]
        return float(0.7 * self.prizes[last] / self.visit_costs[last])

    @cached_property
    def price_range(self) -> tuple[float, float]:
        prizes = self.prizes[self.ends :]
        return 0.1 * prizes.min() / (self.budgets.max() + self.spacing), 10 * (
            self.prizes / self.visit_costs
        ).max()

    @cached_property
    def density(self) -> Floats:
        """The prize a metre around each target."""
        around = self.near[:, :6]
        density = (self.prizes + self.prizes[around].sum(axis=1)) / (
            self.visit_costs + self.visit_costs[around].sum(axis=1)
        )
        return density / density.max() * (self.prizes > 0)

    def order_of(self, routes: Sequence[Route]) -> Order:
        """The routes without their repeats, and without the nodes that are no target here."""
        targets = self.nodes[self.ends :]
        parts, taken = [], np.zeros(len(targets), bool)
        for trip, route in enumerate(routes):
            places = np.searchsorted(targets, route[np.isin(route, targets)])
            places = places[np.sort(np.unique(places, return_index=True)[1])]
            parts.append(np.r_[2 * trip, places[~taken[places]] + self.ends, 2 * trip + 1])
            taken[places] = True
        return np.concatenate(parts)

    def routes_of(self, order: Order) -> tuple[Route, ...]:
        starts = np.flatnonzero(order < self.ends)[2::2]
        return tuple(np.split(self.nodes[order], starts))


def problem_data_of(problem: Problem, targets: Nodes, stopped: CancelCheck = never) -> ProblemData:
    """`targets` are in rising order. Once `stopped`, the rest of them get no neighbours."""
    ends = [node for trip in problem.trips for node in trip[:2]]
    nodes = np.r_[ends, targets].astype(np.int64)
    costs = _in_one_type(subset(problem.costs, nodes))
    prizes = np.r_[np.zeros(len(ends)), problem.prizes[targets]]
    budgets = np.array([trip.budget for trip in problem.trips], float)
    # A budget beyond any use would drown the loads' differences in rounding.
    ample = len(nodes) * (100 * np.ptp(costs.xy) + costs.turn)
    budgets = np.minimum(budgets, max(ample, UNREACHABLE / 2))
    budgets = np.maximum(budgets, leg_costs(costs, *np.arange(len(ends)).reshape(-1, 2).T.copy()))
    near = neighbours(costs.xy, len(ends), stopped)
    rates = _rates(costs, near, stopped)
    return ProblemData(nodes, costs, prizes, np.zeros(len(nodes)), budgets, near, rates)


def _rates(costs: Costs, near: Nodes, stopped: CancelCheck) -> Floats:
    rates = np.ones(len(near))
    for first in range(0, 0 if costs.plain else len(near), _AT_ONCE):
        if stopped():
            break
        others = near[first : first + _AT_ONCE, :4].flatten()
        nodes = first + np.arange(len(others)) // 4
        lengths = np.hypot(*(costs.xy[nodes] - costs.xy[others]).T) + 1e-9
        each = np.sort((leg_costs(costs, nodes, others) / lengths).reshape(-1, 4))
        rates[first : first + _AT_ONCE] = each[:, :3].mean(axis=1)
    return np.clip(rates, 1, 20 * max(float(np.median(rates)), 1))  # some legs are unreachable


def _in_one_type(costs: Costs) -> Costs:
    """An array of another layout, or a whole number for a float, would compile everything again."""

    def like(usual: Any, value: Any) -> Any:
        if isinstance(usual, np.ndarray):
            return np.require(value, usual.dtype, ["C", "W"])
        return tuple(map(float, value)) if isinstance(usual, tuple) else type(usual)(value)

    return Costs._make(map(like, euclidean([]), costs))


def neighbours(xy: Floats, ends: int, stopped: CancelCheck = never) -> Nodes:
    """The targets nearest to each node. Short rows are filled up with the node itself."""
    near = np.repeat(np.arange(len(xy), dtype=np.int64)[:, None], NEAR, axis=1)
    count = min(NEAR, len(xy) - ends - 1)
    if count < 1 or stopped():
        return near
    tree = KDTree(xy[ends:], balanced_tree=False, compact_nodes=False)
    for first in range(0, len(xy), _AT_ONCE):
        if stopped():
            break
        rows = slice(first, first + _AT_ONCE)
        found = tree.query(xy[rows], count + 1)[1] + ends
        itself = found == near[rows, :1]
        itself[:, -1] |= ~itself.any(axis=1)
        near[rows, :count] = found[~itself].reshape(-1, count)
    return near

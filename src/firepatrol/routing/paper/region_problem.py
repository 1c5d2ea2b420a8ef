"""One trip's region, in the form that the paper's methods work on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from firepatrol.core.arrays import Floats
from firepatrol.routing.costs import Costs, Nodes, leg_costs
from firepatrol.routing.narrowing import (
    cell_size,
    costs_from,
    promising_region,
    restricted,
    within_reach,
)
from firepatrol.routing.problem import TOLERANCE, Problem, Trip

TOP_LEVEL = 20.0
NEIGHBOURS = 64
WHOLE_UP_TO = 1000
"""Regions of the paper's size are searched whole."""


class RegionProblem(NamedTuple):
    """The targets are nodes 0 to `size` - 1, row by row."""

    costs: Costs
    nodes: Nodes  # each node's number in the problem
    size: int
    start: int
    end: int
    budget: float
    cell: float
    by_number: Nodes  # the target that each whole number of an agent stands for
    risk: Floats  # of each target, from 0 to 20
    prize_a_level: float
    home: Floats  # the cost from each target to the end
    near: NDArray[np.int32]  # [node, k]: targets, nearest first
    near_gap: Floats  # their straight distances
    near_cost: Floats


def lawnmower_order(xy: Floats, cell: float) -> Nodes:
    """Row by row from the south, each row against the direction of the one before."""
    rows = np.unique(np.round((xy[:, 1] - xy[:, 1].min()) / cell), return_inverse=True)[1]
    return np.lexsort((np.where(rows % 2, -xy[:, 0], xy[:, 0]), rows))


def _levels(prizes: Floats) -> Floats:
    """The fitness is made for levels from 1 to 20, so other prizes are scaled to that top."""
    if prizes.max() <= TOP_LEVEL and not (prizes % 1).any():
        return prizes.astype(np.float64)
    return np.asarray(prizes * (TOP_LEVEL / prizes.max()), dtype=np.float64)


def _neighbours(xy: Floats, size: int) -> tuple[Nodes, Floats]:
    """A target is in its own list, which does no harm: it is visited by then."""
    gaps, near = KDTree(xy[:size]).query(xy, k=np.arange(1, min(NEIGHBOURS, size) + 1))
    order = np.lexsort((near, gaps.round(6)))
    return np.take_along_axis(near, order, 1), np.take_along_axis(gaps, order, 1)


def region_problem_for(problem: Problem, trip: Trip, targets: Nodes) -> RegionProblem | None:
    """None when no target with a prize is within the trip's reach."""
    targets, detours = within_reach(problem, trip, targets[problem.prizes[targets] > 0])
    if not len(targets):
        return None
    xy = problem.costs.xy
    cell, risk = cell_size(xy[targets]), _levels(problem.prizes[targets])
    cells_in_range = int(min(trip.budget / cell, len(targets)))
    chosen = np.arange(len(targets))
    if len(targets) > max(WHOLE_UP_TO, 2 * cells_in_range):
        size = max(2 * cells_in_range, 50)
        chosen = promising_region(xy[targets], risk, trip.budget - detours, size)
    chosen = chosen[lawnmower_order(xy[targets[chosen]], cell)]
    part, nodes = restricted(problem, targets[chosen], [trip])
    start, end, budget = part.trips[0]
    near, gaps = _neighbours(part.costs.xy, len(chosen))
    origins = np.repeat(np.arange(len(nodes)), near.shape[1])
    return RegionProblem(
        costs=part.costs,
        nodes=nodes,
        size=len(chosen),
        start=start,
        end=end,
        budget=float(budget) + 0.75 * TOLERANCE,  # between `within_reach` and `Problem.faults`
        cell=cell,
        by_number=np.arange(len(chosen)),
        risk=risk[chosen],
        prize_a_level=float(problem.prizes[targets].max() / risk.max()),
        home=costs_from(part, end, np.arange(len(chosen))),
        near=near.astype(np.int32),
        near_gap=gaps,
        near_cost=leg_costs(part.costs, origins, near.ravel()).reshape(near.shape),
    )

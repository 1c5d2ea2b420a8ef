"""Smaller problems cut from a large one."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial import KDTree

from firepatrol.core.arrays import Flags, Floats
from firepatrol.routing.costs import Nodes, leg_costs, subset
from firepatrol.routing.problem import TOLERANCE, Problem, Trip

_CENTRES = 40
_SPREADS = (1, 2, 4)


def restricted(problem: Problem, targets: Nodes, trips: Sequence[Trip]) -> tuple[Problem, Nodes]:
    """The problem of these trips over these targets, and its nodes' numbers in the original.

    The targets come first, in the order given.
    """
    ends = sorted({node for trip in trips for node in (trip.start, trip.end)})
    nodes = np.concatenate([targets, ends]).astype(np.int64)
    place = {node: len(targets) + k for k, node in enumerate(ends)}
    moved = tuple(Trip(place[trip.start], place[trip.end], trip.budget) for trip in trips)
    return Problem(problem.prizes[nodes], subset(problem.costs, nodes), moved), nodes


def costs_from(problem: Problem, node: int, others: Nodes) -> Floats:
    return leg_costs(problem.costs, np.full(len(others), node), others)


def straight_detours(xy: Floats, start: Floats, end: Floats) -> Floats:
    """The straight length from the start over each point to the end."""
    lengths: Floats = np.hypot(*(xy - start).T) + np.hypot(*(xy - end).T)
    return lengths


def reachable(xy: Floats, trips: Iterable[tuple[Floats, Floats, float]]) -> Flags:
    """Which points some trip can pass in straight lines. A trip is its start, end and budget."""
    reached = np.zeros(len(xy), bool)
    for start, end, budget in trips:
        reached |= straight_detours(xy, start, end) <= budget
    return reached


def within_reach(problem: Problem, trip: Trip, targets: Nodes) -> tuple[Nodes, Floats]:
    """The targets that the trip could visit alone, and what each such visit would cost."""
    xy = problem.costs.xy
    targets = targets[reachable(xy[targets], [(xy[trip.start], xy[trip.end], trip.budget + 1)])]
    detours = costs_from(problem, trip.start, targets)
    detours += detours if trip.start == trip.end else costs_from(problem, trip.end, targets)
    fits = detours + problem.costs.turn <= trip.budget + TOLERANCE / 2
    return targets[fits], detours[fits]


def cell_size(xy: Floats) -> float:
    """The usual distance from a point to the next; on a lattice, its spacing."""
    if len(xy) < 2:
        return 1.0
    gaps = KDTree(xy, balanced_tree=False).query(xy[:: len(xy) // 2000 + 1], k=2)[0][:, 1]
    return float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0


def promising_region(xy: Floats, prizes: Floats, spare: Floats, size: int) -> Nodes:
    """The `size` points, near each other, over which a route should collect the most.

    `spare` is the budget that a visit to each point leaves. A candidate is the richest `size`
    points around a centre. Its estimate is its mean prize at each step that the budget pays for.
    """
    tree = KDTree(xy, balanced_tree=False)
    sample = np.arange(0, len(xy), len(xy) // 1500 + 1)
    gaps, around = tree.query(xy[sample], k=min(size // 4 + 2, len(xy)))
    density = prizes[around].mean(axis=1) * spare[sample] / np.sqrt(gaps[:, -1] + 1e-9)
    best, most = np.arange(size), -np.inf
    for _ in range(_CENTRES):
        centre = int(density.argmax())
        if density[centre] == -np.inf:
            break
        density[np.hypot(*(xy[sample] - xy[sample[centre]]).T) <= gaps[centre, -1]] = -np.inf
        nearest = tree.query(xy[sample[centre]], k=min(size * _SPREADS[-1], len(xy)))[1]
        for spread in _SPREADS:
            pool = nearest[: size * spread]
            region = pool[np.argsort(-prizes[pool], kind="stable")[:size]]
            # A route leaves each point towards another than the one that it came from.
            step = KDTree(xy[region]).query(xy[region], k=4)[0][:, 1:].mean()
            estimate = prizes[region].mean() * min(np.median(spare[region]) / (step + 1e-9), size)
            if estimate > most:
                best, most = region, estimate
    return np.sort(best)

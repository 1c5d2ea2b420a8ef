"""Smaller problems cut from a large one."""

from collections.abc import Sequence

import numpy as np

from firepatrol.routing.costs import Nodes, subset
from firepatrol.routing.problem import Problem, Trip


def restricted(problem: Problem, targets: Nodes, trips: Sequence[Trip]) -> tuple[Problem, Nodes]:
    """The problem of these trips over these targets, and its nodes' numbers in the original.

    The targets come first, in the order given.
    """
    ends = sorted({node for trip in trips for node in (trip.start, trip.end)})
    nodes = np.concatenate([targets, ends]).astype(np.int64)
    place = {node: len(targets) + k for k, node in enumerate(ends)}
    moved = tuple(Trip(place[trip.start], place[trip.end], trip.budget) for trip in trips)
    return Problem(problem.prizes[nodes], subset(problem.costs, nodes), moved), nodes

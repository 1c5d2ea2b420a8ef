"""Which targets the search looks at."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from firepatrol.routing.costs import Nodes
from firepatrol.routing.narrowing import reachable
from firepatrol.routing.problem import TOLERANCE, Problem, Route

TARGETS_A_SECOND = 50_000
"""Setting up this many takes about a sixth of a second."""
FEWEST = 5000


def shortlist(problem: Problem, routes: Sequence[Route] | None, seconds: float | None) -> Nodes:
    """The targets in reach that have a prize, in rising order.

    With too little time to set them all up, those nearest to the given routes or the trips' ends.
    """
    targets = _in_reach(problem)
    if seconds is None:
        return targets
    known = np.concatenate([[trip[:2] for trip in problem.trips], *(routes or ())], axis=None)
    count = max(seconds * TARGETS_A_SECOND, FEWEST, 4 * len(known))
    if len(targets) <= count:
        return targets
    xy = problem.costs.xy
    away = KDTree(xy[known[:: 1 + len(known) // 200]]).query(xy[targets], eps=0.5)[0]
    away[np.isin(targets, known)] = -1
    return np.sort(targets[np.argpartition(away, int(count))[: int(count)]])


def _in_reach(problem: Problem) -> Nodes:
    wanted = problem.prizes > 0
    wanted[[node for trip in problem.trips for node in trip[:2]]] = False
    xy = problem.costs.xy
    # Rounding shortens each leg of a chain by up to a half.
    slack = len(xy) / 2 if problem.costs.rounded else TOLERANCE
    trips = ((xy[start], xy[end], budget + slack) for start, end, budget in set(problem.trips))
    return np.flatnonzero(wanted & reachable(xy, trips))

"""The paper's way to share a site: K-means on the targets' positions, and a trip a region."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from firepatrol.core.arrays import Floats
from firepatrol.routing.costs import Nodes
from firepatrol.routing.narrowing import restricted, straight_detours
from firepatrol.routing.planners import solve
from firepatrol.routing.problem import Problem, Route
from firepatrol.routing.search import Search
from firepatrol.routing.shares import shares

MOST_REGIONS = 8
_MOST_FITTED = 10_000


class Elbow(NamedTuple):
    k: int
    errors: tuple[float, ...]  # mean squared distance to the region's centre, for k = 1, 2, ...


def _clusters(xy: Floats, k: int, seed: int) -> tuple[Nodes, float]:
    fitted = np.random.default_rng(seed).permutation(xy)[:_MOST_FITTED]
    k = min(k, len(np.unique(fitted, axis=0)))
    with threadpool_limits(1):  # the sums, and so the ties, depend on the number of threads
        model = KMeans(k, n_init=5, random_state=seed).fit(fitted)
        return model.predict(xy).astype(np.int64), float(model.inertia_ / len(fitted))


def split(xy: Floats, k: int, seed: int = 0) -> list[Nodes]:
    """The points of each region, smallest region first. Few points give fewer than k regions."""
    if not len(xy):
        return []
    labels = _clusters(xy, k, seed)[0]
    return sorted((np.flatnonzero(labels == label) for label in np.unique(labels)), key=len)


def elbow(xy: Floats, seed: int = 0) -> Elbow:
    """The k whose error lies farthest below the line from the curve's first point to its last."""
    most = min(MOST_REGIONS, len(xy))
    errors = np.array([_clusters(xy, k, seed)[1] for k in range(1, most + 1)])
    if most < 3:
        return Elbow(1, tuple(errors.tolist()))
    sag = np.linspace(errors[0], errors[-1], most) - errors
    return Elbow(int(sag.argmax()) + 1, tuple(errors.tolist()))


def _region_of_each_trip(problem: Problem, seed: int) -> list[Nodes]:
    """Matches regions to trips so that the most prize is in reach, and then the ways are short."""
    targets = problem.targets[problem.prizes[problem.targets] > 0]
    xy = problem.costs.xy
    detours = np.array([straight_detours(xy[targets], xy[a], xy[b]) for a, b, _ in problem.trips])
    budgets = np.array([[trip.budget] for trip in problem.trips])
    spare = np.maximum(budgets + 1 - detours, 0)
    reached = spare.any(axis=0)
    targets, spare = targets[reached], spare[:, reached]
    regions = split(xy[targets], len(problem.trips), seed)
    found = [targets[:0]] * len(problem.trips)
    if regions:
        # The root makes two fair matches worth more than a good one and a hopeless one.
        worth = [np.sqrt(spare[:, r] @ problem.prizes[targets[r]] / len(r)) for r in regions]
        for region, trip in zip(*linear_sum_assignment(worth, maximize=True), strict=True):
            found[trip] = targets[regions[region]]
    return found


def solve_by_regions(problem: Problem, planner: str, search: Search) -> tuple[Route, ...]:
    """One region for each trip. The trips share the time limit."""
    regions = _region_of_each_trip(problem, search.seed)
    routes = []
    for number, share in enumerate(shares(search, len(regions))):
        part, nodes = restricted(problem, regions[number], problem.trips[number : number + 1])
        if search.initial is not None:
            place = np.full(len(problem.prizes), -1)
            place[nodes] = np.arange(len(nodes))
            kept = place[search.initial[number]]
            share = replace(share, initial=(kept[kept >= 0],))
        routes.append(nodes[solve(part, planner, share)[0]])
    return tuple(routes)

"""Runs a method that knows one route and one region on any problem."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from firepatrol.routing.paper.region_problem import RegionProblem, region_problem_for
from firepatrol.routing.problem import Problem, Route
from firepatrol.routing.search import Search
from firepatrol.routing.shares import shares

STAGE = "Searching for a route"


class TripResult(NamedTuple):
    route: Route  # in the region's numbering
    curves: dict[str, list[float]]  # how the search went, for the study


class IterationLimit:
    """Counts a method's iterations, and ends them early on the time limit or a cancel."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._began = time.monotonic()

    def iterations(self, default: int) -> int:
        return default if self._search.iterations is None else self._search.iterations

    def counted(self, count: int) -> Iterator[int]:
        limit_s = self._search.time_limit_s
        for iteration in range(count):
            spent = (
                0.0 if limit_s is None else (time.monotonic() - self._began) / max(limit_s, 1e-9)
            )
            if spent >= 1 or self._search.cancelled():
                return
            self._search.progress(STAGE, max(iteration / count, spent))
            yield iteration


Method = Callable[[RegionProblem, np.random.Generator, IterationLimit], TripResult]


def plan_trips(problem: Problem, search: Search, method: Method) -> tuple[Route, ...]:
    """The trips choose one after another, each among the targets that are left."""
    rng = np.random.default_rng(search.seed)
    left = problem.targets
    routes: list[Route] = []
    for trip, share in zip(problem.trips, shares(search, len(problem.trips)), strict=True):
        limit = IterationLimit(share)
        region = None if routes and search.cancelled() else region_problem_for(problem, trip, left)
        if region is None:
            routes.append(np.array([trip.start, trip.end], dtype=np.int64))
        else:
            routes.append(region.nodes[method(region, rng, limit).route])
            left = np.setdiff1d(left, routes[-1])
    search.progress(STAGE, 1.0)
    return tuple(routes)

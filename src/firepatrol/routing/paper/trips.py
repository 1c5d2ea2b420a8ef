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
    route: Route  # in the arena's numbering
    curves: dict[str, list[float]]  # how the search went, for the study


class Clock:
    """Counts a method's iterations, and ends them early on the time limit or a cancel."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._began = time.monotonic()

    def iterations(self, default: int) -> int:
        return default if self._search.iterations is None else self._search.iterations

    def ticks(self, count: int) -> Iterator[int]:
        limit = self._search.time_limit_s
        for tick in range(count):
            spent = 0.0 if limit is None else (time.monotonic() - self._began) / max(limit, 1e-9)
            if spent >= 1 or self._search.cancelled():
                return
            self._search.progress(STAGE, max(tick / count, spent))
            yield tick


Method = Callable[[RegionProblem, np.random.Generator, Clock], TripResult]


def plan_trips(problem: Problem, search: Search, method: Method) -> tuple[Route, ...]:
    """The trips choose one after another, each among the targets that are left."""
    rng = np.random.default_rng(search.seed)
    left = problem.targets
    routes: list[Route] = []
    for trip, share in zip(problem.trips, shares(search, len(problem.trips)), strict=True):
        clock = Clock(share)
        arena = None if routes and search.cancelled() else region_problem_for(problem, trip, left)
        if arena is None:
            routes.append(np.array([trip.start, trip.end], dtype=np.int64))
        else:
            routes.append(arena.nodes[method(arena, rng, clock).route])
            left = np.setdiff1d(left, routes[-1])
    search.progress(STAGE, 1.0)
    return tuple(routes)

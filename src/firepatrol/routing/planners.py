"""The planners, chosen by name."""

from functools import cache
from importlib import import_module

import numpy as np

from firepatrol.core.errors import InputError
from firepatrol.routing.costs import euclidean, leg_cost
from firepatrol.routing.problem import TOLERANCE, Problem, Route, Trip
from firepatrol.routing.search import Planner, Search

DEFAULT_PLANNER = "imocpo-plus"

# Imported on first use: a patrol should not load the compiled code of the other four.
PLANNERS = {
    "imocpo-plus": "plus:imocpo_plus",
    "imocpo": "paper:imocpo",
    "cpo": "paper:cpo",
    "nhrf": "paper:nhrf",
    "dnhrf": "paper:dnhrf",
}


class UnknownPlanner(InputError):
    """No planner has that name."""

    code = "UNKNOWN_PLANNER"


class NoRoute(InputError):
    """A trip cannot reach its own end."""

    code = "NO_ROUTE"


def planner_named(name: str) -> Planner:
    if name not in PLANNERS:
        raise UnknownPlanner(f"There is no planner {name!r}. Choose from {', '.join(PLANNERS)}.")
    module, function = PLANNERS[name].split(":")
    planner: Planner = getattr(import_module(f"firepatrol.routing.{module}"), function)
    return planner


def solve(
    problem: Problem, planner: str = DEFAULT_PLANNER, search: Search | None = None
) -> tuple[Route, ...]:
    """One valid route for each of the problem's trips."""
    run = planner_named(planner)
    for trip in problem.trips:
        direct = leg_cost(problem.costs, trip.start, trip.end)
        if direct > trip.budget + TOLERANCE:
            raise NoRoute(
                f"The way from the start to the end costs {direct:g}, which is over the budget "
                f"of {trip.budget:g}. Raise the budget."
            )
    routes = run(problem, search or Search())
    if faults := problem.faults(routes):
        raise AssertionError(f"{planner} returned invalid routes: {'; '.join(faults)}")
    return routes


@cache
def warm_up(planner: str) -> None:
    """Compiles a planner or loads it from the cache, so that a timed run does neither."""
    problem = Problem(np.ones(9), euclidean(np.argwhere(np.ones((3, 3)))), (Trip(0, 0, 6.0),))
    solve(problem, planner, Search(iterations=10, workers=1))  # IMOCPO's 2-opt runs in the tenth

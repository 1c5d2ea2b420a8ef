"""One seeded run of one method on one region: the unit that is shared out and kept."""

import time
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from firepatrol.routing.costs import euclidean
from firepatrol.routing.paper.porcupines import IMOCPO, POLISH_EVERY, Variant, optimise
from firepatrol.routing.paper.radius import fly_fixed_radius, learn_radius
from firepatrol.routing.paper.region_problem import RegionProblem
from firepatrol.routing.paper.trips import Clock, Method, TripResult, plan_trips
from firepatrol.routing.problem import Problem, Trip
from firepatrol.routing.search import Search


@dataclass(frozen=True)
class FixedRadius:
    cells: float


@dataclass(frozen=True)
class ChangingRadius:
    learned: bool


Setup = Variant | FixedRadius | ChangingRadius


class Run(NamedTuple):
    region: str
    setup: Setup
    seed: int
    iterations: int


class Record(NamedTuple):
    route: list[int]
    curves: dict[str, list[float]]
    seconds: float  # of the processor, without compiling


def _method(setup: Setup) -> Method:
    if isinstance(setup, FixedRadius):
        return partial(fly_fixed_radius, radius=setup.cells)
    if isinstance(setup, ChangingRadius):
        return partial(learn_radius, learn=setup.learned)
    return partial(optimise, variant=setup)


@cache
def warm_up() -> None:
    """Loads the compiled methods into this process."""
    problem = Problem(np.ones(9), euclidean(np.argwhere(np.ones((3, 3)))), (Trip(0, 0, 6.0),))
    for setup in (IMOCPO, ChangingRadius(learned=True)):
        plan_trips(problem, Search(iterations=POLISH_EVERY), _method(setup))


def execute(problem: Problem, run: Run) -> tuple[Run, Record]:
    """The route is the one that the planner of that name gives for that seed."""
    warm_up()
    curves = {}

    def recorded(arena: RegionProblem, rng: np.random.Generator, clock: Clock) -> TripResult:
        outcome = _method(run.setup)(arena, rng, clock)
        curves.update({name: np.round(curve, 4).tolist() for name, curve in outcome.curves.items()})
        return outcome

    began = time.thread_time()
    (route,) = plan_trips(problem, Search(run.seed, iterations=run.iterations), recorded)
    return run, Record(route.tolist(), curves, time.thread_time() - began)

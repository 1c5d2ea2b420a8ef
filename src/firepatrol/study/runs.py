"""One seeded run of one method on one region: the unit that is shared out and kept."""

import time
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from firepatrol.routing.paper.porcupines import Variant, optimise
from firepatrol.routing.paper.radius import fly_fixed_radius, learn_radius
from firepatrol.routing.paper.region_problem import RegionProblem
from firepatrol.routing.paper.trips import IterationLimit, Method, TripResult, plan_trips
from firepatrol.routing.planners import warm_up
from firepatrol.routing.problem import Problem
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


def load_methods() -> None:
    warm_up("imocpo")
    warm_up("dnhrf")


def execute(problem: Problem, run: Run) -> tuple[Run, Record]:
    """The route is the one that the planner of that name gives for that seed."""
    load_methods()
    curves = {}

    def recorded(
        region: RegionProblem, rng: np.random.Generator, limit: IterationLimit
    ) -> TripResult:
        result = _method(run.setup)(region, rng, limit)
        curves.update({name: np.round(curve, 4).tolist() for name, curve in result.curves.items()})
        return result

    began = time.thread_time()
    (route,) = plan_trips(problem, Search(run.seed, iterations=run.iterations), recorded)
    return run, Record(route.tolist(), curves, time.thread_time() - began)

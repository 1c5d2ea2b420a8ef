"""Anneals several solutions side by side, one on each core, in stages."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from itertools import count, cycle, islice
from typing import NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.routing.objective import Objective, Words
from firepatrol.routing.plus.stopping_criterion import StoppingCriterion
from firepatrol.routing.search import Search
from firepatrol.routing.visibility.annealer import ENERGY, GAIN, ITEMS, Step, workspace
from firepatrol.routing.visibility.leg_costs import LegCosts

LEGS_A_CALL = 8000  # a few milliseconds
FEWEST_CALLS = 12  # in a stage, so that it cools by degrees
FIRST_PRICES = (0.6, 0.1)
POLL_S = 0.05


class Aircraft(NamedTuple):
    """What one route watches and costs."""

    objective: Objective
    costs: LegCosts


@dataclass(frozen=True, eq=False)
class Solution:
    """Each array has a row for each route."""

    routes: tuple[Floats, ...]  # corners, with the fixed start and end
    limits: Floats  # of energy and of items
    prices: Floats
    score: float = 0.0  # the worth watched, less the price of what is over the limits
    fits: bool = False
    points: Words = field(default_factory=lambda: np.zeros(0, np.uint64))  # that are watched

    @classmethod
    def of(cls, routes: Sequence[Floats], limits: Floats) -> "Solution":
        corners = tuple(np.array(route, float, order="C") for route in routes)
        return cls(corners, np.array(limits, float), np.tile(FIRST_PRICES, (len(routes), 1)))


class Stage(NamedTuple):
    """Heats and moves are multiples of the objective's scale. Pairs hold first and last values."""

    share: float  # of the whole search
    heat: tuple[float, float]
    softness: tuple[float, float]
    widest: float
    generations: int = 0  # with any, the solutions are bred, and this cooling is each child's
    settles: bool = False  # whether to return each route's best within its limits


def team_size(search: Search, least: int) -> int:
    """So many solutions that no core is idle, unless the seed must repeat on any machine."""
    stop = StoppingCriterion(search)
    workers = 1 if stop.deterministic else stop.workers
    return -(-least // workers) * workers


def team_of(search: Search, solutions: Sequence[Solution]) -> list[Solution]:
    """The solutions, repeated for the cores that would be idle."""
    return list(islice(cycle(solutions), team_size(search, len(solutions))))


def scored(fleet: Sequence[Aircraft], solution: Solution, watched: Words | None = None) -> Solution:
    """The same routes, with what they watch and their score."""
    return _Routes(fleet, solution, watched, 0).solution(settles=False)


def points_of(aircraft: Aircraft, route: Floats) -> Words:
    """What one route watches."""
    return scored([aircraft], Solution.of([route], np.ones((1, 2)))).points


class Annealing:
    """One search's allowance of time or iterations, which its stages spend in turn."""

    def __init__(self, search: Search) -> None:
        """The clock starts here, so have the objective compiled first: `points_of` does that."""
        self.search, self.stop = search, StoppingCriterion(search)
        self.spent = 0.0
        self._tasks = count()

    def run(
        self,
        fleet: Sequence[Aircraft],
        solutions: Sequence[Solution],
        stage: Stage,
        watched: Words | None = None,
    ) -> list[Solution]:
        """The annealed solutions, best first. Points in `watched` are worth nothing."""
        stop, began = self.stop, self.spent
        # Time that was lost between stages is taken from all that remain alike.
        seconds = max(stop.seconds_left, 0) * min(stage.share / max(1 - began, 1e-9), 1)
        seconds /= -(-len(solutions) // stop.workers)
        legs = stop.steps * stage.share / len(solutions)
        with ThreadPoolExecutor(stop.workers) as pool:
            tasks = [
                pool.submit(self._cool, fleet, one, stage, watched, seconds, legs, task)
                for one, task in zip(solutions, self._tasks, strict=False)
            ]
            try:
                while waiting := wait(tasks, POLL_S).not_done:
                    stop.halt[0] |= self.search.cancelled()
                    done = began + stage.share * (1 - len(waiting) / len(tasks))
                    self.search.progress("Searching", min(max(done, stop.shown()), 1))
            except BaseException:
                stop.halt[0] = True  # or Ctrl-C would wait for the whole stage
                raise
        self.spent += stage.share
        return sorted((task.result() for task in tasks), key=lambda one: -one.score)

    def _cool(
        self,
        fleet: Sequence[Aircraft],
        solution: Solution,
        stage: Stage,
        watched: Words | None,
        seconds: float,
        legs: float,
        task: int,
    ) -> Solution:
        began = time.monotonic()
        seed = np.random.SeedSequence([self.search.seed, task]).generate_state(1, np.uint64)[0]
        routes = _Routes(fleet, solution, watched, int(seed))
        routes.measure_each()
        each = max(int(min(LEGS_A_CALL, legs / FEWEST_CALLS / len(fleet))), 1)
        spent = 0
        while not self.stop.halt[0]:
            done = max(spent / legs, (time.monotonic() - began) / max(seconds, 1e-9))
            if done >= 1:
                break
            heat, softness = (a * (b / a) ** done for a, b in (stage.heat, stage.softness))
            for k in range(len(fleet)):
                spent += routes.anneal(k, heat, softness, stage.widest, each)
        return routes.solution(stage.settles)


class _Routes:
    """One solution while it is annealed, a route at a time against what the others watch."""

    def __init__(
        self, fleet: Sequence[Aircraft], solution: Solution, watched: Words | None, seed: int
    ) -> None:
        if watched is None:
            watched = np.zeros(fleet[0].objective.words, np.uint64)
        self.fleet, self.start, self.watched = fleet, solution, watched
        self.routes, self.prices = list(solution.routes), solution.prices.copy()
        scratch_words = max(aircraft.objective.scratch_words for aircraft in fleet)
        self.work = workspace(len(watched), scratch_words, seed)
        self.points = np.zeros((len(fleet), len(watched)), np.uint64)
        self.best: list[Floats] = [np.zeros((0, 2))] * len(fleet)

    def measure_each(self) -> None:
        for k in range(len(self.fleet)):
            self._measure(k, self.watched)

    def anneal(self, k: int, heat: float, softness: float, widest: float, legs: int) -> int:
        objective, costs = self.fleet[k]
        widest_m = max(widest * objective.scale_m, 2 * objective.finest_m)
        step = Step(heat * objective.scale_m, softness, objective.finest_m, widest_m, legs)
        others = self.watched | np.bitwise_or.reduce(np.delete(self.points, k, axis=0))
        self.routes[k], _, best, spent = objective.anneal(
            objective.data, costs, self.routes[k], others,
            self.start.limits[k], self.prices[k], step, self.work,
        )  # fmt: skip
        if len(best):
            self.best[k] = best
        if len(self.fleet) > 1:
            self._measure(k, self.watched)
        return int(spent)

    def solution(self, settles: bool) -> Solution:
        if settles:
            pairs = zip(self.best, self.routes, strict=True)
            self.routes = [best if len(best) else last for best, last in pairs]
        totals, seen = np.zeros((len(self.fleet), 3)), self.watched
        for k in range(len(self.fleet)):
            totals[k], seen = self._measure(k, seen), self.work.before.points.copy()
        loads = (totals[:, [ENERGY, ITEMS]] / self.start.limits).max(axis=1)
        # Worth grows a little more slowly than the length of a route.
        score = totals[:, GAIN] @ loads.clip(1 if settles else 0.97) ** -0.8
        routes = tuple(route.copy() for route in self.routes)
        return replace(
            self.start,
            routes=routes,
            prices=self.prices,
            score=score,
            fits=loads.max() <= 1,
            points=seen,
        )

    def _measure(self, k: int, others: Words) -> Floats:
        objective, costs = self.fleet[k]
        _, totals, _, _ = objective.anneal(
            objective.data, costs, self.routes[k], others,
            self.start.limits[k], self.prices[k], Step(0.0, 1.0, 1.0, 1.0, 0), self.work,
        )  # fmt: skip
        self.points[k] = self.work.before.points
        return np.asarray(totals)

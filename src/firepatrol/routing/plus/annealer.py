"""One thread's local search: the Python interface to the compiled loop."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.routing.costs import Nodes, euclidean
from firepatrol.routing.plus import kernel
from firepatrol.routing.plus.problem_data import Order, ProblemData, problem_data_of
from firepatrol.routing.plus.sampling import Rng
from firepatrol.routing.plus.stopping_criterion import StoppingCriterion
from firepatrol.routing.plus.tour import NONE, new_tour
from firepatrol.routing.problem import Problem, Trip
from firepatrol.routing.search import Search

COLD = 0.04
"""The temperature, in units, at which routes have all but settled."""
PRICE_STEP = 0.8
"""How much a price may move in 16 steps, as a share, times the nodes on the routes."""
PENALTY_WIDTH = 2.0
"""Units over the budget at which the price doubles, over the root of a trip's nodes."""
SLICE = 2000
"""Steps at one temperature."""


class Agent(NamedTuple):
    """Routes within their budgets, and the prices at which they settled."""

    order: Order
    prize: float
    load: float
    prices: Floats

    @property
    def fitness(self) -> tuple[float, float]:
        """Rounded, so that the same routes summed in another order are no better."""
        return float(f"{self.prize:.11g}"), -float(f"{self.load:.9g}")


class Annealer:
    def __init__(self, data: ProblemData, stop: StoppingCriterion) -> None:
        self.data, self.stop = data, stop
        self.tour = new_tour(data, stop.halt)
        self.state = self.tour.state
        self.steps = 0
        self._mate: Order = np.zeros(0, np.int64)

    @property
    def order(self) -> Order:
        return self.tour.order[: self.state["listed"]]

    def unvisited(self) -> Nodes:
        """Most prize a step first."""
        return self.data.ranked[self.tour.trip[self.data.ranked] == NONE]

    def start(self, order: Order, prices: Floats | float, rng: Rng) -> None:
        self.state["random"], self.state["excess_weight"] = rng.integers(1 << 63), 0
        self.tour.price[:] = prices
        kernel.set_routes(self.tour, order)
        self._measure()

    def visit(self, targets: Nodes) -> None:
        """Adds the targets, whatever they cost. Each should lie near the one before."""
        kernel.visit(self.tour, targets, False)
        self._measure()

    def repair(self) -> None:
        kernel.repair(self.tour)

    def anneal(
        self,
        steps: float,
        hot: float,
        cold: float,
        price_gain: float = 1.0,
        near: Nodes | None = None,
    ) -> None:
        """Cools from `hot` to `cold`, and faster if the search's time is about to run out.

        `price_gain` is how fast the prices follow the loads. With `near`, steps begin only there.
        """
        if steps < 1:
            return
        focus = () if near is None else np.union1d(near, self.data.near[near, :6])
        self.tour.focus[: len(focus)], self.state["focused"] = focus, len(focus)
        slices = max(int(steps / SLICE), 1 if hot == cold and price_gain <= 1 else 4)
        began, seconds = time.monotonic(), max(0.85 * self.stop.seconds_left, 1e-9)
        made, done = 0, 0.0
        while done < 1 and not self.stop.stopped():
            temperature = hot * (cold / hot) ** min(done * slices / max(slices - 1, 1), 1)
            price_step = min(price_gain * PRICE_STEP / max(self.state["size"], 100), 0.1)
            kernel.anneal(self.tour, int(steps / slices) + 1, float(temperature), float(price_step))
            made += 1
            done = max(made / slices, (time.monotonic() - began) / seconds)
            if price_gain > 1:
                self._measure()
        self.steps += int(steps)

    @contextmanager
    def budgets_ignored(self) -> Iterator[None]:
        """Meanwhile a metre costs the same, however far a trip is from its budget."""
        width = float(self.state["width"])
        self.state["width"] = 1e3 * width
        yield
        self.state["width"] = width

    @contextmanager
    def hard_budgets(self, share: float) -> Iterator[None]:
        """Meanwhile no step passes a budget, and a metre costs this share of its price."""
        prices = self.tour.price.copy()
        self.state["excess_weight"], self.tour.price[:] = 1e6, share * prices
        yield
        self.state["excess_weight"], self.tour.price[:] = 0, prices

    def recombine(self, mate: Agent, tries: int, shortest: int = 0, allowance: float = 0.0) -> None:
        """Tries crossovers of at least `shortest` legs with the mate; see `kernel.recombine`."""
        links, order = self.tour.mate.reshape(-1, 2), mate.order
        links[self._mate] = self._mate[:, None]
        links[order[1:], 0], links[order[:-1], 1] = order[:-1], order[1:]
        links[0 : self.data.ends : 2, 0] = links[1 : self.data.ends : 2, 1] = NONE
        self._mate = order
        self.steps += tries * (1 + len(order) // 400)
        kernel.recombine(self.tour, tries, shortest, float(allowance))

    def finish(self, steps: float) -> Agent:
        """Closes in on the budgets, and returns the best routes that fitted since `start`."""
        state, tour = self.state, self.tour
        state["excess_weight"] = 1
        self.anneal(steps / 2, COLD, COLD, price_gain=0)
        self.repair()
        with self.hard_budgets(0.6):  # cheaper, so that what room is left gets used
            self.anneal(steps / 2, COLD / 2, COLD / 2, price_gain=0)
            if (tour.budget - tour.load).max() > state["unit"]:
                kernel.visit(tour, self.unvisited()[:200], True)
        order = tour.best[: state["best_size"]].copy()
        return Agent(
            order, float(state["best_prize"]), float(state["best_load"]), tour.price.copy()
        )

    def _measure(self) -> None:
        """Sets the unit, which is what a visit usually costs, and the penalty's width."""
        tour, order, data = self.tour, self.order, self.data
        unit = data.spacing
        if len(order) > 4 * data.ends:
            # Not the longest legs, which are ways to the prizes and not between them.
            legs = np.sort(tour.leg[order])[tour.trips : -data.ends - len(order) // 20]
            unit = max(legs.mean() + tour.bend[order].mean(), 0.2 * unit)
        self.state["unit"] = unit
        self.state["width"] = PENALTY_WIDTH * unit * np.sqrt(max(len(order) / tour.trips, 10))


@cache
def compile_once() -> None:
    """Compiles the inner loop or loads it from the cache, so that no search's time goes on it."""
    problem = Problem(np.ones(2), euclidean([[0, 0], [0, 1]]), (Trip(0, 0, 9.0),))
    annealer = Annealer(
        problem_data_of(problem, np.array([1])), StoppingCriterion(Search(iterations=1))
    )
    annealer.start(np.arange(2), 1.0, np.random.default_rng(0))
    annealer.visit(np.array([2]))
    annealer.recombine(annealer.finish(2), 1)

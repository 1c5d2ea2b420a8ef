"""Search, measure the true missions, correct the budgets, and search again.

The search sees one budget, so the item limit enters it as a price on each item.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.core.errors import Cancelled
from firepatrol.planning.cost_model import CostModel
from firepatrol.planning.sortie_budget import EvaluatedRoute, SortieBudget
from firepatrol.routing.problem import Problem, Route
from firepatrol.routing.search import Search

Solver = Callable[[Problem, Search], tuple[Route, ...]]

TRIAL, POLISH = 0.07, 0.04  # shares of the search
MOST_TRIALS = 4
TRIAL_ITERATIONS = 20  # for a planner that runs to its own end
SHORT_SEARCH_S = 2.0  # under this, setting a search up takes too much of each round
METRES_AN_ITEM = 150.0  # about the least that a route with free items uses
HIGHEST_PRICE_M = 1500.0  # any higher, and the search wanders to exploit errors of the model
TIGHT_M = 75.0  # a price from which the item limit shapes the route
LEFT_FOR_CORNERS = 0.6  # of the search
BOUND_S = 30.0


class BudgetCalibration:
    def __init__(
        self, model: CostModel, prizes: Floats, budgets: Sequence[SortieBudget], solver: Solver
    ) -> None:
        self.model, self.prizes, self.budgets, self.solver = model, prizes, budgets, solver
        self.latest = [budget.bare for budget in budgets]
        self.references = self.latest  # the latest routes with a target in them
        self.rounds: list[list[EvaluatedRoute]] = []
        metres_an_item = max(budget.spare_m / (budget.spare_items + 1) for budget in budgets)
        self.item_m = min(max(metres_an_item - 2 * METRES_AN_ITEM, 0), HIGHEST_PRICE_M)
        self.spent = 0.0
        self.left_over = 0.0  # the share of the search that `run` leaves for moving corners

    @property
    def problem(self) -> Problem:
        costs = self.model.priced(self.item_m)
        pairs = zip(self.budgets, self.references, strict=True)
        trips = tuple(budget.trip(costs, one, self.item_m) for budget, one in pairs)
        return Problem(self.prizes, costs, trips)

    def run(self, search: Search, polishes: bool) -> list[EvaluatedRoute]:
        """A route for each budget that truly fits. `polishes`: the solver improves given routes."""
        short = (search.time_limit_s or np.inf) < SHORT_SEARCH_S
        for _ in range(1 if short else MOST_TRIALS):
            self._round(search, TRIAL * (2 if short else 1))
            if not self._reprice():
                break
        rounds = 2 if polishes and not short else 0
        self.left_over = LEFT_FOR_CORNERS * (rounds > 0 and self.item_m >= TIGHT_M)
        self._round(search, 1 - self.spent - rounds * POLISH - self.left_over, main=True)
        for _ in range(rounds):
            self._round(search, POLISH)
        best = sorted(self.rounds, key=self._estimate)[-1 if short else -2 :]
        return max(map(self._repaired, best), key=self._score)

    def bound(self, routes: Sequence[EvaluatedRoute], prizes: Floats, search: Search) -> float:
        """The most of `prizes` that any routes could collect, under the search's cost model."""
        from firepatrol.routing.bound import upper_bound

        self.references = list(routes)
        problem, known = self.problem, tuple(one.route for one in routes)
        trips = tuple(
            trip._replace(budget=max(trip.budget, problem.cost(route)))
            for trip, route in zip(problem.trips, known, strict=True)
        )
        return upper_bound(
            Problem(prizes, problem.costs, trips),
            known=known,
            time_limit_s=BOUND_S,
            progress=search.progress,
            cancelled=search.cancelled,
        )

    def _round(self, search: Search, share: float, main: bool = False) -> None:
        spent = self.spent
        iterations = search.iterations and max(round(search.iterations * share), 1)
        if search.iterations is None and search.time_limit_s is None and not main:
            iterations = TRIAL_ITERATIONS
        part = replace(
            search,
            time_limit_s=search.time_limit_s and search.time_limit_s * share,
            iterations=search.iterations if main else iterations,
            initial=tuple(one.route for one in self.latest) if spent else None,
            progress=lambda _, done: search.progress("Searching", spent + share * done),
        )
        routes = self.solver(self.problem, part)
        if search.cancelled():
            raise Cancelled("Planning was cancelled.")
        self.latest = [
            budget.evaluate(route) for budget, route in zip(self.budgets, routes, strict=True)
        ]
        pairs = zip(self.latest, self.references, strict=True)
        self.references = [new if len(new.route) > 2 else old for new, old in pairs]
        self.rounds.append(self.latest)
        self.spent += share

    def _reprice(self) -> bool:
        """Moves the price so that energy and items run out together; false once they do."""
        busy = [one for one in self.latest if one.load > 0.5]
        imbalance = max((one.items / max(one.energy, 0.01) for one in busy), default=1.0)
        usual = METRES_AN_ITEM
        price = float(np.clip((self.item_m + usual) * imbalance**2 - usual, 0, HIGHEST_PRICE_M))
        moved = abs(price - self.item_m) > 0.1 * (self.item_m + usual)
        self.item_m = price
        return moved

    def _repaired(self, routes: Sequence[EvaluatedRoute]) -> list[EvaluatedRoute]:
        problem, repaired = self.problem, list(routes)
        wanted = np.flatnonzero(self.prizes > 0)  # a trip's ends have no prize
        for k, budget in enumerate(self.budgets):
            unvisited = wanted[~np.isin(wanted, np.concatenate([one.route for one in repaired]))]
            repaired[k] = budget.repair(
                repaired[k], problem.costs, self.item_m, self.prizes, unvisited
            )
        return repaired

    def _estimate(self, routes: Sequence[EvaluatedRoute]) -> float:
        """About what the routes will collect once they are trimmed to fit."""
        return float(sum(self.prizes[one.route].sum() / max(one.load, 1) for one in routes))

    def _score(self, routes: Sequence[EvaluatedRoute]) -> float:
        return float(sum(self.prizes[one.route].sum() for one in routes))

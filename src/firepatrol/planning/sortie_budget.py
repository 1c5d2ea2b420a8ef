"""One sortie's limits on energy and items, against which its routes are measured and repaired."""

from typing import NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.planning.builder import Draft, MissionBuilder, Unflyable
from firepatrol.planning.patrol import Departure, OutOfReach
from firepatrol.planning.repair import cheapest_additions, filled, trimmed
from firepatrol.routing.costs import Costs, Nodes, route_cost
from firepatrol.routing.problem import Route, Trip

AIM = 0.9985  # of the budget; the model is never exact
FULL_ENOUGH = 0.995
REPAIR_ROUNDS = 6
TOO_EMPTY = 0.975
TRIES = 12


class EvaluatedRoute(NamedTuple):
    """A route with its mission, and the shares of the energy and the items that it uses."""

    route: Route
    draft: Draft
    energy: float
    items: float

    @property
    def load(self) -> float:
        return max(self.energy, self.items)

    @property
    def fits(self) -> bool:
        return self.load <= 1


def bare_draft(builder: MissionBuilder, departure: Departure) -> Draft:
    """The sortie that visits no target. Raises OutOfReach if even that does not fit."""
    try:
        bare = builder.draft(departure, np.zeros((0, 2)))
    except Unflyable:
        radio = ", the radio's shadows" * (builder.limits.radio_km is not None)
        raise OutOfReach(
            f"No safe way leads there and home again: zones, cliffs{radio} or ground with no "
            "elevation are in the way."
        ) from None
    if bare.cost_m > departure.allowance_m:
        raise OutOfReach(
            f"Even with no target, the sortie takes the energy of {bare.cost_m / 1000:.1f} km, "
            f"and {max(departure.allowance_m, 0) / 1000:.1f} km are left above the reserve. "
            "Use a fuller battery or a longer range."
        )
    if bare.items > builder.limits.max_items:
        raise OutOfReach(
            f"Even with no target, the sortie takes {bare.items} items, and the limit is "
            f"{builder.limits.max_items}. Raise it if the autopilot holds more."
        )
    return bare


class SortieBudget:
    """Shares count what lies beyond the bare sortie, which visits no target."""

    def __init__(
        self, builder: MissionBuilder, departure: Departure, xy: Floats, ends: Nodes
    ) -> None:
        self.builder, self.departure, self.xy = builder, departure, xy
        bare = bare_draft(builder, departure)
        self.spare_m = departure.allowance_m - bare.cost_m
        self.spare_items = builder.limits.max_items - bare.items
        self.bare = EvaluatedRoute(ends, bare, 0.0, 0.0)

    def evaluate(self, route: Route) -> EvaluatedRoute:
        """The route's mission, less any target to which there is no safe leg."""
        while len(route) > 2:
            try:
                draft = self.builder.draft(self.departure, self.xy[route[1:-1]])
            except Unflyable as failure:
                place = failure.stop - len(self.departure.via)
                route = np.delete(route, np.clip(place, 1, len(route) - 2))
                continue
            energy = (draft.cost_m - self.bare.draft.cost_m + 1) / (self.spare_m + 1)
            items = (draft.items - self.bare.draft.items + 1) / (self.spare_items + 1)
            return EvaluatedRoute(route, draft, energy, items)
        return self.bare

    def trip(self, costs: Costs, last: EvaluatedRoute, item_m: float) -> Trip:
        """The budget in `costs` at which a route like the last one would just fit."""
        least = route_cost(costs, self.bare.route)
        spare = self.spare_m + item_m * self.spare_items
        if last is not self.bare:
            used = route_cost(costs, last.route) - least
            # A route that ran out of targets says little about a full one.
            scaled = float(np.clip(AIM * used / max(last.load, 1e-6), 0, 2 * spare))
            spare = max(scaled, used, spare / 2) if last.load < 0.5 else scaled
        return Trip(int(self.bare.route[0]), int(self.bare.route[1]), least + spare)

    def repair(
        self, current: EvaluatedRoute, costs: Costs, item_m: float, prizes: Floats, unvisited: Nodes
    ) -> EvaluatedRoute:
        """Trims and fills the route until its true cost lies just under the budget."""
        best = current if current.fits else self.bare
        candidates, rounds = np.union1d(unvisited, current.route[1:-1]), 0
        while (rounds := rounds + 1) <= REPAIR_ROUNDS or not current.fits:
            if current.fits and current.load >= FULL_ENOUGH:
                break
            spare = self.trip(costs, current, item_m).budget - route_cost(costs, current.route)
            if current.fits:
                free = np.setdiff1d(candidates, current.route)
                route = filled(costs, prizes, current.route, spare / rounds**0.5, free)
                if len(route) == len(current.route):
                    break
            else:
                growth = 1.5 ** max(rounds - REPAIR_ROUNDS, 0)
                route = trimmed(costs, prizes, current.route, max(-spare, 1) * growth)
            current = self.evaluate(route)
            if current.fits and prizes[current.route].sum() > prizes[best.route].sum():
                best = current
        return self._topped_up(best, costs, candidates)

    def _topped_up(
        self, current: EvaluatedRoute, costs: Costs, candidates: Nodes
    ) -> EvaluatedRoute:
        """Over broken ground the model can be far out, so the last targets are tried for real."""
        while current.load < TOO_EMPTY:
            free = np.setdiff1d(candidates, current.route)
            tried = map(self.evaluate, cheapest_additions(costs, current.route, free, TRIES))
            longer = next((t for t in tried if t.fits and len(t.route) > len(current.route)), None)
            if longer is None:
                break
            current = longer
        return current

"""One sortie's real mission for a route, and the limits in the search's model that follow."""

from typing import NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.planning.builder import Draft, MissionBuilder, Unflyable, free_from
from firepatrol.planning.camera.pointing import setup_items
from firepatrol.planning.patrol import Departure
from firepatrol.planning.sortie_budget import bare_draft
from firepatrol.routing.visibility.leg_costs import BLOCKED_M, Layer, LegCosts, route_cost

INSIDE_M = 1.0


class Measured(NamedTuple):
    route: Floats  # less any corner to which there is no safe leg
    draft: Draft
    spare: Floats  # of energy and of items; negative if over

    @property
    def fits(self) -> bool:
        return bool(self.spare.min() >= 0)


class TrueCost:
    def __init__(self, builder: MissionBuilder, departure: Departure) -> None:
        if departure.camera is None:
            raise ValueError("a departure without a camera is planned by the search over cells")
        self.builder, self.departure, self.camera = builder, departure, departure.camera
        lead = [free_from(builder.site, departure)[0], *departure.via]
        self.lead = builder.site.frame.to_xy(lead)  # flown whatever the search decides
        self.ends = np.array([self.lead[-1], builder.site.frame.to_xy(departure.base)])
        items = builder.limits.max_items - setup_items(builder.limits)
        self.allowed = np.array([departure.allowance_m, items], float)
        self.bare = self._measured(self.ends, bare_draft(builder, departure))

    def measure(self, route: Floats) -> Measured:
        # The search's raster lets a corner lie just beyond an edge, where the view is best.
        corners = self.builder.airspace.moved_inside(route[1:-1], INSIDE_M)
        route = np.vstack([route[0], corners[self.builder.airspace.contains(corners)], route[-1]])
        while len(route) > 2:
            try:
                return self._measured(route, self.builder.draft(self.departure, route[1:-1]))
            except Unflyable as failure:
                corner = np.clip(failure.stop - len(self.departure.via), 1, len(route) - 2)
                route = np.delete(route, corner, axis=0)
        return self.bare

    def unused(self, measured: Measured) -> float:
        """The share that is left of the spare energy or items, whichever is nearer its end."""
        return float((measured.spare / self.bare.spare.clip(1)).min())

    def limits(self, costs: LegCosts, measured: Measured, margin: float) -> Floats:
        """The model is never exact, but it is out by about as much for any similar route."""
        modelled = route_cost(costs, measured.route)
        if modelled[0] >= BLOCKED_M:
            modelled = route_cost(costs._replace(clearance=Layer()), measured.route)
        # The gimbal's items are in the model, and not yet in the mission.
        modelled[1] -= costs.items_a_metre * np.hypot(*np.diff(measured.route, axis=0).T).sum()
        return np.asarray((modelled + measured.spare - margin * self.bare.spare).clip(1))

    def _measured(self, route: Floats, draft: Draft) -> Measured:
        return Measured(route, draft, self.allowed - (draft.cost_m, draft.items))

"""Wires the camera's search: coarse and wide first, then fine, then fitted to the true costs.

docs/maintainers/visibility.md explains it.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firepatrol.core.arrays import Flags, Floats
from firepatrol.core.errors import Cancelled
from firepatrol.coverage.watching import sight_over
from firepatrol.planning.builder import Draft, MissionBuilder
from firepatrol.planning.camera import sampling
from firepatrol.planning.camera.effort import HURRIED, THOROUGH, hurried, search_seconds
from firepatrol.planning.camera.first_routes import rough_route
from firepatrol.planning.camera.leg_model import clearance_layer, leg_costs, relief_layer
from firepatrol.planning.camera.pointing import pointed
from firepatrol.planning.camera.settling import settled
from firepatrol.planning.camera.true_cost import Measured, TrueCost
from firepatrol.planning.camera.views import camera_objective
from firepatrol.planning.patrol import Departure
from firepatrol.routing.objective import Words, count_of
from firepatrol.routing.search import Search
from firepatrol.routing.visibility.evolution import evolve
from firepatrol.routing.visibility.leg_costs import LegCosts
from firepatrol.routing.visibility.population import (
    Aircraft,
    Annealing,
    Solution,
    points_of,
    team_of,
    team_size,
)
from firepatrol.site.targets import LEVELS, Targets

STORE_BYTES = 400_000_000  # for the views of one level of detail
BORDER_M = 1500.0  # routes may stray this much further from every target than their camera sees


def plan_for_camera(
    builder: MissionBuilder,
    departures: Sequence[Departure],
    worth: Floats,
    search: Search,
    cell_bonus: float = 0.0,
) -> list[Draft | None]:
    """A finished mission for each departure, or None for one that need not take off.

    `worth` has a weight for each of the site's targets, with `cell_bonus` already in it.
    """
    if search.time_limit_s is None and search.iterations is None:
        search = replace(search, time_limit_s=search_seconds(len(departures)))
    sorties, targets = [TrueCost(builder, one) for one in departures], builder.site.targets
    worth = _flattened(targets, worth, cell_bonus) * _within_reach(targets, sorties)
    routes = [sortie.bare for sortie in sorties]
    if worth.any():
        routes = _CameraSearch(builder, sorties, worth, search).run()
    flying = [k for k, d in enumerate(departures) if len(routes[k].route) > 2 or d.kept or d.via]
    drafts = pointed(builder, [(departures[k], routes[k].draft) for k in flying], worth, search)
    return [dict(zip(flying, drafts, strict=True)).get(k) for k in range(len(departures))]


def _flattened(targets: Targets, worth: Floats, cell_bonus: float) -> Floats:
    """Under the quantile rule, levels only rank ground that is all among the riskiest.

    So the top level counts about twice the lowest, and not twenty times.
    """
    levels = targets.risk + cell_bonus
    return worth * (levels + LEVELS) / levels if targets.rule == "quantile" else worth


def _within_reach(targets: Targets, sorties: Sequence[TrueCost]) -> Flags:
    near = np.zeros(len(targets), bool)
    for sortie in sorties:
        through = np.linalg.norm(targets.xy - sortie.ends[:, None], axis=-1).sum(axis=0)
        near |= through / 2 <= sortie.allowed[0] / 2 + sortie.camera.reach_m + targets.cell_m
    return near


class _CameraSearch:
    def __init__(
        self, builder: MissionBuilder, sorties: Sequence[TrueCost], worth: Floats, search: Search
    ) -> None:
        self.builder, self.sorties, self.search = builder, sorties, search
        self.targets, self.worth = builder.site.targets, worth
        self.extents = [sampling.extent_of(one.camera, builder.limits) for one in sorties]
        self.sight = sight_over(builder.site, None)

    def run(self) -> list[Measured]:
        levels = HURRIED if hurried(self.search, len(self.sorties)) else THOROUGH
        solutions = self._first_solutions(team_size(self.search, levels[0].solutions))
        costs, coarseness = self._costs(solutions), levels[0].coarseness
        fleet, watched = self._fleet(costs, coarseness)
        annealing, measured = Annealing(self.search), [sortie.bare for sortie in self.sorties]
        for level in levels:
            if annealing.spent:
                solutions = team_of(self.search, solutions[: level.solutions])
                routes = zip(self.sorties, solutions[0].routes, strict=True)
                measured = [sortie.measure(route) for sortie, route in routes]
            rows = zip(self.sorties, costs, measured, strict=True)
            limits = np.array([sortie.limits(c, one, level.margin) for sortie, c, one in rows])
            if level.coarseness != coarseness:
                coarseness = level.coarseness
                fleet, watched = self._fleet(costs, coarseness)
            solutions = [replace(one, limits=limits) for one in solutions]
            solutions = evolve(annealing, fleet, solutions, level.stage, watched)
            if self.search.cancelled():
                raise Cancelled("Planning was cancelled.")
        found = settled(annealing, self.sorties, fleet, solutions[0], watched)
        return self._useful_first(fleet, found, watched)

    def _first_solutions(self, count: int) -> list[Solution]:
        rng, airspace = np.random.default_rng(self.search.seed), self.builder.airspace
        points = sampling.sample_points(self.targets, self.worth, 2 * self.targets.cell_m)
        drawn = (
            [rough_route(airspace, s.ends, s.bare.spare[0], points, rng) for s in self.sorties]
            for _ in range(count)
        )
        return [Solution.of(routes, np.zeros(0)) for routes in drawn]

    def _costs(self, solutions: Sequence[Solution]) -> list[LegCosts]:
        free = self.builder.airspace.free
        border_m = max(extent.far_m for extent in self.extents) + BORDER_M
        corners = np.vstack([route for one in solutions for route in one.routes])
        places = np.vstack([self.targets.xy[self.worth > 0], corners])
        low = np.maximum(places.min(axis=0) - border_m, free.bounds[:2])
        high = np.minimum(places.max(axis=0) + border_m, free.bounds[2:])
        low, high = np.minimum(low, corners.min(axis=0)), np.maximum(high, corners.max(axis=0))
        relief = relief_layer(self.sight, low, high)
        clearance = clearance_layer(free, low, high, np.vstack([s.ends for s in self.sorties]))
        return [
            leg_costs(self.builder, sortie.departure.vehicle)._replace(
                relief=relief,
                clearance=clearance,
                items_a_metre=(sortie.camera.mount == "gimbal") / extent.look_m,
            )
            for sortie, extent in zip(self.sorties, self.extents, strict=True)
        ]

    def _fleet(self, costs: Sequence[LegCosts], coarseness: float) -> tuple[list[Aircraft], Words]:
        """Each sortie's objective and costs, and the points that are seen on the way to a via."""
        spacing_m = coarseness * min(extent.detail_m for extent in self.extents)
        points = sampling.sample_points(self.targets, self.worth, spacing_m)
        kinds = [(one.camera, one.departure.vehicle.cruise_m_s) for one in self.sorties]
        objectives = {
            (camera, speed): camera_objective(
                sampling.viewing_of(camera, self.builder.limits, speed, coarseness),
                self.sight.surface, points, STORE_BYTES // len(set(kinds)),
            )
            for camera, speed in set(kinds)
        }  # fmt: skip
        fleet = [Aircraft(objectives[kind], cost) for kind, cost in zip(kinds, costs, strict=True)]
        leads = [points_of(one, s.lead) for one, s in zip(fleet, self.sorties, strict=True)]
        return fleet, np.bitwise_or.reduce(leads)

    def _useful_first(
        self, fleet: Sequence[Aircraft], routes: Sequence[Measured], watched: Words
    ) -> list[Measured]:
        """Of departures that are alike, the earlier gets the better route.

        A route that adds nothing to those before it is not flown.
        """
        alike = defaultdict(list)
        for sortie, aircraft, one in zip(self.sorties, fleet, routes, strict=True):
            alike[replace(sortie.departure, drone=0)].append((one, points_of(aircraft, one.route)))
        useful = []
        for sortie in self.sorties:
            left = alike[replace(sortie.departure, drone=0)]
            added = [count_of(points & ~watched).sum() for _, points in left]
            route, points = left.pop(int(np.argmax(added)))
            useful.append(route if max(added) else sortie.bare)
            watched = watched | points
        return useful

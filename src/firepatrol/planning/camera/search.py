"""Wires the camera's search: coarse and wide first, then fine, then fitted to the true costs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.core.errors import Cancelled
from firepatrol.coverage.watching import sight_over
from firepatrol.mission.camera import Camera
from firepatrol.planning.builder import Draft, MissionBuilder
from firepatrol.planning.camera import sampling
from firepatrol.planning.camera.first_routes import rough_route
from firepatrol.planning.camera.leg_model import clearance_layer, leg_costs, relief_layer
from firepatrol.planning.camera.pointing import pointed
from firepatrol.planning.camera.true_cost import Measured, TrueCost
from firepatrol.planning.camera.views import camera_objective
from firepatrol.planning.patrol import Departure
from firepatrol.routing.objective import Words
from firepatrol.routing.search import Search
from firepatrol.routing.visibility.evolution import evolve
from firepatrol.routing.visibility.leg_costs import LegCosts
from firepatrol.routing.visibility.population import (
    Aircraft,
    Annealing,
    Solution,
    Stage,
    points_of,
    team_of,
    team_size,
)
from firepatrol.site.targets import LEVELS, Targets

FIRST_SORTIE_S, EXTRA_SORTIE_S, LONGEST_SEARCH_S = 16.0, 6.0, 90.0
HURRIED_S = 2.0  # a sortie; under this, one coarse solution is all that there is time for
STORE_BYTES = 400_000_000  # for the views of one level of detail
BORDER_M = 1500.0  # routes may stray this much further than their camera sees from any target

COARSE = 2.2
# How many solutions, how coarse the lattice is, and the cooling.
STAGES = (
    (16, COARSE, Stage(0.15, (0.4, 0.04), (0.1, 0.04), 3.0)),
    (10, COARSE, Stage(0.50, (0.1, 0.02), (0.08, 0.02), 2.0, generations=14)),
    (2, 1.0, Stage(0.20, (0.035, 0.01), (0.03, 0.01), 0.5)),
    (1, 1.0, Stage(0.11, (0.012, 0.002), (0.01, 0.005), 0.4)),
)
HURRIED = ((1, COARSE, Stage(0.8, (0.3, 0.01), (0.1, 0.01), 3.0)),)
SETTLING = Stage(0.01, (0.002, 0.001), (0.004, 0.002), 0.3, settles=True)
SETTLING_ROUNDS, MOST_ROUNDS = 4, 14
OVERTIME_ITERATIONS = 40  # a sortie, for each round that the allowance no longer covers
FULL_ENOUGH = 0.006  # of the spare energy or items


def search_seconds(sorties: int) -> float:
    """The default time limit."""
    return min(FIRST_SORTIE_S + EXTRA_SORTIE_S * (sorties - 1), LONGEST_SEARCH_S)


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
    sorties = [TrueCost(builder, departure) for departure in departures]
    targets = builder.site.targets
    worth = _flattened(targets, worth, cell_bonus) * _in_sight(targets, sorties)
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


def _camera(departure: Departure) -> Camera:
    if departure.camera is None:
        raise ValueError("a departure without a camera is planned by the cell search")
    return departure.camera


def _in_sight(targets: Targets, sorties: Sequence[TrueCost]) -> np.ndarray:
    near = np.zeros(len(targets), bool)
    for sortie in sorties:
        start, end = sortie.ends
        spare_m = (
            np.hypot(*(end - start)) + 1.2 * sortie.bare.spare[0] + 0.5 * sortie.bare.draft.cost_m
        )
        through = np.hypot(*(targets.xy - start).T) + np.hypot(*(targets.xy - end).T)
        near |= through <= spare_m + 2 * (_camera(sortie.departure).reach_m + targets.cell_m)
    return near


class _CameraSearch:
    def __init__(
        self, builder: MissionBuilder, sorties: Sequence[TrueCost], worth: Floats, search: Search
    ) -> None:
        self.builder, self.sorties, self.search = builder, sorties, search
        self.targets, self.worth = builder.site.targets, worth
        self.cameras = [_camera(sortie.departure) for sortie in sorties]
        self.reaches = [sampling.reach_m(camera, builder.limits) for camera in self.cameras]
        self.sight = sight_over(builder.site, None)

    def run(self) -> list[Measured]:
        seconds = (self.search.time_limit_s or np.inf) / len(self.sorties)
        stages = HURRIED if seconds < HURRIED_S else STAGES
        solutions = self._first_solutions(team_size(self.search, stages[0][0]))
        costs = self._costs(solutions)
        limits = np.array([s.limits(c, s.bare) for s, c in zip(self.sorties, costs, strict=True)])
        solutions = [replace(one, limits=limits) for one in solutions]
        level, (fleet, watched) = COARSE, self._fleet(costs, COARSE)
        annealing = Annealing(self.search)
        for size, coarseness, stage in stages:
            if annealing.spent:
                limits = self._true_limits(solutions[0], costs)
                best = [replace(one, limits=limits) for one in solutions[:size]]
                solutions = team_of(self.search, best)
            if coarseness != level:
                level, (fleet, watched) = coarseness, self._fleet(costs, coarseness)
            solutions = self._annealed(annealing, fleet, solutions, stage, watched)
        return self._settled(annealing, fleet, solutions[0], watched)

    def _first_solutions(self, count: int) -> list[Solution]:
        rng = np.random.default_rng(self.search.seed)
        points = sampling.sample_points(self.targets, self.worth, 2 * self.targets.cell_m)
        solutions = []
        for _ in range(count):
            routes = []
            for sortie in self.sorties:
                length_m = np.hypot(*(sortie.ends[1] - sortie.ends[0])) + sortie.bare.spare[0]
                routes.append(
                    rough_route(self.builder.airspace, sortie.ends, length_m, points, rng)
                )
            solutions.append(Solution.of(routes, np.zeros(0)))
        return solutions

    def _costs(self, solutions: Sequence[Solution]) -> list[LegCosts]:
        free, border_m = self.builder.airspace.free, max(self.reaches) + BORDER_M
        corners = np.vstack([route for one in solutions for route in one.routes])
        places = np.vstack([self.targets.xy[self.worth > 0], corners])
        low = np.maximum(places.min(axis=0) - border_m, free.bounds[:2])
        high = np.minimum(places.max(axis=0) + border_m, free.bounds[2:])
        low, high = np.minimum(low, corners.min(axis=0)), np.maximum(high, corners.max(axis=0))
        ends = np.vstack([sortie.ends for sortie in self.sorties])
        relief, clearance = (
            relief_layer(self.sight, low, high),
            clearance_layer(free, low, high, ends),
        )
        return [
            leg_costs(self.builder, sortie.departure.vehicle)._replace(
                relief=relief,
                clearance=clearance,
                items_a_metre=(camera.mount == "gimbal") / sampling.look_m(reach),
            )
            for sortie, camera, reach in zip(self.sorties, self.cameras, self.reaches, strict=True)
        ]

    def _fleet(self, costs: Sequence[LegCosts], coarseness: float) -> tuple[list[Aircraft], Words]:
        """Each sortie's objective and costs, and the points that are seen on the way to a via."""
        spacing_m = coarseness * sampling.detail_m(min(self.reaches))
        limits = self.builder.limits
        points = sampling.sample_points(self.targets, self.worth, spacing_m)
        kinds = [(_camera(s.departure), s.departure.vehicle.cruise_m_s) for s in self.sorties]
        objectives = {
            (camera, speed): camera_objective(
                sampling.viewing_of(camera, limits, speed, coarseness),
                self.sight.surface, points, STORE_BYTES // len(set(kinds)),
            )
            for camera, speed in set(kinds)
        }  # fmt: skip
        fleet = [Aircraft(objectives[kind], cost) for kind, cost in zip(kinds, costs, strict=True)]
        leads = [points_of(one, s.lead) for one, s in zip(fleet, self.sorties, strict=True)]
        return fleet, np.bitwise_or.reduce(leads)

    def _annealed(
        self,
        annealing: Annealing,
        fleet: Sequence[Aircraft],
        solutions: Sequence[Solution],
        stage: Stage,
        watched: Words,
    ) -> list[Solution]:
        found = evolve(annealing, fleet, solutions, stage, watched)
        if self.search.cancelled():
            raise Cancelled("Planning was cancelled.")
        return found

    def _true_limits(self, solution: Solution, costs: Sequence[LegCosts]) -> Floats:
        rows = zip(self.sorties, costs, solution.routes, strict=True)
        return np.array(
            [sortie.limits(cost, sortie.measure(route)) for sortie, cost, route in rows]
        )

    def _settled(
        self, timed: Annealing, fleet: Sequence[Aircraft], solution: Solution, watched: Words
    ) -> list[Measured]:
        """Cools the routes until each one's real mission lies just within its limits."""
        sorties = self.sorties
        fitting = [sortie.bare for sortie in sorties]
        routes, prices = dict(enumerate(solution.routes)), solution.prices.copy()
        for attempt in range(MOST_ROUNDS):
            overtime = attempt >= SETTLING_ROUNDS or timed.stop.seconds_left <= 0
            margin = 0.002 * 1.8 ** max(attempt - SETTLING_ROUNDS + 2, 0)
            limits = {}
            for k in list(routes):
                measured = sorties[k].measure(routes.pop(k))
                fitting[k] = measured if measured.fits and len(measured.route) > 2 else fitting[k]
                spare = (measured.spare / sorties[k].bare.spare.clip(1)).min()
                full = attempt and 0 <= spare <= FULL_ENOUGH
                if full or (overtime and (measured.fits or fitting[k] is not sorties[k].bare)):
                    watched = watched | points_of(fleet[k], fitting[k].route)
                else:
                    routes[k] = measured.route
                    limits[k] = sorties[k].limits(fleet[k].costs, measured, margin)
            if not routes:
                break
            annealing, stage, left = timed, SETTLING, list(routes)
            if overtime:
                iterations = OVERTIME_ITERATIONS * len(left)
                extra = Search(self.search.seed + attempt, None, iterations)
                annealing, stage = Annealing(extra), SETTLING._replace(share=1.0)
            part = Solution(tuple(routes.values()), np.array(list(limits.values())), prices[left])
            team = team_of(annealing.search, [part])
            part = self._annealed(annealing, [fleet[k] for k in left], team, stage, watched)[0]
            routes, prices[left] = dict(zip(left, part.routes, strict=True)), part.prices
        return fitting

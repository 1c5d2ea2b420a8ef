"""Wires the parts: airspace, costs, search, missions and the check."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firepatrol.config.settings import Settings
from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.core.progress import CancelCheck, Progress, never, silent
from firepatrol.mission.airspace import Airspace
from firepatrol.mission.findings import Finding
from firepatrol.mission.items import Intent, Mission
from firepatrol.mission.path import flight_path
from firepatrol.planning.budget_calibration import BudgetCalibration, Solver
from firepatrol.planning.builder import MissionBuilder, free_from, home_altitude
from firepatrol.planning.cost_model import cost_model
from firepatrol.planning.patrol import Departure, OutOfReach, Patrol, Sortie
from firepatrol.planning.sortie_budget import EvaluatedRoute, SortieBudget
from firepatrol.routing.costs import Nodes
from firepatrol.routing.planners import DEFAULT_PLANNER, planner_named, solve
from firepatrol.routing.search import Search
from firepatrol.safety.check import check_mission
from firepatrol.safety.fence import fence_for
from firepatrol.site.site import Site

FIRST_SORTIE_S, EXTRA_SORTIE_S, LONGEST_SEARCH_S = 7.5, 3.0, 35.0
NO_DEM = (
    "THERE IS NO DEM. This plan assumes flat ground, and will fly into any hill in its way. "
    "Give --dem before you fly it."
)


class WindTooStrong(InputError):
    """The wind is over a vehicle's limit."""

    code = "WIND_TOO_STRONG"


def plan_sorties(
    site: Site,
    departures: Sequence[Departure],
    settings: Settings,
    *,
    prizes: Floats | None = None,
    progress: Progress = silent,
    cancelled: CancelCheck = never,
) -> Patrol:
    """A checked sortie for each departure, in their order, less those left with nothing to do.

    `prizes` takes the place of each target's risk in the search; zero leaves a target out.
    """
    progress("Mapping the airspace", 0)
    _require_possible(site, departures, settings)
    bases, starts = [d.base for d in departures], [free_from(site, d)[0] for d in departures]
    reach_m = max(departure.allowance_m for departure in departures) / 2
    anchors = list(dict.fromkeys(bases + starts))
    airspace = Airspace(site, anchors, max(reach_m, 0), settings.mission.zone_margin_m)
    builder = MissionBuilder(site, airspace, settings.mission, settings.wind)

    # Nodes: each trip's start and end, and then the targets.
    firsts = [d.via[-1] if d.via else start for d, start in zip(departures, starts, strict=True)]
    places = list(dict.fromkeys(bases + firsts))
    ends = np.array([[places.index(p) for p in pair] for pair in zip(firsts, bases, strict=True)])
    places_xy = site.frame.to_xy(places)
    priority = site.targets.risk if prizes is None else prizes
    cells = _within_reach(site.targets.xy, places_xy[ends], departures) & (priority > 0)
    cells = np.flatnonzero(cells)[airspace.contains(site.targets.xy[cells])]
    xy = np.vstack([places_xy, site.targets.xy[cells]])
    budgets = [SortieBudget(builder, d, xy, pair) for d, pair in zip(departures, ends, strict=True)]

    routes, bound = [budget.bare for budget in budgets], None
    if len(cells):
        vehicle = departures[0].vehicle
        model = cost_model(xy, site, airspace, vehicle, settings.wind, settings.mission)
        padding = np.zeros(len(places))
        node_prizes = np.r_[padding, priority[cells] + settings.search.cell_bonus]
        calibration = BudgetCalibration(model, node_prizes, budgets, _solver(settings))
        search = _search(settings, len(departures), progress, cancelled)
        improves = settings.search.planner == DEFAULT_PLANNER and settings.fleet.method == "joint"
        routes = _best_first(departures, calibration.run(search, improves), node_prizes)
        if settings.search.bound:
            bound = calibration.bound(routes, np.r_[padding, site.targets.risk[cells]], search)

    progress("Checking", 0)
    sorties = tuple(
        _checked(site, settings, d, one.draft.mission, cells[one.route[1:-1] - len(places)])
        for d, one in zip(departures, routes, strict=True)
        if len(one.route) > 2 or d.kept or d.via
    )
    if not sorties:
        raise OutOfReach(
            "No target can be reached safely and left again within the range and the item limit. "
            "Check the base, the range, the zones and that the DEM covers the targets."
        )
    warnings = [NO_DEM] * site.terrain.is_flat + list(site.warnings)
    if idle := len(departures) - len(sorties):
        warnings.append(f"No target in reach was left for {idle} of the {len(departures)} sorties.")
    options = settings.search
    return Patrol(site, sorties, tuple(warnings), options.planner, options.seed, bound)


def _require_possible(site: Site, departures: Sequence[Departure], settings: Settings) -> None:
    planner_named(settings.search.planner)
    for departure in departures:
        home_altitude(site, departure.base)
        if settings.wind.speed_m_s > departure.vehicle.wind_limit_m_s:
            raise WindTooStrong(
                f"The wind of {settings.wind.speed_m_s:g} m/s is over the limit of "
                f"{departure.vehicle.wind_limit_m_s:g} m/s in the vehicle profile "
                f'"{departure.vehicle.name}". Wait for calmer air, or use an aircraft rated for it.'
            )


def _within_reach(xy: Floats, ends: Floats, departures: Sequence[Departure]) -> np.ndarray:
    reached = np.zeros(len(xy), bool)
    for (start, end), departure in zip(ends, departures, strict=True):
        reached |= np.hypot(*(xy - start).T) + np.hypot(*(xy - end).T) <= departure.allowance_m
    return reached


def _solver(settings: Settings) -> Solver:
    planner = settings.search.planner
    if settings.fleet.method == "kmeans":
        from firepatrol.routing.regions import solve_by_regions  # scikit-learn is slow to import

        return lambda problem, search: solve_by_regions(problem, planner, search)
    return lambda problem, search: solve(problem, planner, search)


def _search(settings: Settings, trips: int, progress: Progress, cancelled: CancelCheck) -> Search:
    options, seconds = settings.search, settings.search.time_limit_s
    if seconds is None and options.iterations is None and options.planner == DEFAULT_PLANNER:
        seconds = min(FIRST_SORTIE_S + EXTRA_SORTIE_S * (trips - 1), LONGEST_SEARCH_S)
    return Search(
        options.seed, seconds, options.iterations, options.workers, None, progress, cancelled
    )


def _best_first(
    departures: Sequence[Departure], routes: list[EvaluatedRoute], prizes: Floats
) -> list[EvaluatedRoute]:
    """Among departures that could swap routes, the earlier gets the better one."""
    alike = defaultdict(list)
    for departure, one in zip(departures, routes, strict=True):
        alike[replace(departure, drone=0)].append(one)
    for group in alike.values():
        group.sort(key=lambda one: prizes[one.route].sum())
    return [alike[replace(departure, drone=0)].pop() for departure in departures]


def _checked(
    site: Site, settings: Settings, departure: Departure, mission: Mission, cells: Nodes
) -> Sortie:
    limits, risk = settings.mission, site.targets.risk[cells]
    fence, left_out = fence_for(site.zones, site.frame, flight_path(mission).latlon)
    intent = Intent(
        vehicle=departure.vehicle,
        wind=settings.wind,
        cells=np.c_[site.frame.to_latlon(site.targets.xy[cells]).round(7), risk],
        cell_m=site.targets.cell_m,
        limits=limits,
        over_terrain=not site.terrain.is_flat,
        drone=departure.drone,
    )
    mission = replace(mission, fence=tuple(fence), intent=intent)
    verdict = check_mission(
        mission, site.terrain, site.zones, limits=limits, budget_m=departure.allowance_m
    )
    verdict.require_safe()
    if left_out:
        more = f" and {len(left_out) - 3} more" if len(left_out) > 3 else ""
        text = (
            f"PX4's geofence cannot hold {', '.join(left_out[:3])}{more}. The route respects "
            "them, but the autopilot will not stop a drone that strays."
        )
        verdict = replace(verdict, warnings=(*verdict.warnings, Finding("fence", text)))
    intent = replace(intent, safe_return_amsl_m=verdict.safe_return_amsl_m)
    return Sortie(
        mission=replace(mission, intent=intent),
        cells=cells,
        risk=float(risk.sum()),
        verdict=verdict,
        drone=departure.drone,
        start_s=0.0,
        vehicle=departure.vehicle,
        budget_m=departure.allowance_m,
    )

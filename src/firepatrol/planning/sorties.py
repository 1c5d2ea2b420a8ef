"""Wires the parts: airspace, costs, search, missions and the check."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from firepatrol.config.settings import Settings
from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.core.progress import CancelCheck, Progress, never, silent
from firepatrol.planning.builder import builder_for, home_altitude
from firepatrol.planning.cell_search import CellRoute, search_cells
from firepatrol.planning.checking import checked_sortie
from firepatrol.planning.patrol import Departure, OutOfReach, Patrol
from firepatrol.planning.seen import credited_with_sightings
from firepatrol.routing.planners import DEFAULT_PLANNER, planner_named
from firepatrol.routing.search import Search
from firepatrol.routing.shares import shares
from firepatrol.site.site import Site

FIRST_SORTIE_S, EXTRA_SORTIE_S, LONGEST_SEARCH_S = 7.5, 3.0, 35.0
NO_COST = {"name", "range_km", "battery_wh", "cruise_power_w", "reserve", "wind_limit_m_s"}
"""The fields of a vehicle profile that do not change what a leg costs."""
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
    options = settings.search
    priority = site.targets.risk if prizes is None else prizes
    priority = (priority + options.cell_bonus) * (priority > 0)
    groups = _groups(departures, settings)
    search = _search(settings, len(departures), progress, cancelled)
    routes: dict[int, CellRoute] = {}
    remaining, bounds = priority.copy(), []
    for group, part in zip(groups, shares(search, len(groups)), strict=True):
        members = [departures[k] for k in group]
        builder = builder_for(site, members, settings.mission, settings.wind)
        part = part if len(groups) > 1 else search
        found, bound = search_cells(builder, members, remaining, settings, part)
        routes |= zip(group, _best_first(members, found, priority), strict=True)
        remaining[np.concatenate([route.cells for route in found])] = 0
        bounds += [] if bound is None else [bound]

    progress("Checking", 0)
    sorties = tuple(
        checked_sortie(site, settings, d, routes[k].draft.mission, routes[k].cells)
        for k, d in enumerate(departures)
        if len(routes[k].cells) or d.kept or d.via
    )
    if not sorties:
        raise OutOfReach(
            "No target can be reached safely and left again within the range and the item limit. "
            "Check the base, the range, the zones and that the DEM covers the targets."
        )
    warnings = [NO_DEM] * site.terrain.is_flat + list(site.warnings)
    if idle := len(departures) - len(sorties):
        warnings.append(f"No target in reach was left for {idle} of the {len(departures)} sorties.")
    bound = min(sum(bounds), float(site.targets.risk.sum())) if bounds else None
    patrol = Patrol(site, sorties, tuple(warnings), options.planner, options.seed, bound)
    return credited_with_sightings(patrol)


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


def _groups(departures: Sequence[Departure], settings: Settings) -> list[list[int]]:
    """The departures that one search can plan together, as they share their airspace and costs.

    Those with the shortest range come first, since the others can reach the targets beyond.
    """
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for k, departure in enumerate(departures):
        costs = tuple(departure.vehicle.model_dump(exclude=NO_COST).values())
        antenna = departure.base if settings.mission.radio_km else None
        groups[costs, antenna].append(k)
    return sorted(groups.values(), key=lambda group: max(departures[k].allowance_m for k in group))


def _search(settings: Settings, trips: int, progress: Progress, cancelled: CancelCheck) -> Search:
    options, seconds = settings.search, settings.search.time_limit_s
    if seconds is None and options.iterations is None and options.planner == DEFAULT_PLANNER:
        seconds = min(FIRST_SORTIE_S + EXTRA_SORTIE_S * (trips - 1), LONGEST_SEARCH_S)
    return Search(
        options.seed, seconds, options.iterations, options.workers, None, progress, cancelled
    )


def _best_first(
    departures: Sequence[Departure], routes: list[CellRoute], prizes: Floats
) -> list[CellRoute]:
    """Among departures that could swap routes, the earlier gets the better one."""
    alike = defaultdict(list)
    for departure, one in zip(departures, routes, strict=True):
        alike[replace(departure, drone=0)].append(one)
    for group in alike.values():
        group.sort(key=lambda one: prizes[one.cells].sum())
    return [alike[replace(departure, drone=0)].pop() for departure in departures]

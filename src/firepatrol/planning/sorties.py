"""Wires the parts: airspace, costs, search, missions and the check."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firepatrol.autopilot.firmwares import firmware_named
from firepatrol.config.settings import Settings
from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.core.progress import CancelCheck, Progress, never, silent
from firepatrol.mission.settings import FEWEST_ITEMS
from firepatrol.planning.builder import CellRoute, MissionBuilder, builder_for, home_altitude
from firepatrol.planning.cell_search import search_cells
from firepatrol.planning.checking import checked_sortie
from firepatrol.planning.groups import Group, groups_of
from firepatrol.planning.patrol import Departure, OutOfReach, Patrol
from firepatrol.planning.seen import credited_with_sightings, share_seen
from firepatrol.routing.planners import planner_named
from firepatrol.site.site import Site

NO_DEM = (
    "THERE IS NO DEM. This plan assumes flat ground, and will fly into any hill in its way. "
    "Give --dem before you fly it."
)


NO_BOUND = "There is no bound for a plan with a camera: the bound adds up cells, and views overlap."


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
    options, limits = settings.search, settings.mission
    if limits.max_items > (most := firmware_named(limits.firmware).max_items):
        settings = settings.but(mission=limits.but(max_items=most))
    remaining = site.targets.risk if prizes is None else prizes
    remaining = (remaining + options.cell_bonus) * (remaining > 0)
    routes: dict[int, CellRoute] = {}
    bounds = []
    for group in groups_of(departures, settings, progress, cancelled):
        members = [departures[k] for k in group.members]
        builder = builder_for(site, members, settings.mission, settings.wind)
        if group.by_camera:
            found, bound = _search_for_camera(builder, members, remaining, settings, group), None
        else:
            found, bound = _search_cells(builder, members, remaining, settings, group)
        routes |= {group.members[k]: route for k, route in found.items()}
        bounds.append(bound)
        if len(routes) < len(departures):
            remaining = _left_by(builder, members, found, remaining)

    progress("Checking", 0)
    sorties = tuple(
        checked_sortie(site, settings, departures[k], route.draft.mission, route.cells)
        for k, route in sorted(routes.items())
    )
    if not sorties:
        raise OutOfReach(
            "No target can be reached safely and left again within the range and the item limit. "
            "Check the base, the range, the zones and that the DEM covers the targets."
            + " With --radio-km, a higher antenna or a base on high ground reaches more of them."
            * (limits.radio_km is not None)
        )
    warnings = [NO_DEM] * site.terrain.is_flat + list(site.warnings)
    if idle := len(departures) - len(sorties):
        warnings.append(f"No target in reach was left for {idle} of the {len(departures)} sorties.")
    bound = None
    if options.bound and any(departure.camera for departure in departures):
        warnings.append(NO_BOUND)
    elif options.bound:
        bound = min(sum(one or 0.0 for one in bounds), float(site.targets.risk.sum())) or None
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


def _search_for_camera(
    builder: MissionBuilder,
    members: list[Departure],
    prizes: Floats,
    settings: Settings,
    group: Group,
) -> dict[int, CellRoute]:
    """The routes of the members that have something to do. Their cells are credited later."""
    from firepatrol.planning.camera.search import plan_for_camera  # a cell plan need not load it

    drafts = plan_for_camera(builder, members, prizes, group.search, settings.search.cell_bonus)
    return {k: CellRoute(one, np.zeros(0, np.int64)) for k, one in enumerate(drafts) if one}


def _search_cells(
    builder: MissionBuilder,
    members: list[Departure],
    prizes: Floats,
    settings: Settings,
    group: Group,
) -> tuple[dict[int, CellRoute], float | None]:
    """A camera is pointed along the route afterwards, so the search leaves room for its items."""
    limits, searching = builder.limits, builder
    if with_camera := any(departure.camera for departure in members):
        from firepatrol.planning.camera.pointing import pointed, setup_items

        room = max(limits.max_items - setup_items(limits), FEWEST_ITEMS)
        searching = replace(builder, limits=limits.but(max_items=room))
        settings = settings.but(search=settings.search.but(bound=False))
    routes, bound = search_cells(searching, members, prizes, settings, group.search)
    routes = _best_first(members, routes, prizes)
    busy = [k for k, d in enumerate(members) if len(routes[k].cells) or d.kept or d.via]
    drafts = [routes[k].draft for k in busy]
    if with_camera:
        drafts = pointed(
            builder, [(members[k], routes[k].draft) for k in busy], prizes, group.search
        )
    return {k: CellRoute(one, routes[k].cells) for k, one in zip(busy, drafts, strict=True)}, bound


def _left_by(
    builder: MissionBuilder, members: list[Departure], routes: dict[int, CellRoute], prizes: Floats
) -> Floats:
    """The prizes that remain for later groups."""
    seeing = [(members[k], route.draft) for k, route in routes.items() if members[k].camera]
    left = prizes * (1 - share_seen(builder.site, seeing, builder.wind) if seeing else 1)
    for route in routes.values():
        left[route.cells] = 0
    return left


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

"""The way home after a cancel. An autopilot's own Return is straight, and ignores the terrain."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from firepatrol.autopilot.firmwares import firmware_named
from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.flight.mission_progress import MissionProgress
from firepatrol.flight.rules import FlightRules
from firepatrol.geo.longitude import wrap_longitude
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.energy import predict
from firepatrol.mission.items import SEA_LEVEL_FRAMES, Command, Item, Mission
from firepatrol.mission.path import PLACES, has_position, start_of
from firepatrol.planning.builder import Unflyable, builder_for
from firepatrol.planning.patrol import Departure
from firepatrol.safety.fence import fenced_off
from firepatrol.site.site import Site
from firepatrol.site.zones import Zone


def return_routes(
    plan: MissionProgress, kept: tuple[Item, ...], rules: FlightRules
) -> list[Mission]:
    """Unchecked missions that begin so, land at the base and save something; cheapest first."""

    def cost(mission: Mission) -> float:
        return predict(mission, rules.vehicle, rules.wind).cost_m

    routes = (*kept, *_retraced(plan, kept, rules)), _shortest(plan, kept, rules)
    ways = sorted((replace(plan.mission, items=items) for items in routes if items), key=cost)
    most_m = cost(plan.mission) - 1 if plan.path.lands else math.inf
    return [way for way in ways if cost(way) < most_m]


def _retraced(plan: MissionProgress, kept: tuple[Item, ...], rules: FlightRules) -> Iterator[Item]:
    """Back along the legs just flown. That needs no DEM: a leg is as safe either way."""
    base, style = start_of(plan.mission), firmware_named(rules.limits.firmware).style
    hold = style.hold_s(rules.limits.hold_s), style.corner_m * style.takes_corner_m, 0.0, math.nan
    flown = [item for item in kept if item.command in (Command.TAKEOFF, *PLACES)]
    for item in reversed(flown[:-1]):
        place = (item.lat, item.lon) if has_position(item) else base
        yield Item(Command.WAYPOINT, item.frame, hold, *place, item.alt)
    frame = flown[0].frame
    ground_m = float(plan.path.amsl_m[0]) if frame in SEA_LEVEL_FRAMES else 0.0
    yield Item(Command.LAND, frame, lat=base.lat, lon=base.lon, alt=ground_m)


def _shortest(
    plan: MissionProgress, kept: tuple[Item, ...], rules: FlightRules
) -> tuple[Item, ...]:
    """Round the zones and over the terrain; empty where the ground off the route is not known."""
    site, mission = rules.site, plan.mission
    if site is None:
        return ()
    if site.terrain.is_flat:
        if mission.intent is None or mission.intent.over_terrain:
            return ()
        site = replace(site, terrain=Terrain.flat(mission.home_amsl_m or 0.0))
    above_sea = any(item.frame in SEA_LEVEL_FRAMES for item in mission.items)
    limits = rules.limits.but(altitude_frame="sea-level" if above_sea else "home")
    route = site.frame.to_xy(plan.path.latlon[plan.path.item < len(kept)])
    reach_m = float(np.abs(route - route[0]).max())
    around = shapely.Point(route[0]).buffer(3 * reach_m + 3000).envelope
    site = replace(site, zones=(*site.zones, *_fence_as_zones(site, mission, around)))
    keep_out = mission.intent.keep_out if mission.intent else ()
    departure = Departure(start_of(mission), rules.vehicle, kept=kept, keep_out=keep_out)
    try:
        builder = builder_for(site, [departure], limits, rules.wind, reach_m)
        draft = builder.draft(departure, np.zeros((0, 2)))
    except (Unflyable, InputError):
        return ()
    return draft.mission.items


def _fence_as_zones(site: Site, mission: Mission, around: shapely.Geometry) -> Iterator[Zone]:
    """A fence is drawn more coarsely than its zones, and the vehicle would stop at it."""

    def on_globe(xy: Floats) -> Floats:
        lat, lon = site.frame.to_latlon(xy).T
        middle = site.frame.origin.lon
        return np.asarray(np.c_[wrap_longitude(lon, middle), lat])

    for name, area in fenced_off(mission.fence, site.frame):
        if not (near := area & around).is_empty:
            yield Zone(name, shapely.transform(near.segmentize(1000), on_globe))

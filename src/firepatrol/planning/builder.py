"""From targets in flying order to the mission that flies them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from firepatrol.autopilot.failsafes import Event
from firepatrol.autopilot.firmwares import firmware_named
from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.geo.frame import Position
from firepatrol.mission.airspace import Airspace, NoWayThrough
from firepatrol.mission.energy import predict
from firepatrol.mission.flight_style import FlightStyle
from firepatrol.mission.heights import NoSafeHeights, follow_terrain
from firepatrol.mission.items import ABOVE_HOME, NO_POSITION, SEA_LEVEL, Command, Item, Mission
from firepatrol.mission.path import flight_path
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import Wind
from firepatrol.planning.cut_corners import with_safe_corners
from firepatrol.planning.patrol import Departure
from firepatrol.routing.costs import STRAIGHT, Nodes
from firepatrol.safety import rtl
from firepatrol.site.site import Site
from firepatrol.site.zones import forbidden_areas

SAME_PLACE_M = 0.5
GROUND_SPEED, CLIMB_SPEED, DESCENT_SPEED = 1.0, 2.0, 3.0  # MAVLink's SPEED_TYPE


class BaseWithoutElevation(InputError):
    """The DEM does not tell how high a base is."""

    code = "BASE_WITHOUT_ELEVATION"


class Unflyable(Exception):
    """No safe leg leads to this stop. The count of stops means the leg home."""

    def __init__(self, stop: int) -> None:
        super().__init__(stop)
        self.stop = stop


class Draft(NamedTuple):
    """A mission that keeps its heights and zones, but may not fit the battery or the autopilot."""

    mission: Mission
    cost_m: float

    @property
    def items(self) -> int:
        return len(self.mission.items)


class CellRoute(NamedTuple):
    draft: Draft
    cells: Nodes  # the site's targets that it flies over, in order


def home_altitude(site: Site, base: Position) -> float:
    ground = float(site.terrain.elevation(np.array(base)))
    if math.isnan(ground):
        raise BaseWithoutElevation(
            f"The DEM has no elevation at the base {base.lat:.5f},{base.lon:.5f}. "
            "Check the base, latitude first, or give a DEM that covers it."
        )
    return round(ground, 2)


def free_from(site: Site, departure: Departure) -> tuple[Position, float | None]:
    """Where the kept items leave the drone, and at what altitude; the base if there are none."""
    if not departure.kept:
        return departure.base, None
    path = flight_path(Mission(departure.kept, departure.base, home_altitude(site, departure.base)))
    last = np.flatnonzero((path.item < len(departure.kept)) & ~path.on_ground)[-1]
    return Position(*path.latlon[last].tolist()), float(path.amsl_m[last])


@dataclass(frozen=True, eq=False)
class MissionBuilder:
    site: Site
    airspace: Airspace
    limits: MissionSettings
    wind: Wind
    fine: bool = False  # takes several times as long to choose the heights, and saves waypoints

    @property
    def style(self) -> FlightStyle:
        return firmware_named(self.limits.firmware).style

    def draft(self, departure: Departure, targets: Floats) -> Draft:
        """Take-off, speed, waypoints over `targets` and back, and a landing at the base."""
        site, vehicle = self.site, departure.vehicle
        start, start_amsl_m = free_from(site, departure)
        lead = site.frame.to_xy([start, *departure.via])
        track, bound_for = self.track(np.vstack([lead, targets, site.frame.to_xy(departure.base)]))
        try:
            rows = follow_terrain(
                track, site.frame, site.terrain, self.limits, vehicle, start_amsl_m, self.style,
                self.airspace.altitude_limits, self.fine,
            )  # fmt: skip
        except NoSafeHeights as failure:
            raise Unflyable(int(bound_for[failure.leg + 1])) from None
        mission = self._mission(departure, rows)
        mission = with_safe_corners(mission, len(departure.kept), site, self.airspace, self.limits)
        prediction = predict(mission, vehicle, self.wind)
        cost_m = max(prediction.cost_m, prediction.length_m)
        if self.limits.px4_return:
            area = rtl.return_area(site.frame.to_xy(prediction.latlon))
            amsl_m, _ = rtl.safe_altitude(area, site.terrain, site.frame, self.limits.floor_m)
            spent = rtl.spent_after_return(prediction, amsl_m, vehicle, self.wind)
            cost_m = max(cost_m, float(spent.max()))
        return Draft(mission, cost_m)

    def search_start(self, departure: Departure) -> Position:
        """Where the part of the route that a search chooses begins."""
        return departure.via[-1] if departure.via else free_from(self.site, departure)[0]

    def track(self, stops: Floats) -> tuple[Floats, Floats]:
        """The bends of the way through the stops, and for each the stop that it leads to."""
        rows = [np.c_[stops, np.arange(len(stops))]]
        for leg in np.flatnonzero(~self.airspace.clear(stops[:-1], stops[1:])):
            try:
                corners = self.airspace.detour(stops[leg], stops[leg + 1])
            except NoWayThrough:
                raise Unflyable(int(leg) + 1) from None
            rows.append(np.c_[corners, np.full(len(corners), leg + 0.5)])
        track = np.vstack(rows)
        track = track[np.argsort(track[:, 2], kind="stable")]
        track = track[np.r_[True, np.hypot(*np.diff(track[:, :2], axis=0).T) > SAME_PLACE_M]]
        steps = np.diff(track[:, :2], axis=0)
        (ux, uy), (vx, vy) = steps[:-1].T, steps[1:].T
        bends = np.ones(len(track), bool)
        bends[1:-1] = np.abs(ux * vy - uy * vx) > STRAIGHT * (ux * vx + uy * vy)
        return track[bends, :2], np.ceil(track[bends, 2])

    def _mission(self, departure: Departure, rows: Floats) -> Mission:
        base = Position(round(departure.base.lat, 7), round(departure.base.lon, 7))
        home_amsl_m = home_altitude(self.site, departure.base)
        frame = ABOVE_HOME if self.limits.altitude_frame == "home" else SEA_LEVEL
        zero = home_amsl_m if frame == ABOVE_HOME else 0.0
        style, vehicle = self.style, departure.vehicle
        radius_m = style.corner_m * style.takes_corner_m
        hold = (style.hold_s(self.limits.hold_s), radius_m, 0.0, math.nan)
        first, *waypoints = (
            Item(Command.WAYPOINT, frame, hold, round(lat, 7), round(lon, 7), round(alt - zero, 2))
            for lat, lon, alt in rows.tolist()
        )
        takeoff = Item(Command.TAKEOFF, frame, lat=base.lat, lon=base.lon, alt=first.alt)
        speeds = {GROUND_SPEED: vehicle.cruise_m_s}
        if style.vertical_speed_items:
            speeds |= {CLIMB_SPEED: vehicle.climb_m_s, DESCENT_SPEED: vehicle.descent_m_s}
        opening = departure.kept or (takeoff,)
        if not any(item.command == Command.SPEED for item in opening):
            opening += tuple(
                Item(Command.SPEED, NO_POSITION, (*pair, -1.0, 0.0)) for pair in speeds.items()
            )
        if waypoints:
            waypoints[-1] = replace(waypoints[-1], lat=base.lat, lon=base.lon)
        landing = Item(Command.LAND, frame, lat=base.lat, lon=base.lon, alt=home_amsl_m - zero)
        return Mission((*opening, *waypoints, landing), base, home_amsl_m, style=style)


def returns_straight(limits: MissionSettings) -> bool:
    """Whether the straight line home must miss every zone: asked for, or flown unasked."""
    rules = firmware_named(limits.firmware).failsafes
    return limits.px4_return or Event.BATTERY in rules.always_return


def builder_for(
    site: Site,
    departures: Sequence[Departure],
    limits: MissionSettings,
    wind: Wind,
    reach_m: float | None = None,
) -> MissionBuilder:
    """One builder for all these departures. With a radio range, they must share a base."""
    bases = list(dict.fromkeys(departure.base for departure in departures))
    if limits.radio_km is not None and len(bases) > 1:
        raise ValueError("each base has its own antenna, and so needs its own builder")
    for base in bases:
        home_altitude(site, base)
    if reach_m is None:
        reach_m = max([0.0, *(departure.allowance_m / 2 for departure in departures)])
    anchors = list(dict.fromkeys(bases + [free_from(site, d)[0] for d in departures]))
    keep_out = list(dict.fromkeys(circle for d in departures for circle in d.keep_out))
    shadow = None
    if returns_straight(limits) and len(bases) == 1:
        forbidden = forbidden_areas(site.zones, site.frame)
        shadow = rtl.zone_shadow(forbidden, site.frame.to_xy(bases[0]), reach_m + 1000)
    airspace = Airspace(site, anchors, reach_m, limits, keep_out, shadow)
    return MissionBuilder(site, airspace, limits, wind)

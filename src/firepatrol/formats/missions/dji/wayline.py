"""A mission's items as one wayline: waypoints, each with how the leg that leaves it is flown."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from firepatrol.autopilot.firmware import GIMBAL_PITCH_YAW, START_PICTURES, STOP_PICTURES
from firepatrol.formats.missions.dji.vocabulary import Model
from firepatrol.geo.frame import WGS84, Position
from firepatrol.geo.longitude import wrap_longitude as wrapped
from firepatrol.mission.items import ABOVE_HOME, Command, Intent, Item, Mission
from firepatrol.mission.path import has_position, start_of

YAW_FROM_NORTH = 16 | 64  # GIMBAL_MANAGER_FLAGS: YAW_LOCK and YAW_IN_EARTH_FRAME
SHORTEST_INTERVAL_S = 2.0
SAME_PLACE_M = 0.5
TURN_SHARE = 0.45
"""Of a leg, at most. WPML wants each leg longer than the turns at its two ends together."""
SHORTEST_TURN_M = 0.2
SAME_DIRECTION_DEG = 2.0


@dataclass(frozen=True)
class Leg:
    speed_m_s: float
    pitch_deg: float  # of the gimbal; negative is down
    interval_s: float | None  # between pictures
    heading_deg: float | None = None  # None: the nose follows the leg
    yaw_deg: float | None = None  # of the gimbal; None: along the nose
    yaw_from_north: bool = False


@dataclass
class Waypoint:
    place: Position
    height_m: float  # above the take-off point
    hold_s: float
    turn_m: float  # how far before the corner the turn begins; 0 is a stop
    leg: Leg
    rotation_deg: float = 0.0  # by which the aircraft turns on the spot here; positive is clockwise

    def distance_m(self, other: "Waypoint") -> float:
        return math.hypot(self.place.distance_m(other.place), self.height_m - other.height_m)


@dataclass(frozen=True)
class Wayline:
    """In its legs, the gimbal's yaw is from north."""

    waypoints: list[Waypoint]
    finish: str  # WPML's finishAction
    added_stops: int  # where the mission flies on, but the aircraft must stop to turn


def wayline_of(mission: Mission, model: Model) -> Wayline:
    waypoints, finish = _followed(mission)
    _limit_turns(waypoints)
    added_stops = _aim(waypoints, model)
    return Wayline(waypoints, finish, added_stops)


def _first_leg(intent: Intent) -> Leg:
    """Without a camera the plan watches the cells below, so each is in two pictures."""
    speed, camera = intent.vehicle.cruise_m_s, intent.camera
    if camera is None:
        return Leg(speed, -90.0, max(intent.cell_m / speed / 2, SHORTEST_INTERVAL_S))
    return Leg(speed, -camera.down_deg, max(1 / camera.pictures_per_s, SHORTEST_INTERVAL_S))


def _followed(mission: Mission) -> tuple[list[Waypoint], str]:
    """The first waypoint is the top of the take-off."""
    leg, here = _first_leg(mission.intent or Intent()), start_of(mission)
    waypoints: list[Waypoint] = []

    def add(waypoint: Waypoint, heading_deg: float = math.nan) -> None:
        if waypoints and waypoints[-1].distance_m(waypoint) < SAME_PLACE_M:
            waypoints[-1].hold_s += waypoint.hold_s
            return
        if waypoints:  # MAVLink gives the heading on the way to a waypoint
            heading = None if math.isnan(heading_deg) else heading_deg
            waypoints[-1].leg = replace(leg, heading_deg=heading)
        waypoints.append(waypoint)

    for item in (mission if mission.home_amsl_m is None else mission.in_frame(ABOVE_HOME)).items:
        place = Position(item.lat, item.lon) if has_position(item) else here
        if item.command in (Command.TAKEOFF, Command.WAYPOINT):
            if item.frame != ABOVE_HOME or not math.isfinite(item.alt):
                raise ValueError("a .kmz needs every height above the take-off point")
            if not waypoints:
                add(Waypoint(here, item.alt, 0.0, 0.0, leg))
            hold_s, turn_m = item.params[0], item.params[1] or mission.style.corner_m
            if item.command == Command.TAKEOFF:
                hold_s = turn_m = 0.0
            add(Waypoint(place, item.alt, hold_s, 0.0 if hold_s else turn_m, leg), item.params[3])
            here = place
        elif item.command == Command.LAND and waypoints:
            add(Waypoint(place, waypoints[-1].height_m, 0.0, 0.0, leg))
            return waypoints, "autoLand"
        elif item.command == Command.RETURN:
            break
        else:
            leg = _changed(leg, item)
    return waypoints, "goHome"


def _changed(leg: Leg, item: Item) -> Leg:
    if item.command == Command.SPEED:
        return replace(leg, speed_m_s=item.params[1]) if item.params[1] > 0 else leg
    if item.command == GIMBAL_PITCH_YAW:
        pitch, yaw = item.params[:2]
        from_north = bool(int(item.lat) & YAW_FROM_NORTH)  # the flags are the fifth param
        leg = leg if math.isnan(pitch) else replace(leg, pitch_deg=pitch)
        return leg if math.isnan(yaw) else replace(leg, yaw_deg=yaw, yaw_from_north=from_north)
    if item.command == START_PICTURES:
        return replace(leg, interval_s=max(item.params[1], SHORTEST_INTERVAL_S))
    if item.command == STOP_PICTURES:
        return replace(leg, interval_s=None)
    raise ValueError(f"a .kmz cannot hold command {item.command}")


def _limit_turns(waypoints: list[Waypoint]) -> None:
    """A shorter turn only keeps nearer to the corner. The two ends are stops."""
    lengths = [0.0, *(a.distance_m(b) for a, b in pairwise(waypoints)), 0.0]
    for waypoint, legs in zip(waypoints, pairwise(lengths), strict=True):
        turn_m = min(waypoint.turn_m, TURN_SHARE * min(legs))
        waypoint.turn_m = turn_m if turn_m >= SHORTEST_TURN_M else 0.0


def _aim(waypoints: list[Waypoint], model: Model) -> int:
    """Points the camera with the gimbal where it reaches, and otherwise with the whole aircraft.

    Returns the number of stops that this adds.
    """
    nose, added = 0.0, 0
    for waypoint, following in pairwise(waypoints):
        leg, (lat, lon), (to_lat, to_lon) = waypoint.leg, waypoint.place, following.place
        course, _, length_m = WGS84.inv(lon, lat, to_lon, to_lat)
        course = course if length_m > SAME_PLACE_M else nose
        heading = course if leg.heading_deg is None else leg.heading_deg
        look = heading if leg.yaw_deg is None else leg.yaw_deg + heading * (not leg.yaw_from_north)
        if abs(wrapped(look - heading)) > max(model.pan_deg, SAME_DIRECTION_DEG):
            heading = look
        follows = abs(wrapped(heading - course)) <= SAME_DIRECTION_DEG
        rotation = float(wrapped(heading - nose))
        if not follows and (waypoint is waypoints[0] or abs(rotation) > SAME_DIRECTION_DEG):
            added += waypoint.turn_m > 0
            waypoint.turn_m, waypoint.rotation_deg = 0.0, rotation or 360.0
        elif not follows:
            heading = nose
        nose = heading
        pans = model.pan_deg and leg.yaw_deg is not None
        waypoint.leg = replace(
            leg,
            heading_deg=None if follows else float(wrapped(heading)),
            yaw_deg=round(float(wrapped(look)), 1) if pans else None,
            yaw_from_north=True,
        )
    return added

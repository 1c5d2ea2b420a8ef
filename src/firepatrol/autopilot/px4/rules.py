"""What a PX4 multicopter refuses: item by item during an upload, then as a whole."""

import math
from collections.abc import Iterator, Sequence

from firepatrol.autopilot.firmware import ACCEPTED as ACCEPTED
from firepatrol.autopilot.firmware import BAD_FRAME as BAD_FRAME
from firepatrol.autopilot.firmware import BAD_PARAM as BAD_PARAM
from firepatrol.autopilot.firmware import ERROR as ERROR
from firepatrol.autopilot.firmware import NO_SPACE as NO_SPACE
from firepatrol.autopilot.firmware import UNSUPPORTED as UNSUPPORTED
from firepatrol.autopilot.firmware import Refusal as Refusal
from firepatrol.geo.frame import Position
from firepatrol.mission.items import (
    HOME_FRAMES,
    NO_POSITION,
    SEA_LEVEL_FRAMES,
    TERRAIN_FRAMES,
    Command,
    FenceCircle,
    FencePolygon,
    Item,
    Mission,
)

MAX_MISSION_ITEMS, MAX_FENCE_ITEMS, MAX_RALLY_POINTS = 10_000, 64, 32
ACCEPTANCE_M = 10.0  # NAV_ACC_RAD: how far a corner may be cut

FLOWN_TO = frozenset({16, 17, 19, 21, 22, 31, 84, 85})
"""Commands whose position is a place to fly to, unlike a camera's target."""
FENCE_POLYGONS, FENCE_CIRCLES, RALLY_POINT = (5001, 5002), (5003, 5004), 5100

_FENCE_RETURN, _GATE = 5000, 4501
_NAN_AS_INT = -(2**31)  # what QGroundControl sends for an empty param5 or param6
_VTOL = frozenset({84, 85, 3000})
_ROI = frozenset({80, 201})
_PAYLOAD = frozenset({187, 211, 212, 400, 42600})  # these may not come before the take-off either
_ELSEWHERE = frozenset({*FENCE_POLYGONS, *FENCE_CIRCLES, RALLY_POINT})
_CAMERA = frozenset({200, 203, 206, 214, 260, 530, 532, 534, 2000, 2001, 2003, 2500, 2501})
_GIMBAL = frozenset({196, 197, 204, 205, 1000, 1001})
_AFTER_1_15 = frozenset({212, 400, 534})
_WITH_POSITION = FLOWN_TO | _ROI | _ELSEWHERE | {195, 212, 400, _GATE, _FENCE_RETURN}
_WITHOUT_POSITION = _CAMERA | _GIMBAL | _ROI | _PAYLOAD | {20, 93, 112, 177, 178, 179, 189, 3000}

# The params, numbered 1 to 7, that may be other than 0 or NaN. Other commands are not checked.
_USED_PARAMS = {
    command: used
    for used, commands in {
        "": (20, _GATE),
        "1": (112, 114, 196, 197, 2001),
        "12": (177, 211, 212, 400, 530, 2501, 3000),
        "123": (176, 178, 201, 214, 420, 532, 534, 2500),
        "1234": (93, 206, 2000, 2003, 42600),
        "1234567": (19, 179),
        "123567": (80,),
        "124567": (16, 21, 31),
        "14567": (22,),
        "156": (*FENCE_POLYGONS, *FENCE_CIRCLES),
        "34567": (17, 85),
        "4567": (84,),
        "567": (189, 195, _FENCE_RETURN, RALLY_POINT),
    }.items()
    for command in commands
}

FENCE_EVENT, COMMAND_EVENT = "navigator_mis_geofence_violation", "navigator_mis_unsup_cmd"
_REASONS = {
    COMMAND_EVENT: "command {} cannot be flown",
    "navigator_mis_starts_w_landing": "the mission starts with a landing",
    "navigator_mis_takeoff_not_first": "the take-off is not the first waypoint",
    "navigator_mis_takeoff_too_low": "the take-off altitude is not above home",
    "navigator_mis_vtol_items": "command {} is for a VTOL aircraft, not a multicopter",
}

Fence = Sequence[FencePolygon | FenceCircle]


def item_refusal(item: Item, *, in_mission: bool = True, v1_15: bool = False) -> Refusal | None:
    """Why PX4 would end an upload at this item. Fence and rally items are not `in_mission`."""
    placed = item.frame in SEA_LEVEL_FRAMES + HOME_FRAMES
    if not placed and item.frame != NO_POSITION:
        kind = "terrain frame" if item.frame in TERRAIN_FRAMES else "frame"
        return Refusal(
            BAD_FRAME,
            f"PX4 does not accept {kind} {item.frame}; give altitudes above home or sea level",
        )
    known = item.command in (_WITH_POSITION if placed else _WITHOUT_POSITION)
    if v1_15 and item.command in _AFTER_1_15:
        return Refusal(UNSUPPORTED, f"PX4 v1.15 does not know command {item.command} in a mission")
    params = *item.params, item.lat, item.lon, item.alt
    if not v1_15 and (number := stray_param(item.command, params, placed=placed)):
        if known:
            reason = f"PX4 v1.18 wants param{number} of command {item.command} to be 0 or NaN"
        else:
            reason = _why_unknown(item)
        return Refusal(BAD_PARAM + number, reason)
    if not known:
        return Refusal(UNSUPPORTED, _why_unknown(item))
    mode = item.params[0]
    if item.command in _ROI and not (
        math.isfinite(mode) and int(mode) in ((0, 3) if placed else (0, 1, 2))
    ):
        return Refusal(BAD_PARAM + 1, f"PX4 has no region of interest of mode {mode:g} here")
    if in_mission and item.command in _ELSEWHERE:
        return Refusal(ERROR, f"command {item.command} belongs in a fence or rally list")
    if item.command in FENCE_POLYGONS and not item.params[0] >= 2.5:
        return Refusal(ERROR, "a fence polygon needs at least 3 vertices")
    return None


def stray_param(command: int, params: Sequence[float], *, placed: bool = False) -> int | None:
    """The first of the seven params, counted from 1, that is set though PX4 has no use for it."""
    used = _USED_PARAMS.get(command, "1234567")
    for number, value in enumerate(params, 1):
        blanks: tuple[int, ...] = (0,)
        if number in (5, 6):  # in a position frame, 0 is a latitude or a longitude like any other
            blanks = () if placed else (0, _NAN_AS_INT)
        if not (math.isnan(value) or value in blanks or str(number) in used):
            return number
    return None


def _why_unknown(item: Item) -> str:
    if item.command in _WITHOUT_POSITION:
        return f"PX4 takes command {item.command} only in frame 2, not in frame {item.frame}"
    if item.command in _WITH_POSITION:
        return f"PX4 takes command {item.command} only in a frame with a position, not in frame 2"
    return f"PX4 does not know command {item.command} in a mission"


def infeasibilities(mission: Mission, *, landed: bool = True) -> list[Refusal]:
    """Why PX4 would store this mission and then decline to fly it."""
    if not mission.items:
        return [Refusal(ACCEPTED, "the mission has no items")]
    found = [
        Refusal(ACCEPTED, _REASONS[event].format(mission.items[index].command), index, event)
        for index, event in _faults(mission, landed)
    ]
    fence = enforced(mission.fence, mission.home)
    found += [
        Refusal(ACCEPTED, "the waypoint violates the geofence", index, FENCE_EVENT)
        for index, item in enumerate(mission.items)
        if item.command in FLOWN_TO and breaches(fence, Position(item.lat, item.lon))
    ]
    return found


def _faults(mission: Mission, landed: bool) -> Iterator[tuple[int, str]]:
    under_way = False
    for index, item in enumerate(mission.items):
        if item.command == Command.LAND and index == 0 and landed:
            yield index, "navigator_mis_starts_w_landing"
        if item.command in _VTOL:
            yield index, "navigator_mis_vtol_items"
        if item.command == _FENCE_RETURN:
            yield index, COMMAND_EVENT
        if item.command == Command.TAKEOFF:
            ground = 0.0 if item.frame in HOME_FRAMES else mission.home_amsl_m
            if ground is not None and item.alt <= ground:
                yield index, "navigator_mis_takeoff_too_low"
            if under_way:
                yield index, "navigator_mis_takeoff_not_first"
        under_way |= item.command in FLOWN_TO | _PAYLOAD | {Command.RETURN, _GATE}


def enforced(fence: Fence, home: Position | None) -> Fence:
    """The shapes that PX4 keeps. It drops any that home itself would violate."""
    return [shape for shape in fence if home is None or not breaches([shape], home)]


def breaches(fence: Fence, at: Position) -> bool:
    """Whether a position is inside a keep-out shape or outside any one of the keep-in shapes."""
    return any(_contains(shape, at) != shape.keep_in for shape in fence)


def _contains(shape: FencePolygon | FenceCircle, at: Position) -> bool:
    if isinstance(shape, FenceCircle):
        return shape.centre.distance_m(at) < shape.radius_m
    # PX4 treats degrees as a plane, so a polygon across the 180th meridian turns inside out.
    inside, last = False, shape.vertices[-1]
    for vertex in shape.vertices:
        if (vertex.lon >= at.lon) != (last.lon >= at.lon):
            share = (at.lon - vertex.lon) / (last.lon - vertex.lon)
            inside ^= at.lat <= vertex.lat + share * (last.lat - vertex.lat)
        last = vertex
    return inside

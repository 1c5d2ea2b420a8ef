"""Checked values from WPML's elements, and the waypoints of one route."""

import math
import reprlib
from collections.abc import Collection
from itertools import accumulate
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from firepatrol.formats.missions.dji import vocabulary as wpml
from firepatrol.formats.missions.values import Malformed, position
from firepatrol.geo.frame import Position

ELLIPSOID, SEA_LEVEL = "WGS84", "EGM96"
HEIGHT_MODES = (
    wpml.ABOVE_TAKEOFF,
    ELLIPSOID,
    SEA_LEVEL,
    "aboveGroundLevel",
    "realTimeFollowSurface",
)
CURVE_AND_STOP = "toPointAndStopWithContinuityCurvature"
CURVE_THROUGH = "toPointAndPassWithContinuityCurvature"
SHARED = ("autoFlightSpeed", "globalHeight", "globalWaypointTurnMode", "globalUseStraightLine")
LARGEST = 1e6


class Placemark(NamedTuple):
    place: Position
    height_m: float
    speed_m_s: float | None  # on the leg that leaves it
    stops: bool
    turn_m: float
    curved: bool  # the legs on both sides of it
    hover_s: float
    holds_heading: bool  # on the leg that leaves it
    heading_deg: float | None  # to which the aircraft turns here
    gimbal: tuple[float, float, bool] | None  # pitch, yaw, and whether that is from north


class Route(NamedTuple):
    height_mode: str
    placemarks: list[Placemark]


def text_of(parent: Element, path: str) -> str | None:
    """None for an element that is missing or empty."""
    texts = {(element.text or "").strip() for element in parent.iterfind(path)}
    if len(texts) > 1:
        raise Malformed(f"it gives {path} twice in one place, with different values")
    return texts.pop() or None if texts else None


def numbers_of(parent: Element, path: str, what: str, counts: Collection[int]) -> list[float]:
    """The numbers between the commas; none for a missing element."""
    if (text := text_of(parent, path)) is None:
        return []
    try:
        values = [float(word) for word in text.split(",")]
    except ValueError:
        values = []
    if len(values) not in counts or not all(abs(value) < LARGEST for value in values):
        raise Malformed(
            f"{path} of {what} is {reprlib.repr(text)}",
            f"Give {min(counts)} number{'s' * (min(counts) > 1)}, with a point for decimals.",
        )
    return values


def number_of(parent: Element, path: str, what: str, least: float = -math.inf) -> float | None:
    values = numbers_of(parent, path, what, [1])
    if values and values[0] < least:
        raise Malformed(f"{path} of {what} is {values[0]:g}, and must be at least {least:g}")
    return values[0] if values else None


def choice_of(
    parent: Element, path: str, what: str, choices: Collection[str], default: str | None = None
) -> str:
    text = text_of(parent, path) or default
    if text is None or text not in choices:
        shown = "missing" if text is None else reprlib.repr(text)
        raise Malformed(f"{path} of {what} is {shown}; firepatrol knows {', '.join(choices)}")
    return text


def route_of(folder: Element, what: str, template: bool) -> Route:
    """A Folder of waylines.wpml, or a waypoint template."""
    mode_path = "waylineCoordinateSysParam/heightMode" if template else "executeHeightMode"
    mode = choice_of(folder, mode_path, what, HEIGHT_MODES)
    choice_of(folder, "waylineCoordinateSysParam/coordinateMode", what, ["WGS84"], "WGS84")
    marks = folder.findall("Placemark")
    indices = [number_of(mark, "index", f"a waypoint of {what}") for mark in marks]
    if not marks:
        raise Malformed(f"{what} has no waypoints")
    if set(indices) != set(range(len(marks))):
        raise Malformed(f"the waypoints of {what} are not numbered from 0 to {len(marks) - 1}")
    # Looked up once: a search through the folder passes every waypoint.
    shared = Element("Folder")
    for tag in SHARED:
        SubElement(shared, tag).text = text_of(folder, tag)
    hovers = _hovers(folder, len(marks), what)
    by_index = dict(zip(indices, marks, strict=True))
    placemarks = [
        _placemark(by_index[k], shared, hovers[k], f"waypoint {k} of {what}", template)
        for k in range(len(marks))
    ]
    return Route(mode, placemarks)


def _hovers(folder: Element, count: int, what: str) -> list[float]:
    """The seconds of hovering at each waypoint. A group may act at a range of waypoints."""
    changes = [0.0] * (count + 1)
    for group in folder.iter("actionGroup"):
        path = "actionActuatorFuncParam/hoverTime"
        seconds = sum(number_of(action, path, what, 0) or 0 for action in group.iterfind("action"))
        if not seconds:
            continue
        choice_of(group, "actionTrigger/actionTriggerType", f"a hover in {what}", ["reachPoint"])
        first = number_of(group, "actionGroupStartIndex", what, 0)
        last = number_of(group, "actionGroupEndIndex", what, 0)
        if first is None or last is None or not first <= last < count:
            raise Malformed(f"a hover in {what} does not name waypoints that it has")
        changes[int(first)] += seconds
        changes[int(last) + 1] -= seconds
    return [round(total, 6) for total in accumulate(changes[:-1])]


def _last_action(mark: Element, name: str) -> Element | None:
    """The parameters of the last such action that begins at this waypoint."""
    named = [a for a in mark.iter("action") if text_of(a, "actionActuatorFunc") == name]
    return named[-1].find("actionActuatorFuncParam") if named else None


def _gimbal(mark: Element, what: str) -> tuple[float, float, bool] | None:
    action = _last_action(mark, "gimbalRotate")
    if action is None or text_of(action, "gimbalPitchRotateEnable") != "1":
        return None
    pitch = number_of(action, "gimbalPitchRotateAngle", what) or 0.0
    if text_of(action, "gimbalYawRotateEnable") != "1":
        return pitch, 0.0, False
    yaw = number_of(action, "gimbalYawRotateAngle", what) or 0.0
    return pitch, yaw, text_of(action, "gimbalHeadingYawBase") != "aircraft"


def _placemark(
    mark: Element, shared: Element, hover_s: float, what: str, template: bool
) -> Placemark:
    def is_global(name: str) -> bool:
        return template and choice_of(mark, f"useGlobal{name}", what, ("0", "1"), "0") == "1"

    coordinates = numbers_of(mark, "Point/coordinates", what, (2, 3))
    height_m = number_of(mark, "height" if template else "executeHeight", what)
    if is_global("Height"):
        height_m = number_of(shared, "globalHeight", what)
    if not coordinates or height_m is None:
        raise Malformed(f"{what} has no {'height' if coordinates else 'coordinates'}")
    speed = None if is_global("Speed") else number_of(mark, "waypointSpeed", what, 0)
    modes = (wpml.STOP, wpml.CUT_CORNER, CURVE_AND_STOP, CURVE_THROUGH)
    mode = choice_of(shared, "globalWaypointTurnMode", what, modes, wpml.STOP)
    straight = choice_of(shared, "globalUseStraightLine", what, ("0", "1"), "0")
    if not is_global("TurnParam"):
        mode = choice_of(mark, "waypointTurnParam/waypointTurnMode", what, modes, mode)
    straight = choice_of(mark, "useStraightLine", what, ("0", "1"), straight)
    stops = mode in (wpml.STOP, CURVE_AND_STOP)
    turn_m = number_of(mark, "waypointTurnParam/waypointTurnDampingDist", what, 0)
    turn = _last_action(mark, "rotateYaw")
    return Placemark(
        place=position(coordinates[1], coordinates[0], what, "longitude"),
        height_m=height_m,
        speed_m_s=speed or number_of(shared, "autoFlightSpeed", what, 0) or None,
        stops=stops,
        turn_m=0.0 if stops else turn_m or 0.0,
        curved=mode in (CURVE_AND_STOP, CURVE_THROUGH) and straight == "0",
        hover_s=hover_s,
        holds_heading=text_of(mark, "waypointHeadingParam/waypointHeadingMode") == "fixed",
        heading_deg=None if turn is None else number_of(turn, "aircraftHeading", what),
        gimbal=_gimbal(mark, what),
    )

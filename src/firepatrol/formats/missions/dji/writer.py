"""Writes a mission as a .kmz, with heights above the take-off point."""

import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from itertools import count, groupby
from typing import Any
from xml.etree import ElementTree as Xml

import numpy as np

from firepatrol.formats.missions.dji import vocabulary as wpml
from firepatrol.formats.missions.dji.vocabulary import DEFAULT_MODEL, Model, dji_model
from firepatrol.formats.missions.dji.wayline import Leg, Wayline, Waypoint, wayline_of
from firepatrol.formats.missions.intent import KEY, intent_entry
from firepatrol.geo import geoid
from firepatrol.mission.items import Intent, Mission

NAMESPACES = {
    "xmlns": "http://www.opengis.net/kml/2.2",
    "xmlns:wpml": "http://www.dji.com/wpmz/1.0.2",
}
KML_TAGS = ("Document", "Folder", "Placemark", "Point", "coordinates")
FASTEST_TRANSIT_M_S = 15.0
SHORTEST_HOVER_S = 0.5  # a shorter hold is just a stop

Tree = dict[str, Any]
"""Elements by tag. A list stands for the tag repeated, and None for no element."""


def kmz_bytes(mission: Mission) -> bytes:
    model = _model(mission)
    wayline = wayline_of(mission, model)
    groups = _action_groups(wayline.waypoints, model)
    documents = {
        wpml.TEMPLATE: _text(_template(mission, wayline, groups), _own_comment(mission)),
        wpml.WAYLINES: _text(_waylines(mission, wayline, groups)),
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in documents.items():
            member = zipfile.ZipInfo(f"wpmz/{name}")  # undated, so that a plan repeats to the byte
            member.external_attr = 0o644 << 16
            archive.writestr(member, text, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def kmz_warnings(mission: Mission) -> list[str]:
    """Where the .kmz differs from the mission, or had to assume something."""
    name, model, found = (mission.intent or Intent()).vehicle.name, _model(mission), []
    if dji_model(name) is None:
        found.append(
            f'The vehicle "{name}" names no DJI model, so the .kmz is for an {model.name}. '
            "Choose the profile m3t, m30t, m4t or m350, or put one of these in your profile's name."
        )
    if stops := wayline_of(mission, model).added_stops:
        found.append(
            f"The gimbal of an {model.name} does not turn as far as the plan looks, so the .kmz "
            f"stops to turn at {stops} more of its waypoints. Run `firepatrol check` on the .kmz "
            "for the battery that this takes."
        )
    return found


def _model(mission: Mission) -> Model:
    return dji_model((mission.intent or Intent()).vehicle.name) or DEFAULT_MODEL


def _config(mission: Mission, wayline: Wayline, takeoff_point: str | None = None) -> Tree:
    model, first = _model(mission), wayline.waypoints[0]
    failsafes: Mapping[str, float] = (
        mission.intent.failsafes if mission.intent else mission.failsafes
    )
    # A mission that states none flies on without its link, and returns over its highest waypoint.
    highest_m = max(waypoint.height_m for waypoint in wayline.waypoints)
    stated = {"exitOnRCLost": 0, "executeRCLostAction": 2, wpml.RETURN_HEIGHT: highest_m}
    stated |= failsafes
    return {
        "flyToWaylineMode": "safely",
        "finishAction": wayline.finish,
        **{name: words[int(stated[name])] for name, words in wpml.LOST_LINK.items()},
        "takeOffSecurityHeight": max(first.height_m, wpml.LOWEST_TAKEOFF_M),
        "takeOffRefPoint": takeoff_point,
        "globalTransitionalSpeed": min(first.leg.speed_m_s, FASTEST_TRANSIT_M_S),
        wpml.RETURN_HEIGHT: stated[wpml.RETURN_HEIGHT],
        "droneInfo": {"droneEnumValue": model.aircraft, "droneSubEnumValue": model.variant},
        "payloadInfo": {"payloadEnumValue": model.payload, "payloadPositionIndex": 0},
    }


def _takeoff_point(mission: Mission) -> str | None:
    """Its height is above the ellipsoid, so it is left out where that is not known."""
    placed = mission.intent is None or mission.intent.over_terrain
    if mission.home is None or mission.home_amsl_m is None or not placed:
        return None
    geoid_m = geoid.geoid_height_m(np.array([mission.home]))
    if geoid_m is None:
        return None
    return ",".join(map(_decimal, (*mission.home, round(mission.home_amsl_m + geoid_m[0], 2))))


def _template(mission: Mission, wayline: Wayline, groups: list[list[Tree]]) -> Tree:
    first = wayline.waypoints[0]
    marks = [
        _position(index, waypoint)
        # DJI's own files repeat a height above the take-off point as the ellipsoid height.
        | {"ellipsoidHeight": waypoint.height_m, "height": waypoint.height_m}
        | dict.fromkeys(("useGlobalHeight", "useGlobalSpeed"), 0)
        | dict.fromkeys(("useGlobalHeadingParam", "useGlobalTurnParam"), 0)
        | _flying(waypoint, groups[index])
        for index, waypoint in enumerate(wayline.waypoints)
    ]
    folder = {
        "templateType": "waypoint",
        "templateId": 0,
        "waylineCoordinateSysParam": {"coordinateMode": "WGS84", "heightMode": wpml.ABOVE_TAKEOFF},
        "autoFlightSpeed": first.leg.speed_m_s,
        "globalHeight": first.height_m,
        "gimbalPitchMode": "manual",  # the pitch stays where an action has put it
        "globalWaypointHeadingParam": _heading("followWayline"),
        "globalWaypointTurnMode": wpml.STOP,
        "globalUseStraightLine": 1,
        "Placemark": marks,
    }
    config = _config(mission, wayline, _takeoff_point(mission))
    return {"author": "firepatrol", "missionConfig": config, "Folder": folder}


def _waylines(mission: Mission, wayline: Wayline, groups: list[list[Tree]]) -> Tree:
    marks = [
        _position(index, waypoint)
        | {"executeHeight": waypoint.height_m}
        | _flying(waypoint, groups[index])
        for index, waypoint in enumerate(wayline.waypoints)
    ]
    folder = {
        "templateId": 0,
        "executeHeightMode": wpml.ABOVE_TAKEOFF,
        "waylineId": 0,
        "autoFlightSpeed": wayline.waypoints[0].leg.speed_m_s,
        "Placemark": marks,
    }
    return {"missionConfig": _config(mission, wayline), "Folder": folder}


def _position(index: int, waypoint: Waypoint) -> Tree:
    lat, lon = map(_decimal, waypoint.place)
    return {"Point": {"coordinates": f"{lon},{lat}"}, "index": index}


def _heading(mode: str) -> Tree:
    """WPML calls the shorter way round followBadArc."""
    return {"waypointHeadingMode": mode, "waypointHeadingPathMode": "followBadArc"}


def _flying(waypoint: Waypoint, groups: list[Tree]) -> Tree:
    fixed = waypoint.leg.heading_deg is not None
    return {
        "waypointSpeed": waypoint.leg.speed_m_s,
        "waypointHeadingParam": _heading("fixed" if fixed else "followWayline"),
        "waypointTurnParam": {
            "waypointTurnMode": wpml.CUT_CORNER if waypoint.turn_m else wpml.STOP,
            "waypointTurnDampingDist": round(waypoint.turn_m, 2),
        },
        "useStraightLine": 1,
        "actionGroup": groups,
    }


def _action_groups(waypoints: list[Waypoint], model: Model) -> list[list[Tree]]:
    """For each waypoint, the groups that begin at it."""
    groups: list[list[Tree]] = [[] for _ in waypoints]
    ids = count()

    def add(first: int, last: int, trigger: Tree, actions: list[tuple[str, Tree]]) -> None:
        groups[first].append({
            "actionGroupId": next(ids),
            "actionGroupStartIndex": first,
            "actionGroupEndIndex": last,
            "actionGroupMode": "sequence",
            "actionTrigger": trigger,
            "action": [
                {"actionId": k, "actionActuatorFunc": name, "actionActuatorFuncParam": params}
                for k, (name, params) in enumerate(actions)
            ],
        })  # fmt: skip

    def view(index: int) -> tuple[float, float | None, float | None]:
        leg = waypoints[index].leg
        return leg.pitch_deg, leg.yaw_deg, leg.interval_s

    picture = {
        "payloadPositionIndex": 0,
        "fileSuffix": "patrol",
        "payloadLensIndex": model.lenses,
        "useGlobalPayloadLensIndex": 0,
    }
    runs = [list(run) for _, run in groupby(range(len(waypoints) - 1), view)]
    ends = {run[0]: run[-1] + 1 for run in runs}
    for index, waypoint in enumerate(waypoints):
        if actions := list(_on_arrival(waypoint, index == 0)):
            add(index, index, {"actionTriggerType": "reachPoint"}, actions)
        if index in ends and (interval_s := waypoint.leg.interval_s):
            # The aircraft never reaches a corner that it cuts, so the gimbal is set with each
            # picture, as in DJI's own mapping routes.
            timed = {"actionTriggerType": "multipleTiming", "actionTriggerParam": interval_s}
            add(index, ends[index], timed, [_gimbal(waypoint.leg), ("takePhoto", picture)])
    return groups


def _on_arrival(waypoint: Waypoint, first: bool) -> Iterator[tuple[str, Tree]]:
    if waypoint.rotation_deg:
        way = "clockwise" if waypoint.rotation_deg > 0 else "counterClockwise"
        yield "rotateYaw", {"aircraftHeading": waypoint.leg.heading_deg, "aircraftPathMode": way}
    if first:
        yield _gimbal(waypoint.leg)
    if waypoint.hold_s >= SHORTEST_HOVER_S:
        yield "hover", {"hoverTime": waypoint.hold_s}


def _gimbal(leg: Leg) -> tuple[str, Tree]:
    return "gimbalRotate", {
        "gimbalHeadingYawBase": "north",
        "gimbalRotateMode": "absoluteAngle",
        "gimbalPitchRotateEnable": 1,
        "gimbalPitchRotateAngle": leg.pitch_deg,
        "gimbalRollRotateEnable": 0,
        "gimbalRollRotateAngle": 0,
        "gimbalYawRotateEnable": int(leg.yaw_deg is not None),
        "gimbalYawRotateAngle": leg.yaw_deg or 0,
        "gimbalRotateTimeEnable": 0,
        "gimbalRotateTime": 0,
        "payloadPositionIndex": 0,
    }


def _own_comment(mission: Mission) -> str | None:
    """WPML has no place for another program's data, but every XML parser skips a comment."""
    if mission.intent is None or mission.home is None:
        return None
    entry = {"home": [*mission.home, mission.home_amsl_m], KEY: intent_entry(mission.intent)}
    text = json.dumps(entry, allow_nan=False, separators=(",", ":"))
    # Two hyphens would end the comment. In JSON they can only be inside a string.
    return f" {KEY} " + text.replace("--", r"\u002d\u002d").replace("<", r"\u003c") + " "


def _decimal(value: float) -> str:
    return np.format_float_positional(float(value) + 0.0, 8, trim="-")


def _text(document: Tree, comment: str | None = None) -> str:
    root = Xml.Element("kml", NAMESPACES)
    _append(root, {"Document": document})
    Xml.indent(root)
    ending = f"<!--{comment}-->\n" if comment else ""
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{Xml.tostring(root, "unicode")}\n{ending}'


def _append(parent: Xml.Element, tree: Tree) -> None:
    for tag, values in tree.items():
        for value in values if isinstance(values, list) else [] if values is None else [values]:
            element = Xml.SubElement(parent, tag if tag in KML_TAGS else f"wpml:{tag}")
            if isinstance(value, dict):
                _append(element, value)
            else:
                element.text = value if isinstance(value, str) else _decimal(value)

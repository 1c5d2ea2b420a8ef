"""Reads any tool's WPML as the MAVLink items that fly the same line."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import Element

import numpy as np

from firepatrol.autopilot.firmwares import firmware_named
from firepatrol.core.reading import decode, parse_json, parse_xml
from firepatrol.formats.missions.dji import elements
from firepatrol.formats.missions.dji import vocabulary as wpml
from firepatrol.formats.missions.dji.elements import Route, choice_of, number_of, route_of
from firepatrol.formats.missions.intent import KEY, parse_intent
from firepatrol.formats.missions.values import (
    GIVE_A_MISSION,
    Malformed,
    home_at,
    number,
    require_few,
)
from firepatrol.geo import geoid
from firepatrol.geo.frame import Position
from firepatrol.mission.items import (
    ABOVE_HOME,
    NO_POSITION,
    SEA_LEVEL,
    TERRAIN_FRAMES,
    Command,
    Intent,
    Item,
    Mission,
)
from firepatrol.mission.path import SPLINE

DJI = firmware_named("dji")
STOP_S = DJI.style.stop_hold_s
"""The hold that stands for a stop at a waypoint."""
FINISHES = ("goHome", "autoLand", "noAction", "gotoFirstWaypoint")
WITHOUT_SAFE_HEIGHT = (60, 89)  # the M300 and M350 climb to the first waypoint's height only
CONFIG = "missionConfig"
MOST_ROUTES = 200
_OWN_COMMENT = re.compile(rf"<!-- {KEY} (\{{[^<]*\}}) -->")
_FRAMES = {wpml.ABOVE_TAKEOFF: ABOVE_HOME, elements.ELLIPSOID: SEA_LEVEL, "EGM96": SEA_LEVEL}


def parse_kmz(members: Mapping[str, bytes], path: Path | str) -> Mission:
    texts: dict[str, str] = {}
    others = []
    for name, data in members.items():
        kind = PurePosixPath(name.replace("\\", "/")).name.lower()
        if kind in texts:
            raise Malformed(f"it holds more than one {kind}", "Give each route its own .kmz.")
        if kind in (wpml.TEMPLATE, wpml.WAYLINES):
            texts[kind] = decode(data, f"{name} in {path}")
        elif data:
            others.append(name)
    if not texts:
        raise Malformed(f"it is an archive without DJI's {wpml.WAYLINES}", GIVE_A_MISSION)
    mission = _mission(texts, path)
    if not others:
        return mission
    unread = f"{len(others)} more files in the archive were not read, such as {others[0]!r:.60}."
    return replace(mission, remarks=(*mission.remarks, unread))


def parse_wpml(text: str, path: Path | str) -> Mission:
    """One of the archive's two files, on its own."""
    return _mission({wpml.WAYLINES if "executeHeight" in text else wpml.TEMPLATE: text}, path)


def _mission(texts: Mapping[str, str], path: Path | str) -> Mission:
    roots = {kind: parse_xml(text, f"{kind} in {path}") for kind, text in texts.items()}
    template = roots.get(wpml.TEMPLATE)
    flown = roots.get(wpml.WAYLINES, template)
    if flown is None or (config := flown.find(f".//{CONFIG}")) is None:
        raise Malformed(f"it is KML or XML without DJI's {CONFIG}", GIVE_A_MISSION)
    require_few(len(flown.findall(".//Placemark")))
    routes = _routes(flown, flown is template)
    remarks = list(_remarks(routes, flown, template))
    intent, home, home_amsl_m = _own_data(texts.get(wpml.TEMPLATE, ""), path)
    if intent is None and template is not None:
        home, home_amsl_m = _takeoff_point(template)
    if home is None:
        remarks.append("The file gives no take-off point. It was taken to be under waypoint 0.")
    elif intent is None:
        remarks.append(
            f"The take-off point is the file's reference point, {home.lat:.6f}, {home.lon:.6f}. "
            "The aircraft measures from wherever it really takes off."
        )
    items = [item for route in routes for item in _route_items(route)]
    if any(math.isnan(item.alt) for item in items):
        remarks.append(f"Its heights are above the ellipsoid and cannot be judged. {geoid.MISSING}")
    items = [*_departure(config, items[0], home_amsl_m), *items, *_finish(config, items)]
    failsafes = _failsafes(config)
    if intent is not None:  # what the file says now, if it has been edited
        intent = replace(intent, failsafes=failsafes)
    return Mission(
        tuple(items),
        home,
        home_amsl_m,
        intent=intent,
        remarks=tuple(remarks),
        firmware="dji",
        failsafes=failsafes,
    )


def _routes(root: Element, template: bool) -> list[Route]:
    folders = root.findall(".//Folder")
    if not folders:
        raise Malformed("it has no route", "Give a file with a route in it.")
    if len(folders) > MOST_ROUTES:
        raise Malformed(f"it has more than {MOST_ROUTES} routes", "Split it into several files.")
    if template and any(elements.text_of(f, "templateType") != "waypoint" for f in folders):
        raise Malformed(
            f"it describes an area to survey, and has no {wpml.WAYLINES} with the route",
            "Open it in DJI Pilot 2 or FlightHub 2, save it and export it again.",
        )
    names = [f"route {k}" if len(folders) > 1 else "the route" for k in range(1, len(folders) + 1)]
    return [route_of(folder, name, template) for folder, name in zip(folders, names, strict=True)]


def _remarks(routes: list[Route], flown: Element, template: Element | None) -> Iterator[str]:
    if flown is template:
        yield f"There is no {wpml.WAYLINES}, so the route is that of {wpml.TEMPLATE}."
    elif template is not None and _differ(routes, template):
        yield (
            f"The waypoints of {wpml.TEMPLATE} differ from those of {wpml.WAYLINES}, which were "
            "checked. DJI's apps make the route again from the first: export it and check that."
        )
    if len(routes) > 1:
        yield f"Its {len(routes)} routes were taken as one flight, in the order of the file."
    actions = Counter(
        name
        for group in flown.iter("actionGroup")
        if elements.text_of(group, "actionTrigger/actionTriggerType") == "reachPoint"
        for action in group.iterfind("action")
        if (name := elements.text_of(action, "actionActuatorFunc")) not in ("hover", "gimbalRotate")
    )
    if actions:
        kinds = ", ".join(sorted(f"{name!s:.30}" for name in actions)[:6])
        yield f"The time for {actions.total()} actions at waypoints ({kinds}) was not counted."


def _differ(routes: list[Route], template: Element) -> bool:
    if template.find(".//Placemark/Point") is None:  # a survey's template has only its area
        return False
    try:
        edited = _routes(template, True)
    except Malformed:
        return True
    first, second = (
        [(route.height_mode, mark) for route in some for mark in route.placemarks]
        for some in (routes, edited)
    )
    return len(first) != len(second) or any(
        a.place.distance_m(b.place) > 0.5 or (mode == other and abs(a.height_m - b.height_m) > 0.5)
        for (mode, a), (other, b) in zip(first, second, strict=True)
    )


def _own_data(text: str, path: Path | str) -> tuple[Intent | None, Position | None, float | None]:
    """What firepatrol left in a comment: what the mission was planned for, and its home."""
    if not (found := _OWN_COMMENT.search(text)):
        return None, None, None
    entry = parse_json(found[1], f"the {KEY} comment in {path}")
    intent, home = parse_intent(entry.get(KEY)), entry.get("home")
    if not isinstance(home, list) or len(home) != 3:
        raise Malformed(f"its {KEY} comment has no home", "Plan it again.")
    return intent, *home_at(*(number(value, "home") for value in home))


def _takeoff_point(template: Element) -> tuple[Position | None, float | None]:
    stated = elements.numbers_of(template, f".//{CONFIG}/takeOffRefPoint", "the template", (2, 3))
    home, ellipsoid_m = home_at(*[*stated, math.nan, math.nan, math.nan][:3])
    if home is None or ellipsoid_m is None:
        return home, None
    (amsl_m,) = _above_sea_level([home], [ellipsoid_m])
    return home, None if math.isnan(amsl_m) else amsl_m


def _above_sea_level(places: list[Position], ellipsoid_m: list[float]) -> list[float]:
    """NaN without a geoid."""
    geoid_m = geoid.geoid_height_m(np.array(places))
    return (np.array(ellipsoid_m) - (np.nan if geoid_m is None else geoid_m)).round(3).tolist()


def _speed(speed_m_s: float) -> Item:
    return Item(Command.SPEED, NO_POSITION, (1.0, speed_m_s, -1.0, 0.0))


def _route_items(route: Route) -> Iterator[Item]:
    marks, frame = route.placemarks, _FRAMES.get(route.height_mode, TERRAIN_FRAMES[0])
    heights = [mark.height_m for mark in marks]
    if route.height_mode == elements.ELLIPSOID:
        heights = _above_sea_level([mark.place for mark in marks], heights)
    speed, gimbal, heading = None, None, math.nan
    for index, (mark, height_m) in enumerate(zip(marks, heights, strict=True)):
        stops = mark.stops or index in (0, len(marks) - 1)
        params = mark.hover_s or STOP_S * stops, 0.0 if stops else mark.turn_m, 0.0, heading
        curved = index > 0 and (mark.curved or marks[index - 1].curved)
        yield Item(SPLINE if curved else Command.WAYPOINT, frame, params, *mark.place, height_m)
        if mark.speed_m_s not in (None, speed) and index < len(marks) - 1:
            speed = mark.speed_m_s
            yield _speed(speed or 0.0)
        if mark.gimbal is not None and mark.gimbal != gimbal:
            yield DJI.gimbal_item(*(gimbal := mark.gimbal))
        heading = heading if mark.heading_deg is None else mark.heading_deg % 360
        heading = heading if mark.holds_heading else math.nan


def _departure(config: Element, first: Item, home_amsl_m: float | None) -> Iterator[Item]:
    """Up from the take-off point, and to above the first waypoint if that is lower."""
    mode = choice_of(config, "flyToWaylineMode", CONFIG, ("safely", "pointToPoint"), "safely")
    safe_m = number_of(config, "takeOffSecurityHeight", CONFIG, 0) or wpml.LOWEST_TAKEOFF_M
    if number_of(config, "droneInfo/droneEnumValue", CONFIG) in WITHOUT_SAFE_HEIGHT:
        safe_m = wpml.LOWEST_TAKEOFF_M
    first_m = first.alt
    if first.frame == SEA_LEVEL:
        first_m -= math.nan if home_amsl_m is None else home_amsl_m
    lower = first_m < safe_m
    if lower or mode == "pointToPoint":
        yield Item(Command.TAKEOFF, ABOVE_HOME, alt=safe_m)
    else:
        yield Item(Command.TAKEOFF, first.frame, alt=first.alt)
    if speed := number_of(config, "globalTransitionalSpeed", CONFIG, 0):
        yield _speed(speed)
    if lower:
        params = STOP_S, 0.0, 0.0, math.nan
        yield replace(first, frame=ABOVE_HOME, params=params, alt=safe_m)


def _finish(config: Element, items: list[Item]) -> Iterator[Item]:
    finish = choice_of(config, "finishAction", CONFIG, FINISHES)
    last = next(item for item in reversed(items) if item.frame != NO_POSITION)
    if finish == "goHome":
        yield Item(Command.RETURN, NO_POSITION)
    elif finish == "autoLand":
        yield Item(Command.LAND, ABOVE_HOME, lat=last.lat, lon=last.lon)
    elif finish == "gotoFirstWaypoint":
        yield replace(items[0], params=(STOP_S, 0.0, 0.0, math.nan))


def _failsafes(config: Element) -> dict[str, float]:
    """Those that the file states. The others are whatever the aircraft is set to."""
    stated: dict[str, float] = {
        name: words.index(choice_of(config, name, CONFIG, words))
        for name, words in wpml.LOST_LINK.items()
        if elements.text_of(config, name)
    }
    height_m = number_of(config, wpml.RETURN_HEIGHT, CONFIG, 0)
    return stated if height_m is None else stated | {wpml.RETURN_HEIGHT: height_m}

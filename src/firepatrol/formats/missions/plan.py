"""QGroundControl's .plan: the mission, its fence and its rally points, as JSON."""

import json
import math
import re
import reprlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from firepatrol.formats.missions.intent import KEY, intent_entry, parse_intent
from firepatrol.formats.missions.values import (
    GIVE_A_MISSION,
    Malformed,
    home_at,
    item_from,
    number,
    position,
    renumbered,
    require_few,
    stored_params,
)
from firepatrol.geo.frame import Position
from firepatrol.mission.items import (
    HOME_FRAMES,
    SEA_LEVEL_FRAMES,
    TERRAIN_FRAMES,
    FenceCircle,
    FencePolygon,
    Item,
    Mission,
)

GENERIC, ARDUPILOT, PX4 = 0, 3, 12  # MAV_AUTOPILOT
QUADROTOR = 2  # MAV_TYPE
MIXED = 0
_ALTITUDE_MODES = (
    dict.fromkeys(HOME_FRAMES, 1)
    | dict.fromkeys(SEA_LEVEL_FRAMES, 2)
    | dict.fromkeys(TERRAIN_FRAMES, 4)
)
_NUMBER_LIST = re.compile(r"\[\n([-+.,\deEnul\s]+)\]")


def plan_text(mission: Mission) -> str:
    modes = {_ALTITUDE_MODES[it.frame] for it in mission.items if it.frame in _ALTITUDE_MODES}
    speed = mission.intent.vehicle.cruise_m_s if mission.intent else 5.0
    firmware = mission.intent.limits.firmware if mission.intent else mission.firmware
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "firepatrol",
        "mission": {
            "version": 2,
            "firmwareType": {"ardupilot": ARDUPILOT, "dji": GENERIC}.get(firmware or "", PX4),
            "vehicleType": QUADROTOR,
            "cruiseSpeed": speed,
            "hoverSpeed": speed,
            "globalPlanAltitudeMode": modes.pop() if len(modes) == 1 else MIXED,
            "plannedHomePosition": [*(mission.home or (0, 0)), mission.home_amsl_m],
            "items": [_item_entry(item, index) for index, item in enumerate(mission.items, 1)],
        },
        "geoFence": {
            "version": 2,
            "circles": [
                {
                    "version": 1,
                    "inclusion": bool(shape.keep_in),
                    "circle": {"center": shape.centre, "radius": shape.radius_m},
                }
                for shape in mission.fence
                if isinstance(shape, FenceCircle)
            ],
            "polygons": [
                {"version": 1, "inclusion": bool(shape.keep_in), "polygon": shape.vertices}
                for shape in mission.fence
                if isinstance(shape, FencePolygon)
            ],
        },
        "rallyPoints": {"version": 2, "points": [[*at, alt] for at, alt in mission.rally]},
    }
    if mission.intent:
        document[KEY] = intent_entry(mission.intent)
    text = json.dumps(document, indent=1, allow_nan=False)
    return _NUMBER_LIST.sub(lambda found: f"[{' '.join(found[1].split())}]", text) + "\n"


def _item_entry(item: Item, jump_id: int) -> dict[str, Any]:
    params = [None if math.isnan(value) else value for value in stored_params(item)]
    entry = {
        "type": "SimpleItem",
        "doJumpId": jump_id,
        "command": int(item.command),
        "frame": int(item.frame),
        "params": params,
        "autoContinue": bool(item.autocontinue),
    }
    if item.frame in _ALTITUDE_MODES and params[6] is not None:
        mode = _ALTITUDE_MODES[item.frame]
        entry |= {"Altitude": params[6], "AltitudeMode": mode, "AMSLAltAboveTerrain": None}
    return entry


def parse_plan(document: Any) -> Mission:
    if not isinstance(document, dict) or not {"mission", "items"} & document.keys():
        raise Malformed("it is JSON, but holds no QGroundControl mission", GIVE_A_MISSION)
    # Before there were plans, QGroundControl saved the mission alone as a .mission file.
    body = _section(document, "mission") if "mission" in document else document
    if body.get("complexItems"):
        raise Malformed("it keeps its surveys in an old layout", "Save it from QGroundControl.")
    remarks: list[str] = []
    items = _items(body, remarks)
    stated = body.get("plannedHomePosition") or [None] * 3
    if isinstance(stated, dict):
        stated = stated.get("coordinate")
    lat, lon, alt = (number(value, "home") for value in _point(stated, "home"))
    home, home_amsl_m = home_at(lat, lon, alt)
    if home_amsl_m is None:
        remarks.append(f"The file gives no home {'altitude' if home else 'position'}.")
    fence = _section(document, "geoFence")
    if fence.get("breachReturn"):
        remarks.append("The fence's return point was left out: a return goes home instead.")
    rally = []
    for index, point in enumerate(_list(_section(document, "rallyPoints"), "points"), 1):
        lat, lon, alt = _point(point, what := f"rally point {index}")
        rally.append((position(lat, lon, what), number(alt or 0, what)))
    intent = parse_intent(document[KEY]) if KEY in document else None
    shapes = tuple(_fence(fence))
    mission = Mission(items, home, home_amsl_m, shapes, tuple(rally), intent, tuple(remarks))
    for_ardupilot = intent is None and body.get("firmwareType") == ARDUPILOT
    return replace(mission, firmware="ardupilot") if for_ardupilot else mission


def _section(parent: dict[str, Any], key: str) -> dict[str, Any]:
    section = _object(parent.get(key) or {}, f'"{key}"')
    if number(section.get("version"), f'the version of "{key}"') > 2:
        raise Malformed(
            f'its "{key}" is of version {section["version"]}, and firepatrol reads 1 and 2',
            "Upgrade firepatrol.",
        )
    return section


def _object(value: Any, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Malformed(f"{what} is not a JSON object")
    return value


def _list(parent: dict[str, Any], key: str) -> list[Any]:
    value = parent.get(key) or []
    if not isinstance(value, list):
        raise Malformed(f'"{key}" is not a list')
    return value


def _flag(entry: dict[str, Any], key: str, what: str, default: bool | None = None) -> bool:
    value = entry.get(key, default)
    if value not in (True, False):
        raise Malformed(f'"{key}" of {what} must be true or false')
    return bool(value)


def _point(value: Any, what: str) -> list[Any]:
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise Malformed(f"{what} is not a list of latitude, longitude and altitude")
    return [*value, None][:3]


def _place(value: Any, what: str) -> Position:
    lat, lon, _ = _point(value, what)
    return position(lat, lon, what)


def _items(body: dict[str, Any], remarks: list[str]) -> tuple[Item, ...]:
    entries = list(_simple_entries(body))
    require_few(len(entries))
    names = [f"item {index}" for index in range(1, len(entries) + 1)]
    ids = [number(entry.get("doJumpId", entry.get("id")), "a doJumpId") for entry in entries]
    counts = Counter(ids)
    targets = {jump_id: index for index, jump_id in enumerate(ids) if counts[jump_id] == 1}
    return tuple(
        renumbered(_item(entry, name, remarks), targets, name)
        for entry, name in zip(entries, names, strict=True)
    )


def _simple_entries(body: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Surveys and corridor scans store the items that they stand for. Other patterns do not."""
    for index, value in enumerate(_list(body, "items"), 1):
        entry = _object(value, what := f"entry {index} of the mission")
        if entry.get("type") != "ComplexItem":
            yield entry
        elif stored := _list(_object(entry.get("TransectStyleComplexItem", {}), what), "Items"):
            yield from (_object(inner, f"an item in {what}") for inner in stored)
        else:
            raise Malformed(
                f"{what} is a {reprlib.repr(entry.get('complexItemType'))} pattern, and the file "
                "does not store its waypoints",
                "In QGroundControl, upload it to a vehicle, download it again and save that.",
            )


def _item(entry: dict[str, Any], what: str, remarks: list[str]) -> Item:
    values = _list(entry, "params") or [entry[k] for n in "1234" if (k := f"param{n}") in entry]
    if len(values) == 4 and "coordinate" in entry:  # the older layouts
        values = values + _point(entry["coordinate"], f"the coordinate of {what}")
    if len(values) != 7:
        raise Malformed(f"{what} has {len(values)} params, and MAVLink has 7")
    go_on = _flag(entry, "autoContinue", what, True)
    item = item_from(entry.get("command"), entry.get("frame"), values, go_on, what)
    if "coordinate" in entry:
        shown = [number(value, what) for value in _point(entry["coordinate"], what)]
        if abs(shown[0] - item.lat) + abs(shown[1] - item.lon) > 1e-6:
            raise Malformed(f'{what} has one position in "params" and another in "coordinate"')
    # Where QGroundControl follows terrain itself, "Altitude" is above the ground and so differs.
    height = number(entry.get("Altitude"), f"the Altitude of {what}")
    if entry.get("AMSLAltAboveTerrain") is None and abs(height - item.alt) > 0.5:
        remarks.append(
            f'{what.capitalize()} has an "Altitude" of {height:g} m and {item.alt:g} m in its '
            "params. The params were used; QGroundControl shows the other."
        )
    return item


def _fence(fence: dict[str, Any]) -> Iterator[FencePolygon | FenceCircle]:
    polygons = _list(fence, "polygons")
    if fence.get("polygon"):  # version 1 had a single area to stay inside
        polygons = [{"polygon": fence["polygon"], "inclusion": True}, *polygons]
    for index, value in enumerate(polygons, 1):
        entry = _object(value, what := f"fence polygon {index}")
        vertices = [_place(point, f"a vertex of {what}") for point in _list(entry, "polygon")]
        if len(set(vertices)) < 3:
            raise Malformed(f"{what} has fewer than 3 vertices")
        if vertices[0] == vertices[-1]:
            vertices.pop()
        yield FencePolygon(tuple(vertices), _flag(entry, "inclusion", what))
    for index, value in enumerate(_list(fence, "circles"), 1):
        entry = _object(value, what := f"fence circle {index}")
        circle = _object(entry.get("circle"), what)
        radius_m = number(circle.get("radius"), f"the radius of {what}")
        if not radius_m > 0:
            raise Malformed(f"{what} has no radius above 0")
        centre = _place(circle.get("center"), f"the centre of {what}")
        yield FenceCircle(centre, radius_m, _flag(entry, "inclusion", what))

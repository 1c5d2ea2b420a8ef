"""Mission files: read any tool's .plan and .waypoints; write those, GeoJSON and KML."""

from pathlib import Path

from firepatrol.core.reading import decode, parse_json, read_bytes
from firepatrol.formats.missions.maps import geojson_text, kml_text
from firepatrol.formats.missions.plan import parse_plan, plan_text
from firepatrol.formats.missions.values import Malformed, UnreadableMission
from firepatrol.formats.missions.waypoints import parse_waypoints, waypoints_text
from firepatrol.mission.items import Mission

__all__ = ["SUFFIXES", "UnreadableMission", "mission_text", "read_mission"]

MAX_BYTES = 30_000_000  # QGroundControl needs 8 MB for PX4's 10 000 items
_WRITERS = {
    ".plan": plan_text,
    ".waypoints": waypoints_text,
    ".geojson": geojson_text,
    ".kml": kml_text,
}
SUFFIXES = tuple(_WRITERS)


def read_mission(path: Path | str) -> Mission:
    """A .plan or .waypoints file, told apart by content. Assumptions go into `remarks`."""
    data = read_bytes(Path(path), MAX_BYTES)
    text = "" if data.startswith(b"PK\x03\x04") else decode(data, path)
    try:
        if text.lstrip().startswith(("{", "[")):
            mission = parse_plan(parse_json(text, path))
        else:
            mission = parse_waypoints(text)
        if not mission.items:
            raise Malformed("it has no mission items", "Give a file with a route in it.")
    except Malformed as error:
        raise UnreadableMission(f"Cannot read {path}: {error.cause}. {error.cure}") from None
    return mission


def mission_text(mission: Mission, suffix: str) -> str:
    """The mission in the format of one of SUFFIXES. Only .plan holds all of it."""
    return _WRITERS[suffix](mission)

"""Mission files: read any tool's .plan, .waypoints and DJI .kmz; write those, GeoJSON and KML."""

from dataclasses import replace
from pathlib import Path

from firepatrol.autopilot.flight_styles import STYLES
from firepatrol.core.reading import decode, parse_json, read_archive, read_bytes
from firepatrol.formats.missions.dji.reader import parse_kmz, parse_wpml
from firepatrol.formats.missions.dji.writer import kmz_bytes, kmz_warnings
from firepatrol.formats.missions.maps import geojson_text, kml_text
from firepatrol.formats.missions.plan import parse_plan, plan_text
from firepatrol.formats.missions.values import Malformed, UnreadableMission
from firepatrol.formats.missions.waypoints import parse_waypoints, waypoints_text
from firepatrol.mission.items import Mission

__all__ = [
    "SUFFIXES",
    "UnreadableMission",
    "kmz_warnings",
    "mission_bytes",
    "mission_text",
    "read_mission",
    "suffixes_for",
]

MAX_BYTES = 30_000_000  # QGroundControl needs 8 MB for PX4's 10 000 items
_WRITERS = {
    ".plan": plan_text,
    ".waypoints": waypoints_text,
    ".geojson": geojson_text,
    ".kml": kml_text,
}
SUFFIXES = tuple(_WRITERS)


def read_mission(path: Path | str) -> Mission:
    """A .plan, .waypoints or .kmz file, told apart by content. Assumptions go into `remarks`."""
    try:
        mission = _parsed(Path(path))
        if not mission.items:
            raise Malformed("it has no mission items", "Give a file with a route in it.")
    except Malformed as error:
        raise UnreadableMission(f"Cannot read {path}: {error.cause}. {error.cure}") from None
    firmware = mission.intent.limits.firmware if mission.intent else mission.firmware
    return replace(mission, style=STYLES[firmware or "px4"])


def _parsed(path: Path) -> Mission:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"PK"):
        return parse_kmz(read_archive(path, ("",), MAX_BYTES), path)
    text = decode(data, path)
    if text.lstrip().startswith(("{", "[")):
        return parse_plan(parse_json(text, path))
    return parse_wpml(text, path) if text.lstrip().startswith("<") else parse_waypoints(text)


def suffixes_for(firmware: str) -> tuple[str, ...]:
    """The files that a plan for this firmware is written as."""
    return (*SUFFIXES, ".kmz") if firmware == "dji" else SUFFIXES


def mission_bytes(mission: Mission, suffix: str) -> bytes:
    return kmz_bytes(mission) if suffix == ".kmz" else mission_text(mission, suffix).encode()


def mission_text(mission: Mission, suffix: str) -> str:
    """The mission in the format of one of SUFFIXES. Only .plan holds all of it."""
    return _WRITERS[suffix](mission)

"""Tell what kind of input each file is, describe it, and put them all on one map."""

import json
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from firepatrol.app.inspect import flights, tables
from firepatrol.app.inspect.description import Description
from firepatrol.app.inspect.rasters import describe_raster
from firepatrol.app.inspect.zones import describe_zones
from firepatrol.core.encoding import encoding_of
from firepatrol.core.errors import InputError
from firepatrol.core.reading import UnreadableFile, read_bytes
from firepatrol.fleet import history_file
from firepatrol.formats.gis.dem import read_terrain
from firepatrol.formats.gis.gdal_guard import driver_of
from firepatrol.formats.gis.vectors.feature import some_of
from firepatrol.formats.gis.vectors.fence_files import is_fence
from firepatrol.formats.gis.vectors.layers import GEOPACKAGE, SHAPEFILE, SHAPEFILE_PARTS
from firepatrol.formats.gis.vectors.openair import is_openair
from firepatrol.geo.reach import Reach
from firepatrol.geo.terrain import Terrain
from firepatrol.report import site_page
from firepatrol.site.settings import SiteSettings
from firepatrol.site.site import Site
from firepatrol.site.targets import Targets, frame_at

SAME_MAP_M = 100_000.0
"""A file that comes no nearer than this to the first is left off the map."""
_TERRAIN_REACH_M = 30_000.0
_HEAD_BYTES = 300_000


@dataclass(frozen=True)
class Inspection:
    """`page` is HTML, or None when no file lies on the globe."""

    files: list[Description]
    page: str | None


def inspect_files(
    paths: Sequence[Path], settings: SiteSettings, near: Reach, role: str | None = None
) -> Inspection:
    """A file that is refused gets an `error`, and the others are still described."""
    files = [Description(Path(path), inputs={Path(path)}) for path in paths]
    kinds = {}
    for about in files:
        with _recorded(about):
            kinds[about.path] = kind = _kind(about)
            if kind == "raster":
                describe_raster(about, settings, near, role)
    terrain = _terrain([about for about in files if about.is_dem], settings, near)
    readers = {
        "zones": lambda about: describe_zones(about, settings, near, terrain),
        "table": lambda about: tables.describe_table(about, settings),
        "settings": tables.describe_settings,
        "instance": tables.describe_instance,
        "mission": flights.describe_mission,
        "log": flights.describe_log,
        "history": flights.describe_history,
        "site": flights.describe_saved_site,
    }
    for about in files:
        if reader := readers.get(kinds.get(about.path, "")):
            with _recorded(about):
                reader(about)
        about.warnings = list(dict.fromkeys(about.warnings))
    return Inspection(files, _page(files, terrain))


@contextmanager
def _recorded(about: Description) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        about.error = str(error)


def _kind(about: Description) -> str:
    path, suffix = about.path, about.path.suffix.lower()
    if driver_of(path):
        return "raster"
    head = read_bytes(path, first=_HEAD_BYTES)
    if head.startswith(b"PK"):
        return _kind_of_archive(path)
    if head.startswith((SHAPEFILE, GEOPACKAGE)):
        return "zones"
    if suffix in SHAPEFILE_PARTS or path.name.lower().endswith(".aux.xml"):
        about.kind = "a sidecar file"
        about.facts.append("It is read with the Shapefile or the raster of the same name")
        return "sidecar"
    if head.startswith((b"ULog", b"\xa3\x95", b"FMT,")) or suffix in (".tlog", ".ulg", ".bin"):
        return "log"
    # A telemetry log has no mark of its own: a time, and then a MAVLink packet.
    if head[:1] == b"\0" and head[8:9] in (b"\xfd", b"\xfe"):
        return "log"
    return _kind_of_text(head.decode(encoding_of(head), "replace").lstrip("\ufeff \t\r\n"), about)


def _kind_of_archive(path: Path) -> str:
    names: list[str] = []
    with suppress(zipfile.BadZipFile, ValueError, RuntimeError), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if any(name.lower().endswith((".wpml", "wpmz/template.kml")) for name in names):
        return "mission"
    if "[Content_Types].xml" in names:
        return "table"  # a workbook, which the table reader explains
    return "site" if "facts.npy" in names else "zones"


def _kind_of_text(text: str, about: Description) -> str:
    text, suffix = text.replace("\r", "\n"), about.path.suffix.lower()
    if text.startswith(("{", "[")):
        if json.dumps(history_file.FORMAT) in text[:200]:
            return "history"
        is_plan = suffix == ".plan" or re.search(r'"fileType"\s*:\s*"Plan"', text)
        only_fence = re.search(r'"items"\s*:\s*\[\s*\]', text) and '"command"' not in text
        return "mission" if is_plan and not only_fence else "zones"
    if text.startswith("<"):
        return "mission" if "wpml:missionConfig" in text else "zones"
    if text.upper().startswith("QGC WPL"):
        return "zones" if re.search(r"^(\S+[ \t]+){3}500[1-4]\s", text, re.M) else "mission"
    if suffix in (".yaml", ".yml"):
        return "settings"
    if is_fence(text) or is_openair(text):
        return "zones"
    if suffix == ".ceop" or re.search(r"^[ \t]*(DIMENSION[ \t]*:|tmax\b)", text, re.M | re.I):
        return "instance"
    if "\0" not in text and (suffix in (".csv", ".tsv") or tables.is_table(about)):
        return "table"
    if re.match(r"(#.*\n\s*)*[\w/*.]+:(\s|$)", text):
        return "settings"
    raise UnreadableFile(
        f"{about.path} is no raster, file of shapes, table, mission, log, profile, settings file "
        "or benchmark instance that firepatrol reads. Check the file, or convert it."
    )


def _terrain(dems: list[Description], settings: SiteSettings, near: Reach) -> Terrain | None:
    """The ground for the map. Reading neighbouring DEMs as tiles also compares them."""
    found = []
    while dems:
        first, reach = dems[0].extent, near
        assert first
        if not near.centres:
            reach = Reach(first.centres, min(first.radius_m + 5000, _TERRAIN_REACH_M))
        tiles = [dem for dem in dems if near.centres or _gap_m(dems[0], dem) < SAME_MAP_M]
        notes: list[str] = []
        # One tile alone has been judged already; here its middle may be all sea.
        with _recorded(dems[0]) if tiles[1:] else suppress(InputError):
            asked = settings.but(dem=[tile.path for tile in tiles])
            found.append(read_terrain(asked, reach, notes, set()))
        dems[0].warnings += [note for note in notes if "tiles disagree" in note]
        dems = [dem for dem in dems if dem not in tiles]
    return next(iter(found), None)


def _gap_m(one: Description, other: Description) -> float:
    assert one.extent and other.extent
    apart_m = one.extent.centres[0].distance_m(other.extent.centres[0])
    return apart_m - one.extent.radius_m - other.extent.radius_m


def _page(files: list[Description], terrain: Terrain | None) -> str | None:
    placed = sorted((one for one in files if one.extent), key=lambda one: not one.is_dem)
    if not placed or (first := placed[0].extent) is None:
        return None
    shown = []
    for about in placed:
        if (gap_m := _gap_m(placed[0], about)) <= SAME_MAP_M:
            shown.append(about)
        else:
            about.warnings.append(
                f"{about.path.name} lies {gap_m / 1000:.0f} km from {placed[0].path.name}, and "
                "is not on the map. If they should show the same ground, check the CRS of both."
            )
    site = Site(
        frame_at(first.centres[0]),
        Targets(np.empty((0, 2)), np.empty(0), 125.0, "none"),
        terrain.coarse if terrain else Terrain.flat(),
        tuple(zone for about in shown for zone in about.zones),
        tuple(text for about in files for text in (about.error, *about.warnings) if text),
        some_of(about.path.name for about in files),
    )
    cards = [(f"{about.path.name}: {about.kind}", about.facts) for about in files]
    return site_page(site, cards, [shape for about in shown for shape in about.shapes])

"""What the files beside a raster say of it: its CRS, and the unit and scale of its values."""

import math
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from pyproj import CRS
from pyproj.exceptions import ProjError

from firepatrol.core.reading import UnreadableFile, decode, read_bytes, read_text, read_xml
from firepatrol.formats.gis.gdal_guard import UNIT_TAGS

MAX_BYTES = 5_000_000
_NOTES = (".txt", ".hdr", ".json", ".met", ".meta", ".html", ".htm", ".md", ".yaml", ".xml")
_GRIDS_WITH_PRJ = (".asc", ".bil", ".flt", ".shp")
_SPEAKS_OF_HEIGHTS = re.compile(
    r"\bf(?:ee|oo)?t\b|(?:centi|deci)met|\bz.?(?:units?|factor|scale)|scale.?factor", re.I
)


@dataclass
class Sidecars:
    """`units` holds each stated unit of height by where it is stated, as a word or in metres."""

    files: set[Path] = field(default_factory=set)
    prj: str | None = None
    srs: str | None = None
    units: dict[str, str | float] = field(default_factory=dict)
    scale: float = 1.0
    offset: float = 0.0
    nodata: float | None = None
    unread: list[Path] = field(default_factory=list)
    """Notes for people that speak of a unit or a scale."""


def read_sidecars(path: Path, band: int, needs_prj: bool) -> Sidecars:
    """A raster that `needs_prj` has no CRS of its own."""
    found, beside = Sidecars(), _beside(path)
    prj = beside.get(".prj")
    # A .prj may belong to the file that this raster was converted from.
    if prj and (needs_prj or not any(end in beside for end in _GRIDS_WITH_PRJ)):
        _read_prj(prj, found)
    for end, file in beside.items():
        if end == ".aux.xml":
            _read_aux(file, band, found)
        elif end in _NOTES:
            _read_note(file, found)
    return found


def _beside(path: Path) -> dict[str, Path]:
    """The files named after the raster, with or without its suffix, by what follows that."""
    try:
        names = sorted(os.listdir(path.parent), key=len)
    except OSError:
        names = [path.stem + ".prj", path.name + ".aux.xml"]
    found = {}
    for name in names:
        if name != path.name and name.lower().startswith(f"{path.stem.lower()}."):
            file = path.with_name(name)
            if file.is_file() and file.stat().st_size:
                own = name.lower().startswith(f"{path.name.lower()}.")
                found[name.lower()[len(path.name if own else path.stem) :]] = file
    return found


def is_arcinfo(prj: str) -> bool:
    return prj.lstrip().lower().startswith("projection")


def _read_prj(path: Path, found: Sidecars) -> None:
    found.files.add(path)
    found.prj = read_text(path, MAX_BYTES)
    if not is_arcinfo(found.prj):
        try:
            axes = CRS(found.prj).axis_info
        except ProjError:
            return
        if axes and axes[-1].direction == "up":
            found.units[path.name] = axes[-1].unit_conversion_factor
        return
    entries = dict(re.findall(r"^[ \t]*(\w+)[ \t]+(\S+)", found.prj.lower(), re.M))
    if any(_number(entries.get(key, "0"), path) for key in ("xshift", "yshift")):
        raise UnreadableFile(f"{path} shifts its coordinates. Export the grid as a GeoTIFF.")
    word = entries.get("zunits", "no")
    if word[0].isdigit() and (in_a_metre := _number(word, path)):
        found.units[path.name] = 1 / in_a_metre
    elif word != "no":
        found.units[path.name] = word


def _read_aux(path: Path, number: int, found: Sidecars) -> None:
    """GDAL keeps here whatever a format has no room for."""
    found.files.add(path)
    root = read_xml(path, MAX_BYTES)
    found.srs = root.findtext("SRS") or found.srs
    bands = [one for one in root.findall("PAMRasterBand") if one.get("band", "1") == str(number)]
    for holder in (root, *bands):
        for tag in holder.findall("Metadata/MDI"):
            if tag.get("key", "").lower() in UNIT_TAGS and tag.text:
                found.units[path.name] = tag.text
    for band in bands:
        if unit := band.findtext("UnitType", "").strip():
            found.units[path.name] = unit
        found.scale = _number(band.findtext("Scale") or "1", path)
        found.offset = _number(band.findtext("Offset") or "0", path)
        if re.search(r"\d", nodata := band.findtext("NoDataValue", "")):
            found.nodata = _number(nodata, path)


def _read_note(path: Path, found: Sidecars) -> None:
    try:
        text = decode(read_bytes(path, first=200_000), path)
    except UnreadableFile:
        return
    if stated := re.search(r"<altunits>([^<]{1,40})<", text):  # the FGDC's metadata
        found.files.add(path)
        found.units[path.name] = stated[1]
    elif _SPEAKS_OF_HEIGHTS.search(text):
        found.unread.append(path)


def _number(text: str, path: Path) -> float:
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise UnreadableFile(f"{path} has {text[:30]!r} where a number should be. Correct it.")

"""From a DEM's stored numbers to metres above sea level."""

import re
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from firepatrol.core.errors import InputError
from firepatrol.formats.gis.lengths import FOOT_M, unit_m
from firepatrol.formats.gis.mosaic import Tile
from firepatrol.formats.gis.raster_file import RasterFile
from firepatrol.geo import geoid
from firepatrol.geo.raster import Grid, Values

_GEOID_NODES = 9


class BadElevations(InputError):
    """A DEM's values are not heights, or their unit or datum is in doubt."""

    code = "BAD_ELEVATIONS"


class DemFile(NamedTuple):
    """`unit_m` is None when neither the file nor the user states a unit."""

    file: RasterFile
    unit_m: float | None
    tile: Tile


def dem_file(file: RasterFile, chosen_unit: str | None, notes: list[str]) -> DemFile:
    unit = _metres_in_unit(file, chosen_unit, notes)
    to_sea_level = is_ellipsoidal(file) and geoid.geoid_height_m(file.grid.centre) is not None
    if is_ellipsoidal(file) and not to_sea_level:
        notes.append(
            f"{file.path.name} gives heights above the ellipsoid, which were taken as above sea "
            f"level. Heights above home stay right; those above sea level may be 100 m off. "
            f"{geoid.MISSING}"
        )

    def read(row: int, col: int, shape: tuple[int, int]) -> Values:
        values = file.read(row, col, shape)
        if unit not in (None, 1):
            values = values * np.float32(unit)
        return values - _geoid(file.grid.part(row, col, shape)) if to_sea_level else values

    return DemFile(file, unit, Tile(file.grid, read, name=file.path.name))


def is_ellipsoidal(file: RasterFile) -> bool:
    names = [axis.name for axis in file.crs.axis_info if axis.direction == "up"]
    names += [f"{part.name} {part.datum}" for part in file.crs.sub_crs_list if part.is_vertical]
    names += [text for key, text in file.tags.items() if re.match("vert.*(datum|ref)", key, re.I)]
    return any("ellipsoid" in name.lower() for name in names)


def _geoid(grid: Grid) -> Values:
    """The geoid is so smooth that a few nodes serve a whole window."""
    rows, cols = (np.linspace(0.5, size - 0.5, min(size, _GEOID_NODES)) for size in grid.shape)
    nodes = geoid.geoid_height_m(grid.to_latlon(*np.meshgrid(rows, cols, indexing="ij")))
    assert nodes is not None
    zoom = np.divide(grid.shape, nodes.shape)
    return np.asarray(ndimage.zoom(nodes, zoom, np.float32, order=1, mode="nearest"))


def _metres_in_unit(file: RasterFile, chosen: str | None, notes: list[str]) -> float | None:
    stated = {
        where: size
        for where, unit in file.units.items()
        if (size := _size(unit, file, where, chosen)) is not None
    }
    if chosen:
        size = FOOT_M if chosen == "ft" else 1.0
        if any(abs(other / size - 1) > 0.001 for other in stated.values()):
            notes.append(
                f"{file.path.name} states another unit, but was read in {chosen} as asked."
            )
        return size
    if stated and max(stated.values()) > 1.001 * min(stated.values()):
        listed = "; ".join(f"{size:.4g} m in {where}" for where, size in stated.items())
        raise BadElevations(
            f"{file.path} has two units of height ({listed}). Give --dem-unit m or ft."
        )
    if not stated and file.sidecars.unread:
        notes.append(
            f"{file.sidecars.unread[0].name} speaks of a unit or a scale, and was not read. The "
            f"heights of {file.path.name} were taken as metres: give --dem-unit m or ft."
        )
    return next(iter(stated.values()), None)


def _size(unit: str | float, file: RasterFile, where: str, chosen: str | None) -> float | None:
    if not isinstance(unit, str):
        return unit
    # A datum may follow the unit, as in "feet NAVD88" or "m above sea level".
    word = re.sub(r"(?i)[ _(]+(a\.?m?\.?s\.?l|above|msl|navd|ngvd|egm).*", "", unit.strip())
    size = unit_m(word) or (1.0 if re.match(r"(?i)m\b|met(er|re)", word) else None)
    if size is not None and size <= 1:
        return size
    if chosen or re.match(r"(?i)unk|unspec|none|$", word):
        return None
    raise BadElevations(
        f"{file.path} gives its unit as {unit[:30]!r} in {where}, which is no height. "
        "Check the file and its band, or give --dem-unit m or ft."
    )

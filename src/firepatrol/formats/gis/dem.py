"""Read elevation files, and notice when they hold something else."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from firepatrol.core.errors import InputError
from firepatrol.formats.gis.mosaic import Mosaic, Tile
from firepatrol.formats.gis.raster_file import RasterFile
from firepatrol.geo.raster import Raster, Values
from firepatrol.geo.reach import Reach
from firepatrol.geo.terrain import PATCH, FineDem, Terrain
from firepatrol.site.fuels import schemes_of
from firepatrol.site.settings import SiteSettings

LOWEST_M, HIGHEST_M = -450.0, 8900.0
FOOT_M = 0.3048
_FILLS = (0, -1, -99, -100)
_FILL_STEP_M = 50.0
_UNITS = {r"(us.?)?(survey.?)?(ft|f[eo]{2}t)(.?(us|intl?))?": FOOT_M, r"m|met(er|re)s?": 1.0}
_UNITS |= {r"cm|centimet(er|re)s?": 0.01, r"dm|decimet(er|re)s?": 0.1}


class BadElevations(InputError):
    """A DEM's values are not heights, or their unit is in doubt."""

    code = "BAD_ELEVATIONS"


def read_terrain(
    settings: SiteSettings, reach: Reach, notes: list[str], inputs: set[Path]
) -> Terrain:
    """The ground within reach. Warnings go to `notes`, and the files read to `inputs`."""
    if not settings.dem:
        return Terrain.flat()
    files = [RasterFile(p, "dem", settings.dem_band, settings.crs, notes) for p in settings.dem]
    inputs.update(*(file.files for file in files))
    name = f"The DEM {files[0].path.name}" + (" with its other tiles" if files[1:] else "")
    units = [_metres_in_unit(file, settings.dem_unit, notes) for file in files]
    tiles = [_in_metres(file, unit or 1.0) for file, unit in zip(files, units, strict=True)]
    mosaic = Mosaic.within(tiles, reach, name)
    mean, highest, lowest = _block_statistics(mosaic)

    grid = mosaic.overview_grid
    unknown = _impossible(highest, lowest, name, notes) | _undeclared_fill(lowest, name, notes)
    for values in (mean, highest, lowest):
        values[unknown] = np.nan
    raster, top, bottom = (Raster(v, grid.transform, grid.crs) for v in (mean, highest, lowest))
    if np.isnan(mean).all():
        raise BadElevations(
            f"{name} has no elevation within reach of {reach.what}: all of it is nodata there. "
            "Check the file and its band."
        )
    if settings.dem_unit is None:
        _require_heights(lowest, name)
        _check_unstated_unit(
            raster, [f for f, u in zip(files, units, strict=True) if not u], name, notes
        )
    _warn_of_odd_heights(top, bottom, name, notes)
    if mosaic.step == 1:
        return Terrain(raster)

    def patch(row: int, col: int) -> Values:
        return mosaic.read(row * PATCH, col * PATCH, (PATCH + 1, PATCH + 1))

    return Terrain(raster, fine=FineDem(mosaic.grid, patch, top, bottom))


def _metres_in_unit(file: RasterFile, chosen: str | None, notes: list[str]) -> float | None:
    """None when neither the file nor the user says."""
    vertical = [axis for axis in file.crs.axis_info if axis.direction == "up"]
    word = file.unit.strip().lower()
    stated = next((size for unit, size in _UNITS.items() if re.fullmatch(unit, word)), None)
    if stated is None and vertical:
        stated = vertical[0].unit_conversion_factor
    if chosen is None:
        if word and stated is None and not re.match(r"m\b|met(er|re)|unk|unspec|none", word):
            raise BadElevations(
                f"{file.path} gives its unit as {file.unit[:30]!r}, which is no height. "
                "Check the file and its band, or give --dem-unit m or ft."
            )
        return stated
    size = FOOT_M if chosen == "ft" else 1.0
    if stated and abs(stated / size - 1) > 0.001:
        notes.append(f"{file.path.name} states another unit, but was read in {chosen} as asked.")
    return size


def _in_metres(file: RasterFile, unit_m: float) -> Tile:
    if unit_m == 1:
        return Tile(file.grid, file.read)
    return Tile(file.grid, lambda row, col, shape: file.read(row, col, shape) * np.float32(unit_m))


def _block_statistics(mosaic: Mosaic) -> tuple[Values, Values, Values]:
    """The mean, highest and lowest of each block. One unknown pixel makes all three unknown."""
    if mosaic.step == 1:
        values = mosaic.sampled()
        return values, values, values
    mean, highest, lowest = (np.empty(mosaic.overview_grid.shape, np.float32) for _ in range(3))
    for at, block in mosaic.blocks():
        # Down the rows first: numpy is slow along a short last axis.
        mean[at] = block.mean(axis=1).mean(axis=2)
        highest[at] = block.max(axis=1).max(axis=2)
        lowest[at] = block.min(axis=1).min(axis=2)
    return mean, highest, lowest


def _impossible(highest: Values, lowest: Values, name: str, notes: list[str]) -> NDArray[np.bool_]:
    """Heights that no land has. A few such values are marks of no data; many are feet."""
    above, below = highest > HIGHEST_M, lowest < LOWEST_M
    if len(np.unique(highest[above][:100_000])) > 3 and np.median(highest[above]) < 30_000:
        raise BadElevations(
            f"{name} rises to {np.nanmax(highest):.0f}, which is too high for metres. "
            "If it is in feet, add --dem-unit ft."
        )
    if count := np.count_nonzero(above | below):
        example = highest[above][0] if above.any() else lowest[below][0]
        notes.append(
            f"{name} has {count} pixels with impossible heights, such as {example:g}. "
            "They count as ground with no elevation."
        )
        # Resampling blends an undeclared mark into its neighbours.
        return ndimage.binary_dilation(above | below, np.ones((3, 3)))
    return above | below


def _undeclared_fill(lowest: Values, name: str, notes: list[str]) -> NDArray[np.bool_]:
    """Patches of zero that end in a step, as the sea does not: fill that was never declared."""
    filled = np.zeros(lowest.shape, bool)
    for fill in _FILLS:
        same = lowest == fill
        if not same.any():
            continue
        patches, count = ndimage.label(same, np.ones((3, 3)))
        beside = ndimage.maximum_filter(patches, 3)
        shore = (beside > 0) & ~same & ~np.isnan(lowest)
        steps = np.bincount(beside[shore], lowest[shore] > fill + _FILL_STEP_M, count + 1)
        is_fill = 2 * steps > np.bincount(beside[shore], minlength=count + 1)
        if is_fill.any():
            filled |= is_fill[patches]
            notes.append(
                f"{name} has patches of exactly {fill} far below the ground around them. "
                "They count as ground with no elevation."
            )
    return filled


def _require_heights(values: Values, name: str) -> None:
    distinct = np.unique(values[~np.isnan(values)])
    cure = "Check the file and its band, or confirm it with --dem-unit m."
    gaps = len(distinct) >= 5 and distinct[-1] - distinct[0] > 2 * len(distinct)
    # Heights in even steps, as from contours, could be any codes; real ground has no such jumps.
    jumps = np.abs(np.diff(values, axis=1))
    if (
        gaps
        and schemes_of(distinct[:400].tolist())
        and np.nanmax(jumps, initial=0) > np.ptp(distinct) / 2
    ):
        raise BadElevations(f"{name} looks like fuel class codes, not heights. {cure}")
    if len(distinct) > 1 and distinct[0] >= 0 and distinct[-1] <= 2:
        raise BadElevations(
            f"{name} only runs from {distinct[0]:g} to {distinct[-1]:g}, which looks like a risk "
            f"map, not heights. {cure}"
        )


def _check_unstated_unit(
    raster: Raster, unstated: list[RasterFile], name: str, notes: list[str]
) -> None:
    """Feet taken for metres make every slope 3.3 times as steep."""
    if any(re.search("f[eo]{2}t", file.crs.axis_info[0].unit_name) for file in unstated):
        raise BadElevations(
            f"{name} has a CRS in feet and does not state the unit of its heights, which may be "
            "feet too. Give --dem-unit ft or m."
        )
    slopes = np.abs(np.diff(raster.values[::3], axis=1)) / raster.grid.pixel_m[1]
    if unstated and np.count_nonzero(slopes > 1) > 0.05 * np.count_nonzero(~np.isnan(slopes)):
        notes.append(
            f"{name} does not state the unit of its heights, and is implausibly steep. They were "
            "read as metres; if they are feet, the mission is UNSAFE. Give --dem-unit ft or m."
        )


def _warn_of_odd_heights(highest: Raster, lowest: Raster, name: str, notes: list[str]) -> None:
    top, bottom = np.nanmax(highest.values), np.nanmin(lowest.values)
    if top == bottom:
        notes.append(f"{name} is constant: all ground is at {top:g} m. Check that it is real.")
    if bottom < -20:
        notes.append(
            f"{name} goes down to {bottom:.0f} m. If that is the sea bed and not dry land, "
            "heights over the water are wrong: use a DEM of the surface."
        )

"""Whether a raster's values can be heights at all."""

import re

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from firepatrol.formats.gis.dem_units import BadElevations
from firepatrol.formats.gis.raster_file import RasterFile
from firepatrol.geo.raster import Raster, Values
from firepatrol.site.fuels import schemes_of

LOWEST_M, HIGHEST_M = -450.0, 8900.0
FILLS = (0, -1, -99, -100)
_FILL_STEP_M = 50.0
_EXPORT = "Export the elevations themselves (in QGIS: Raw data, not Rendered image)"


def impossible(highest: Values, lowest: Values, name: str, notes: list[str]) -> NDArray[np.bool_]:
    """Heights that no land has. A few such values are marks of no data; many are feet."""
    above, below = highest > HIGHEST_M, lowest < LOWEST_M
    if len(np.unique(highest[above][:100_000])) > 3 and np.median(highest[above]) < 30_000:
        raise BadElevations(
            f"{name} rises to {np.nanmax(highest):.0f}, which is too high for metres. "
            "If it is in feet, add --dem-unit ft. If it is a picture of a DEM, export the heights."
        )
    if above.mean() > 0.2 and len(np.unique(highest[above][:100_000])) > 200:
        raise BadElevations(
            f"{name} rises to {np.nanmax(highest):.0f}, as a 16-bit picture of a DEM does, or one "
            f"in centimetres. {_EXPORT}, in metres."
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


def undeclared_fill(lowest: Values, name: str, notes: list[str]) -> NDArray[np.bool_]:
    """Patches of zero that end in a step, as the sea does not: fill that was never declared."""
    filled = np.zeros(lowest.shape, bool)
    for fill in FILLS:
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


def require_heights(values: Values, name: str) -> None:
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
    if -1 <= distinct[0] < 5 and 355 < distinct[-1] <= 360 and (jumps > 300).mean() > 0.002:
        raise BadElevations(f"{name} looks like the aspect of slopes, not heights. {cure}")
    if len(distinct) > 1 and distinct[0] >= 0 and distinct[-1] <= 2:
        raise BadElevations(
            f"{name} only runs from {distinct[0]:g} to {distinct[-1]:g}, which looks like a risk "
            f"map, not heights. {cure}"
        )


def check_unstated_unit(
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


def warn_of_odd_heights(highest: Raster, lowest: Raster, name: str, notes: list[str]) -> None:
    top, bottom = np.nanmax(highest.values), np.nanmin(lowest.values)
    if top == bottom:
        notes.append(f"{name} is constant: all ground is at {top:g} m. Check that it is real.")
    if bottom < -20:
        notes.append(
            f"{name} goes down to {bottom:.0f} m. If that is the sea bed and not dry land, "
            "heights over the water are wrong: use a DEM of the surface."
        )


def require_no_picture(file: RasterFile, confirmed: bool, notes: list[str]) -> None:
    """A picture of a DEM has grey levels from 0 to 255, which pass for low hills."""
    if file.is_scaled:
        return
    sample = file.sample()
    known = sample[~np.isnan(sample)]
    if not len(known) or known.min() < 0 or known.max() > 255:
        return
    low, high, eight_bit = known.min(), known.max(), file.dtype == "uint8"
    stretched = len(np.unique(known)) > 100 and (
        high >= 250 and high - low >= 200 if eight_bit else low in (0, 1) and high in (254, 255)
    )
    # Shading is bright on level ground, and changes from one pixel to the next as no ground does.
    rough = np.nansum(np.abs(np.diff(sample))) > 0.1 * known.std() * len(known)
    shaded = eight_bit and rough and high >= 215 and 110 < known.mean() < 215 and known.std() > 10
    what = f"{file.path.name} has only values from {low:g} to {high:g}"
    if (stretched or shaded or file.has_palette) and not confirmed:
        raise BadElevations(
            f"{what}: it looks like a picture of a DEM, with shades in place of heights. "
            f"{_EXPORT}. If the ground really is that low, confirm it with --dem-unit m."
        )
    if stretched or (eight_bit and not confirmed):
        notes.append(
            f"{what}, as a picture of a DEM has. They were read as heights: compare the base's "
            f"elevation with one that you know{'' if confirmed else ', then add --dem-unit m'}."
        )

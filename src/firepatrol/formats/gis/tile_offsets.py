"""Compare a DEM's tiles where they overlap or meet.

A drone survey is often on the ellipsoid, or on no datum at all. Joined to a public DEM, it makes
a step that is not in the ground, and a mission that starts on one tile flies too low on the other.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import shapely

from firepatrol.formats.gis.dem_units import BadElevations
from firepatrol.formats.gis.heights_check import FILLS, HIGHEST_M, LOWEST_M
from firepatrol.formats.gis.mosaic import Mosaic, Tile, box_of
from firepatrol.geo.raster import Values

WARN_M, REFUSE_M = 5.0, 10.0
TREES_M = 30.0
"""A model of the treetops stands up to this far over one of the ground, but unevenly."""
_WINDOW, _WINDOWS_A_SIDE = 256, 3
_LEAST_SAMPLES = 8


def require_one_datum(mosaic: Mosaic, notes: list[str]) -> None:
    tiles, grid = mosaic.tiles, mosaic.grid
    if len(tiles) < 2:
        return
    strides = [_stride(tile, mosaic) for tile in tiles]
    boxes = np.array([shapely.box(*box_of(tile.grid, grid)) for tile in tiles])
    uneven = []
    for one, other in sorted(shapely.STRtree(boxes).query(boxes, "dwithin", 2).T.tolist()):
        stride = max(strides[one], strides[other])
        wide = shapely.buffer(boxes[[one, other]], 3 * stride, join_style="mitre")
        shared = wide[0] & wide[1] & shapely.box(0, 0, *grid.shape)
        if one >= other or not shared.area:
            continue
        pair = tiles[one], tiles[other]
        steps = _differences(mosaic, pair, shared.bounds, stride)
        if len(steps) < _LEAST_SAMPLES:
            continue
        offset = float(np.median(steps))
        spread = float(np.median(np.abs(steps - offset)))
        text = (
            f"{pair[0].name} lies {abs(offset):.0f} m {'above' if offset > 0 else 'below'} "
            f"{pair[1].name}"
        )
        if abs(offset) > min(max(REFUSE_M, 3 * spread), TREES_M):
            raise BadElevations(
                f"The DEM's tiles disagree: {text} where they meet. They are on different vertical "
                "datums or in different units. Give tiles of one source, or shift one to match "
                "the other."
            )
        if abs(offset) > max(WARN_M, spread):
            uneven.append(text)
    if uneven:
        notes.append(
            f"The DEM's tiles disagree where they meet: {'; '.join(uneven[:3])}. One may show the "
            "treetops or use another datum, and heights may be that far off. Prefer one source."
        )


def _stride(tile: Tile, mosaic: Mosaic) -> int:
    """How many of the mosaic's pixels apart a seam is sampled, to be clear of resampled edges."""
    ratio = max(tile.grid.pixel_m) / max(mosaic.grid.pixel_m)
    return 1 if ratio < 1.05 else min(math.ceil(2 * ratio), _WINDOW // 2)


def _differences(
    mosaic: Mosaic, pair: tuple[Tile, Tile], bounds: tuple[float, ...], stride: int
) -> Values:
    """How far the first tile lies above the second, on shared ground or else across their seam."""
    overlaps, seams = [], []
    for window in _windows(bounds, max(_WINDOW, 12 * stride)):
        first, second = (_ground(Mosaic(mosaic.grid, (t,), False).read(*window)) for t in pair)
        overlaps.append((first - second).ravel())
        for a, b in ((first, second), (first.T, second.T)):
            seams += [-_steps(a, b, stride), _steps(b, a, stride)]
    overlap, seam = (np.concatenate(found) for found in (overlaps, seams))
    overlap, seam = overlap[~np.isnan(overlap)], seam[~np.isnan(seam)]
    # A sliver of overlap is only the resampled edges of tiles that meet.
    return overlap if len(overlap) >= len(seam) else seam


def _windows(bounds: tuple[float, ...], side: int) -> Iterator[tuple[int, int, tuple[int, int]]]:
    top, left, bottom, right = map(int, bounds)
    shape = min(bottom - top, side), min(right - left, side)
    rows, cols = (
        np.linspace(low, high - size, min(math.ceil((high - low) / size), _WINDOWS_A_SIDE))
        for low, high, size in ((top, bottom, shape[0]), (left, right, shape[1]))
    )
    return ((int(row), int(col), shape) for row, col in itertools.product(rows, cols))


def _ground(values: Values) -> Values:
    """Without the sea and undeclared marks of no data."""
    fill = np.isin(values, FILLS) | (values > HIGHEST_M) | (values < LOWEST_M)
    return np.where(fill, np.float32(np.nan), values)


def _steps(upper: Values, lower: Values, stride: int) -> Values:
    """Down the rows, the rise from one tile to the next less the rise of the slope either side."""
    count = max(len(upper) - 3 * stride, 0)
    a, b, c, d = (slice(n * stride, n * stride + count) for n in range(4))
    steps = lower[c] - upper[b] - (upper[b] - upper[a] + lower[d] - lower[c]) / 2
    return np.asarray(steps[np.isnan(upper[c])])

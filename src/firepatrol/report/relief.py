"""The terrain as a map shows it: hillshade and contour lines."""

from typing import NamedTuple

import numpy as np
from contourpy import contour_generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter, zoom

from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import Frame
from firepatrol.geo.raster import Raster, interpolate
from firepatrol.report.drawing import path, round_step
from firepatrol.report.images import Picture, data_url
from firepatrol.report.labels import Label, along

LOW, HIGH, SHADOW = (228, 235, 220), (252, 250, 244), (74, 88, 100)
MOST_PIXELS = 1100  # along the longer side
CONTOUR_PIXELS = 400
KNOTS = 33
MOST_LABELS = 1000


class Contours(NamedTuple):
    interval_m: float
    outline: str
    index_outline: str  # every fifth level, which maps draw heavier
    labels: list[Label]


def hillshade(dem: Raster, frame: Frame, box: Floats) -> Picture | None:
    """Between the south-west and the north-east corner; clear where there is no DEM."""
    ground, pixel_m = _ground(dem, frame, box, MOST_PIXELS, finest=0.5)
    southward, eastward = np.gradient(ground, *pixel_m)
    known = np.isfinite(southward + eastward)
    if not known.any():
        return None
    # The sun stands in the north-west, as readers of maps expect.
    light = (0.7 + 0.62 * (southward + eastward)) / np.sqrt(1 + southward**2 + eastward**2)
    light = np.nan_to_num(light)[..., None]
    low, high = np.nanmin(dem.values), np.nanmax(dem.values)
    level = np.nan_to_num((ground - low) / max(high - low, 100))[..., None]
    colour = _mix(np.array(LOW, np.float32), np.array(HIGH, np.float32), level)
    colour = _mix(colour, np.array(SHADOW, np.float32), ((0.76 - light) * 0.8).clip(0, 0.62))
    colour = _mix(colour, np.array(255, np.float32), ((light - 0.76) * 3).clip(0, 1))
    (west, south), (east, north) = box.tolist()
    url = data_url(np.dstack([colour, 255 * known]), "webp", quality=84, method=1)
    return Picture(west, -north, east - west, north - south, url)


def contours(dem: Raster, frame: Frame, box: Floats) -> Contours | None:
    """Ten to twenty-five levels, in metres with y southwards."""
    ground, (down_m, across_m) = _ground(dem, frame, box, CONTOUR_PIXELS, finest=1)
    if np.isnan(ground).all():
        return None
    low, high = np.nanmin(ground), np.nanmax(ground)
    interval_m = round_step(max((high - low) / 10, 10))
    (west, _), (_, north) = box
    x = west + (np.arange(ground.shape[1]) + 0.5) * across_m
    y = -north + (np.arange(ground.shape[0]) + 0.5) * down_m
    tracer = contour_generator(x, y, np.ma.masked_invalid(ground))
    outlines, every_m = ["", ""], (box[1, 0] - west) / 14
    labels: list[Label] = []
    levels = np.arange(low // interval_m + 1, high / interval_m)
    for level in sorted(levels.tolist(), key=lambda level: level % 5 > 0):
        for line in map(np.asarray, tracer.lines(level * interval_m)):
            if len(line) > 8:  # smaller rings are noise
                outlines[level % 5 == 0] += path(line, tolerance=across_m / 12, digits=0)
            if np.ptp(line, axis=0).max() > every_m / 3:
                labels += along(f"{level * interval_m + 0:.0f}", line, "contour", every_m)
    labels = labels[:: len(labels) // MOST_LABELS + 1]
    return Contours(interval_m, outlines[0], outlines[1], labels) if any(outlines) else None


def _ground(
    dem: Raster, frame: Frame, box: Floats, most_pixels: int, finest: float
) -> tuple[NDArray, list[float]]:
    """Heights north up, and a pixel's two sides, which are at least `finest` of the DEM's."""
    (west, south), (east, north) = box.tolist()
    size, dem_m = np.array([north - south, east - west]), min(dem.grid.pixel_m)
    shape = np.ceil(size / max(size.max() / most_pixels, finest * dem_m)).clip(2)
    down, across = (size / shape).tolist()
    # Projecting every pixel is slow, and between the knots of a mesh projections are straight.
    x = np.linspace(west + across / 2, east - across / 2, KNOTS)
    y = np.linspace(north - down / 2, south + down / 2, KNOTS)
    on_dem = dem.grid.to_pixels(frame.to_latlon(np.stack(np.meshgrid(x, y), axis=-1)))
    rows, cols = (zoom(axis, shape / KNOTS, order=1, mode="nearest") for axis in on_dem)
    ground = interpolate(dem.values, rows, cols).astype(np.float32)
    # Interpolation leaves a crease at every pixel of the DEM, which the light would pick out.
    smooth = gaussian_filter(ground, 0.55 * dem_m / max(down, across), truncate=2.5)
    return np.where(np.isnan(smooth), ground, smooth), [down, across]


def _mix(one: NDArray, other: NDArray, share: NDArray) -> NDArray:
    return one + (other - one) * share

"""The map's two raster layers, as data URLs."""

import base64
import io
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import zoom

from firepatrol.site.frame import Floats, Frame
from firepatrol.site.raster import Raster, interpolate
from firepatrol.site.targets import Targets

# Lightness falls steadily with risk, so the scale survives colour blindness and a grey printer.
RISK_COLOURS = ((254, 224, 144), (253, 174, 84), (238, 112, 44), (190, 48, 24))
LOW, HIGH, SHADOW = (226, 233, 217), (252, 250, 244), (84, 98, 108)
MOST_PIXELS = 1100  # along the longer side


class Picture(NamedTuple):
    """Placed in metres, with y southwards as in SVG."""

    x: float
    y: float
    width: float
    height: float
    url: str


def relief(dem: Raster, frame: Frame, box: Floats) -> Picture | None:
    """Hillshade between the south-west and the north-east corner; clear where there is no DEM."""
    (west, south), (east, north) = box.tolist()
    pixel_m = max(np.ptp(box, axis=0).max() / MOST_PIXELS, min(dem.grid.pixel_m) / 1.5)
    shape = np.ceil(np.array([north - south, east - west]) / pixel_m).clip(2)
    # Projecting every pixel is slow, and between the knots of a mesh projections are straight.
    half = pixel_m / 2
    knots = np.linspace(west + half, east - half, 33), np.linspace(north - half, south + half, 33)
    on_dem = dem.grid.to_pixels(frame.to_latlon(np.stack(np.meshgrid(*knots), axis=-1)))
    rows, cols = (zoom(axis, shape / 33, order=1, mode="nearest") for axis in on_dem)
    ground = interpolate(dem.values, rows, cols).astype(np.float32)
    southward, eastward = np.gradient(ground, pixel_m)
    known = np.isfinite(southward + eastward)
    if not known.any():
        return None
    # The sun stands in the north-west, as readers of maps expect.
    light = (0.7 + 0.5 * (southward + eastward)) / np.sqrt(1 + southward**2 + eastward**2)
    light = np.nan_to_num(light)[..., None]
    low, high = np.nanmin(dem.values), np.nanmax(dem.values)
    level = np.nan_to_num((ground - low) / max(high - low, 100))[..., None]
    colour = _mix(np.float32(LOW), np.float32(HIGH), level)
    colour = _mix(colour, np.float32(SHADOW), ((0.78 - light) * 0.95).clip(0, 0.8))
    colour = _mix(colour, np.float32(255), ((light - 0.78) * 3).clip(0, 1))
    url = _url(np.dstack([colour, 255 * known]), quality=82, method=1)
    return Picture(west, -north, east - west, north - south, url)


def risk(targets: Targets) -> Picture:
    """A pixel for each cell."""
    west, north = targets.xy[:, 0].min(), targets.xy[:, 1].max()
    cols, rows = np.rint((targets.xy - (west, north)) * (1, -1) / targets.cell_m).astype(int).T
    pixels = np.zeros((rows.max() + 1, cols.max() + 1, 4), np.uint8)
    stops = np.linspace(0, targets.risk.max(), len(RISK_COLOURS))
    for band, values in enumerate(zip(*RISK_COLOURS, strict=True)):
        pixels[rows, cols, band] = np.interp(targets.risk, stops, values)
    pixels[rows, cols, 3] = 255
    # PDF viewers and some browsers blur an enlarged image whatever they are told.
    times = max(1600 // max(pixels.shape), 1)
    url = _url(pixels.repeat(times, axis=0).repeat(times, axis=1), "png")
    height, width = (targets.cell_m * cells for cells in pixels.shape[:2])
    return Picture(west - targets.cell_m / 2, -north - targets.cell_m / 2, width, height, url)


def _mix(one: NDArray, other: NDArray, share: NDArray) -> NDArray:
    return one + (other - one) * share


def _url(rgba: NDArray, kind: str = "webp", **options: int) -> str:
    packed = io.BytesIO()
    Image.fromarray(rgba.astype(np.uint8)).save(packed, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(packed.getvalue()).decode()}"

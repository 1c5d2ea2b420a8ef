"""The map's pictures, as data URLs."""

import base64
import io
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.spatial import KDTree

from firepatrol.geo.raster import Raster
from firepatrol.site.targets import Targets

# Lightness falls steadily with risk, so the scale survives colour blindness and a grey printer.
RISK_COLOURS = ((254, 224, 144), (253, 174, 84), (238, 112, 44), (190, 48, 24))
# Seen ground without risk, and with the most. Blue against the warm hues of what stays hidden.
SEEN_COLOURS = np.array([(208, 234, 246), (88, 168, 222)])


class Picture(NamedTuple):
    """Placed in metres, with y southwards as in SVG."""

    x: float
    y: float
    width: float
    height: float
    url: str


def risk(targets: Targets) -> Picture:
    """A pixel for each cell."""
    west, north = targets.xy[:, 0].min(), targets.xy[:, 1].max()
    cols, rows = np.rint((targets.xy - (west, north)) * (1, -1) / targets.cell_m).astype(int).T
    pixels = np.zeros((rows.max() + 1, cols.max() + 1, 4), np.uint8)
    most = targets.risk.max()
    least = targets.risk.min() if targets.risk.min() < most else 0
    stops = np.linspace(least, most, len(RISK_COLOURS))
    for band, values in enumerate(zip(*RISK_COLOURS, strict=True)):
        pixels[rows, cols, band] = np.interp(targets.risk, stops, values)
    pixels[rows, cols, 3] = 255
    # PDF viewers and some browsers blur an enlarged image whatever they are told.
    times = max(1600 // max(pixels.shape), 1)
    url = data_url(pixels.repeat(times, axis=0).repeat(times, axis=1), "png")
    height, width = (targets.cell_m * cells for cells in pixels.shape[:2])
    return Picture(west - targets.cell_m / 2, -north - targets.cell_m / 2, width, height, url)


class Seen(NamedTuple):
    whole: Picture
    timed: Picture  # for playback, which shows the pixels whose time has come
    colours: list[list[float]]


def seen(first_s: Raster, targets: Targets, end_s: float) -> Seen:
    """`first_s` is north up in the targets' frame.

    In `timed`, red and blue are the high and the low byte of the time, and green is the risk.
    """
    (height, width), place = first_s.values.shape, first_s.transform
    rows, cols = np.nonzero(~np.isnan(first_s.values))
    xy = np.column_stack([place.c + (cols + 0.5) * place.a, place.f + (rows + 0.5) * place.e])
    level = np.zeros(len(xy))
    if len(targets):
        away, cell = KDTree(targets.xy).query(xy, p=np.inf)
        level = (0.3 + 0.7 * targets.risk[cell] / targets.risk.max()) * (away <= targets.cell_m / 2)
    whole, timed = np.zeros((2, height, width, 4), np.uint8)
    whole[..., :3] = SEEN_COLOURS[0]
    whole[rows, cols, :3] = SEEN_COLOURS[0] + level[:, None] * np.diff(SEEN_COLOURS, axis=0)
    whole[rows, cols, 3] = timed[rows, cols, 3] = 255
    high, low = divmod(255 * (first_s.values[rows, cols] / end_s).clip(0, 1), 1)
    timed[rows, cols, :3] = np.column_stack([high, 255 * level, 255 * low])
    corner = place.c, -place.f, width * place.a, -height * place.e
    pictures = (Picture(*corner, data_url(pixels, "png")) for pixels in (whole, timed))
    return Seen(next(pictures), next(pictures), (SEEN_COLOURS / 255).round(3).tolist())


def data_url(rgba: NDArray, kind: str, **options: int) -> str:
    packed = io.BytesIO()
    Image.fromarray(rgba.astype(np.uint8)).save(packed, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(packed.getvalue()).decode()}"

"""The map's pictures, as data URLs."""

import base64
import io
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from firepatrol.site.targets import Targets

# Lightness falls steadily with risk, so the scale survives colour blindness and a grey printer.
RISK_COLOURS = ((254, 224, 144), (253, 174, 84), (238, 112, 44), (190, 48, 24))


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


def data_url(rgba: NDArray, kind: str, **options: int) -> str:
    packed = io.BytesIO()
    Image.fromarray(rgba.astype(np.uint8)).save(packed, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(packed.getvalue()).decode()}"

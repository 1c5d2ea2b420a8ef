"""A grid of values, and where on the globe its pixels lie."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Transformer, network
from scipy.ndimage import map_coordinates

from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import WGS84, Position
from firepatrol.geo.longitude import wrap_longitude

Values = NDArray[np.float32]


@lru_cache(maxsize=32)
def from_wgs84(crs: str) -> Transformer:
    """Longitude and latitude to the x and y of a CRS."""
    # With PROJ_NETWORK=ON in the environment, a file's CRS could name a datum grid to download.
    network.set_network_enabled(False)
    return Transformer.from_crs(4326, CRS(crs), always_xy=True)


@lru_cache(maxsize=32)
def turn_of(crs: str) -> float:
    """How far x moves in one turn round the globe; 0 unless x follows longitude alone."""
    if CRS(crs).is_geographic:
        return float(np.round(2 * np.pi / CRS(crs).axis_info[0].unit_conversion_factor, 6))
    x, _ = from_wgs84(crs).transform([10, 11, 10, 11], [0, 0, 40, 40])
    cylinder = np.isfinite(x).all() and np.allclose(x[:2], x[2:], rtol=0, atol=1e-3)
    return 360 * abs(x[1] - x[0]) if cylinder else 0.0


@dataclass(frozen=True)
class Grid:
    """Pixel (0, 0) spans columns and rows 0 to 1, so its centre is at 0.5."""

    shape: tuple[int, int]
    transform: Affine
    crs: str

    def to_pixels(self, latlon: ArrayLike, near_col: float | None = None) -> tuple[Floats, Floats]:
        """Rows and columns. Across 180°, longitudes take the turn nearest `near_col`."""
        points = np.asarray(latlon, dtype=float)
        x, y = map(np.asarray, from_wgs84(self.crs).transform(points[..., 1], points[..., 0]))
        with np.errstate(invalid="ignore"):
            if turn := turn_of(self.crs):
                col = self.shape[1] / 2 if near_col is None else near_col
                middle = apply(self.transform, col, self.shape[0] / 2)[0]
                x = x - turn * np.round((x - middle) / turn)
            cols, rows = apply(~self.transform, x, y)
        return rows, cols

    def to_latlon(self, rows: ArrayLike, cols: ArrayLike) -> Floats:
        x, y = apply(self.transform, cols, rows)
        lon, lat = from_wgs84(self.crs).transform(x, y, direction="INVERSE")
        with np.errstate(invalid="ignore"):
            return np.stack([lat, wrap_longitude(np.asarray(lon))], axis=-1)

    @property
    def centre(self) -> Position:
        return Position(*self.to_latlon(self.shape[0] / 2, self.shape[1] / 2).tolist())

    @property
    def pixel_m(self) -> tuple[float, float]:
        """A pixel's true height and width on the ground, in the middle of the grid."""
        row, col = self.shape[0] / 2, self.shape[1] / 2
        lat, lon = self.to_latlon([row, row + 1, row], [col, col, col + 1]).T
        height, width = WGS84.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2]
        return float(height), float(width)

    def outline(self) -> Floats:
        """(lat, lon) at steps along the edge."""
        ramp, flat = np.linspace(0, 1, 17), np.zeros(17)
        rows, cols = np.r_[flat, ramp, flat + 1, 1 - ramp], np.r_[ramp, flat + 1, 1 - ramp, flat]
        return self.to_latlon(rows * self.shape[0], cols * self.shape[1])

    def part(self, row: int, col: int, shape: tuple[int, int], step: int = 1) -> "Grid":
        """The grid that starts at a pixel of this one, with pixels `step` times as wide."""
        old = self.transform
        x, y = map(float, apply(old, col, row))
        new = Affine(old.a * step, old.b * step, x, old.d * step, old.e * step, y)
        return Grid(shape, new, self.crs)


@dataclass(frozen=True, eq=False)
class Raster:
    """NaN stands for no data. `crs` is WKT. Made-up data says in `generated` what it imitates."""

    values: Values
    transform: Affine
    crs: str
    generated: str = ""

    @property
    def grid(self) -> Grid:
        return Grid((self.values.shape[0], self.values.shape[1]), self.transform, self.crs)

    def bilinear(self, latlon: ArrayLike) -> Floats:
        """Values between pixel centres; NaN where any of the four is unknown or outside."""
        return interpolate(self.values, *self.grid.to_pixels(latlon))

    def nearest(self, latlon: ArrayLike) -> Values:
        """The value of the pixel under each point; NaN outside."""
        rows, cols = self.grid.to_pixels(latlon)
        height, width = self.values.shape
        inside = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
        found = np.full(np.shape(rows), np.nan, np.float32)
        found[inside] = self.values[rows[inside].astype(int), cols[inside].astype(int)]
        return found


def interpolate(values: Values, rows: Floats, cols: Floats) -> Floats:
    at = np.nan_to_num([np.ravel(rows), np.ravel(cols)], nan=-9, posinf=-9, neginf=-9) - 0.5
    return map_coordinates(values, at, np.float64, order=1, cval=np.nan).reshape(np.shape(rows))


def apply(transform: Affine, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    u, v = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    t = transform
    return t.a * u + t.b * v + t.c, t.d * u + t.e * v + t.f

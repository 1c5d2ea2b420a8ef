"""Positions on the globe, and the flat metric frame that planning works in."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod, Proj

from firepatrol.core.arrays import Floats

WGS84 = Geod(ellps="WGS84")


class Position(NamedTuple):
    """WGS 84 degrees, latitude first."""

    lat: float
    lon: float

    def distance_m(self, other: "Position") -> float:
        return float(WGS84.inv(self.lon, self.lat, other.lon, other.lat)[2])


@dataclass(frozen=True)
class Frame:
    """Metres east and north of an origin, true to 1 part in 10 000 within 90 km of it."""

    origin: Position

    @cached_property
    def projection(self) -> Proj:
        return Proj(proj="tmerc", lat_0=self.origin.lat, lon_0=self.origin.lon, ellps="WGS84")

    def to_xy(self, latlon: ArrayLike) -> Floats:
        """Metres for one (lat, lon) pair or an array of them."""
        points = np.asarray(latlon, dtype=float)
        return np.stack(self.projection(points[..., 1], points[..., 0]), axis=-1)

    def to_latlon(self, xy: ArrayLike) -> Floats:
        """(lat, lon) for one (x, y) pair or an array of them."""
        points = np.asarray(xy, dtype=float)
        lon, lat = self.projection(points[..., 0], points[..., 1], inverse=True)
        return np.stack([lat, lon], axis=-1)

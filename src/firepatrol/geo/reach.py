"""The ground that a flight can get to, and whether a map covers any of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from rasterio.features import geometry_mask
from shapely.affinity import translate

from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.geo.frame import WGS84, Frame, Position
from firepatrol.geo.longitude import wrap_longitude
from firepatrol.geo.raster import Grid

MARGIN_M = 500.0
_DEGREE_M = 110_500.0


class BaseOutsideMap(InputError):
    """No part of a map lies within reach of a base."""

    code = "BASE_OUTSIDE_MAP"


@dataclass(frozen=True)
class Reach:
    """Discs of one radius. With no centres, everything is within reach."""

    centres: tuple[Position, ...]
    radius_m: float
    what: str = "the base"

    @classmethod
    def along(cls, latlon: ArrayLike) -> "Reach":
        """One disc round a whole mission or track."""
        points = np.asarray(latlon, dtype=float).reshape(-1, 2)
        points = points[np.isfinite(points).all(axis=1)]
        if not len(points):
            raise BaseOutsideMap("The flight has no positions, so no map can be read for it.")
        lat, lon = points[:, 0], wrap_longitude(points[:, 1], points[0, 1])
        middle = (lat.min() + lat.max()) / 2, wrap_longitude((lon.min() + lon.max()) / 2)
        far = WGS84.inv(lon, lat, np.full_like(lon, middle[1]), np.full_like(lat, middle[0]))[2]
        return cls((Position(*map(float, middle)),), float(far.max()) + MARGIN_M, "the flight")

    @cached_property
    def circles(self) -> list[Floats]:
        """(lat, lon) round each disc, with room for detours at its edge."""
        angles = np.linspace(0, 2 * np.pi, 96, endpoint=False)
        circle = np.c_[np.cos(angles), np.sin(angles)] * (self.radius_m * 1.001 + MARGIN_M)
        return [Frame(centre).to_latlon(circle) for centre in self.centres]

    def region(self) -> shapely.Geometry:
        """Boxes round the discs in (longitude, latitude), also one turn east and west."""
        boxes = [box_round(centre, self.radius_m) for centre in self.centres]
        boxes = boxes or [shapely.box(-180, -90, 180, 90)]
        near = shapely.union_all([translate(box, turn) for box in boxes for turn in (-360, 0, 360)])
        shapely.prepare(near)
        return near

    def box_in(self, grid: Grid) -> Floats:
        """Top, left, bottom and right, in whole pixels of a grid that it touches."""
        if not self.centres:
            return np.array([0, 0, *grid.shape], float)
        cols, rows = np.concatenate(self._circles_in(grid)).T
        return np.r_[np.floor([rows.min(), cols.min()]) - 2, np.ceil([rows.max(), cols.max()]) + 2]

    def mask(self, grid: Grid) -> NDArray[np.bool_]:
        """True for the pixels within reach."""
        discs = [shapely.Polygon(circle) for circle in self._circles_in(grid)]
        if not discs:
            return np.ones(grid.shape, bool)
        # An identity transform would make rasterio warn.
        doubled = shapely.transform(discs, lambda points: 2 * points)
        return geometry_mask(doubled, grid.shape, Affine.scale(2), all_touched=True, invert=True)

    def touches(self, grid: Grid) -> bool:
        return not self.centres or any(self._touches(grid, centre) for centre in self.centres)

    def require_near(self, grids: Sequence[Grid], name: str) -> None:
        for centre in self.centres:
            if any(self._touches(grid, centre) for grid in grids):
                continue
            middle = min((grid.centre for grid in grids), key=centre.distance_m)
            raise BaseOutsideMap(
                f"{name} does not overlap the area of {self.what} at {centre.lat:.5f},"
                f"{centre.lon:.5f}: the map is centred {centre.distance_m(middle) / 1000:.0f} km "
                f"away, on {middle.lat:.5f},{middle.lon:.5f}. {self._hint(grids, centre)}"
            )

    def _hint(self, grids: Sequence[Grid], centre: Position) -> str:
        lat, lon = centre
        for other, hint in (
            (Position(lon, lat), "Latitude and longitude look swapped; latitude comes first"),
            (Position(lat, -lon), "The longitude seems to have the wrong sign; west is negative"),
            (Position(-lat, lon), "The latitude seems to have the wrong sign; south is negative"),
            (Position(-lat, -lon), "Both signs look wrong; south and west are negative"),
        ):
            if abs(other.lat) <= 90 and any(self._touches(grid, other) for grid in grids):
                return f"{hint}: {other.lat:.5f},{other.lon:.5f}."
        return "Check the position, the file and its CRS."

    def _touches(self, grid: Grid, centre: Position) -> bool:
        circles = Reach((centre,), self.radius_m)._circles_in(grid)
        pixels = shapely.box(0, 0, grid.shape[1], grid.shape[0])
        return any(shapely.MultiPoint(circle).convex_hull.intersects(pixels) for circle in circles)

    def _circles_in(self, grid: Grid) -> list[Floats]:
        """(column, row) of the circles that the grid's projection can show."""
        if not self.centres:
            return []
        near_col = float(grid.to_pixels(self.centres[0])[1])
        found = []
        for circle in self.circles:
            rows, cols = grid.to_pixels(circle, near_col)
            # Far from its middle, a projection may fold other ground onto the map.
            back = grid.to_latlon(rows[0], cols[0])
            if (
                np.isfinite([rows, cols]).all()
                and Position(*back).distance_m(Position(*circle[0])) < 500
            ):
                found.append(np.c_[cols, rows])
        return found


def box_round(centre: Position, reach_m: float) -> shapely.Geometry:
    tall = reach_m / _DEGREE_M
    wide = min(tall / max(math.cos(math.radians(abs(centre.lat) + tall)), 1e-6), 60)
    south, north = max(centre.lat - tall, -90), min(centre.lat + tall, 90)
    return shapely.box(centre.lon - wide, south, centre.lon + wide, north)

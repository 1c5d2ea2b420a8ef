"""What one file was taken to be."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import ArrayLike

from firepatrol.geo.frame import Position
from firepatrol.geo.longitude import wrap_longitude
from firepatrol.geo.reach import Reach
from firepatrol.site.overlay import MapFeature
from firepatrol.site.zones import Zone


@dataclass(eq=False)
class Description:
    """Filled in as the file is read, so that a refused file keeps what was learnt before."""

    path: Path
    kind: str = "not understood"
    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    extent: Reach | None = None
    shapes: list[MapFeature] = field(default_factory=list)
    zones: list[Zone] = field(default_factory=list)
    is_dem: bool = False
    inputs: set[Path] = field(default_factory=set)

    def place(self, latlon: ArrayLike) -> None:
        """Record and state where the file's contents lie."""
        points = np.reshape(latlon, (-1, 2))
        points = points[np.isfinite(points).all(axis=1)]
        if not len(points):
            return
        self.extent = Reach.along(points)
        (lat, lon), middle = points.T, self.extent.centres[0]
        lon = wrap_longitude(lon, middle.lon)
        wide = Position(middle.lat, lon.min()).distance_m(Position(middle.lat, lon.max()))
        tall = Position(lat.min(), 0).distance_m(Position(lat.max(), 0))
        self.facts.append(
            f"Place: centred on {position_text(middle)}, {distance_text(wide)} east to west and "
            f"{distance_text(tall)} north to south"
        )

    def draw_line(self, name: str, latlon: ArrayLike) -> None:
        lat, lon = np.reshape(latlon, (-1, 2)).T
        corners = np.c_[wrap_longitude(lon, lon[0]), lat]
        corners = corners[np.isfinite(corners).all(axis=1)]
        if len(corners) > 1:
            self.shapes.append(MapFeature(name, shapely.LineString(corners).simplify(1e-5)))


def range_text(values: ArrayLike, form: str = ".0f") -> str:
    ends = (format(end(np.asarray(values)), form) for end in (np.nanmin, np.nanmax))
    return " to ".join(dict.fromkeys(ends))


def position_text(place: Position) -> str:
    return f"{place.lat:.5f},{place.lon:.5f}"


def distance_text(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 9999.5 else f"{metres / 1000:.0f} km"

"""What every vector format is read into."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.core.reading import FileTooLarge
from firepatrol.formats.gis.vectors.properties import Properties
from firepatrol.geo.crs import crs_of, crs_text, datum_doubt, plane_wkt
from firepatrol.geo.frame import Position
from firepatrol.geo.raster import from_wgs84

MAX_POINTS = 5_000_000
MAX_FEATURES = 500_000
_NAME_KEYS = (
    "name", "title", "nom", "nombre", "название", "наименование", "名称", "名前", "이름", "명칭",
    "designator", "identifier", "ident", "id",
)  # fmt: skip


class BadShape(InputError):
    """A shape cannot be read, or cannot be placed on the globe."""

    code = "BAD_SHAPE"


@dataclass(frozen=True)
class Source:
    """A file, the user's CRS in case it states none, and where to record what is found."""

    path: Path
    crs: str | None
    notes: list[str]
    formats: list[str]


@dataclass(frozen=True)
class Feature:
    """Single geometries in (longitude, latitude)."""

    name: str
    parts: tuple[shapely.Geometry, ...]
    properties: Properties = field(default_factory=Properties)
    inclusion: bool | None = None
    """Set by formats that say which side of a fence to stay on."""

    @property
    def named(self) -> bool:
        """Whether the name is the file's own, and not a number given by `name_of`."""
        return not re.match(r"(shape|fence) \d+ of ", self.name)


class NoShapes(Exception):
    """A file is in no format of shapes. Alone it gets the `refusal`; in an archive it is named."""

    def __init__(self, refusal: InputError) -> None:
        self.refusal = refusal


def require_few(count: int, source: Source) -> None:
    if count > MAX_FEATURES:
        raise FileTooLarge(
            f"{source.path} has more than {MAX_FEATURES:,} shapes. Cut it down to the area you fly."
        )


def some_of(names: Iterable[str], most: int = 3) -> str:
    """The first few names, each once, for a message."""
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:most]) + (
        f" and {len(distinct) - most} more" if distinct[most:] else ""
    )


def lowered(mapping: Any) -> dict[str, Any]:
    return {str(k).lower(): v for k, v in mapping.items()} if isinstance(mapping, dict) else {}


def name_of(properties: Mapping[str, Any], source: Source, number: int) -> str:
    for key in _NAME_KEYS:
        value = properties.get(key)
        if isinstance(value, list) and value:  # ED-318 gives one text for each language
            value = lowered(value[0]).get("text")
        if isinstance(value, str | int) and str(value).strip():
            return " ".join(str(value).split())[:200]
    return f"shape {number} of {source.path.name}"


def points(rows: Sequence[Sequence[Any]]) -> Floats:
    """Raises ValueError or TypeError unless each row begins with two finite numbers."""
    found = np.array([row[:2] for row in rows], dtype=float)
    if found.ndim != 2 or found.shape[1] != 2 or not np.isfinite(found).all():
        raise ValueError("its coordinates are not pairs of numbers")
    return found


def line(corners: Floats) -> shapely.Geometry:
    return shapely.linestrings(corners) if len(corners) > 1 else shapely.points(corners[0])


def polygon(rings: Sequence[Floats]) -> shapely.Geometry:
    """The first ring is the outside. Rings need not be closed; one too short for it is a line."""
    if len(rings[0]) < 3:
        return line(rings[0])
    return shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) > 2])


def on_globe(
    features: list[Feature], stated: str | None, source: Source, kind: str
) -> list[Feature]:
    """The features in WGS 84, from the stated CRS. With none, degrees are taken as WGS 84."""
    parts = np.array([part for feature in features for part in feature.parts], dtype=object)
    if not len(parts):
        return features
    if shapely.get_num_coordinates(parts).sum() > MAX_POINTS:
        raise BadShape(
            f"{source.path} has more than {MAX_POINTS:,} corners. Cut it down to the area you fly."
        )
    x, y = np.abs(shapely.total_bounds(parts)).reshape(2, 2).max(axis=0)
    if stated is None and x <= 360 and y <= 360:
        crs = CRS(4326)
    else:
        crs = crs_of(source.path, stated, source.crs)
    if crs.is_projected and x <= 180 and y <= 90:
        raise BadShape(f"{source.path} states {crs.name}, but holds degrees. Export it again.")
    if not crs.equals(4326, ignore_axis_order=True):
        if crs.is_projected:  # an edge that is straight on the map is bent in degrees
            step = max(500.0, shapely.length(parts).sum() / MAX_POINTS)
            long = shapely.length(parts) > step
            parts[long] = [_densified(part, step) for part in parts[long]]
        to_degrees = partial(from_wgs84(plane_wkt(crs)).transform, direction="INVERSE")
        parts = shapely.transform(parts, lambda xy: np.stack(to_degrees(*xy.T), axis=-1))
    x, y = np.abs(shapely.total_bounds(parts)).reshape(2, 2).max(axis=0)
    if not (x <= 360 and y <= 90):
        cure = "They look swapped: longitude comes first here." if x <= 90 else "Check its CRS."
        raise BadShape(f"The coordinates of {source.path} lie off the globe. {cure}")
    source.formats.append(f"{source.path.name} is {kind}, in {crs_text(crs)}")
    spot = parts[0].centroid
    if doubt := datum_doubt(crs, Position(spot.y, spot.x), source.path.name):
        source.notes.append(doubt)
    moved = iter(parts)
    return [replace(one, parts=tuple(next(moved) for _ in one.parts)) for one in features]


def _densified(part: shapely.Geometry, step: float) -> shapely.Geometry:
    """Ring by ring, because GEOS would drop half of a polygon that crosses itself."""
    if not isinstance(part, shapely.Polygon):
        return shapely.segmentize(part, step)
    rings = (shapely.LineString(ring) for ring in shapely.get_rings(part))
    return polygon([shapely.get_coordinates(shapely.segmentize(ring, step)) for ring in rings])

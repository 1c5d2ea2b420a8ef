"""Power lines and masts: open lines and points, given a width and perhaps a top."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely

from firepatrol.core.arrays import Floats
from firepatrol.formats.gis.lengths import RADIUS, WIDTH, length_of
from firepatrol.formats.gis.vectors.feature import Feature
from firepatrol.formats.gis.zone_limits import GROUND, UNLIMITED, limit_of
from firepatrol.formats.gis.zone_shapes import as_line
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.longitude import wrap_longitude
from firepatrol.geo.terrain import Terrain
from firepatrol.site.zones import OBSTACLE_CLEARANCE_M, Height, Zone

LONGEST_SPAN_M = 1000.0
"""Corners farther apart than this are taken for those of a rough sketch, and not for pylons."""
_STEP_M, _MOST_STEPS = 25.0, 400
_LIFT_STEP_M = 10.0
_QUARTER_SEGMENTS = 4


def stated_width_m(feature: Feature) -> float | None:
    """A radius or a buffer is half a width."""
    width, radius = length_of(feature, WIDTH), length_of(feature, RADIUS)
    return max(width.metres if width else 0, 2 * radius.metres if radius else 0) or None


def top_of(feature: Feature) -> Height | None:
    """None where no height is stated. Surveys write 0 for a height that they do not know."""
    limit = limit_of(feature, "height")
    top = limit and limit.height
    if not limit and (upper := limit_of(feature, "upper")):
        # An upper limit errs low where it is not above the ground, which is unsafe for a top.
        top = upper.height if upper.height and upper.height.above_ground else None
    return None if top in (GROUND, UNLIMITED) else top


def obstacle_zones(
    feature: Feature,
    width_m: float,
    top: Height | None,
    terrain: Terrain | None,
    sketched: list[Feature],
) -> Iterator[Zone]:
    """One zone; or several where a wire leaves the ground to cross a valley.

    The feature joins `sketched` if it crosses a valley between corners too far apart for pylons.
    """
    start = shapely.get_coordinates(feature.parts[0])[0]
    frame = _frame_at(round(start[1]), round(start[0]))
    by_lift: dict[float, list[shapely.Geometry]] = {}
    for part in map(as_line, feature.parts):
        if top and top.above_ground and terrain and not terrain.is_flat and part.length:
            corners = frame.to_xy(shapely.get_coordinates(part)[:, ::-1])
            for lift_m, is_span, piece in _pieces(corners, frame, terrain):
                by_lift.setdefault(lift_m * is_span, []).append(piece)
                if (
                    not is_span
                    and lift_m > OBSTACLE_CLEARANCE_M
                    and not any(f is feature for f in sketched[-1:])
                ):
                    sketched.append(feature)
        else:
            dense = shapely.segmentize(part, 0.005) if part.length else part.centroid
            flat = shapely.transform(dense, lambda lonlat: frame.to_xy(lonlat[:, ::-1]))
            by_lift.setdefault(0, []).append(flat)

    def on_globe(xy: Floats) -> Floats:
        lat, lon = frame.to_latlon(xy).T
        return np.c_[wrap_longitude(lon, start[0]), lat]

    half_m = width_m / 2 / math.cos(math.pi / 4 / _QUARTER_SEGMENTS)
    for lift_m, pieces in sorted(by_lift.items()):
        area = shapely.GeometryCollection(pieces).buffer(half_m, quad_segs=_QUARTER_SEGMENTS)
        shape = shapely.transform(area.simplify(0.01).segmentize(500), on_globe)
        yield Zone(feature.name, shape, top=top and top._replace(metres=top.metres + lift_m))


@lru_cache(maxsize=64)
def _frame_at(lat: int, lon: int) -> Frame:
    """Making a frame takes longer than widening a mast."""
    return Frame(Position(lat, wrap_longitude(float(lon))))


def _pieces(
    corners: Floats, frame: Frame, terrain: Terrain
) -> Iterator[tuple[float, bool, shapely.Geometry]]:
    """Stretches of a wire, each with how far it is lifted by running straight between pylons."""
    for start, end in pairwise(corners):
        length_m = math.dist(start, end)
        points = np.linspace(start, end, min(math.ceil(length_m / _STEP_M), _MOST_STEPS) + 2)
        ground = terrain.elevation(frame.to_latlon(points))
        lifts = np.nan_to_num(np.linspace(ground[0], ground[-1], len(points)) - ground)
        # A wire sags by more than the few metres that the rounding loses.
        steps = np.round(np.maximum(lifts[:-1], lifts[1:]).clip(0) / _LIFT_STEP_M)
        cuts = [0, *(np.flatnonzero(np.diff(steps)) + 1).tolist(), len(steps)]
        for first, last in pairwise(cuts):
            piece = shapely.LineString(points[[first, last]])
            yield float(steps[first]) * _LIFT_STEP_M, length_m <= LONGEST_SPAN_M, piece

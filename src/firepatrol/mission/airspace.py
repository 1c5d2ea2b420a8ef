"""Where a drone may fly, and the shortest way between two points of it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.geo.dem_areas import DemAreas
from firepatrol.geo.frame import Position
from firepatrol.mission.items import FenceCircle
from firepatrol.mission.radio_coverage import RadioCoverage
from firepatrol.mission.settings import MissionSettings
from firepatrol.site.height_limits import HeightLimits
from firepatrol.site.site import Site
from firepatrol.site.zones import forbidden_areas

TERRAIN_MARGIN_M = 25.0
THINNING_M = 10.0  # each corner of a detour is a stop, so outlines are coarse
INSET_M = 0.5
QUARTER_SIDES = 3


class BaseInsideZone(InputError):
    """A base lies where no drone may fly."""

    code = "BASE_INSIDE_ZONE"


class NoWayThrough(Exception):
    """No free path joins two points."""


def _grown(shape: shapely.Geometry, margin_m: float) -> shapely.Geometry:
    """At least `margin_m` wider everywhere, with few corners."""
    coarse = shape.simplify(THINNING_M)
    return coarse.buffer(margin_m + THINNING_M, join_style="mitre", mitre_limit=1.2)


def _disc(centre: shapely.Point, radius_m: float, anchors: NDArray[Any]) -> shapely.Geometry:
    """A polygon round the circle, made smaller if it would hold an anchor."""
    outer_m = radius_m / math.cos(math.pi / (4 * QUARTER_SIDES))
    room_m = np.min(shapely.distance(anchors, centre), initial=np.inf) - 4 * INSET_M
    return centre.buffer(min(outer_m, room_m), quad_segs=QUARTER_SIDES)


class Airspace:
    """All within reach of the anchors, less the zones, unknown ground and cliffs, with margins.

    An anchor is a base, or a place that a drone is already bound for. One that lies within a
    margin gets a smaller margin around it, so that it can be left. With a radio range, the
    antenna stands at the first anchor. `keep_out` circles shrink to leave every anchor outside.
    `avoided` is any other ground to stay off, with its margin already in it.
    """

    def __init__(
        self,
        site: Site,
        anchors: Sequence[Position],
        reach_m: float,
        limits: MissionSettings,
        keep_out: Sequence[FenceCircle] = (),
        avoided: shapely.Geometry | None = None,
    ) -> None:
        margin_m = limits.zone_margin_m
        points = shapely.points(site.frame.to_xy(np.array(anchors)))
        box = shapely.multipoints(points).envelope.buffer(reach_m + 1000).envelope
        self.height_limits = HeightLimits(site.zones, site.frame, margin_m)
        zones = [
            *forbidden_areas(site.zones, site.frame),
            *self.height_limits.closed(site.terrain, limits.lowest_m, limits.highest_m),
        ]
        for anchor, point in zip(anchors, points, strict=True):
            for name, shape in zones:
                if shape.dwithin(point, 1):
                    raise BaseInsideZone(
                        f"The base {anchor.lat:.5f},{anchor.lon:.5f} lies in {name}. "
                        "Choose another base."
                    )
        closed = shapely.union_all([shape & box for _, shape in zones])
        margins = [_grown(closed, margin_m)]
        ground = None if site.terrain.is_flat else DemAreas(site.terrain, site.frame)
        if ground is not None:
            margins.append(_grown((box - ground.known()) | ground.cliffs(), TERRAIN_MARGIN_M))
        free = box - shapely.union_all(margins)

        for point in points[~shapely.contains(free.buffer(-2 * INSET_M), points)]:
            around = point.buffer(
                4 * (margin_m + THINNING_M) + (2 * ground.pixel_m if ground else 0)
            )
            solid = closed & around
            if ground is not None:
                solid |= around - ground.known(exact=True)
            gap = min(np.nan_to_num(solid.distance(point), nan=np.inf), margin_m / 0.7)
            free |= around.simplify(THINNING_M) - solid.buffer(0.7 * gap, quad_segs=2)
        self.radio = None
        if limits.radio_km is not None and len(anchors):
            self.radio = RadioCoverage(site, anchors[0], limits, reach_m + 1000)
            free &= self.radio.area_with(points)
        if avoided is not None:
            free -= avoided
        for circle in keep_out:
            free -= _disc(shapely.Point(site.frame.to_xy(circle.centre)), circle.radius_m, points)
        parts = shapely.get_parts(free)
        parts = parts[shapely.area(parts) > 0]
        reached = np.unique(shapely.STRtree(parts).query(points, "dwithin", INSET_M)[1])
        self.free: shapely.Geometry = shapely.multipolygons(parts[reached])
        self._inner = self.free.buffer(-INSET_M, join_style="mitre")
        shapely.prepare([self.free, self._inner])
        self.corners, self.sides = _corners(self._inner)
        self._detours: dict[bytes, Floats] = {}

    def altitude_limits(self, xy: Floats, ground_amsl_m: Floats) -> tuple[Floats, Floats]:
        """The least and greatest altitude that obstacles, ceilings and the radio leave open."""
        least, most = self.height_limits.at(xy, ground_amsl_m)
        if self.radio is not None:
            least = np.maximum(least, self.radio.least_altitude(xy, ground_amsl_m))
        return least, most

    def contains(self, xy: Floats) -> NDArray[np.bool_]:
        return np.asarray(shapely.contains_xy(self._inner, xy[:, 0], xy[:, 1]))

    def moved_inside(self, xy: Floats, depth_m: float) -> Floats:
        """Each place outside goes this far past the nearest edge, which may be too far."""
        outside, moved = ~self.contains(xy), xy.copy()
        lines = shapely.shortest_line(self._inner, shapely.points(xy[outside]))
        edge = shapely.get_coordinates(lines)[::2]
        inward = edge - xy[outside]
        moved[outside] = edge + depth_m * inward / np.hypot(*inward.T).clip(1e-9)[:, None]
        return moved

    def clear(self, starts: Floats, ends: Floats) -> NDArray[np.bool_]:
        lines = shapely.linestrings(np.stack([starts, ends], axis=1))
        return np.asarray(shapely.covers(self.free, lines) | (starts == ends).all(axis=1))

    def detour(self, start: Floats, end: Floats) -> Floats:
        """The corners to pass between two points that do not see each other."""
        key = np.r_[start, end].tobytes()
        if key not in self._detours:
            self._detours[key] = self._shortest(start, end)
        return self._detours[key]

    def _shortest(self, start: Floats, end: Floats) -> Floats:
        """A path no longer than L has its corners in an ellipse, so widen one until it does."""
        through = np.hypot(*(self.corners - start).T) + np.hypot(*(self.corners - end).T)
        limit = 1.1 * float(np.hypot(*(end - start))) + 300
        while True:
            near = through <= limit
            points = np.vstack([start, end, self.corners[near]])
            sides = np.concatenate([np.zeros((2, 2, 2)), self.sides[near]])
            a, b = np.triu_indices(len(points), 1)
            line = points[b] - points[a]
            grazes = _tangent(line, sides[a]) & _tangent(line, sides[b])
            a, b = a[grazes], b[grazes]
            seen = self.clear(points[a], points[b])
            # SciPy 1.13's dijkstra refuses 64-bit indices.
            a, b = a[seen].astype(np.int32), b[seen].astype(np.int32)
            lengths = np.hypot(*(points[b] - points[a]).T) + 1e-9
            graph = coo_array((lengths, (a, b)), shape=(len(points),) * 2).tocsr()
            far, toward = dijkstra(graph, directed=False, indices=1, return_predecessors=True)
            if far[0] <= limit or near.all():
                break
            limit = far[0] + 1 if np.isfinite(far[0]) else 1.6 * limit
        if np.isinf(far[0]):
            raise NoWayThrough
        order = [toward[0]]
        while order[-1] != 1:
            order.append(toward[order[-1]])
        return np.asarray(points[order[:-1]])


def _corners(free: shapely.Geometry) -> tuple[Floats, Floats]:
    """The corners that jut into free space, and the unit directions of their two sides."""
    corners, sides = [np.zeros((0, 2))], [np.zeros((0, 2, 2))]
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(free))):
        here = shapely.get_coordinates(ring)[:-1]
        arms = np.stack([np.roll(here, 1, axis=0) - here, np.roll(here, -1, axis=0) - here], axis=1)
        arms /= np.linalg.norm(arms, axis=2, keepdims=True).clip(1e-9)
        juts = arms[:, 0, 0] * arms[:, 1, 1] - arms[:, 0, 1] * arms[:, 1, 0] > 1e-9
        corners.append(here[juts])
        sides.append(arms[juts])
    return np.concatenate(corners), np.concatenate(sides)


def _tangent(line: Floats, sides: Floats) -> NDArray[np.bool_]:
    """A shortest path only grazes a corner: both its sides lie on one side of the line."""
    offset = line[:, None, 0] * sides[:, :, 1] - line[:, None, 1] * sides[:, :, 0]
    return np.asarray((offset.min(axis=1) > -2 * INSET_M) | (offset.max(axis=1) < 2 * INSET_M))

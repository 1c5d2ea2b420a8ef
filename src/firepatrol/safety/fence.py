"""The zones near a route as a geofence. Simplifying only ever forbids more."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from firepatrol.autopilot.px4.rules import ACCEPTANCE_M, MAX_FENCE_ITEMS, Fence
from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import WGS84, Frame, Position
from firepatrol.geo.longitude import wrap_longitude
from firepatrol.mission.items import FenceCircle, FencePolygon
from firepatrol.safety.rings import Ring, remove_vertices
from firepatrol.safety.rtl import return_area
from firepatrol.site.zones import WORLD, Forbidden, Zone

NEAR_M = 1500.0  # zones farther from the route and its returns are not fenced
CLEAR_M = ACCEPTANCE_M + 2
ROUND = 0.95  # of the enclosing circle's area


def fence_items(fence: Fence) -> int:
    return sum(len(shape.vertices) if isinstance(shape, FencePolygon) else 1 for shape in fence)


def fenced_off(fence: Fence, frame: Frame) -> Forbidden:
    """What each shape of a fence forbids, in metres."""
    areas = []
    for number, shape in enumerate(fence, start=1):
        if isinstance(shape, FenceCircle):
            # By bearing and distance, since the frame fails on the far side of the world.
            bearing, _, away_m = WGS84.inv(*frame.origin[::-1], *shape.centre[::-1])
            centre = away_m * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
            area = shapely.Point(centre).buffer(shape.radius_m, quad_segs=64)
        else:
            corners = np.array(shape.vertices)
            corners[:, 1] = np.unwrap(corners[:, 1], period=360)
            area = Zone("", shapely.Polygon(corners[:, ::-1]), shape.keep_in).outline(frame)
        name = f"shape {number} of the mission's own fence"
        areas.append((f"the outside of {name}", WORLD - area) if shape.keep_in else (name, area))
    return areas


@dataclass(frozen=True)
class _Plane:
    """Degrees scaled to about metres. PX4's fence edges are straight in degrees, so here too."""

    origin: Position

    @property
    def scale(self) -> Floats:
        return 111_200 * np.array([math.cos(math.radians(self.origin.lat)), 1])

    def to_xy(self, latlon: Floats) -> Floats:
        return np.asarray(wrap_longitude(latlon - self.origin)[:, ::-1] * self.scale)

    def to_latlon(self, xy: Floats) -> Floats:
        """Longitudes run on past 180."""
        return np.asarray((xy / self.scale)[:, ::-1] + self.origin)

    @property
    def halves(self) -> list[shapely.Geometry]:
        """The two sides of the 180th meridian, across which a PX4 polygon turns inside out."""
        x = (math.copysign(180, self.origin.lon) - self.origin.lon) * self.scale[0]
        return [shapely.box(-1e8, -1e8, x - 0.02, 1e8), shapely.box(x + 0.02, -1e8, 1e8, 1e8)]


def fence_for(
    zones: Sequence[Zone], frame: Frame, latlon: Floats, most_items: int = MAX_FENCE_ITEMS
) -> tuple[Fence, list[str]]:
    """The fence for a path that starts at home, and the near zones that it could not hold."""
    zones = [zone for zone in zones if zone.at_all_heights]  # a fence has no floor or top
    plane = _Plane(Position(*latlon[0]))
    xy = plane.to_xy(latlon)
    route, reach = shapely.LineString(xy), return_area(xy) if zones else None

    def placed(zone: Zone) -> shapely.Geometry:
        return shapely.transform(zone.outline(frame), lambda p: plane.to_xy(frame.to_latlon(p)))

    rings: list[Ring] = []
    left_out: list[str] = []
    for zone in zones:
        if not zone.keep_in and shapely.dwithin(shape := placed(zone), reach, NEAR_M):
            rings += _rings(zone.name, _grown(shape, route, 1), route)
    if allowed := [zone for zone in zones if zone.keep_in]:
        inside = _grown(shapely.union_all([placed(zone).buffer(0) for zone in allowed]), route, -1)
        rings += _rings(allowed[0].name, WORLD - inside, route)
    rings = [ring for ring in rings if shapely.dwithin(ring.line, reach, NEAR_M) or ring.keep_in]
    rings = _split(rings, plane, left_out)
    rings.sort(key=lambda ring: (not ring.keep_in, ring.line.distance(route)))
    left_out += [ring.name for ring in rings[most_items:]]
    circles, rings = _fit(rings[:most_items], route, left_out, most_items)
    fence = [_polygon(ring, plane) for ring in rings] + [_circle(ring, plane) for ring in circles]
    return fence, list(dict.fromkeys(left_out))


def _grown(shape: shapely.Geometry, route: shapely.Geometry, sign: int) -> shapely.Geometry:
    """Thinned, and moved by more than the thinning so that the forbidden side only grows."""
    slack = min(route.distance(shape.boundary) / 10, 4.0)
    return shape.buffer(0).simplify(slack / 2).buffer(sign * slack, join_style="mitre")


def _rings(name: str, forbidden: shapely.Geometry, route: shapely.Geometry) -> list[Ring]:
    """A part's outer ring, unless the route lies in one of its holes: that hole keeps it in."""
    rings = []
    for part in shapely.get_parts(shapely.orient_polygons(forbidden)):
        home = [hole for hole in part.interiors if shapely.Polygon(hole).intersects(route)]
        ring = home[0] if home else part.exterior
        rings.append(Ring(name, shapely.get_coordinates(ring)[:-1], keep_in=bool(home)))
    return rings


def _split(rings: list[Ring], plane: _Plane, left_out: list[str]) -> list[Ring]:
    whole = []
    for ring in rings:
        area = shapely.Polygon(ring.xy)
        if any(half.covers(area) for half in plane.halves):
            whole.append(ring)
        elif ring.keep_in:
            left_out.append(ring.name)
        else:
            for half in plane.halves:
                whole += _rings(ring.name, area & half, shapely.LineString())
    return whole


def _fit(
    rings: list[Ring], route: shapely.Geometry, left_out: list[str], most_items: int
) -> tuple[list[Ring], list[Ring]]:
    """Rings to send as circles and as polygons. The farthest, which come last, give way first."""
    circles: list[Ring] = []

    def excess() -> int:
        return len(circles) + sum(len(ring.xy) for ring in rings) - most_items

    def make_circles(least_fill: float) -> None:
        for ring in rings[::-1]:
            disc = shapely.minimum_bounding_circle(ring.line)
            spare = CLEAR_M + 0.02 * shapely.minimum_bounding_radius(ring.line)
            full = shapely.Polygon(ring.xy).area >= least_fill * disc.area
            if excess() > 0 and full and not ring.keep_in and disc.distance(route) > spare:
                rings.remove(ring)
                circles.append(ring)

    make_circles(ROUND)
    remove_vertices(rings, excess(), route, CLEAR_M)
    make_circles(0)
    while excess() > 0:
        last = max(
            rings + circles,
            key=lambda ring: (len(ring.xy) > most_items, ring.line.distance(route)),
        )
        (rings if last in rings else circles).remove(last)
        left_out.append(last.name)
    return circles, rings


def _position(lat: float, lon: float) -> Position:
    return Position(round(float(lat), 7), round(wrap_longitude(float(lon)), 7))


def _polygon(ring: Ring, plane: _Plane) -> FencePolygon | FenceCircle:
    return FencePolygon(tuple(_position(*p) for p in plane.to_latlon(ring.xy)), ring.keep_in)


def _circle(ring: Ring, plane: _Plane) -> FencePolygon | FenceCircle:
    middle = shapely.get_coordinates(shapely.minimum_bounding_circle(ring.line).centroid)
    centre, (lat, lon) = _position(*plane.to_latlon(middle)[0]), plane.to_latlon(ring.xy).T
    radii = WGS84.inv(lon, lat, np.full_like(lon, centre.lon), np.full_like(lat, centre.lat))[2]
    return FenceCircle(centre, float(math.ceil(radii.max())))

"""The ground that a file's shapes cover: polygons, circles, closed lines and rings of walls.

What is left, open lines and bare points, is for `obstacles`.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from firepatrol.core.reading import FileTooLarge
from firepatrol.formats.gis.lengths import RADIUS, Length, length_of
from firepatrol.formats.gis.vectors.feature import MAX_POINTS, Feature
from firepatrol.geo.frame import WGS84
from firepatrol.geo.longitude import wrap_longitude

_NO_AREA = 1e-12  # square degrees: about a hand's width each way
_OBSTACLE_KEYS = {"power", "voltage", "aerialway", "manmade", "cables", "obstacle", "obstacletype"}
_OBSTACLE_NAME = re.compile(
    r"power ?line|transmission|\d ?kv\b|\b(cable(way)?|wire|mast|tower|pylon|turbine|antenna)s?\b",
    re.I,
)


class Shapes(NamedTuple):
    """`areas` have valid polygons as parts. `bare` have lines and points, or no shape at all."""

    areas: list[Feature]
    bare: list[Feature]
    radii: dict[int, Length]
    """Of the circles, by the id of their properties."""


def zone_shapes(features: Sequence[Feature], keep_in: bool) -> Shapes:
    covering, bare, loose = list[Feature](), list[Feature](), list[Feature]()
    radii, corners = {}, 0
    for feature in features:
        inside = keep_in if feature.inclusion is None else feature.inclusion
        areas: list[shapely.Geometry] = []
        lines, spots = [], []
        for part in map(_unwrapped, feature.parts):
            if isinstance(part, shapely.Point):
                if radius := length_of(feature, RADIUS, least=inside):
                    radii[id(feature.properties)] = radius
                    areas.append(circle(part, radius.metres, inside))
                    corners += shapely.get_num_coordinates(areas[-1])
                    if corners > MAX_POINTS:
                        raise FileTooLarge(
                            f"The circles up to {feature.name!r} need more than {MAX_POINTS:,} "
                            "corners. Cut the file down to the area you fly."
                        )
                else:
                    spots.append(part)
            elif solid := _valid_polygons(part):
                areas += solid
            else:
                lines.append(part)
        # A network of power lines has loops, which enclose nothing.
        encloses = inside or not lines or not is_obstacle(feature)
        if encloses:
            lines = _without_traced_edges(lines, areas)
            areas += _enclosed(lines)
        rest = (*lines, *spots)
        if areas:
            covering.append(replace(feature, parts=tuple(areas)))
            rest = _outside(rest, areas)
        if rest or not areas:
            (bare if encloses and not areas else loose).append(replace(feature, parts=rest))
    covering, bare = _with_rings_of_walls(covering, bare)
    return Shapes(covering, bare + loose, radii)


def is_obstacle(feature: Feature) -> bool:
    """Whether its tags or its name say that it is a structure, and not a piece of airspace."""
    values = feature.properties.values
    named = _OBSTACLE_NAME.search(f"{feature.name} {values.get('type', '')}")
    return bool(named or _OBSTACLE_KEYS & values.keys())


def _outside(
    parts: tuple[shapely.Geometry, ...], areas: list[shapely.Geometry]
) -> tuple[shapely.Geometry, ...]:
    """A label's point or a wall belongs to the area that it lies in."""
    if not parts:
        return ()
    whole = shapely.union_all(areas).buffer(1e-7)
    return tuple(part for part in parts if not whole.covers(as_line(part)))


def as_line(part: shapely.Geometry) -> shapely.Geometry:
    """A vertical wall is a polygon with no area."""
    return shapely.LineString(part.exterior) if isinstance(part, shapely.Polygon) else part


def _with_rings_of_walls(
    covering: list[Feature], bare: list[Feature]
) -> tuple[list[Feature], list[Feature]]:
    """Airspace is often drawn with each wall as a placemark of its own."""
    walls = [(one, part) for one in bare for part in one.parts if part.length]
    areas = [part for feature in covering for part in feature.parts]
    enclosed = _enclosed(_without_traced_edges([part for _, part in walls], areas))
    if not walls or not (areas or enclosed):
        return covering, bare
    # A wall along an area's edge belongs to that area.
    edges = _on_edges([part for _, part in walls], areas + enclosed)
    used = {id(walls[wall][0]) for wall in edges[0]}
    names = {area: walls[wall][0].name for wall, area in edges.T[::-1].tolist()}
    for number, area in enumerate(enclosed, start=len(areas)):
        covering.append(Feature(names.get(number, "ring of walls"), (area,)))
    return covering, [feature for feature in bare if id(feature) not in used]


def _unwrapped(part: shapely.Geometry) -> shapely.Geometry:
    """An edge from 179° to −179° crosses the 180th meridian, unless the shape is a world mask."""
    west, south, east, north = part.bounds
    if east - west <= 180 or north - south > 90:
        return part
    x = shapely.get_coordinates(part)[:, 0]
    if not ((np.abs(np.diff(x)) > 180) & (np.abs(np.diff(x)) < 360)).any():
        return part
    return shapely.transform(part, lambda xy: np.c_[wrap_longitude(xy[:, 0], 180), xy[:, 1]])


def _valid_polygons(part: shapely.Geometry) -> list[shapely.Geometry]:
    """The part's valid polygons. A vertical wall has none."""
    if not isinstance(part, shapely.Polygon) or part.convex_hull.area < _NO_AREA:
        return []
    if not part.is_valid:
        part = shapely.make_valid(part, method="structure", keep_collapsed=False)
    return [piece for piece in shapely.get_parts(part) if piece.area >= _NO_AREA]


def _on_edges(lines: list[shapely.Geometry], areas: list[shapely.Geometry]) -> np.ndarray:
    """Pairs of indices: a line, and an area that has all of the line's corners."""
    owners: dict[tuple[float, float], set[int]] = {}
    for index, area in enumerate(areas):
        for corner in _corners(area):
            owners.setdefault(corner, set()).add(index)
    pairs = [
        (index, area)
        for index, line in enumerate(lines)
        for area in set.intersection(*(owners.get(corner, set()) for corner in _corners(line)))
    ]
    return np.array(pairs, int).reshape(-1, 2).T


def _without_traced_edges(
    lines: list[shapely.Geometry], areas: list[shapely.Geometry]
) -> list[shapely.Geometry]:
    """The lines, unless all of them just trace areas: walls round a hole must not fill it."""
    if not lines or not areas:
        return lines
    traced = set(_on_edges(lines, areas)[0].tolist())
    holes = [shapely.Polygon(ring) for area in areas for ring in area.interiors]
    round_holes = set(_on_edges(lines, holes)[0].tolist())
    if len(traced) == len(lines):
        return []
    # A wall shared with an area may still be needed to close a neighbour that has no lid.
    return [line for index, line in enumerate(lines) if index not in round_holes]


def _corners(shape: shapely.Geometry) -> list[tuple[float, float]]:
    return list(map(tuple, shapely.get_coordinates(shape).round(8).tolist()))


def _enclosed(lines: list[shapely.Geometry]) -> list[shapely.Geometry]:
    """The areas inside lines that meet end to end. Lines that only cross enclose nothing."""
    segments = {
        (min(pair), max(pair))
        for line in lines
        for pair in pairwise(_corners(line))
        if pair[0] != pair[1]
    }
    if len(segments) < 3:
        return []
    faces, _, _, tangled = shapely.polygonize_full(shapely.linestrings(sorted(segments)))
    rings = [face.exterior for face in faces.geoms] + list(tangled.geoms)
    return [piece for ring in rings for piece in _valid_polygons(shapely.Polygon(ring.coords))]


def circle(centre: shapely.Point, radius_m: float, inscribed: bool) -> shapely.Polygon:
    """A polygon within about a metre of the circle, on its safe side."""
    count = int(np.clip(math.pi * math.sqrt(radius_m / 2), 32, 720))
    reach_m = radius_m if inscribed else radius_m / math.cos(math.pi / count) + 0.01
    same = np.ones(count)
    bearings = np.arange(count) * 360 / count
    lon, lat, _ = WGS84.fwd(same * centre.x, same * centre.y, bearings, same * reach_m)
    return shapely.Polygon(np.c_[wrap_longitude(lon, centre.x), lat])

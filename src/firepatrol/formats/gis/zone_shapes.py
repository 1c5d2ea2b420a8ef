"""The ground that a file's shapes cover: polygons, circles, closed lines and rings of walls."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from firepatrol.formats.gis.vectors.feature import BadShape, Feature
from firepatrol.geo.frame import WGS84
from firepatrol.geo.longitude import wrap_longitude

MAX_RADIUS_M = 2_000_000
_NO_AREA = 1e-12  # square degrees: about a hand's width each way
_RADIUS_KEYS = {"radius": 1.0, "radius_m": 1.0, "radiusm": 1.0, "radius_meters": 1.0}
_RADIUS_KEYS |= {"radius_km": 1000.0, "radius_nm": 1852.0, "radius_ft": 0.3048}
_RADIUS_UNITS = {"m": 1.0, "km": 1000.0, "nm": 1852.0, "ft": 0.3048}


def zone_shapes(features: Sequence[Feature], keep_in: bool) -> tuple[list[Feature], list[Feature]]:
    """The features that have an area, with valid polygons as parts; and those that have none."""
    covering, bare = [], []
    for feature in features:
        inside = keep_in if feature.inclusion is None else feature.inclusion
        areas: list[shapely.Geometry] = []
        lines, spots = [], []
        for part in map(_unwrapped, feature.parts):
            if isinstance(part, shapely.Point):
                if radius_m := _radius_m(feature):
                    areas.append(_circle(part, radius_m, inside))
                else:
                    spots.append(part)
            elif solid := _valid_polygons(part):
                areas += solid
            else:
                lines.append(part)
        areas += _enclosed(_without_traced_edges(lines, areas))
        if areas:
            covering.append(replace(feature, parts=tuple(areas)))
        else:
            bare.append(replace(feature, parts=(*lines, *spots)))
    return _with_rings_of_walls(covering, bare)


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


def _radius_m(feature: Feature) -> float:
    for key, unit_m in _RADIUS_KEYS.items():
        value = feature.properties.get(key)
        if value is None or value == "" or value != value:
            continue
        unit = feature.properties.get("radius_unit") or feature.properties.get("radius_units") or ""
        found = re.fullmatch(r"(\d+(?:\.\d*)?) *(m|km|nm|ft|)", f"{value}{unit}".strip().lower())
        radius_m = float(found[1]) * _RADIUS_UNITS.get(found[2], unit_m) if found else math.inf
        if radius_m > MAX_RADIUS_M:
            raise BadShape(
                f"The radius of {feature.name!r} is {str(value)[:30]!r}{unit}. Give it in metres, "
                f"up to {MAX_RADIUS_M:,}."
            )
        return radius_m
    return 0.0


def _circle(centre: shapely.Point, radius_m: float, inscribed: bool) -> shapely.Polygon:
    """A polygon within about a metre of the circle, on its safe side."""
    count = int(np.clip(math.pi * math.sqrt(radius_m / 2), 32, 720))
    reach_m = radius_m if inscribed else radius_m / math.cos(math.pi / count) + 0.01
    same = np.ones(count)
    bearings = np.arange(count) * 360 / count
    lon, lat, _ = WGS84.fwd(same * centre.x, same * centre.y, bearings, same * reach_m)
    return shapely.Polygon(np.c_[wrap_longitude(lon, centre.x), lat])

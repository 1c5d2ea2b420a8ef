"""A mission for map viewers: GeoJSON and KML, with heights above sea level."""

import html
import json
import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree as Xml

import numpy as np
import shapely
import shapely.affinity

from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import WGS84
from firepatrol.mission.items import FenceCircle, FencePolygon, Mission
from firepatrol.mission.path import flight_path

FORMAT_VERSION = 1
CIRCLE_SIDES = 72
_COLOURS = {"route": "ff00a5ff", "keep-out": "ff2020e0", "keep-in": "ff40b040"}  # KML's aabbggrr

Feature = tuple[dict[str, Any], shapely.Geometry]


def geojson_text(mission: Mission) -> str:
    features = [
        {"type": "Feature", "properties": facts, "geometry": shapely.geometry.mapping(shape)}
        for facts, shape in _features(mission)
    ]
    if mission.intent and len(cells := mission.intent.cells):
        features += [
            {
                "type": "Feature",
                "properties": {"kind": "cell", "risk": risk},
                "geometry": {"type": "Point", "coordinates": [lon, lat]},
            }
            for lat, lon, risk in cells.round(7).tolist()
        ]
    lines = ",\n".join(json.dumps(feature, allow_nan=False) for feature in features)
    head = f'"type": "FeatureCollection", "format_version": {FORMAT_VERSION}'
    return f'{{{head}, "features": [\n{lines}\n]}}\n'


def kml_text(mission: Mission) -> str:
    root = Xml.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = Xml.SubElement(root, "Document")
    _put(document, "name", "firepatrol sortie")
    for kind, colour in _COLOURS.items():
        style = Xml.SubElement(document, "Style", id=kind)
        line = Xml.SubElement(style, "LineStyle")
        _put(line, "color", colour)
        _put(line, "width", "3")
        _put(style, "PolyStyle/color", ("00" if kind == "keep-in" else "50") + colour[2:])
    version = Xml.SubElement(
        Xml.SubElement(document, "ExtendedData"), "Data", name="format_version"
    )
    _put(version, "value", str(FORMAT_VERSION))
    mode = "absolute" if _knows_sea_level(mission) else "relativeToGround"
    for facts, shape in _features(mission):
        mark = Xml.SubElement(document, "Placemark")
        _put(mark, "name", facts["kind"])
        # Viewers render a description as HTML, so it is escaped once more than XML needs.
        notes = (html.escape(f"{key}: {value}") for key, value in facts.items() if key != "kind")
        _put(mark, "description", "<br/>".join(notes))
        if facts["kind"] in _COLOURS:
            _put(mark, "styleUrl", f"#{facts['kind']}")
        parts = shapely.get_parts(shape)
        holder = Xml.SubElement(mark, "MultiGeometry") if len(parts) > 1 else mark
        for part in parts:
            element = Xml.SubElement(holder, part.geom_type)
            if part.has_z:
                _put(element, "altitudeMode", mode)
            area = part.geom_type == "Polygon"
            points = (part.exterior if area else part).coords
            text = " ".join(",".join(f"{value:.12g}" for value in point) for point in points)
            _put(element, "outerBoundaryIs/LinearRing/" * area + "coordinates", text)
    Xml.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{Xml.tostring(root, "unicode")}\n'


def _put(parent: Xml.Element, path: str, text: str) -> None:
    for tag in path.split("/"):
        parent = Xml.SubElement(parent, tag)
    parent.text = re.sub("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def _knows_sea_level(mission: Mission) -> bool:
    """A plan made without a DEM would be drawn under the ground."""
    return mission.home_amsl_m is not None and (not mission.intent or mission.intent.over_terrain)


def _features(mission: Mission) -> Iterator[Feature]:
    path = flight_path(mission)
    absolute = _knows_sea_level(mission)
    heights = path.amsl_m if absolute else path.amsl_m - path.amsl_m[0]
    if not np.isfinite(heights).all():
        raise ValueError("a mission with unknown altitudes cannot be drawn")
    corners = np.column_stack([path.latlon[:, ::-1].round(8), heights.round(3)])
    facts: dict[str, Any] = {"heights": f"metres above {'sea level' if absolute else 'home'}"}
    yield {"kind": "home"} | facts, shapely.Point(corners[0])
    if intent := mission.intent:
        facts |= {
            "vehicle": intent.vehicle.name,
            "drone": int(intent.drone),
            "start_s": intent.start_s,
            "cells": len(intent.cells),
            "risk": float(intent.cells[:, 2].sum()),
            "safe_return_amsl_m": intent.safe_return_amsl_m,
        }
    yield {"kind": "route"} | facts, _line(corners)
    for shape in mission.fence:
        yield {"kind": "keep-in" if shape.keep_in else "keep-out"}, _area(shape)


def _line(corners: Floats) -> shapely.Geometry:
    """Cut at the 180th meridian, or viewers draw the leg round the world."""
    parts = [[corners[0]]]
    for start, end in pairwise(corners):
        if abs(end[0] - start[0]) > 180:
            side = math.copysign(180, start[0])
            share = (side - start[0]) / ((end[0] + 2 * side - start[0]) or 1)
            _, lat, height = start + share * (end - start)
            parts[-1].append([side, lat, height])
            parts.append([[-side, lat, height]])
        parts[-1].append(end)
    return shapely.LineString(parts[0]) if len(parts) == 1 else shapely.MultiLineString(parts)


def _area(shape: FencePolygon | FenceCircle) -> shapely.Geometry:
    if isinstance(shape, FenceCircle):
        bearings = np.linspace(0, 360, CIRCLE_SIDES, endpoint=False)
        lat, lon, radius = (np.full(CIRCLE_SIDES, v) for v in (*shape.centre, shape.radius_m))
        lon, lat, _ = WGS84.fwd(lon, lat, bearings, radius)
    else:
        lat, lon = np.array(shape.vertices).T
    area = shapely.Polygon(np.column_stack([np.unwrap(lon, period=360), lat]).round(8))
    if max(map(abs, area.bounds)) > 180:
        world = shapely.box(-180, -90, 180, 90)
        copies = (shapely.affinity.translate(area.buffer(0), turn) for turn in (-360, 0, 360))
        area = shapely.union_all([copy & world for copy in copies])
    return shapely.orient_polygons(area)

"""KML placemarks, at any depth. Links are never followed."""

import html
import re
from collections.abc import Collection, Iterator
from pathlib import PurePosixPath
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from firepatrol.core.arrays import Floats
from firepatrol.core.reading import parse_xml
from firepatrol.formats.gis.vectors.feature import (
    BadShape,
    Feature,
    NoShapes,
    Source,
    line,
    name_of,
    on_globe,
    points,
    polygon,
    require_few,
    some_of,
)
from firepatrol.formats.gis.vectors.properties import Properties

_OTHER_SHAPES = ("featurecollection", "gpx", "osm", "aixmbasicmessage", "openaip")
_WIDEST_DEG = 20.0
_TABLE_ROW = re.compile(r"<t[dh][^<>]*>([^<>]{1,40})</t[dh]>\s*<td[^<>]*>([^<>]{0,80})</td>", re.I)


def kml_features(text: str, source: Source, archived: Collection[str] = ()) -> list[Feature]:
    """`archived` names the KML files that are read with this one, and so need no link."""
    root = parse_xml(text, source.path)
    for element in root.iter():
        element.tag = element.tag.lower()
    if root.tag not in ("kml", "document", "folder", "placemark"):
        refusal = BadShape(f"{source.path} is XML, but not KML. Export it as KML or GeoJSON.")
        raise refusal if root.tag in _OTHER_SHAPES else NoShapes(refusal)
    links = [
        href
        for link in root.iter("networklink")
        if "://" in (href := (link.findtext(".//href") or "").strip())
        or PurePosixPath(href).name not in archived
    ]
    if links:
        source.notes.append(
            f"{source.path.name} has {len(links)} network link(s), such as {links[0][:80]}. They "
            "are never opened, so their zones are MISSING: download them and give them as files."
        )
    if pictures := [one.findtext("name") or "a picture" for one in root.iter("groundoverlay")]:
        source.notes.append(
            f"{source.path.name} lays pictures on the ground, which are not read: "
            f"{some_of(pictures)}. Draw a polygon round any zone that they show."
        )
    require_few(sum(1 for _ in root.iter("placemark")), source)
    features = []
    for number, (placemark, times) in enumerate(_placemarks(root, {}), start=1):
        # ArcGIS keeps the attributes only as a table in the description.
        table = _TABLE_ROW.findall(placemark.findtext("description") or "")
        properties: dict[str, Any] = {
            html.unescape(key).lower(): html.unescape(value) for key, value in table
        }
        properties |= {
            data.get("name", "").lower(): data.findtext("value", data.text)
            for tag in ("data", "simpledata")
            for data in placemark.iter(tag)
        }
        title = placemark.findtext("name") or properties.get("name")
        name = name_of(properties | {"name": title}, source, number)
        try:
            features.append(Feature(name, tuple(_parts(placemark)), Properties(properties | times)))
        except ValueError as error:
            raise BadShape(
                f"Cannot read {name!r} in {source.path}: {str(error)[:80]}. Coordinates must be "
                "longitude,latitude with decimal points, and spaces between the points."
            ) from None
    return on_globe(features, "EPSG:4326", source, "KML")


def _placemarks(
    element: Element, times: dict[str, Any]
) -> Iterator[tuple[Element, dict[str, Any]]]:
    """Each placemark with its time span, which may be that of a folder round it."""
    if (span := element.find("timespan")) is not None:
        times = {"applicability": {end: span.findtext(end) for end in ("begin", "end")}}
    elif element.find("timestamp") is not None:  # a moment says nothing of when a zone applies
        times = {}
    if element.tag == "placemark":
        yield element, times
    for child in element:
        if len(child) or child.tag == "placemark":
            yield from _placemarks(child, times)


def _parts(parent: Element) -> Iterator[shapely.Geometry]:
    for element in parent:
        if element.tag == "polygon":
            holes = _rings(element, "innerboundaryis")
            outsides = _rings(element, "outerboundaryis")
            if not outsides and _rings(element, "polygon"):
                raise ValueError("its polygon has no outerBoundaryIs")
            yield from (polygon([outside, *holes]) for outside in outsides)
        elif element.tag == "linearring":
            yield from (polygon([ring]) for ring in _rings(element, element.tag))
        elif element.tag in ("linestring", "point"):
            yield from map(line, _rings(element, element.tag))
        elif element.tag != "placemark":
            yield from _parts(element)


def _rings(element: Element, under: str) -> list[Floats]:
    texts = (found.text or "" for part in element.iter(under) for found in part.iter("coordinates"))
    return [_coordinates(text) for text in texts if text.strip()]


def _coordinates(text: str) -> Floats:
    words = re.sub(" ?, ?", ",", " ".join(text.split())).strip(",").split()
    rows = [word.split(",") for word in words]
    if max(map(len, rows), default=0) > 3 and "." in text:
        return _run_together([float(number) for row in rows for number in row])
    for word, row in zip(words, rows, strict=True):
        if len(row) not in (2, 3):
            raise ValueError(f"{word[:40]!r} is not one point")
    return points(rows)


def _run_together(numbers: list[float]) -> Floats:
    """Points with commas between them too. Read with the wrong stride, they lie far apart."""
    readings = [
        points(np.reshape(numbers, (-1, size)).tolist())
        for size in (2, 3)
        if not len(numbers) % size
    ]
    readings = [one for one in readings if (np.abs(one) <= [360, 90]).all()]
    spreads = [float(np.ptp(one, axis=0).max()) for one in readings]
    if (
        not spreads
        or min(spreads) > _WIDEST_DEG
        or (spreads[1:] and max(spreads) <= 10 * min(spreads))
    ):
        raise ValueError("commas stand between its points, and it is unclear where each one ends")
    return readings[int(np.argmin(spreads))]

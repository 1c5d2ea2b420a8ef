"""KML placemarks, at any depth. Links are never followed."""

import re
from collections.abc import Collection, Iterator
from pathlib import PurePosixPath
from xml.etree.ElementTree import Element

import shapely

from firepatrol.core.arrays import Floats
from firepatrol.core.reading import parse_xml
from firepatrol.formats.gis.vectors.feature import (
    BadShape,
    Feature,
    Source,
    line,
    name_of,
    on_globe,
    points,
    polygon,
)


def kml_features(text: str, source: Source, archived: Collection[str] = ()) -> list[Feature]:
    """`archived` names the KML files that are read with this one, and so need no link."""
    root = parse_xml(text, source.path)
    for element in root.iter():
        element.tag = element.tag.lower()
    if root.tag not in ("kml", "document", "folder", "placemark"):
        raise BadShape(f"{source.path} is XML, but not KML. Export it as KML or GeoJSON.")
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
    features = []
    for number, placemark in enumerate(root.iter("placemark"), start=1):
        properties = {
            data.get("name", "").lower(): data.findtext("value", data.text)
            for tag in ("data", "simpledata")
            for data in placemark.iter(tag)
        }
        name = name_of(properties | {"name": placemark.findtext("name")}, source, number)
        try:
            features.append(Feature(name, tuple(_parts(placemark)), properties))
        except ValueError as error:
            raise BadShape(
                f"Cannot read {name!r} in {source.path}: {str(error)[:80]}. Coordinates must be "
                "longitude,latitude with decimal points, and spaces between the points."
            ) from None
    return on_globe(features, "EPSG:4326", source)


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
    words = re.sub(" ?, ?", ",", " ".join(text.split())).split()
    rows = [word.split(",") for word in words]
    for word, row in zip(words, rows, strict=True):
        if len(row) not in (2, 3):
            raise ValueError(f"{word[:40]!r} is not one point")
    return points(rows)

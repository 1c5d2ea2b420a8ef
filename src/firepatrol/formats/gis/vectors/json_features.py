"""GeoJSON (with ED-318's circles and layers), ED-269, and the fence of a QGroundControl .plan."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import shapely

from firepatrol.formats.gis.vectors.feature import (
    BadShape,
    Feature,
    NoShapes,
    Source,
    line,
    lowered,
    name_of,
    on_globe,
    points,
    polygon,
    require_few,
)
from firepatrol.formats.gis.vectors.paging import require_whole
from firepatrol.formats.gis.vectors.properties import Properties

_STRUCTURE = ("geometry", "geometries", "coordinates", "properties", "horizontalprojection", "bbox")
_SINGLE = {
    "point": lambda at: shapely.points(points([at])[0]),
    "linestring": lambda rows: line(points(rows)),
    "polygon": lambda rings: polygon([points(ring) for ring in rings]),
}


def json_features(document: Any, source: Source) -> list[Feature]:
    top = lowered(document)
    if "geofence" in top or top.get("filetype") == "Plan":
        with _reading("the fence", source):
            return on_globe(
                list(_fence(lowered(top.get("geofence")), source)), None, source, "a .plan"
            )
    lists = (
        [document] if isinstance(document, list) else [top.get("features"), top.get("uaszonelist")]
    )
    lists = [one for one in lists if isinstance(one, list)]
    if not lists and (
        "geometry" in top or "coordinates" in top or "geometries" in top or "center" in top
    ):
        lists = [[document]]
    if not lists:
        problem = f"{source.path} is JSON, but not GeoJSON, ED-269 or a .plan. Export it again."
        raise NoShapes(BadShape(problem))
    listed = [entry for one in lists for entry in one]
    require_few(len(listed), source)
    if "features" in top or "uaszonelist" in top:
        require_whole(top, len(listed), source)
    if "spatialreference" in top:
        raise BadShape(f"{source.path} is Esri JSON. Ask the service for f=geojson instead.")
    features: list[Feature] = []
    for number, entry in enumerate(map(lowered, listed), start=1):
        name = name_of(entry | lowered(entry.get("properties")), source, number)
        with _reading(repr(name), source):
            features += _entry(name, entry)
    kind = (
        "ED-269"
        if any(isinstance(lowered(one).get("geometry"), list) for one in listed[:9])
        else "GeoJSON"
    )
    return on_globe(features, _stated_crs(top), source, kind)


def _entry(name: str, entry: dict[str, Any]) -> list[Feature]:
    """An ED-269 zone lists volumes where GeoJSON has a geometry. Some files hold both."""
    properties, geometry = _attributes(entry), entry.get("geometry", entry)
    for volumes in (geometry, lowered(entry.get("properties")).get("geometry")):
        listed = [lowered(one) for one in (volumes if isinstance(volumes, list) else [volumes])]
        if listed and all("horizontalprojection" in volume for volume in listed):
            if volumes is not geometry and len(listed) == 1 and _is_area(geometry):
                return _geojson(name, properties | _attributes(listed[0]), geometry)
            return [one for volume in listed for one in _volume(name, properties, volume)]
    return _geojson(name, properties, geometry or None)


def _is_area(geometry: Any) -> bool:
    return "polygon" in str(lowered(geometry).get("type")).lower()


def _attributes(member: dict[str, Any]) -> dict[str, Any]:
    """An object's properties, and whatever else it holds beside its coordinates."""
    beside = {key: value for key, value in member.items() if key != "type"}
    found = beside | lowered(member.get("properties"))
    found |= lowered(found.pop("layer")) if isinstance(found.get("layer"), dict) else {}
    return {key: value for key, value in found.items() if key not in _STRUCTURE}


@contextmanager
def _reading(what: str, source: Source) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, IndexError, OverflowError) as error:
        problem = f"it has no {error}" if isinstance(error, KeyError) else str(error)[:80]
        raise BadShape(
            f"Cannot read {what} in {source.path}: {problem}. Correct it or export it again."
        ) from None


def _stated_crs(top: dict[str, Any]) -> str | None:
    """The first GeoJSON standard had a `crs`, and GIS programs still write it."""
    if not top.get("crs"):
        return None
    details = lowered(lowered(top["crs"]).get("properties"))
    return f"EPSG:{details['code']}" if "code" in details else str(details.get("name", top["crs"]))


def _geojson(name: str, properties: dict[str, Any], geometry: Any) -> list[Feature]:
    if geometry is None:
        return [Feature(name, (), Properties(properties))]
    geometry = lowered(geometry)
    kind = str(geometry["type"]).lower()
    properties = properties | _attributes(geometry)
    if isinstance(properties.get("extent"), dict):  # ED-318 gives every radius in metres
        properties |= {"radius_unit": "m"} | lowered(properties.pop("extent"))
    about = Properties(properties)
    if kind == "geometrycollection":
        members = [
            one for part in geometry["geometries"] for one in _geojson(name, properties, part)
        ]
        if all(member.properties.given == properties for member in members):
            return [Feature(name, tuple(p for one in members for p in one.parts), about)]
        return members
    if kind == "circle":
        if "radius" not in properties:
            raise KeyError("radius")
        centre = _SINGLE["point"](geometry.get("center") or geometry["coordinates"])
        return [Feature(name, (centre,), about)]
    if kind.removeprefix("multi") not in _SINGLE:
        raise ValueError(f"{geometry['type']!r} is no kind of geometry")
    coordinates = geometry["coordinates"]
    each = coordinates if kind.startswith("multi") else [coordinates]
    build = _SINGLE[kind.removeprefix("multi")]
    return [Feature(name, tuple(build(one) for one in each if one != []), about)]


def _volume(name: str, zone: dict[str, Any], volume: dict[str, Any]) -> list[Feature]:
    """One airspace volume of an ED-269 zone. A circle's radius has the unit of its heights."""
    outline = lowered(volume["horizontalprojection"])
    unit = {"radius_unit": volume.get("uomdimensions")} if "radius" in outline else {}
    return _geojson(name, zone | _attributes(volume) | unit, outline)


def _fence(fence: dict[str, Any], source: Source) -> Iterator[Feature]:
    """A .plan lists latitude first. Its first layout had one polygon, to stay inside."""
    old = [{"polygon": fence["polygon"], "inclusion": True}] if fence.get("polygon") else []
    entries = old + list(fence.get("polygons") or ()) + list(fence.get("circles") or ())
    for number, entry in enumerate(map(lowered, entries), start=1):
        name, inclusion = f"fence {number} of {source.path.name}", entry["inclusion"]
        if not isinstance(inclusion, bool):
            raise ValueError("inclusion is neither true nor false")
        if "circle" in entry:
            circle = lowered(entry["circle"])
            centre = shapely.points(points([circle["center"]])[0, ::-1])
            yield Feature(name, (centre,), Properties({"radius_m": circle["radius"]}), inclusion)
        else:
            yield Feature(
                name, (polygon([points(entry["polygon"])[:, ::-1]]),), inclusion=inclusion
            )

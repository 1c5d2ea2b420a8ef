"""GeoJSON (with ED-318's circles), ED-269, and the fence of a QGroundControl .plan."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import shapely

from firepatrol.formats.gis.vectors.feature import (
    BadShape,
    Feature,
    Source,
    line,
    lowered,
    name_of,
    on_globe,
    points,
    polygon,
)

_SINGLE = {
    "point": lambda at: shapely.points(points([at])[0]),
    "linestring": lambda rows: line(points(rows)),
    "polygon": lambda rings: polygon([points(ring) for ring in rings]),
}


def json_features(document: Any, source: Source) -> list[Feature]:
    top = lowered(document)
    if "geofence" in top or top.get("filetype") == "Plan":
        with _reading("the fence", source):
            return on_globe(list(_fence(lowered(top.get("geofence")), source)), None, source)
    if "spatialreference" in top:
        raise BadShape(f"{source.path} is Esri JSON. Ask the service for f=geojson instead.")
    listed = document if isinstance(document, list) else top.get("features", top.get("uaszonelist"))
    if listed is None and ("type" in top or "geometry" in top):
        listed = [document]
    if not isinstance(listed, list):
        raise BadShape(
            f"{source.path} is JSON, but not GeoJSON, ED-269 or a .plan. Export it again."
        )
    features: list[Feature] = []
    for number, entry in enumerate(map(lowered, listed), start=1):
        properties = lowered(entry.get("properties"))
        name = name_of(entry | properties, source, number)
        with _reading(repr(name), source):
            if isinstance(entry.get("geometry"), list):
                features += [_volume(name, entry, lowered(one)) for one in entry["geometry"]]
            else:
                features += _geojson(name, properties, entry.get("geometry", entry))
    return on_globe(features, _stated_crs(top), source)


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
        return [Feature(name, (), properties)]
    geometry = lowered(geometry)
    kind = str(geometry["type"]).lower()
    properties = properties | lowered(geometry.get("layer")) | lowered(geometry.get("extent"))
    if kind == "geometrycollection":
        members = [
            one for part in geometry["geometries"] for one in _geojson(name, properties, part)
        ]
        if all(member.properties == properties for member in members):
            return [Feature(name, tuple(p for one in members for p in one.parts), properties)]
        return members
    if kind == "circle":
        centre = _SINGLE["point"](geometry.get("center") or geometry["coordinates"])
        return [Feature(name, (centre,), properties | {"radius": geometry["radius"]})]
    if kind.removeprefix("multi") not in _SINGLE:
        raise ValueError(f"{geometry['type']!r} is no kind of geometry")
    coordinates = geometry["coordinates"]
    each = coordinates if kind.startswith("multi") else [coordinates]
    build = _SINGLE[kind.removeprefix("multi")]
    return [Feature(name, tuple(build(one) for one in each if one != []), properties)]


def _volume(name: str, zone: dict[str, Any], volume: dict[str, Any]) -> Feature:
    """One airspace volume of an ED-269 zone."""
    limits = {
        "lower": volume.get("lowerlimit"),
        "lowerreference": volume.get("lowerverticalreference"),
        "uom": volume.get("uomdimensions"),
        "restriction": zone.get("restriction"),
    }
    # The radius is in the same unit as the heights, but some publishers keep metres for it.
    # Taken as metres, it is never too small.
    return _geojson(name, limits, volume["horizontalprojection"])[0]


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
            yield Feature(name, (centre,), {"radius": circle["radius"]}, inclusion)
        else:
            yield Feature(name, (polygon([points(entry["polygon"])[:, ::-1]]),), {}, inclusion)

"""Zone files as other programs write them, and what a site makes of them."""

import io
import json
import zipfile
from itertools import pairwise

import numpy as np
import pytest
import shapely
from pyogrio.raw import write
from pyproj import Transformer

from firepatrol.site.zones import forbidden_areas
from geodata import BASE, UTM, at, geojson, ring, surroundings, written

A, B = ring(500, 0), ring(-500, 300)
TWO = geojson(("Polygon", [A], {"name": "Crête"}), ("Polygon", [B], {"name": "B"}))
SQUARE = 200.0**2


def read(tmp_path, content, name="zones.dat", flag="no_fly", **more):
    return surroundings(**{flag: [written(tmp_path / name, content)]}, **more)


def outlines(site):
    return [zone.outline(site.frame) for zone in site.zones]


def barred(site, east, north, centre=BASE):
    point = shapely.Point(site.frame.to_xy(at(east, north, centre)))
    return any(shape.contains(point) for _, shape in forbidden_areas(site.zones, site.frame))


def assert_the_two(site):
    assert shapely.union_all(outlines(site)).area == pytest.approx(2 * SQUARE, rel=0.005)
    assert barred(site, 590, 90) and barred(site, -590, 210) and not barred(site, 610, 0)


def coordinates(points):
    return f"<coordinates>{' '.join(f'{x},{y},{z}' for x, y, z in points)}</coordinates>"


def polygon(outside, *holes):
    rings = [("outer", outside)] + [("inner", hole) for hole in holes]
    inner = "".join(
        f"<{side}BoundaryIs><LinearRing>{coordinates([*p, 0][:3] for p in points)}</LinearRing>"
        f"</{side}BoundaryIs>"
        for side, points in rings
    )
    return f"<Polygon>{inner}</Polygon>"


def walls(points):
    return [polygon([(*a, 0), (*b, 0), (*b, 900), (*a, 900), (*a, 0)]) for a, b in pairwise(points)]


def placemark(*shapes, name="zone"):
    geometry = f"<MultiGeometry>{''.join(shapes)}</MultiGeometry>"
    return f"<Placemark><name>{name}</name>{geometry}</Placemark>\n"


def kml(*content):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
        f"<Document>{''.join(content)}</Document></kml>\n"
    )


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def write_layer(path, rings, crs=UTM, columns=None, **more):
    """A ring of one corner is a point. `columns` gives every shape the same values."""
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    kind = shapely.Polygon if len(rings[0]) > 1 else shapely.Point
    shapes = [kind(np.array(project(*np.array(points).T)).T) for points in rings]
    table = {"NAME": ["Crête", "B"][: len(rings)]}
    table |= {key: [value] * len(rings) for key, value in (columns or {}).items()}
    fields = [np.array(values, object) for values in table.values()]
    write(
        path,
        shapely.to_wkb(shapes),
        fields,
        list(table),
        geometry_type=kind.__name__,
        crs=crs,
        **more,
    )
    return path


def ed269(*volumes, restriction="PROHIBITED", **more):
    return json.dumps(
        {"features": [{"name": "Z", "restriction": restriction, "geometry": volumes, **more}]}
    )


def said(site):
    return " ".join(site.warnings)


def radius_of(site):
    centre = shapely.Point(site.frame.to_xy(BASE))
    return outlines(site)[-1].exterior.distance(centre)


KML = kml(placemark(polygon(A), name="Crête"), placemark(polygon(B), name="B"))

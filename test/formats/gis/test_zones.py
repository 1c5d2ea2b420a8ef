import json
import sqlite3
from contextlib import closing

import pytest
import shapely
from pyproj import CRS, Transformer

from firepatrol.core.errors import InputError
from firepatrol.geo.frame import Position
from geodata import (
    RESAVED,
    UTM,
    at,
    geojson,
    hills,
    listener,
    ring,
    surroundings,
    write_surface,
    written,
)  # fmt: skip
from zone_files import (
    KML,
    SQUARE,
    TWO,
    A,
    B,
    assert_the_two,
    barred,
    ed269,
    kml,
    outlines,
    placemark,
    polygon,
    read,
    said,
    walls,
    write_layer,
    zipped,
)


@pytest.mark.parametrize("save", RESAVED.values(), ids=RESAVED)
@pytest.mark.parametrize("text", [TWO, KML], ids=["geojson", "kml"])
def test_zones_however_they_were_saved(tmp_path, text, save):
    site = read(tmp_path, save(text))
    assert_the_two(site)
    assert [zone.name for zone in site.zones] == ["Crête", "B"]
    assert not site.warnings


FORMS = {
    "multipolygon": geojson(("MultiPolygon", [[A], [B]], None)),
    "bare geometry": json.dumps({"type": "MultiPolygon", "coordinates": [[A], [B]]}),
    "collection": shapely.to_geojson(shapely.GeometryCollection([*map(shapely.Polygon, (A, B))])),
    "rings left open": geojson(("Polygon", [A[:-1]], {}), ("Polygon", [B[:-1]], {})),
    "closed lines": geojson(("LineString", A, {}), ("LineString", B, {})),
    "upper case": TWO.upper(),
    "folders": kml(
        f"<Folder><Folder>{placemark(polygon(A))}</Folder>{placemark(polygon(B))}</Folder>"
    ),
    "multigeometry": kml(placemark(polygon(A), f"<MultiGeometry>{polygon(B)}</MultiGeometry>")),
    "spaces after commas": KML.replace(",", ", "),
    "an undeclared prefix": KML.replace("<name>", "<gx:x/><name>"),
    "walls with lids": kml(placemark(*walls(A), polygon(A)), placemark(*walls(B), polygon(B))),
    "walls without lids": kml(placemark(*walls(A)), placemark(*walls(B))),
    "each wall a placemark": kml(*map(placemark, walls(A) + walls(B))),
    "kmz of two files": zipped(
        {"doc.kml": kml(placemark(polygon(A))), "f/B.KML": kml(placemark(polygon(B)))}
    ),
    "commas between points": KML.replace(",0 ", ",0,"),
    "commas and spaces between points": KML.replace(",0 ", ",0, "),
    "commas between points with no heights": KML.replace(",0 ", ",").replace(",0<", ",<"),
    "six points run together": kml(
        *(placemark(polygon([*r, r[0]])).replace(",0 ", ",0,") for r in (A, B))
    ),
    "ed-269": ed269(
        *({"horizontalProjection": {"type": "Polygon", "coordinates": [r]}} for r in (A, B))
    ),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_shape_counts(tmp_path, content):
    site = read(tmp_path, content)
    assert_the_two(site)
    assert not site.warnings


def test_a_shapefile_loose_and_zipped(tmp_path):
    site = surroundings(no_fly=[write_layer(tmp_path / "z.shp", [A, B])])
    assert_the_two(site)
    assert site.zones[0].name == "Crête"
    assert {path.suffix for path in site.inputs} >= {".shp", ".shx", ".dbf", ".prj"}
    assert_the_two(read(tmp_path, zipped({f"a/{p.name}": p.read_bytes() for p in site.inputs})))


def test_a_shapefile_with_parts_missing(tmp_path):
    path = write_layer(tmp_path / "z.shp", [A, B])
    (tmp_path / "z.prj").unlink()
    with pytest.raises(InputError, match="--crs"):
        surroundings(no_fly=[path])
    assert_the_two(surroundings(no_fly=[path], crs=UTM))
    written(path, path.read_bytes()[:-40])
    with pytest.raises(InputError, match="cut short"):
        surroundings(no_fly=[path], crs=UTM)
    (tmp_path / "z.shx").unlink()
    with pytest.raises(InputError, match=r"lacks its \.shx"):
        surroundings(no_fly=[path], crs=UTM)


@pytest.mark.parametrize(
    ("name", "page"),
    [("Заповедник", "cp1251"), ("飛行禁止区域", "cp932"), ("비행금지구역", "cp949")],
)
def test_names_in_a_code_page_that_is_not_stated(tmp_path, name, page):
    for text in (TWO, KML):
        assert read(tmp_path, text.replace("Crête", name).encode(page)).zones[0].name == name
    path = write_layer(tmp_path / "z.shp", [A], columns={"NAME": name}, encoding=page.upper())
    assert surroundings(no_fly=[path]).zones[0].name == name
    written(path.with_suffix(".cpg"), "UTF-8")
    assert surroundings(no_fly=[path]).zones[0].name == name
    path.with_suffix(".cpg").unlink()
    assert surroundings(no_fly=[path]).zones[0].name == name


@pytest.mark.parametrize(
    ("crs", "doubted"),
    [
        ("+proj=tmerc +lon_0=12 +x_0=4500000 +ellps=bessel", True),
        ("+proj=utm +zone=32 +ellps=intl", True),
        ("+proj=longlat +ellps=krass", True),
        ("EPSG:4267", True),  # an American datum in Bavaria
        ("EPSG:31468", False),
        ("EPSG:25832", False),
        ("+proj=utm +zone=32 +ellps=GRS80", False),
    ],
)
def test_a_datum_that_proj_can_only_guess_is_named(tmp_path, crs, doubted):
    base = Position(48.2, 11.6)
    zones = write_layer(tmp_path / "z.shp", [ring(0, 0, centre=base)], crs=crs)
    pixel = 3e-4 if CRS(crs).is_geographic else 30
    dem = write_surface(tmp_path / "dem.tif", hills, (20, 20), pixel, crs, base)
    assert said(surroundings(base, no_fly=[zones], dem=[dem])).count("only guess") == 2 * doubted


def test_every_layer_of_a_geopackage_counts(tmp_path):
    write_layer(tmp_path / "z.gpkg", [A], layer="one")
    assert_the_two(surroundings(no_fly=[write_layer(tmp_path / "z.gpkg", [B], layer="two")]))


def test_a_geopackage_that_is_still_open_gives_its_latest_edits(tmp_path):
    path = write_layer(tmp_path / "z.gpkg", [A, B], layer="zones", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.executescript("PRAGMA journal_mode=WAL; UPDATE zones SET name = 'changed'")
        assert surroundings(no_fly=[path]).zones[0].name == "changed"


def test_geojson_in_map_coordinates(tmp_path):
    to_utm = Transformer.from_crs(4326, UTM, always_xy=True).transform
    shapes = [("Polygon", [[to_utm(*point) for point in points]], {}) for points in (A, B)]
    stated = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32611"}}
    assert_the_two(read(tmp_path, geojson(*shapes, crs=stated)))
    assert_the_two(read(tmp_path, geojson(*shapes), crs=UTM))
    with pytest.raises(InputError, match="--crs"):
        read(tmp_path, geojson(*shapes))


def test_a_hole_stays_open_even_with_walls_round_it(tmp_path):
    outside, hole = ring(0, 0, 400), ring(0, 0)
    site = read(tmp_path, kml(placemark(polygon(outside, hole), *walls(outside), *walls(hole))))
    assert barred(site, 200, 0) and not barred(site, 0, 0)


def test_both_halves_of_a_bow_tie_count(tmp_path):
    site = read(tmp_path, geojson(("Polygon", [[A[0], A[2], A[1], A[3], A[0]]], {})))
    assert barred(site, 420, 0) and barred(site, 580, 0)


def test_a_plan_s_fence_says_which_side_to_stay_on(tmp_path):
    fence = {
        "polygons": [{"inclusion": True, "polygon": [p[::-1] for p in ring(0, 0, 1000)[:-1]]}],
        "circles": [{"inclusion": False, "circle": {"center": at(500, 0).tolist(), "radius": 80}}],
    }
    site = read(tmp_path, json.dumps({"fileType": "Plan", "geoFence": fence}))
    assert [barred(site, east, 0) for east in (0, 500, 600, 1010)] == [False, True, False, True]


def test_keep_in_shapes_add_up(tmp_path):
    site = surroundings(keep_in=[written(tmp_path / "z.json", TWO)])
    assert not barred(site, 500, 0) and not barred(site, -500, 300) and barred(site, 0, 0)


def test_a_zone_across_180_stays_small(tmp_path):
    base = Position(-16.8, 179.9995)
    site = read(tmp_path, geojson(("Polygon", [ring(0, 0, centre=base)], {})), base=base)
    assert outlines(site)[0].area == pytest.approx(SQUARE, rel=0.005)
    assert barred(site, 90, 0, base) and not barred(site, 110, 0, base)


def test_a_zone_far_larger_than_the_site_still_bars_it(tmp_path):
    continent = [[-170, 10], [-50, 10], [-50, 75], [-170, 75], [-170, 10]]
    assert barred(read(tmp_path, geojson(("Polygon", [continent], {}))), 0, 0)


def test_of_a_national_file_only_the_near_zones_are_kept(tmp_path):
    far = [ring(east, 90_000) for east in range(0, 300_000, 1000)]
    marks = [placemark(*walls(points), polygon(points)) for points in (*far, A, B)]
    site = read(tmp_path, kml(*marks))
    assert len(site.zones) == 2
    assert_the_two(site)


def test_what_is_not_avoided_is_named(tmp_path):
    content = geojson(("Polygon", [A], {}), ("LineString", B[:2], {"name": "cable"}))
    assert "NOT avoided: cable" in said(read(tmp_path, content, flag="keep_in"))
    assert "NOT avoided: lost" in said(
        read(tmp_path, kml(placemark(polygon(A)), placemark(name="lost")))
    )
    picture = "<GroundOverlay><name>chart</name></GroundOverlay>"
    assert "not read: chart" in said(read(tmp_path, kml(placemark(polygon(A)), picture)))
    assert "within reach" in read(tmp_path, geojson(("Polygon", [ring(90_000, 0)], {}))).warnings[0]


def test_a_network_link_is_reported_and_never_opened(tmp_path):
    with listener() as (url, callers):
        link = f"<NetworkLink><Link><href>{url}/more.kml</href></Link></NetworkLink>"
        assert "MISSING" in read(tmp_path, kml(link, placemark(polygon(A)))).warnings[0]
        with pytest.raises(InputError, match=r"no usable area.*network link"):
            read(tmp_path, kml(link))
    assert not callers


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (kml(), "no usable area"),
        (zipped({"notes.txt": "hello"}), "no usable area"),
        (geojson(("Polygon", [[point[::-1] for point in A]], {})), "swapped"),
        (geojson(("Polygon", [[[1, "x"]] * 4], {"name": "Z"})), "Cannot read 'Z'"),
        (geojson(("Polygon", A, {"name": "Z"})), "Cannot read 'Z'"),
        (geojson(("Point", A[0], {"radius": "big"})), "radius"),
        (KML.replace(".", ","), "not valid XML|decimal points"),
        (KML.replace(",0 ", ",", 1).replace(",0 ", ",0,"), "unclear where"),
        (KML[:-30], "not valid XML"),
        (TWO[:-30], "not valid JSON"),
        ('{"spatialReference": {"wkid": 4326}, "features": []}', "f=geojson"),
        ('{"hello": 1}', "not GeoJSON"),
        ("Dear pilot", "is not GeoJSON, KML"),
    ],
    ids=lambda value: value if len(value) < 32 else "",
)
def test_an_unusable_file_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_swapped_zones_are_noticed_where_both_readings_are_on_the_globe(tmp_path):
    base = Position(47.2, 8.5)
    swapped = [point[::-1] for point in ring(0, 0, centre=base)]
    with pytest.raises(InputError, match="swapped"):
        read(tmp_path, geojson(("Polygon", [swapped], {})), base=base)

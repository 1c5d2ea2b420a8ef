"""Archives and the answers of map services: nothing in them is lost without a word."""

import json

import pytest

from firepatrol.core.errors import InputError
from firepatrol.formats.gis.vectors import archive
from geodata import geojson, ring, surroundings, written
from zone_files import (
    TWO,
    A,
    B,
    assert_the_two,
    kml,
    placemark,
    polygon,
    read,
    said,
    write_layer,
    zipped,
)  # fmt: skip

ONE, OTHER = kml(placemark(polygon(A))), geojson(("Polygon", [B], {}))
LINK = "<NetworkLink><Link><href>files/b.kmz</href></Link></NetworkLink>"
KMZ = zipped({"doc.kml": kml(placemark(polygon(B))), "files/icon.png": b"\x89PNG\0"})
ARCHIVES = {
    "kml and kmz": {"a.kml": ONE, "b.kmz": KMZ},
    "a link to a kmz": {"a.kml": kml(placemark(polygon(A)), LINK), "files/b.kmz": KMZ},
    "kml and geojson": {"a.kml": ONE, "sub/B.JSON": OTHER},
    "an archive within": {"a.kml": ONE, "b.zip": zipped({"b.geojson": OTHER.encode("utf-16")})},
    "a polygon of Mission Planner": {"a.kml": ONE, "b.poly": "\n".join(f"{y} {x}" for x, y in B)},
    "no suffix": {"a": ONE, "b": OTHER},
    "litter": {
        "z.geojson": TWO,
        "__MACOSX/._z.geojson": b"\0",
        ".DS_Store": b"\0",
        "z.qml": "<a/>",
    },
}


@pytest.mark.parametrize("members", ARCHIVES.values(), ids=ARCHIVES)
def test_every_member_of_an_archive_counts(tmp_path, members):
    site = read(tmp_path, zipped(members))
    assert_the_two(site)
    assert not site.warnings


def test_layers_beside_other_formats(tmp_path):
    write_layer(tmp_path / "a.shp", [A])
    write_layer(tmp_path / "b.gpkg", [B])
    assert_the_two(read(tmp_path, zipped({p.name: p.read_bytes() for p in tmp_path.iterdir()})))


def test_what_is_not_read_is_named(tmp_path):
    others = {"notes.txt": "hello", "chart.pdf": b"%PDF", "meta.json": '{"type": "dataset"}'}
    others |= {"masts.csv": "lat,lon\n1.0,2.0", "limits.dbf": b"\3"}
    site = read(tmp_path, zipped({"z.geojson": TWO} | others))
    assert_the_two(site)
    assert len(site.warnings) == 1 and all(name in said(site) for name in others)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("b.gml", "<a/>", "format that is not read"),
        ("b.xml", "<wfs:FeatureCollection/>", "not KML"),
        ("b.geojson", OTHER[:-9], "not valid JSON"),
        ("b.kmz", KMZ[:-30], "Cannot unpack"),
        ("b.kmz", "lost", "Cannot unpack"),
        ("b.shx", b"\0", r"lacks b\.shp"),
        ("b.zip", zipped({"c.zip": zipped({"d.zip": KMZ})}), "archives deep"),
    ],
    ids=range(7),
)
def test_a_member_that_may_hold_zones_and_cannot_be_read_is_refused(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, zipped({"a.kml": ONE, name: content}))


def test_the_size_limit_holds_for_all_the_archives_within(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 50_000)
    inner = zipped({"a.kml": ONE + " " * 30_000})
    assert read(tmp_path, zipped({"a.kmz": inner})).zones
    with pytest.raises(InputError, match="expands to more"):
        read(tmp_path, zipped({"a.kmz": inner, "b.kmz": inner}))


@pytest.mark.parametrize(
    "mark",
    [
        {"exceededTransferLimit": True},
        {"properties": {"exceededTransferLimit": True}},
        {"exceededTransferLimit": True, "spatialReference": {"wkid": 4326}},
        {"totalFeatures": 2501},
        {"numberMatched": "12", "numberReturned": 1},
        {"numberMatched": "unknown", "links": [{"rel": "next", "href": "?offset=1"}]},
        {"links": [{"rel": "prev", "href": "?offset=0"}]},
        {"links": {"next": "?page=2"}},
        {"context": {"returned": 1, "matched": 9}},
        {"count": 40, "next": None},
        {"@odata.nextLink": "?$skip=1"},
        {"meta": {"pagination": {"totalPages": 3}}},
        {"remark": "runtime error: Query timed out"},
    ],
    ids=str,
)
def test_one_page_of_a_download_is_refused(tmp_path, mark):
    page = geojson(("Polygon", [A], {}), **mark)
    for content in (page, zipped({"page.json": page})):
        with pytest.raises(InputError, match="incomplete"):
            read(tmp_path, content)


@pytest.mark.parametrize(
    "mark",
    [
        {"properties": {"exceededTransferLimit": False}},
        {"totalFeatures": "unknown", "numberReturned": 1},
        {"numberMatched": 1, "links": [{"rel": "self"}, {"rel": "next", "href": "?offset=1"}]},
        {"count": 1, "next": None, "previous": None},
    ],
    ids=str,
)
def test_a_whole_download_is_read(tmp_path, mark):
    site = read(tmp_path, geojson(("Polygon", [A], {}), **mark))
    assert (len(site.zones), site.warnings) == (1, ())


def test_a_lone_feature_s_own_count_is_no_paging_mark(tmp_path):
    geometry = {"type": "Polygon", "coordinates": [A]}
    lone = {"type": "Feature", "geometry": geometry, "properties": {"count": 12, "next": "B"}}
    assert read(tmp_path, json.dumps(lone)).zones


def test_a_round_thousand_of_features_is_suspect(tmp_path):
    far = [("Polygon", [ring(0, 90_000)], {})] * 999
    assert "exactly 1000" in said(read(tmp_path, geojson(("Polygon", [A], {}), *far)))


def test_an_overlay_keeps_its_own_names_and_only_what_is_near(tmp_path):
    road = [A[0], ring(90_000, 0)[0]]
    shapes = ("LineString", road, {}), ("Point", B[0], {"name": "Hut"}), ("Point", road[1], {})
    site = surroundings(overlay=[written(tmp_path / "o.json", geojson(*shapes))])
    assert [feature.name for feature in site.overlay] == ["", "Hut"]
    assert site.overlay[0].shape.length < 0.2 and not site.zones

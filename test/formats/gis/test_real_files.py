"""Real files, each compared with a second way of reading it or with its published facts."""

import csv
import json
from datetime import UTC, datetime

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Transformer
from rasterio.vrt import WarpedVRT

from firepatrol.core.errors import InputError
from firepatrol.formats.gis.hotspots import read_hotspots
from firepatrol.formats.gis.zones import read_zones
from firepatrol.geo.frame import Position
from firepatrol.site.settings import SiteSettings
from geodata import GEOD, site_of, surroundings, write_tif

BASES = {
    "lolo": Position(46.71486, -114.16622),
    "napa": Position(38.55149, -122.50493),
    "banff": Position(51.57727, -115.67349),
    "dogrib": Position(51.72, -115.35),
}


def pixels_of(path, crs=None):
    """(lat, lon) and value of some inner pixel centres, by rasterio alone."""
    with rasterio.open(path) as file:
        rows, cols = np.random.default_rng(0).integers(5, np.subtract(file.shape, 5), (500, 2)).T
        to_degrees = Transformer.from_crs(crs or file.crs, 4326, always_xy=True)
        lon, lat = to_degrees.transform(*file.xy(rows, cols))
        return np.c_[lat, lon], file.read(1)[rows, cols]


@pytest.mark.parametrize(
    ("file", "crs", "ground_m"),
    [
        ("lolo/dem.tif", None, (964, 2794)),
        ("lolo/landscape.tif", None, (964, 2794)),
        ("napa/dem.tif", None, (39, 1316)),
        ("banff/dem.tif", None, (1538, 3019)),
        ("dogrib/elevation.asc", "EPSG:3400", (1299, 2825)),
    ],
)
def test_dems(data, file, crs, ground_m):
    path = data / "sites" / file
    site = surroundings(BASES[path.parent.name], dem=[path], crs=crs)
    held = site.terrain.raster.values
    assert (np.nanmin(held), np.nanmax(held)) == ground_m
    latlon, heights = pixels_of(path, crs)
    np.testing.assert_allclose(site.terrain.elevation(latlon), heights, atol=0.01)
    assert len(site.warnings) == ("landscape" in file)


def test_dogrib_is_refused_without_its_crs(data):
    with pytest.raises(InputError, match=r"states no CRS.*--crs"):
        surroundings(BASES["dogrib"], dem=[data / "sites/dogrib/elevation.asc"])


@pytest.mark.parametrize(
    ("name", "rule", "count", "total"),
    [
        ("lolo", "concentration", 7744, 58_787),  # as in grids/, which bins whole pixels
        ("napa", "concentration", 21_017, 146_777),
        ("banff", "quantile", 335 * 255 * 0.8**2 / 5, 335 * 255 * 0.8**2 / 5 * 10.5),
    ],
)
def test_risk_maps(data, name, rule, count, total):
    folder = data / "sites" / name
    site = site_of(folder / "risk.tif", BASES[name], dem=[folder / "dem.tif"])
    assert (site.name, site.targets.rule, site.warnings) == (name, rule, ())
    assert len(site.targets) == pytest.approx(count, rel=0.02)
    assert site.targets.risk.sum() == pytest.approx(total, rel=0.01)
    lat, lon = site.frame.to_latlon(site.targets.xy[site.targets.risk == 20]).T
    with rasterio.open(folder / "risk.tif") as file:
        values = file.read(1)
        x, y = Transformer.from_crs(4326, file.crs, always_xy=True).transform(lon, lat)
        rows, columns = np.array(rasterio.transform.rowcol(file.transform, x, y), int)
        assert values[rows, columns].min() >= np.quantile(values, 0.8)


@pytest.mark.parametrize(
    "file", ["lolo/fuel.tif", "napa/fuel.tif", "banff/fuel.tif", "dogrib/fuels.asc"]
)
def test_a_fuel_map_is_taken_neither_for_risk_nor_for_ground(data, file):
    path = data / "sites" / file
    base = BASES[path.parent.name]
    with pytest.raises(InputError, match="class codes"):
        site_of(path, base, crs="EPSG:3400")
    with pytest.raises(InputError, match="class codes"):
        surroundings(base, dem=[path], crs="EPSG:3400")


@pytest.mark.parametrize(
    ("file", "count"), [("sites/lolo/no-fly.geojson", 3), ("zones/finland_restricted.geojson", 51)]
)
def test_geojson_zones(data, file, count):
    zones = read_zones(SiteSettings(no_fly=[data / file]), [], 0)
    features = json.loads((data / file).read_bytes())["features"]
    assert len(zones) == count
    for zone, feature in zip(zones, features, strict=True):
        assert zone.name == " ".join(feature["properties"]["name"].split())
        assert zone.shape.equals(shapely.geometry.shape(feature["geometry"]))


@pytest.mark.parametrize(
    ("file", "name", "inside", "corner"),
    [
        (
            "qgc_polygon.kml",
            "Untitled Polygon",
            (47.66, -122.1053),
            (47.65965281788451, -122.1059149362712),
        ),
        (
            "interuss_sample_ed269.json",
            "LSXX City Sample",
            (46.2155, 6.169),
            (46.217024450605436, 6.166485701899006),
        ),
    ],
)
def test_kml_and_ed269_zones(data, file, name, inside, corner):
    site = surroundings(Position(*inside), no_fly=[data / "zones" / file])
    (zone,) = site.zones
    assert (zone.name, zone.keep_in, site.warnings) == (name, False, ())
    assert list(corner[::-1]) in shapely.get_coordinates(zone.shape).tolist()
    outline = zone.outline(site.frame)
    assert outline.contains(shapely.Point(site.frame.to_xy(inside)))
    assert outline.area == pytest.approx(
        abs(GEOD.geometry_area_perimeter(zone.shape)[0]), rel=0.005
    )


def test_a_real_fence_as_zones(data):
    path = data / "missions/mavros_fence_rally.plan"
    fence = json.loads(path.read_bytes())["geoFence"]
    shapes = fence["polygons"] + fence["circles"]
    zones = read_zones(SiteSettings(no_fly=[path]), [], 0)
    assert sum(not zone.keep_in for zone in zones) == sum(not s["inclusion"] for s in shapes)
    assert any(zone.keep_in for zone in zones) == any(s["inclusion"] for s in shapes)


@pytest.mark.parametrize(
    ("file", "confidence", "count", "first"),
    [
        ("fire_archive_M-C61_587727.csv", "high", 469, (2012, 4, 9, 10, 17)),
        ("fire_archive_SV-C2_587731.csv", "nominal", 527, (2012, 2, 18, 22, 37)),
    ],
)
def test_firms_archives(data, file, confidence, count, first):
    path = data / "hotspots" / file
    found, rows = read_hotspots(path), list(csv.DictReader(path.read_text().splitlines()))
    assert len(found) == count
    assert found[0].time == datetime(*first, tzinfo=UTC)
    assert found[0].confidence == confidence
    for one, row in zip(found, rows, strict=True):
        assert (*one.position, one.power_mw) == tuple(
            float(row[k]) for k in ("latitude", "longitude", "frp")
        )
        assert f"{one.time:%Y-%m-%d%H%M}" == row["acq_date"] + row["acq_time"]


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:5070"])
def test_lolo_in_another_crs_has_the_same_risk_total(data, tmp_path, crs):
    path = data / "sites/lolo/risk.tif"
    with rasterio.open(path) as file, WarpedVRT(file, crs=crs) as warped:
        other = write_tif(tmp_path / "risk.tif", warped.read(1), warped.transform, crs, file.nodata)
    totals = [site_of(risk, BASES["lolo"]).targets.risk.sum() for risk in (path, other)]
    assert totals[1] == pytest.approx(totals[0], rel=0.005)

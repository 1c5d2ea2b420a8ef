import json

import numpy as np
import pytest

from firepatrol.core.errors import InputError
from firepatrol.geo import geoid
from firepatrol.site.height_limits import HeightLimits
from firepatrol.site.zones import Height
from geodata import BASE, at, geojson, hills, ring, surroundings, write_surface
from zone_files import (
    A,
    barred,
    ed269,
    kml,
    placemark,
    polygon,
    radius_of,
    read,
    said,
    write_layer,
)  # fmt: skip

CENTRE = BASE[::-1]
CABLE = at([-600, 600], 400)[:, ::-1].tolist()


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    return [write_surface(tmp_path_factory.mktemp("dem") / "dem.tif", hills, (40, 40), 120)]


def circle(**properties):
    return geojson(("Point", CENTRE, properties))


def volume(outline, unit="M", lower=0, upper=120):
    limits = {"lowerLimit": lower, "upperLimit": upper, "uomDimensions": unit}
    references = {"lowerVerticalReference": "AGL", "upperVerticalReference": "AGL"}
    return limits | references | {"horizontalProjection": outline}


def area(points):
    return {"type": "Polygon", "coordinates": [points]}


def feature(geometry, /, **properties):
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})


@pytest.mark.parametrize(
    "properties",
    [
        {"radius": 926},
        {"Radius": "0.5 NM"},
        {"radius": "0,926 km"},
        {"radius": "0.5 nautical miles"},
        {"radius": 0.5, "radiusUnit": "NM"},
        {"radius": 0.5, "RADIUS_UOM": "nmi"},
        {"radius": 0.5, "uomRadius": "NM"},
        {"radius": 0.5, "unit": "NM", "upper": "FL 65"},
        {"radius": 3038.1, "units": "feet"},
        {"radius": 0.5754, "radius_units": "miles"},
        {"radius": {"value": 0.926, "unit": "km"}},
        {"radiusNM": 0.5},
        {"core": {"notam": {"radius": "0.5", "unit": "NM", "text": "fair"}}},
        {"Radius (km)": 0.926},
        {"safety_radius_m": "926"},
        {"bufferzone": "926 m"},
        {"diameter_nm": 1},
        {"radius": 0.5, "radius_m": 926, "marker-radius": 4000},
    ],
    ids=str,
)
def test_a_radius_wherever_its_unit_stands(tmp_path, properties):
    site = read(tmp_path, circle(**properties))
    assert 926 <= radius_of(site) < 928
    assert not site.warnings


@pytest.mark.parametrize(
    "columns",
    [
        {"radius": "0.5", "radius_unit": "NM"},
        {"radius": "0.5", "radiusUnits": "NM"},
        {"radius_meters": "926"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:Normalized")
def test_a_shapefile_cuts_the_key_of_a_unit_short(tmp_path, columns):
    path = write_layer(tmp_path / "z.shp", [[CENTRE]], columns=columns)
    assert 926 <= radius_of(surroundings(no_fly=[path])) < 928


def test_a_radius_in_the_table_that_arcgis_puts_in_a_kml(tmp_path):
    point = f"<Point><coordinates>{BASE.lon},{BASE.lat}</coordinates></Point>"
    table = "<description><![CDATA[<tr><td>RADIUS_NM</td>\n<td>0.5</td></tr>]]></description>"
    assert 926 <= radius_of(read(tmp_path, kml(f"<Placemark>{table}{point}</Placemark>"))) < 928


@pytest.mark.parametrize(("radius", "metres"), [("001", 1), (5, 5), ("050", 50)])
def test_a_radius_that_may_be_in_miles_is_named(tmp_path, radius, metres):
    assert f"Strip ({metres} m)" in said(read(tmp_path, circle(name="Strip", radius=radius)))


def test_a_unit_that_may_belong_to_the_heights_is_read_on_the_safe_side(tmp_path):
    content = circle(radius=2000, uom="ft", upper=400, upperReference="AGL")
    for flag, metres in (("no_fly", 2000), ("keep_in", 609)):
        site = read(tmp_path, content, flag=flag)
        assert radius_of(site) == pytest.approx(metres, abs=2)
        assert "may or may not share the unit ft" in said(site)


@pytest.mark.parametrize(
    "properties",
    [
        {"radius": "big"},
        {"radius": "1,852"},
        {"radius": 2, "radiusUnit": "furlong"},
        {"radius_m": "2 NM"},
        {"radius": -5},
        {"radius": "5000 NM"},
    ],
    ids=str,
)
def test_a_radius_in_doubt_is_refused(tmp_path, properties):
    with pytest.raises(InputError, match=r"radius of .* one unit"):
        read(tmp_path, circle(**properties))


def test_an_ed269_circle_in_feet_and_its_upper_limit(tmp_path):
    outline = {"type": "Circle", "center": CENTRE, "radius": 2000}
    site = read(tmp_path, ed269(volume(outline, "FT", upper=400)), flag="keep_in")
    assert 608 < radius_of(site) <= 609.6
    assert site.zones[0].floor == (pytest.approx(121.92), True)
    assert not site.warnings
    assert "Some publishers mean metres" in said(read(tmp_path, ed269(volume(outline, "FT"))))


def test_an_ed318_radius_is_in_metres_whatever_its_layer_is_in(tmp_path):
    point = {"type": "Point", "coordinates": CENTRE, "extent": {"subType": "Circle", "radius": 926}}
    layer = {"lower": 400, "lowerReference": "AGL", "uom": "ft"}
    site = read(tmp_path, feature(point | {"layer": layer}))
    assert 926 <= radius_of(site) < 928
    assert (site.zones[0].floor, site.warnings) == ((pytest.approx(121.92), True), ())


@pytest.mark.parametrize(
    ("properties", "applies"),
    [
        ({"type": "NO_RESTRICTION"}, False),
        ({"restriction": "No restriction", "type": "COMMON"}, False),
        ({"restriction": "PROHIBITED", "type": "NO_RESTRICTION"}, True),
        ({"type": "REQ_AUTHORIZATION"}, True),
    ],
    ids=str,
)
def test_a_zone_with_no_restriction_is_left_out_and_named(tmp_path, properties, applies):
    site = read(tmp_path, feature(area(A), name=[{"text": "Field", "lang": "en"}], **properties))
    assert barred(site, 500, 0) == applies
    assert ("left out: Field" in said(site)) != applies


@pytest.mark.parametrize(
    ("limits", "floor"),
    [
        ({"lower": "500 m AGL"}, (500, True)),
        ({"floor": "1,500ft above ground level"}, (457.2, True)),
        ({"lower_m_agl": 120}, (120, True)),
        ({"lower": "FL 95"}, (1816.5, False)),
        ({"LOWER_VAL": 95, "LOWER_UOM": "FL", "LOWER_CODE": "STD"}, (1816.5, False)),
        ({"LOWER_VAL": 700, "LOWER_UOM": "FT", "LOWER_CODE": "SFC"}, (213.4, True)),
        ({"lowerLimit": 9000, "uom": "FT", "lowerReference": "AMSL"}, (2743.2, False)),
        ({"lowerLimit": 120, "uomDimensi": "M", "lowerVerti": "AGL"}, (120, True)),
        ({"lowerLimit": {"value": 1000, "unit": 1, "referenceDatum": 0}}, (304.8, True)),
        ({"geometry": volume(area(A), lower=120, upper=3000)}, (120, True)),
        ({"lower": "SFC", "upper": "UNL"}, None),
        ({"lower": "500 m AMSL"}, None),  # under the ground
        ({"lower": None, "upper": "30 m AGL"}, None),
    ],
    ids=lambda value: str(value)[:50],
)
def test_a_lower_limit_makes_a_ceiling(tmp_path, dem, limits, floor):
    site = read(tmp_path, feature(area(A), **limits), dem=dem)
    assert site.zones[0].floor == (floor and (pytest.approx(floor[0], abs=0.1), floor[1]))
    assert (barred(site, 500, 0), site.warnings) == (floor is None, ())


@pytest.mark.parametrize(
    "limits",
    [
        {"lower": 5000},
        {"lower": "5000 ft"},
        {"lower": "by NOTAM"},
        {"altitude_band": 2},
        {"vertical": {"lower": "120 m AGL"}},
        {"lower": 5, "unit": "NM", "lower_ref": "AGL"},
    ],
)
def test_a_limit_that_is_not_understood_is_named_and_the_zone_counts_whole(tmp_path, limits):
    site = read(tmp_path, feature(area(A), **limits, **{"stroke-width": 2, "Unit_Nm": "Lolo"}))
    assert barred(site, 500, 0)
    assert f"not used: {next(iter(limits))}." in said(site)


def test_without_a_dem_a_limit_above_the_sea_cannot_be_judged(tmp_path):
    assert barred(read(tmp_path, feature(area(A), lower="3000 m AMSL")), 500, 0)


def test_without_a_geoid_a_limit_above_the_ellipsoid_errs_low(tmp_path, dem, monkeypatch):
    monkeypatch.setattr(geoid, "grid_file", lambda: None)
    content = feature(area(A), lower=2000, uom="m", lowerReference="WGS84")
    assert read(tmp_path, content, dem=dem).zones[0].floor == Height(1893, False)


def test_where_keep_in_areas_overlap_the_higher_limit_counts(tmp_path):
    volumes = volume(area(ring(0, 0, 1000)), upper=100), volume(area(A), upper=150)
    site = read(tmp_path, ed269(*volumes), flag="keep_in")
    xy = site.frame.to_xy(at([0, 500], 0))
    assert HeightLimits(site.zones, site.frame).at(xy, np.zeros(2))[1].tolist() == [100, 150]


def test_a_keep_in_limit_that_cannot_be_kept_is_never_dropped_in_silence(tmp_path):
    with pytest.raises(InputError, match=r"upper limit.*120 m AGL"):
        read(tmp_path, feature(area(A), max_altitude=400), flag="keep_in")
    raised = read(tmp_path, ed269(volume(area(A), lower=50)), flag="keep_in")
    assert "lower limit of the keep-in area Z is NOT enforced" in said(raised)


@pytest.mark.parametrize(
    ("properties", "settings", "half_m"),
    [
        ({}, {}, 15),
        ({}, {"obstacle_width_m": 100}, 50),
        ({"width": 80}, {}, 40),
        ({"corridor_width_ft": 200}, {}, 30.5),
        ({"buffer": "60 m"}, {}, 60),
        ({"height": 0}, {}, 15),
    ],
    ids=str,
)
def test_a_line_is_avoided_by_its_width(tmp_path, properties, settings, half_m):
    site = read(tmp_path, geojson(("LineString", CABLE, properties)), **settings)
    assert barred(site, 0, 399.5 + half_m) and not barred(site, 0, 402 + half_m)
    assert (f"obstacles {2 * half_m:g} m wide" in said(site)) != any(properties.values())


@pytest.mark.parametrize(
    ("properties", "top"),
    [
        ({"height": "35"}, (35, True)),
        ({"height_ft": 200}, (60.96, True)),
        ({"height": 200, "heightUnit": "ft"}, (60.96, True)),
        ({"height": "100'"}, (30.48, True)),
        ({"height_amsl_m": 1500}, (1500, False)),
        ({"AGL": 60, "AMSL": 4100}, (60, True)),
        ({"upper": "40 m AGL"}, (40, True)),
        ({"man_made": "mast", "height": 45, "radius": 60}, (45, True)),
    ],
    ids=str,
)
def test_a_mast_with_a_height_may_be_crossed(tmp_path, dem, properties, top):
    site = read(tmp_path, geojson(("Point", A[0], properties)), dem=dem)
    assert [zone.top for zone in site.zones] == [(pytest.approx(top[0]), top[1])]
    assert not site.warnings


def test_the_elevation_of_a_mast_s_foot_is_not_its_top(tmp_path, dem):
    mast = geojson(("Point", CENTRE, {"name": "Mast", "amsl": round(hills(0, 0))}))
    assert barred(read(tmp_path, mast, dem=dem), 0, 0)


def test_an_airway_is_a_ceiling(tmp_path):
    airway = geojson(
        ("LineString", CABLE, {"width": "1 NM", "lower": "500 m AGL", "upper": "FL 195"})
    )
    assert [(zone.floor, zone.top) for zone in read(tmp_path, airway).zones] == [
        ((500, True), None)
    ]


def test_a_wire_runs_straight_across_a_valley(tmp_path):
    valley = [write_surface(tmp_path / "dem.tif", lambda east, _: 1000 + abs(east) / 4, (80, 80))]
    span = at([-400, 400], 0)[:, ::-1].tolist()
    site = read(tmp_path, geojson(("LineString", span, {"height": 30})), dem=valley)
    places = at([-380, -200, 0, 300], 0)
    limits = HeightLimits(site.zones, site.frame)
    least, _ = limits.at(site.frame.to_xy(places), site.terrain.elevation(places))
    assert least == pytest.approx([1100 + 30 + 20] * 4, abs=12)
    sketch = read(tmp_path, geojson(("LineString", CABLE, {"height": 30})), dem=valley)
    assert [zone.top for zone in sketch.zones] == [(30, True)]
    assert "cross a valley" in said(sketch)


def test_a_loop_of_power_lines_encloses_nothing(tmp_path):
    corners = ring(0, 0, 500)
    lines = [("LineString", corners[n : n + 2], {"power": "line"}) for n in range(4)]
    site = read(tmp_path, geojson(*lines))
    assert barred(site, 500, 0) and not barred(site, 0, 0)


def test_a_label_is_no_obstacle_but_a_line_beside_a_polygon_is(tmp_path):
    def spot(kind, places):
        text = " ".join(f"{lon},{lat}" for lat, lon in places)
        return f"<{kind}><coordinates>{text}</coordinates></{kind}>"

    label, cable = spot("Point", at([500], 0)), spot("LineString", at([-600, 600], 400))
    start = placemark(spot("Point", at([-3000], 0)), name="Start")
    site = read(tmp_path, kml(placemark(polygon(A), label, cable), placemark(label), start))
    assert len(site.zones) == 2 and barred(site, 0, 400)
    assert "lie on the base and were left out: Start" in said(site)


def test_a_mast_under_a_ceiling_still_counts(tmp_path):
    content = geojson(("Polygon", [ring(0, 0)], {"lower": "120 m AGL"}), ("Point", CENTRE, {}))
    assert barred(read(tmp_path, content), 0, 0)

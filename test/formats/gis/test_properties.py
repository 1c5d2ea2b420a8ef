"""Seeded property tests of the parsers that are our own."""

import json
import math
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from firepatrol.core.errors import InputError
from firepatrol.core.reading import decode
from firepatrol.core.table import read_table
from firepatrol.formats.gis.ascii_grid import read_ascii_grid
from firepatrol.formats.gis.lengths import RADIUS, length_of
from firepatrol.formats.gis.vectors.feature import Feature, Source
from firepatrol.formats.gis.vectors.properties import Properties
from firepatrol.formats.gis.vectors.text import text_features
from firepatrol.formats.gis.zone_limits import limit_of
from firepatrol.formats.gis.zone_times import is_inactive
from firepatrol.geo.frame import Position
from firepatrol.geo.positions import parse_position
from geodata import GEOD, UTM, ascii_grid, geojson, place, ring, surroundings, written
from zone_files import A, B, ed269, kml, placemark, polygon, zipped

seeded = settings(max_examples=40)
places = st.builds(Position, st.floats(-75, 75), st.floats(-179, 179))


def parsed(text):
    return text_features(text, Source(Path("z"), None, [], []))


def spot(**properties):
    return Feature("z", (shapely.Point(properties.pop("lon", 0), 0),), Properties(properties))


def sexagesimal(degrees, letters):
    minutes, hundredths = divmod(round(abs(degrees) * 360_000), 6000)
    return "{}:{:02d}:{:05.2f} {}".format(
        *divmod(minutes, 60), hundredths / 100, letters[degrees < 0]
    )


def openair(at):
    return f"{sexagesimal(at.lat, 'NS')} {sexagesimal(at.lon, 'EW')}"


@seeded
@given(places, st.floats(0.1, 30), st.integers(0, 359), st.integers(5, 355), st.booleans())
def test_an_openair_sector_has_its_area(centre, miles, start, sweep, clockwise):
    end = (start + (sweep if clockwise else -sweep)) % 360
    (sector,) = parsed(
        f"AC R\nAN z\nV X={openair(centre)}\nV D={'-+'[clockwise]}\nDP {openair(centre)}\n"
        f"DA {miles},{start},{end}"
    )
    area = abs(GEOD.geometry_area_perimeter(sector.parts[0])[0])
    assert area == pytest.approx(math.pi * (miles * 1852) ** 2 * sweep / 360, rel=0.01)


@seeded
@given(places)
def test_a_typed_position_comes_back(at):
    assert parse_position(openair(at)).distance_m(at) < 0.3


@seeded
@given(places, st.lists(st.tuples(st.integers(3, 6), st.booleans()), min_size=1, max_size=4))
def test_a_fence_list_parts_its_polygons(centre, polygons):
    rows = [
        f"0 0 3 {5002 - inside} {size} 0 0 0 {centre.lat + math.sin(n) / 99} "
        f"{centre.lon + math.cos(n) / 99} 0 1"
        for size, inside in polygons
        for n in range(size)
    ]
    found = parsed("\n".join(["QGC WPL 110", *rows]))
    assert [(len(f.parts[0].exterior.coords) - 1, f.inclusion) for f in found] == polygons


@seeded
@given(places, st.integers(4, 12), st.sampled_from([None, 0, 35.5, 1200]))
def test_kml_with_commas_everywhere_is_read_rightly_or_refused(centre, count, height):
    corners = np.round(np.resize(ring(0, 0, centre=centre)[:4], (count, 2)), 6)
    text = ",".join(f"{x:f},{y:f}" + f",{height}" * (height is not None) for x, y in corners)
    try:
        (line,) = parsed(
            kml(placemark(f"<LineString><coordinates>{text}</coordinates></LineString>"))
        )
    except InputError:
        assert abs(centre.lat - centre.lon) < 0.1
    else:
        np.testing.assert_allclose(line.parts[0].coords, corners)


@seeded
@given(
    st.integers(1, 999),
    st.sampled_from([("m", 1), ("km", 1000), ("NM", 1852), ("ft", 0.3048), ("Miles", 1609.344)]),
    st.sampled_from(["radius", "Radius", "RADIUS", "zone_radius"]),
)
def test_a_radius_is_the_same_wherever_its_unit_stands(number, unit, key):
    word, size = unit
    for properties in (
        {key: f"{number} {word}"},
        {f"{key}_{word}": number},
        {key: number, f"{key}Unit": word},
        {key: {"value": number, "uom": word}},
    ):
        assert length_of(spot(**properties), RADIUS) == (pytest.approx(number * size), "")


@seeded
@given(st.integers(1, 20_000), st.sampled_from(["m", "FT"]), st.sampled_from(["AGL", "amsl"]))
def test_a_limit_is_the_same_wherever_its_words_stand(number, unit, reference):
    height = (pytest.approx(number * (1 if unit == "m" else 0.3048)), reference == "AGL")
    for properties in (
        {"lower": f"{number:,} {unit} {reference}"},
        {f"floor_{unit}_{reference}": float(number)},
        {"lowerLimit": str(number), "uom": unit, "lowerVerticalReference": reference},
    ):
        assert limit_of(spot(**properties), "lower").height == height


@seeded
@given(st.integers(-180, 180), st.integers(-1, 3), st.integers(0, 1439), st.integers(1, 3000))
def test_a_zone_is_active_on_every_local_day_that_it_touches(lon, summer_h, minute, length):
    start = datetime(2026, 6, 1, tzinfo=UTC) + timedelta(minutes=minute)
    end = start + timedelta(minutes=length)
    zone = spot(lon=lon, startDateTime=start.isoformat(), endDateTime=end.isoformat())
    for moment in (start, end - timedelta(seconds=1)):
        assert not is_inactive(zone, (moment + timedelta(hours=lon / 15 + summer_h)).date())
    assert is_inactive(zone, date(2026, 5, 30)) and is_inactive(zone, date(2026, 6, 6))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


grids = st.lists(
    st.lists(st.integers(-40_000, 800_000), min_size=3, max_size=3), min_size=2, max_size=5
)


@seeded
@given(rows=grids, separator=st.sampled_from(";\t|"), mark=st.sampled_from(".,"))
def test_tables_and_ascii_grids_come_back(folder, rows, separator, mark):
    values = np.array(rows) / 100
    lines = [separator.join(f"{value:.2f}" for value in row) for row in values]
    text = "\n".join([separator.join("abc"), *lines]).replace(".", mark)
    table = read_table(written(folder / "t.csv", text), lambda names: "b" in names, "b")
    np.testing.assert_allclose(table.numbers(1), values[:, 1])
    grid = ascii_grid(values, place(values.shape)).replace(".", mark)
    np.testing.assert_allclose(read_ascii_grid(written(folder / "g.asc", grid))[0], values, 1e-6)


CIRCLE = {"type": "Circle", "center": A[0], "radius": 300}
LIMITS = {"uomDimensions": "FT", "lowerLimit": 400, "lowerVerticalReference": "AGL"}
TIMES = [{"endDateTime": "2026-06-30T18:00Z", "schedule": [{"day": ["MON"], "endTime": "08:00Z"}]}]
SAMPLES = {
    "openair": "AC R\nAN z\nAL 500ft AGL\nAA 2026-01-01/NONE\nV X=46:42 N 114:12 W\nDC 0.5\n"
    "DA 1,0,90\nDB 46:43 N 114:12 W, 46:41 N 114:12 W\nV W=1\nDY 46:42 N 114:13 W\n",
    "fence": "QGC WPL 110\n" + "".join(f"0 0 3 5002 4 0 0 0 {y} {x} 0 1\n" for x, y in A[:4]),
    "fen": "".join(f"{y} {x}\n" for x, y in [B[0], *A]),
    "kml": kml(placemark(polygon(A)).replace(",0 ", ",0,")),
    "ed-269": ed269({"horizontalProjection": CIRCLE} | LIMITS, applicability=TIMES),
    "geojson": geojson(("LineString", A[:2], {"height": "30 m", "width": 9}), numberMatched=1),
    "zip": zipped({"a.kmz": zipped({"doc.kml": kml(placemark(polygon(A)))})}),
}
damage = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 9),
        st.sampled_from([b"", *b"- 0 9e99 nan , . : \n [] null".split(b" ")]),
    ),
    min_size=1,
    max_size=3,
)
anything = st.recursive(
    st.sampled_from([None, True, -1, 0, 1e308, 10**400, "", "x", "NaN", "9999-12-31", "0001"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("value"), inner),
    max_leaves=3,
)


def damaged(sample, edits):
    data = sample if isinstance(sample, bytes) else sample.encode()
    for share, length, new in edits:
        start = int(share * len(data))
        data = data[:start] + new + data[start + length :]
    return data


def assert_sound_or_refused(path):
    for flag in ("no_fly", "keep_in"):
        with suppress(InputError):
            site = surroundings(**{flag: [path]}, date="2026-06-02")
            assert site.zones or site.warnings
            assert all(zone.outline(site.frame).is_valid for zone in site.zones)


@pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
@settings(seeded, max_examples=20)
@given(edits=damage)
def test_a_damaged_file_is_read_or_refused_but_never_lost_in_silence(folder, sample, edits):
    assert_sound_or_refused(written(folder / "z", damaged(sample, edits)))


def slots(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from slots(node[key])


@settings(seeded, max_examples=80)
@given(name=st.sampled_from(["ed-269", "geojson"]), slot=st.integers(0, 99), value=anything)
def test_json_may_hold_anything_anywhere(folder, name, slot, value):
    document = json.loads(SAMPLES[name])
    found = list(slots(document))
    node, key = found[slot % len(found)]
    node[key] = value
    assert_sound_or_refused(written(folder / "z", json.dumps(document)))


SIDECARS = {
    "dem.prj": "Projection UTM\nZone 11\nDatum WGS84\nZunits FEET\nXshift 0.0\nParameters\n",
    "dem.asc.aux.xml": '<PAMDataset><PAMRasterBand band="1"><Scale>0.3048</Scale>'
    "<NoDataValue>-1</NoDataValue></PAMRasterBand></PAMDataset>",
}


@seeded
@given(name=st.sampled_from(sorted(SIDECARS)), edits=damage)
def test_a_damaged_sidecar_is_read_or_refused(folder, name, edits):
    dem = written(folder / "dem.asc", ascii_grid(np.full((4, 4), 4000.0), place((4, 4))))
    beside = written(folder / name, damaged(SIDECARS[name], edits))
    with suppress(InputError):
        site = surroundings(dem=[dem], crs=UTM)
        assert beside in site.inputs and np.isfinite(site.terrain.raster.values).all()
    beside.unlink()


@seeded
@given(st.binary(max_size=12).map(lambda name: bytes(byte | 0x80 for byte in name)))
def test_no_guess_at_a_code_page_changes_a_number(name):
    text = decode(b'{"name": "' + name + b'", "at": [-114.25, 46.75]}', "a")
    assert json.loads(text)["at"] == [-114.25, 46.75]

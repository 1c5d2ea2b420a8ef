import json
from pathlib import Path

import numpy as np
import pytest

from firepatrol.core.resources import share
from firepatrol.formats.missions import read_mission
from flight_logs import flown, telemetry, write_tlog
from geodata import (
    BASE,
    UTM,
    ascii_grid,
    danger,
    geojson,
    hills,
    metres,
    place,
    ring,
    write_surface,
    write_tif,
    written,
)  # fmt: skip
from zone_files import A, B, ed269, kml, placemark, polygon, zipped

SAMPLES = Path(__file__).parents[1] / "samples" / "v1"
PLAN = SAMPLES / "sortie-01.plan"
SHAPE = (40, 40)
GROUND = hills(*metres(SHAPE, place(SHAPE)))
PERMIT = {
    "uomDimensions": "FT", "upperLimit": 400, "upperVerticalReference": "AGL",
    "horizontalProjection": {"type": "Circle", "center": BASE[::-1], "radius": 2000},
}  # fmt: skip
FENCE = "QGC WPL 110\n" + "".join(f"0 0 3 5001 4 0 0 0 {y} {x} 0 1\n" for x, y in A[:4])


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_dem_s_place_unit_datum_and_heights_and_a_zone_s_size_and_limits(cli, tmp_path):
    written(tmp_path / "dem.asc", ascii_grid(GROUND / 0.3048, place(SHAPE)))
    unit = (
        '<PAMDataset><PAMRasterBand band="1"><UnitType>ft</UnitType></PAMRasterBand></PAMDataset>'
    )
    written(tmp_path / "dem.asc.aux.xml", unit)
    written(tmp_path / "permit.json", ed269(PERMIT).replace('"Z"', '"<b>Permit"'))
    code, said, warned = cli(
        "inspect", "dem.asc", "permit.json", "--crs", UTM, "--base", "46.7,-114.2"
    )
    assert code == 0 and warned.count("Warning") == 1 and "radius read in feet" in warned
    for fact in (
        "dem.asc: a DEM",
        "centred on 46.70000,-114.20000",
        "Unit: feet, stated by dem.asc.aux.xml",
        "Vertical datum: not stated",
        f"Heights: {GROUND.min():.0f} to {GROUND.max():.0f} m",
        f"Ground at 46.70000,-114.20000: {hills(0, 0):.0f} m",
        "Permit: a circle of radius 610 m",
        "from the ground to 122 m above the ground",
    ):
        assert fact in said
    page = (tmp_path / "firepatrol-inspect.html").read_text()
    assert "&lt;b&gt;Permit" in page and "<b>Permit" not in page


TEXTS = {
    "zones": [
        geojson(("LineString", A[:2], {"height": 30})),
        zipped({"doc.kml": kml(placemark(polygon(B)))}),
        "AC R\nAN z\nAL FL 65\nV X=46:42 N 114:12 W\nDC 1\n",
        FENCE,
    ],
    "fire detections": ["latitude,longitude,acq_date,confidence\n46.7,-114.2,2024-08-17,l\n"],
    "fire records": ["lat;lon;size_ha\n46,7;-114,2;3\n"],
    "risk points": ["lat,lon,risk\n46.7,-114.2,3\n"],
    "a fuel table": ["code,hazard\n10,0.9\n"],
    "settings": ["# mine\nvehicle:\n  range_km: 30\n"],
    "a benchmark instance": ["n 3\nm 1\ntmax 9\n0 0 0\n1 1 5\n2 0 0\n"],
    "a mission": [
        "QGC WPL 110\n0 1 0 16 0 0 0 0 46.7 -114.2 9 1\n1 0 3 22 0 0 0 0 46.7 -114.2 9 1\n"
    ],
}


def test_every_kind_of_input_is_told_from_its_content(cli, tmp_path):
    kinds = {
        written(tmp_path / f"{kind} {number}", content): kind
        for kind, contents in TEXTS.items()
        for number, content in enumerate(contents)
    }
    codes = np.random.default_rng(0).choice([91, 102, 122, 145, 165], SHAPE)
    kinds |= {
        write_surface(tmp_path / "a.tif", danger, SHAPE): "a risk map",
        write_tif(tmp_path / "b.tif", codes): "a fuel map",
        share("config/vehicles/default.yaml"): "a vehicle profile",
        share("config/cameras/smoke.yaml"): "a camera profile",
        SAMPLES / "site.npz": "a site saved by `plan`",
        PLAN: "a mission",
        SAMPLES / "history.json": "a patrol history",
        write_tlog(tmp_path / "flight", telemetry(flown(read_mission(PLAN)))): "a flight log",
    }
    code, said, _ = cli("inspect", *kinds, "--json", "--out", "maps")
    files = json.loads(said)["files"]
    assert [(file["kind"], file["error"]) for file in files] == [(k, "") for k in kinds.values()]
    assert code == 0 and all(file["facts"] for file in files)
    assert "vehicle.range_km: 30" in said and "is not on the map" in said
    assert (tmp_path / "maps/firepatrol-inspect.html").exists()


def test_a_refused_file_exits_2_and_the_others_are_still_described(cli, tmp_path):
    written(tmp_path / "letter.txt", "Dear pilot")
    written(tmp_path / "z.json", geojson(("Polygon", [ring(0, 0)], {"name": "Quarry"})))
    code, said, warned = cli("inspect", "letter.txt", "missing", "z.json")
    assert code == 2 and "Quarry: 4 ha" in said
    assert "letter.txt is no raster" in warned and "Cannot open missing" in warned


def test_tiles_are_compared_with_one_another(cli, tmp_path):
    tiles = [write_tif(tmp_path / f"{shift}.tif", GROUND + shift) for shift in (45, 0)]
    code, _, warned = cli("inspect", *tiles)
    assert code == 2 and "45.tif lies 45 m above 0.tif" in warned


def test_the_map_never_replaces_an_input(cli, tmp_path):
    content = geojson(("Polygon", [A], {}))
    assert cli("inspect", written(tmp_path / "z.html", content), "--out", "z.html")[0] == 2
    assert (tmp_path / "z.html").read_text() == content

"""Ceilings, obstacles and dates, from their files through `plan` and `check`."""

import json

import numpy as np
import pytest

from firepatrol.formats.missions import read_mission
from firepatrol.mission.path import flight_path
from geodata import BASE, at, geojson, metres, place, ring, write_surface, write_tif, written
from zone_files import ed269

SHAPE = (100, 100)
COUNTRY = [[-116, 45], [-112, 45], [-112, 48], [-116, 48], [-116, 45]]
# It cuts the map in two, between the base and all the risk.
CABLE = at(400, [-900, 0, 900, -3000, 3000])[[3, 0, 1, 2, 4], ::-1].tolist()


def ground(east, north):
    return 1000 + 10 * np.sin(east / 300)


@pytest.fixture
def run(cli, tmp_path):
    east, north = metres(SHAPE, place(SHAPE))
    risk = write_tif(tmp_path / "risk.tif", 1.0 * (np.hypot(east - 900, north) < 250))
    dem = write_surface(tmp_path / "dem.tif", ground, SHAPE)

    def command(name, content=None, *more, flag="--no-fly"):
        zones = [flag, written(tmp_path / "z.json", content)] if content else []
        given = [tmp_path / "out/sortie-01.plan"] if name == "check" else [
            "--risk", risk, "--base", f"{BASE.lat},{BASE.lon}", "--range-km", 8,
            "--iterations", 20, "--workers", 1, "--out", tmp_path / "out",
        ]  # fmt: skip
        code, said, warned = cli(name, *given, "--dem", dem, *zones, *more)
        return code, said + warned

    return command


def heights(tmp_path):
    path = flight_path(read_mission(tmp_path / "out/sortie-01.plan"))
    east = (path.latlon[:, 1] - BASE.lon) * 76_480
    return east[~path.on_ground], (path.amsl_m - ground(east, 0))[~path.on_ground]


def ceiling(height_m):
    return geojson(("Polygon", [COUNTRY], {"name": "Shade", "lower": f"{height_m} m AGL"}))


def test_a_country_wide_zone_is_a_ceiling(run, tmp_path):
    assert run("plan", ceiling(105))[0] == 0
    assert heights(tmp_path)[1].max() <= 105.5
    assert run("check", ceiling(105))[0] == 0
    code, said = run("check", ceiling(85))
    assert code == 1 and 'into the zone "Shade"' in said
    code, said = run("plan", ceiling(60))
    assert code == 2 and "--band" in said


def test_the_upper_limit_of_a_keep_in_area_binds(run):
    def permit(feet):
        limits = {"uomDimensions": "FT", "upperLimit": feet, "upperVerticalReference": "AGL"}
        circle = {"type": "Circle", "center": BASE[::-1], "radius": 6000}
        return ed269(limits | {"horizontalProjection": circle})

    assert run("plan", permit(400), flag="--keep-in")[0] == 0
    assert run("check", permit(400), flag="--keep-in")[0] == 0
    code, said = run("check", permit(250), flag="--keep-in")
    assert code == 1 and "76 m above the ground" in said


def test_a_power_line_is_crossed_with_clearance_if_its_height_is_given(run, tmp_path):
    def line(**properties):
        return geojson(("LineString", CABLE, {"name": "Line"} | properties))

    assert run("plan", line(height=85))[0] == 0
    assert heights(tmp_path)[0].max() > 600
    assert run("check", line(height=85))[0] == 0
    code, said = run("check", line(height=110))
    assert code == 1 and 'the obstacle "Line"' in said
    code, said = run("check", line())
    assert code == 1 and 'enters the zone "Line"' in said


def test_a_date_leaves_a_zone_out_of_plan_and_check(run, tmp_path):
    festival = geojson(("Polygon", [ring(0, 0)], {"name": "Fair", "endDateTime": "2026-06-30"}))
    assert run("plan", festival)[0] == 2
    code, said = run("plan", festival, "--date", "2026-08-01")
    assert code == 0 and "left out: Fair" in said
    assert "left out: Fair" in str(json.loads((tmp_path / "out/summary.json").read_text()))
    assert run("check", festival, "--date", "2026-08-01")[0] == 0
    assert run("check", festival)[0] == 1
    assert run("check", festival, "--date", "1/8/2026")[0] == 2

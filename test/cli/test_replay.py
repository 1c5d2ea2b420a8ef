import json
import re

import pytest
import shapely

from firepatrol.formats.gis.snapshot import FILE_NAME, save_site
from firepatrol.formats.missions import mission_text
from firepatrol.geo.frame import Position
from flight_logs import flown, telemetry, write_tlog
from landscape import LEVEL, Landscape, ridge


@pytest.fixture
def land():
    return Landscape(LEVEL)


@pytest.fixture
def log(land, tmp_path):
    """A flight 1 km east and back at 100 m, with its mission and its site in plan/."""
    mission = land.mission((1000, 0, 100), (0, 0, 100))
    save_site(land.site, tmp_path / "plan" / FILE_NAME)
    (tmp_path / "plan/sortie.plan").write_text(mission_text(mission, ".plan"))
    return write_tlog(tmp_path / "flight.tlog", telemetry(flown(mission, 1)))


def vehicle(out):
    return json.loads((out / "replay.json").read_text())["vehicles"][0]


def test_the_site_beside_the_mission_is_used(cli, log, tmp_path):
    out = tmp_path / "out"
    code, said, _ = cli("replay", log, "--mission", tmp_path / "plan/sortie.plan", "--out", out)
    assert code == 0
    assert said.startswith("Flown safely")
    assert said.endswith(f"Report: {out / 'report.html'}\n")
    found = vehicle(out)
    assert (found["cells_watched"], found["planned_share"], found["lowest_m"]) == (9, 1, 100)


def test_a_log_alone_claims_nothing_about_the_ground(cli, log, tmp_path):
    code, said, _ = cli("replay", log, "--out", tmp_path / "out")
    assert code == 0
    assert "was not checked" in said
    found = vehicle(tmp_path / "out")
    assert (found["heights_above"], found["cells_watched"]) == ("home", None)


@pytest.mark.parametrize("with_mission", [True, False])
def test_named_maps_take_the_place_of_saved_ones_and_a_fault_exits_1(
    cli, log, tmp_path, with_mission
):
    Landscape(ridge(30, at_m=600), zones=(shapely.box(300, -99, 400, 99),)).write(tmp_path)
    flags = ["--dem", tmp_path / "dem.tif", "--no-fly", tmp_path / "no-fly.geojson"]
    flags += ["--mission", tmp_path / "plan/sortie.plan"] * with_mission
    code, said, _ = cli("replay", log, *flags, "--out", tmp_path / "out")
    assert code == 1
    assert "Fault: The vehicle entered the no-fly zone" in said
    assert vehicle(tmp_path / "out")["lowest_m"] == pytest.approx(70, abs=2)
    assert vehicle(tmp_path / "out")["cells_watched"] == (9 if with_mission else None)


def test_a_risk_map_gives_what_was_watched_without_a_mission(cli, tmp_path):
    # Two blocks of nine cells. The flight crosses the middle row of one, and misses the other.
    xy = [(x, y + north) for x in (375, 500, 625) for y in (-125, 0, 125) for north in (0, 750)]
    land = Landscape(LEVEL, xy=xy, risk=[10] * len(xy), base=Position(28, 102))  # a cell's centre
    land.write(tmp_path)
    flight = flown(land.mission((1000, 0, 100), (0, 0, 100)), 1)
    log = write_tlog(tmp_path / "flight.tlog", telemetry(flight))
    code, said, _ = cli("replay", log, "--risk", tmp_path / "risk.tif", "--out", tmp_path / "out")
    assert code == 0
    assert vehicle(tmp_path / "out")["cells_watched"] == 3
    assert re.search(r"Risk overflown +\d+\.\d % \(3 cells\)", said)


def test_a_mission_of_another_place_is_refused(cli, log, tmp_path):
    elsewhere = Landscape(LEVEL, base=Position(46.7, -114.2)).mission((100, 0, 100))
    (tmp_path / "other.plan").write_text(mission_text(elsewhere, ".plan"))
    code, _, told = cli(
        "replay", log, "--mission", tmp_path / "other.plan", "--out", tmp_path / "o"
    )
    assert code == 2
    assert "km from the mission" in told


@pytest.mark.parametrize("name", ["missing.tlog", "plan", "plan/sortie.plan"])
def test_what_is_no_log_exits_2_and_writes_nothing(cli, log, tmp_path, name):
    code, said, told = cli("replay", log, tmp_path / name, "--out", tmp_path / "out")
    assert (code, said) == (2, "")
    assert name in told
    assert not (tmp_path / "out").exists()


def test_a_log_is_never_overwritten(cli, log, tmp_path):
    data = log.read_bytes()
    code, _, _ = cli("replay", log.rename(tmp_path / "replay.json"), "--out", tmp_path)
    assert (code, (tmp_path / "replay.json").read_bytes()) == (2, data)


def test_a_camera_is_given_to_a_log_that_has_no_plan(cli, log, tmp_path):
    ahead, aside = [(1750, 0), (1875, 0)], [(500, 2500), (625, 2500)]
    Landscape(LEVEL, xy=ahead + aside, risk=[10] * 4).write(tmp_path)
    maps = "--risk", tmp_path / "risk.tif", "--dem", tmp_path / "dem.tif"
    code, said, _ = cli("replay", log, *maps, "--camera", "smoke", "--out", tmp_path / "out")
    assert code == 0
    assert vehicle(tmp_path / "out")["seen_share"] == pytest.approx(0.5, abs=0.05)
    assert "range assumed: 1400 m" in said

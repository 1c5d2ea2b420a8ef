from dataclasses import replace

import pytest
import shapely

from firepatrol.formats.missions import mission_text
from firepatrol.mission.items import Intent
from landscape import LEVEL, Landscape, ridge

LAND = Landscape(ridge(130, at_m=990), (shapely.box(-900, 500, 900, 510),))
WEST = LAND.mission((-2000, 0, 100), (0, 0, 100))


@pytest.fixture
def check(cli, tmp_path):
    LAND.write(tmp_path)

    def run(mission, *flags, suffix=".plan", dem=True):
        path = tmp_path / f"mission{suffix}"
        path.write_text(mission_text(mission, suffix))
        site = ["--dem", tmp_path / "dem.tif", "--no-fly", tmp_path / "no-fly.geojson"]
        return cli("check", path, *site * dem, *flags)[:2]

    return run


@pytest.mark.parametrize("suffix", [".plan", ".waypoints"])
def test_a_safe_mission_exits_0_and_each_faulty_leg_is_named(check, suffix):
    assert check(WEST, suffix=suffix)[0] == 0
    code, said = check(LAND.mission((2000, 0, 100), (0, 900, 100), (0, 0, 100)), suffix=suffix)
    assert code == 1
    assert "from item 3 to 4 hits the ground" in said and "from item 4 to 5 enters" in said


def test_flags_take_the_place_of_the_limits(check):
    assert "range is 3.0 km" in check(WEST, "--range-km", 3)[1]
    assert "too high" in check(WEST, "--band", "60,80")[1]
    assert "over the limit" in check(WEST, "--wind", "90,14")[1]


def test_a_floor_above_the_band_is_bad_input(check):
    assert check(WEST, "--floor-m", 100)[0] == 2


def test_what_cannot_be_judged_does_not_pass(check):
    code, said = check(WEST, dem=False)
    assert code == 1 and "NOT FULLY JUDGED" in said and "no DEM" in said


def test_a_mission_that_goes_nowhere_is_bad_input(check):
    assert check(replace(WEST, items=WEST.items[1:2]))[0] == 2


def test_drones_that_start_together_from_one_base_conflict(cli, tmp_path):
    flags = Landscape(LEVEL).write(tmp_path)
    cli("plan", *flags, "--drones", 2, "--range-km", 8, "--iterations", 10, "--out", tmp_path)
    planned = [tmp_path / f"sortie-0{k}.plan" for k in (1, 2)]
    code, said, _ = cli("check", *planned, *flags[2:4])
    assert code == 0 and "stay 100 m apart" in said
    unstaggered = [path.with_suffix(".waypoints") for path in planned]
    assert cli("check", *unstaggered, *flags[2:4])[0] == 1


def test_a_plan_answers_for_the_failsafe_parameters_that_it_states(check):
    code, said = check(replace(WEST, intent=Intent(failsafes={"RTL_TYPE": 4})))
    assert code == 1 and "fly away (RTL_TYPE 4)" in said and "Safer parameters" in said
    code, said = check(WEST)
    assert code == 0 and "If the link drops, the aircraft flies the rest of the mission" in said


def test_the_firmware_and_the_radio_can_be_named(check):
    assert "RTL_ALT " in check(WEST, "--firmware", "ardupilot")[1]
    assert "radio's range is 1.5 km" in check(WEST, "--radio-km", 1.5)[1]
    assert check(WEST, "--firmware", "inav")[0] == 2


def test_a_file_without_limits_is_held_to_the_strict_ceiling_only_when_asked(check):
    climbing = LAND.mission((700, 0, 100), (800, 0, 140), (700, 0, 100), (0, 0, 100))
    code, said = check(climbing, "--band", "50,120", suffix=".waypoints")
    assert code == 0 and "may climb at the start of a leg" in said
    assert check(climbing, "--band", "50,120", "--strict-ceiling", suffix=".waypoints")[0] == 1

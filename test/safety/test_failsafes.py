"""Where each failsafe leads, on ground simple enough to work it out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from firepatrol.autopilot.failsafes import Event
from firepatrol.autopilot.firmwares import FIRMWARES, firmware_named
from firepatrol.mission.items import FenceCircle, Intent
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.safety.check import check_mission
from firepatrol.safety.failsafes import Aircraft
from firepatrol.safety.rtl import zone_shadow
from firepatrol.site.zones import Height, Zone
from landscape import LEVEL, Landscape, X, Y, mountains

FLAT = Landscape(LEVEL)
# A level square round a hill of 300 m, which stands between its far corner and home.
HILL = Landscape(LEVEL + 300 * (1 - np.hypot(X - 990, Y - 990) / 500).clip(0))
SQUARE = FLAT.mission((2000, 0, 100), (2000, 2000, 100), (0, 2000, 100), (0, 0, 100))
MIDDLE = shapely.box(900, 900, 1100, 1100)


def report(land, firmware="px4", rally=(), mission=SQUARE, zones=None, vehicle=None, **parameters):
    """With stock parameters, but for those given."""
    chosen = firmware_named(firmware)
    aircraft = Aircraft(chosen, chosen.failsafes.defaults | parameters, rally)
    zones = land.site.zones if zones is None else zones
    return check_mission(mission, land.terrain, zones, vehicle=vehicle, aircraft=aircraft).failsafes


def recommended(land, firmware="px4", **options):
    return report(land, firmware, **options).recommended


def texts(findings):
    return " ".join(finding.text for finding in findings)


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_stock_parameters_meet_the_hill_and_the_recommended_ones_clear_it(firmware):
    stock = report(HILL, firmware)
    assert not stock.safe and Event.RC in stock.leaves_route
    assert stock.link_sentence.count("meets the ground") == 1
    mended = report(HILL, firmware, **stock.changes)
    assert mended.safe and not mended.changes and Event.RC not in mended.leaves_route
    assert mended.link_sentence == (
        "If the link drops, the aircraft flies the rest of the mission and lands."
    )
    assert mended.over_ceiling and mended.highest_m == pytest.approx(355, abs=6)
    assert "breaks the ceiling" in texts(mended.warnings) and mended.stock_sentence


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_on_open_level_ground_stock_parameters_are_safe(firmware):
    found = report(FLAT, firmware)
    assert found.safe and not found.over_ceiling and not found.stock_sentence


@pytest.mark.parametrize("seed", range(3))
def test_every_recommended_return_clears_the_floor_by_a_separate_measure(seed):
    land = Landscape(mountains(seed, relief_m=700))
    (sortie,) = land.plan().sorties
    mission, p = sortie.mission, sortie.verdict.failsafes.recommended
    corners = land.corners(mission)
    for leg in range(len(corners) - 1):
        ends = corners[leg : leg + 2]
        for start in np.linspace(*ends[:, :2], 4):
            cone_m = np.hypot(*start) / math.tan(math.radians(p["RTL_CONE_ANG"]))
            amsl_m = max(ends[:, 2].min(), mission.home_amsl_m + min(p["RTL_RETURN_ALT"], cone_m))
            assert amsl_m - land.elevation(np.linspace(start, (0, 0), 600)).max() >= 49.9


def test_the_cone_counts_only_within_its_distance():
    high = {"RTL_RETURN_ALT": 400.0, "RTL_CONE_ANG": 85}
    assert report(HILL, **high).safe
    assert not report(HILL, **high, RTL_MIN_DIST=5000.0).safe


@pytest.mark.parametrize("rtl_type", [2, 4])
def test_a_return_along_the_mission_can_fly_away_unless_the_version_is_known(rtl_type):
    found = report(FLAT, RTL_TYPE=rtl_type)
    assert f"fly away (RTL_TYPE {rtl_type})" in texts(found.hazards)
    assert found.changes["RTL_TYPE"] == 0


def test_on_v1_15_that_return_keeps_the_heights_but_may_fly_the_whole_mission_again():
    ample = report(HILL, "px4-1.15", RTL_TYPE=2)
    assert ample.safe and not ample.over_ceiling and ample.returns is None
    tight = report(HILL, "px4-1.15", RTL_TYPE=2, vehicle=VehicleProfile(range_km=10))
    assert "empty the battery" in texts(tight.hazards)


@pytest.mark.parametrize(
    ("firmware", "parameters", "words"),
    [
        ("px4", {"NAV_DLL_ACT": 1}, "hovers"),
        ("px4", {"NAV_RCL_ACT": 3}, "lands where it is"),
        ("px4", {"NAV_RCL_ACT": 5}, "stops its motors"),
        ("px4", {"NAV_DLL_ACT": 4}, "cannot predict"),
        ("px4", {"RTL_TYPE": 1}, "cannot predict"),
        ("px4-1.15", {"NAV_DLL_ACT": 3, "COM_DLL_EXCEPT": 1}, "lands where it is"),
        ("ardupilot", {"FS_GCS_ENABLE": 5}, "lands where it is"),
        ("ardupilot", {"FS_THR_ENABLE": 3, "FS_OPTIONS": 2}, "lands where it is"),
        ("ardupilot", {"BATT_FS_CRT_ACT": 5}, "stops its motors"),
        ("dji", {"executeRCLostAction": 0}, "hovers"),
    ],
)
def test_a_failsafe_that_never_comes_home_is_a_hazard_and_is_mended(firmware, parameters, words):
    found = report(FLAT, firmware, **parameters)
    assert words in texts(found.hazards)
    assert report(FLAT, firmware, **parameters | found.changes).safe


def test_an_exception_lets_the_mission_go_on_and_other_bits_are_kept():
    assert report(FLAT, NAV_DLL_ACT=3, COM_DLL_EXCEPT=1).safe
    assert report(FLAT, NAV_RCL_ACT=3, COM_RC_IN_MODE=4).safe
    assert report(FLAT, COM_RCL_EXCEPT=4).changes["COM_RCL_EXCEPT"] == 5


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_no_unread_parameter_is_taken_for_fine(firmware):
    rules = firmware_named(firmware).failsafes
    for name in rules.defaults.keys() - rules.optional:
        found = report(FLAT, firmware, **{name: math.nan})
        assert name in texts(found.hazards) and "not known" in found.link_sentence


def test_where_a_return_would_cross_a_zone_a_low_battery_lands_and_the_pilot_is_told():
    land = Landscape(LEVEL, (MIDDLE,))
    assert 'crosses the zone "zone 1"' in texts(report(land).hazards)
    mended = report(land, **recommended(land))
    assert mended.safe and not mended.leaves_route
    assert "lands where it is" in mended.battery_sentence
    assert "crosses a zone" in mended.switch_sentence


@pytest.mark.parametrize(
    ("limit", "height_m", "safe"),
    [
        ({"floor": Height(150, True)}, 140.0, True),
        ({"floor": Height(150, True)}, 160.0, False),
        ({"top": Height(110, True)}, 120.0, False),
        ({"top": Height(110, True)}, 135.0, True),
    ],
)
def test_a_return_is_held_to_ceilings_and_obstacles(limit, height_m, safe):
    zone = Zone("limit", FLAT.in_degrees(MIDDLE), **limit)
    found = report(FLAT, zones=[zone], RTL_RETURN_ALT=height_m)
    assert found.safe == safe and ('"limit"' in texts(found.hazards)) != safe


def test_a_rally_point_draws_the_return_across_ground_that_the_way_home_avoids():
    out_and_back = FLAT.mission((2000, 0, 100), (0, 0, 100))
    beyond = ((FLAT.at(990, 1500), 0.0),)
    assert report(HILL, mission=out_and_back).safe
    assert "rally point" in texts(report(HILL, rally=beyond, mission=out_and_back).hazards)
    # ArduPilot goes to one only within RALLY_LIMIT_KM.
    assert report(HILL, "ardupilot", beyond, out_and_back).safe
    assert not report(HILL, "ardupilot", beyond, out_and_back, RALLY_LIMIT_KM=0.0).safe


def test_ardupilots_cone_and_altitude_fence_lower_its_return():
    high = {"RTL_ALT": 40_000}
    assert report(HILL, "ardupilot", **high).safe
    assert not report(HILL, "ardupilot", **high, FENCE_ENABLE=1).safe
    steep = Landscape(LEVEL + 300 * (1 - np.hypot(X - 240, Y - 240) / 150).clip(0))
    near = FLAT.mission((450, 0, 100), (450, 450, 100), (0, 450, 100), (0, 0, 100))
    assert report(steep, "ardupilot", mission=near, **high).safe
    assert not report(steep, "ardupilot", mission=near, **high, RTL_CONE_SLOPE=0.5).safe


def test_a_return_too_high_to_come_down_from_on_the_last_of_the_battery_is_a_hazard():
    high = {"RTL_RETURN_ALT": 1000.0, "COM_LOW_BAT_ACT": 3, "BAT_CRIT_THR": 0.15}
    assert "runs out on the way down" in texts(report(FLAT, **high).hazards)
    assert report(FLAT, **high, BAT_EMERGEN_THR=0.1).safe


def test_a_failsafe_that_would_end_a_sound_flight_is_foretold():
    assert "flight time limit" in texts(report(FLAT, COM_FLT_TIME_MAX=300).warnings)
    small = VehicleProfile(range_km=10)
    found = report(FLAT, vehicle=small, RTL_RETURN_ALT=600.0)
    assert "just enough battery" in texts(found.warnings)
    mended = report(FLAT, vehicle=small, **found.recommended)
    assert "leave the mission" not in texts(mended.warnings)


def test_a_return_over_unknown_ground_is_never_passed_in_silence():
    holed = Landscape(np.where(np.hypot(X - 990, Y - 990) < 100, np.nan, LEVEL))
    assert "no elevation" in texts(report(holed).hazards)
    assert "no elevation" in texts(report(holed, **recommended(holed)).warnings)


def test_a_plan_is_judged_under_the_parameters_that_it_stores():
    (sortie,) = FLAT.plan(range_km=4).sorties
    intent = replace(sortie.mission.intent, failsafes={"RTL_TYPE": 2})
    verdict = check_mission(replace(sortie.mission, intent=intent), FLAT.terrain)
    assert sortie.verdict.failsafes.safe and verdict.safe and not verdict.failsafes.safe


def test_a_zones_shadow_is_the_ground_whose_line_to_the_base_crosses_it():
    wall = shapely.box(-800, 100, 900, 120)
    shadow = zone_shadow([("wall", wall)], np.zeros(2), 2000)
    points = np.random.default_rng(0).uniform(-1400, 1400, (500, 2))
    gaps = shapely.distance(shapely.linestrings(np.stack([points, 0 * points], axis=1)), wall)
    inside = shapely.contains_xy(shadow, *points.T)
    assert inside[gaps < 5].all() and not inside[gaps > 20].any()


def test_a_firmware_flag_does_not_borrow_another_firmwares_parameters():
    (sortie,) = FLAT.plan(range_km=4).sorties
    limits = MissionSettings(firmware="ardupilot")
    assert (
        "RTL_ALT" in check_mission(sortie.mission, FLAT.terrain, limits=limits).failsafes.parameters
    )


def test_without_a_dem_a_vehicles_return_altitude_is_never_lowered():
    px4 = firmware_named("px4")
    aircraft = Aircraft(px4, px4.failsafes.defaults | {"RTL_RETURN_ALT": 400.0})
    changes = check_mission(SQUARE, None, aircraft=aircraft).failsafes.changes
    assert changes["COM_RCL_EXCEPT"] == 1
    assert changes.keys().isdisjoint({"RTL_RETURN_ALT", "RTL_CONE_ANG", "RTL_MIN_DIST"})


def test_a_return_over_a_hotspot_draws_a_warning():
    fire = Intent(keep_out=(FenceCircle(FLAT.at(1000, 1000), 200.0),))
    assert "over a hotspot" in texts(report(FLAT, mission=replace(SQUARE, intent=fire)).warnings)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("firmware", FIRMWARES)
def test_odd_missions_and_odd_parameters_get_a_verdict_in_whole_words(firmware):
    random, chosen = np.random.default_rng(1), firmware_named(firmware)
    short = FLAT.mission((600, 0, 100), (600, 600, 130), (0, 0, 100), hold_s=0)
    oddities = [{"alt": math.nan}, {"alt": -50.0}, {"frame": 10}, {"lat": 0.0, "lon": 0.0}, {}]
    for turn in range(15):
        items = [replace(item, **random.choice(oddities)) for item in short.items[2:]]
        mission = replace(short, items=(*short.items[:2], *items[: random.integers(5)]))
        odd = {
            name: random.choice([-1, 0, 1, 2, 3, 6, 1e6]) if random.random() < 0.4 else value
            for name, value in chosen.failsafes.defaults.items()
        }
        rally = ((FLAT.at(*random.uniform(-4000, 4000, 2)), 30.0),) * (turn % 2)
        verdict = check_mission(
            mission, HILL.terrain if turn % 3 else None,
            limits=MissionSettings(firmware=firmware), aircraft=Aircraft(chosen, odd, rally),
        )  # fmt: skip
        if found := verdict.failsafes:
            said = texts(found.hazards + found.warnings) + found.battery_sentence
            assert not {"nan", "inf"} & set(said.split())
            assert np.isfinite(list(found.recommended.values())).all()

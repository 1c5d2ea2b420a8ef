import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from firepatrol.geo.frame import Position
from firepatrol.mission.findings import UnsafeMission
from firepatrol.mission.items import (
    NO_POSITION,
    SEA_LEVEL,
    Command,
    FenceCircle,
    FencePolygon,
    Intent,
    Item,
)
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.safety.check import check_mission
from firepatrol.site.zones import Height, Zone
from landscape import LEVEL, Landscape, X, Y, ridge

LAND = Landscape(LEVEL)
OUT_AND_BACK = ((2000, 0, 100), (0, 0, 100))
PLAIN = LAND.mission(*OUT_AND_BACK)


def check(land, mission=PLAIN, **options):
    return check_mission(mission, land.terrain, land.site.zones, **options)


def kinds(findings):
    return [(finding.kind, finding.item) for finding in findings]


def with_item(mission, index, **changes):
    items = list(mission.items)
    items[index] = replace(items[index], **changes)
    return replace(mission, items=tuple(items))


def test_a_plain_mission_is_safe():
    verdict = check(LAND)
    assert verdict.safe and not verdict.unjudged and not verdict.warnings
    assert (verdict.lowest_m, verdict.highest_m) == pytest.approx((100, 100))


def test_a_ridge_between_two_good_waypoints_faults_both_legs():
    verdict = check(Landscape(ridge(130, at_m=990)))
    assert kinds(verdict.faults) == [("height", 2), ("height", 3)]
    assert verdict.faults[1].text.startswith("The leg from item 3 to 4 hits the ground, 30 m deep")
    with pytest.raises(UnsafeMission, match="hits the ground"):
        verdict.require_safe()


def test_a_valley_under_a_level_leg_breaks_the_ceiling():
    assert "too high: 140" in check(Landscape(ridge(-40, at_m=990))).faults[0].text


def test_a_leg_that_follows_a_long_slope_is_under_the_floor_at_its_lower_end():
    slope = Landscape(LEVEL + 0.04 * X)
    verdict = check(slope, slope.mission((2000, 0, 180), (0, 0, 100)))
    assert kinds(verdict.faults) == [("floor", 2), ("floor", 3)]
    assert verdict.worst_case_m == pytest.approx(20, abs=0.1)


def test_missing_elevation_is_never_read_as_zero():
    holed = Landscape(np.where(np.abs(X - 990) < 10, np.nan, LEVEL))
    assert kinds(check(holed).faults) == [("terrain", 2), ("terrain", 3)]
    beyond = LAND.mission((4000, 0, 100), (0, 0, 100))
    assert "with no elevation" in check(LAND, beyond).faults[0].text


def test_without_a_dem_heights_are_not_judged():
    verdict = check_mission(PLAIN, None)
    assert kinds(verdict.unjudged) == [("terrain", None)]
    assert verdict.lowest_m is None and verdict.safe_return_amsl_m is None


def test_both_altitude_frames_get_the_same_verdict():
    land = Landscape(ridge(8))
    above_home, above_sea = check(land), check(land, PLAIN.in_frame(SEA_LEVEL))
    assert above_sea.lowest_m == above_home.lowest_m < 93


def test_a_home_altitude_that_flatters_the_mission_is_not_believed():
    mission = replace(LAND.mission((2000, 0, 40), (0, 0, 100)), home_amsl_m=1060.0)
    verdict = check(LAND, mission)
    assert verdict.lowest_m == pytest.approx(40)
    assert "home" in [warning.kind for warning in verdict.warnings]


def test_a_leg_across_a_thin_zone_is_named_with_the_zone():
    verdict = check(Landscape(LEVEL, (shapely.box(1000, -500, 1001, 500),)))
    assert kinds(verdict.faults) == [("zone", 2), ("zone", 3)]
    assert 'enters the zone "zone 1"' in verdict.faults[0].text


def test_passing_within_the_margin_is_a_warning():
    verdict = check(Landscape(LEVEL, (shapely.box(900, 20, 1000, 500),)))
    assert verdict.safe and "passes 20 m from" in verdict.warnings[0].text


def test_leaving_the_keep_in_area_is_a_fault():
    verdict = check(Landscape(LEVEL, keep_in=shapely.box(-500, -500, 1500, 500)))
    assert "outside of the keep-in area" in verdict.faults[0].text


def test_a_leg_across_the_missions_own_fence_is_a_fault():
    fenced = replace(PLAIN, fence=(FenceCircle(LAND.at(1000, 0), 30.0),))
    assert kinds(check(LAND, fenced).faults) == [("zone", 2), ("zone", 3)]


def test_too_little_range_names_the_item_where_it_runs_out():
    assert kinds(check(LAND, vehicle=VehicleProfile(range_km=3.5)).faults) == [("energy", 3)]


def test_wind_over_the_limit_and_too_many_items_are_faults():
    mission = LAND.mission((500, 0, 100), *OUT_AND_BACK)
    verdict = check(LAND, mission, wind=Wind(speed_m_s=11), limits=MissionSettings(max_items=5))
    assert {fault.kind for fault in verdict.faults} == {"wind", "items"}


def test_a_terrain_frame_is_refused_and_its_height_is_not_guessed():
    verdict = check(LAND, with_item(PLAIN, 2, frame=10))
    assert kinds(verdict.faults) == [("px4", 2)]
    assert kinds(verdict.unjudged) == [("unjudged", 2)]


@pytest.mark.parametrize("change", [{"alt": math.nan}, {"lat": 95.0}, {"lat": 0.0, "lon": 0.0}])
def test_values_that_px4_would_take_without_looking_are_faults(change):
    assert ("value", 2) in kinds(check(LAND, with_item(PLAIN, 2, **change)).faults)


def test_an_endless_loiter_cannot_be_judged():
    verdict = check(LAND, with_item(PLAIN, 2, command=17, params=(0, 0, 0, math.nan)))
    assert "loiters without end" in verdict.unjudged[0].text


def test_jumps_are_flown_as_often_as_they_repeat():
    jump = Item(177, NO_POSITION, (2, 2, 0, 0))
    looped = replace(PLAIN, items=(*PLAIN.items[:-1], jump, PLAIN.items[-1]))
    assert check(LAND, looped).prediction.length_m == pytest.approx(3 * 4000, abs=1)


def test_a_return_item_is_judged_as_a_straight_line_home():
    land = Landscape(np.where(np.abs(Y) < 700, ridge(150), LEVEL))
    around = land.mission((0, 1000, 100), (2000, 1000, 100), (2000, 0, 100))
    returning = replace(around, items=(*around.items[:-1], Item(Command.RETURN, NO_POSITION)))
    assert kinds(check(land, returning).faults) == [("height", 5)]


def test_a_mission_of_ours_that_has_lost_its_end_is_unsafe():
    cut = replace(PLAIN, items=PLAIN.items[:-2])
    assert check(LAND, cut).safe
    assert kinds(check(LAND, replace(cut, intent=Intent())).faults) == [("end", None)]


def test_the_return_altitude_clears_a_peak_that_the_route_only_circles():
    peak = LEVEL + 500 * (1 - np.hypot(X - 990, Y - 990) / 400).clip(0)
    land = Landscape(peak, (shapely.box(400, 400, 500, 500),))
    square = land.mission((2000, 0, 100), (2000, 2000, 100), (0, 2000, 100), (0, 0, 100))
    verdict = check(land, square)
    assert verdict.safe
    assert (verdict.safe_return_amsl_m, verdict.return_alt_m) == (1550, 550)
    assert 'a Return crosses the zone "zone 1"' in verdict.warnings[0].text


def test_sloping_legs_without_a_hold_draw_a_warning():
    mission = LAND.mission((2000, 0, 110), (0, 0, 100), hold_s=0)
    assert kinds(check(LAND, mission).warnings) == [("hold", None)]


def test_a_point_on_the_far_side_of_the_world_is_a_fault_and_no_crash():
    assert "km from home" in check(LAND, with_item(PLAIN, 2, lat=1.0, lon=12.0)).faults[0].text
    far = Position(1, 12)
    fence = (FenceCircle(far, 50.0), FencePolygon((far, LAND.at(900, 500), LAND.at(1500, -500))))
    assert {f.kind for f in check(LAND, replace(PLAIN, fence=fence)).faults} >= {"zone"}


def test_early_climbing_is_a_warning_for_a_file_that_states_no_limits():
    slope = Landscape(LEVEL + 0.03 * X)
    mission = slope.mission((1000, 0, 130), (0, 0, 100))
    verdict = check(slope, mission)
    assert verdict.safe and kinds(verdict.warnings)[0] == ("ceiling", None)
    assert verdict.highest_case_m == pytest.approx(130, abs=0.1)
    assert kinds(check(slope, mission, limits=MissionSettings()).faults)[0] == ("height", 2)
    straight = check(slope, mission, limits=MissionSettings(firmware="ardupilot"))
    assert straight.safe and straight.highest_case_m == pytest.approx(100, abs=0.1)


def test_a_rounded_corner_is_held_to_the_zones_and_the_ground():
    mission = LAND.mission((1500, 0, 100), (1500, 1500, 100), (0, 0, 100), hold_s=0)
    mission = with_item(mission, 2, params=(0, 400, 0, math.nan))
    zone = Landscape(LEVEL, (shapely.Point(1300, 200).buffer(30),))
    knoll = Landscape(LEVEL + 90 * (1 - np.hypot(X - 1290, Y - 210) / 120).clip(0))
    for land, kind in ((zone, "zone"), (knoll, "floor")):
        assert check(land, mission).safe
        verdict = check(land, mission, limits=MissionSettings(firmware="dji"))
        assert kinds(verdict.faults) == [(kind, 2)]


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"floor": Height(105, True)}, None),
        ({"floor": Height(95, True)}, "5.0 m into the zone"),
        ({"floor": Height(1080, False)}, "20.0 m into the zone"),
        ({"top": Height(75, True)}, None),
        ({"top": Height(90, True)}, "10.0 m over the obstacle"),
    ],
)
def test_legs_pass_under_ceilings_and_over_obstacles(limit, words):
    zone = Zone("limit", LAND.in_degrees(shapely.box(1000, -500, 1005, 500)), **limit)
    faults = check_mission(PLAIN, LAND.terrain, [zone]).faults
    assert [words in fault.text for fault in faults] == ([True, True] if words else [])


def test_a_height_limit_above_the_ground_cannot_be_judged_without_a_dem():
    zone = Zone("limit", LAND.in_degrees(shapely.box(900, -50, 999, 50)), floor=Height(150, True))
    assert ("zone", None) in kinds(check_mission(PLAIN, None, [zone]).unjudged)

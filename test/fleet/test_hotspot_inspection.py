"""Replans that look at a fire from a distance, and keep the limits of the plan."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from firepatrol.config.settings import Settings
from firepatrol.config.settings_file import load_camera
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.watching import watch_times
from firepatrol.fleet.replan import Drone, Replanner
from firepatrol.fleet.timeline import closest_approach
from firepatrol.mission.items import Intent
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.planning.patrol import Departure
from landscape import LEVEL, Landscape, mountains

VEHICLE = VehicleProfile(range_km=14)
HILLS, PLAIN = Landscape(mountains(1, relief_m=150)), Landscape(LEVEL)


def replanner(land, **replan):
    return Replanner(land.site, Settings(search={"workers": 1}, replan={"iterations": 10} | replan))


def early_in(mission, item=4):
    here = mission.items[item - 1] if mission.items[item - 1].lat else mission.items[0]
    return Drone(mission, item, mission.home._replace(lat=here.lat, lon=here.lon), 0.98, item + 1)


def apart_m(land, mission, xy, first=0):
    route = land.corners(replace(mission, items=mission.items[first:]))[:, :2]
    return shapely.LineString(route).distance(shapely.Point(xy))


def out_and_back(**intent):
    mission = PLAIN.mission((200, 0, 100), (2500, 0, 100), (2500, 900, 100), (0, 0, 100))
    return replace(mission, intent=Intent(vehicle=VEHICLE, **intent))


@pytest.mark.parametrize(("name", "stand_off_m"), [("smoke", None), ("smoke-gimbal", 400.0)])
def test_the_camera_sees_the_fire_from_the_stand_off(name, stand_off_m):
    camera, xy = load_camera(name), (-1510, -1730)
    old = HILLS.plan(departures=[Departure(HILLS.base, VEHICLE, camera=camera)]).sorties[0].mission
    drone, planner = early_in(old, 6), replanner(HILLS, stand_off_m=stand_off_m)
    planner.hotspot(HILLS.at(*xy))
    [change] = planner.replan([drone]).changes
    new, path = change.sortie.mission, change.sortie.verdict.prediction
    assert new.intent.camera == camera and new.items[: drone.kept] == old.items[: drone.kept]
    assert apart_m(HILLS, new, xy) >= (stand_off_m or 150)
    [seen_s], _ = watch_times(
        HILLS.site, [CameraPath.of_mission(new, camera)], np.array([xy], float)
    )
    assert seen_s <= path.time_s[path.item <= change.passing_items[0]][-1]
    HILLS.assert_safe(new, VEHICLE.range_m)


def test_a_fire_that_the_camera_cannot_see_from_so_far_is_named_and_avoided():
    planner = replanner(PLAIN)
    planner.hotspot(PLAIN.at(2500, 500))
    result = planner.replan([early_in(out_and_back(camera=load_camera("thermal")), 2)])
    assert "replan.stand_off_m" in result.unreached[0][1]
    assert apart_m(PLAIN, result.changes[0].sortie.mission, (2500, 500)) >= 150


@pytest.mark.parametrize(("lead_s", "avoided"), [(10, True), (200, False)])
def test_a_drone_turns_on_the_leg_that_leads_over_the_fire_if_there_is_time(lead_s, avoided):
    drone, planner = (
        replace(early_in(out_and_back(), 3), lead_s=lead_s),
        replanner(PLAIN, stand_off_m=200),
    )
    planner.hotspot(PLAIN.at(1500, 20))
    [change] = planner.replan([drone]).changes
    new = change.sortie.mission
    assert new.items[:3] == drone.mission.items[:3]
    assert PLAIN.corners(new)[2, 1:] == pytest.approx((0, 1100), abs=0.1)
    assert (apart_m(PLAIN, new, (1500, 20)) >= 200) == avoided


def test_two_fires_in_one_picture_are_two_fires():
    planner = replanner(PLAIN)
    assert [planner.hotspot(PLAIN.at(x, 900)) for x in (0, 5, 40)] == [True, False, True]
    [change] = planner.replan([early_in(out_and_back(camera=load_camera("smoke")), 2)]).changes
    assert len(change.hotspots) == 2


def test_a_replan_keeps_the_limits_of_the_plan_whatever_the_settings_say():
    limits = {"lowest_m": 60, "highest_m": 85, "altitude_frame": "sea-level", "hold_s": 1.5}
    old = HILLS.plan(mission=limits).sorties[0].mission
    planner = replanner(HILLS)
    planner.hotspot(HILLS.at(900, -410))
    new = planner.replan([early_in(old)]).changes[0].sortie.mission
    assert new.intent.limits == old.intent.limits
    assert (new.items[-2].frame, new.items[-2].params[0]) == (0, 1.5)
    HILLS.assert_safe(new, 12_000, band=(60, 85))


def test_a_drone_keeps_clear_of_one_that_a_failsafe_sends_home():
    crossing = PLAIN.mission((900, -900, 100), (900, 900, 100), (0, 0, 100))
    drone = early_in(replace(crossing, intent=Intent(vehicle=VEHICLE, drone=2)), 2)
    failed = Drone(out_and_back(), 4, PLAIN.at(2500, 0), 0.1, kept=7, in_failsafe=True)
    assert closest_approach(drone.timeline(), failed.timeline().starting(100)).distance_m < 500
    planner = replanner(PLAIN, quiet_s=0)
    planner.observe(failed)
    assert planner.due()
    [change] = planner.replan([failed, drone]).changes
    assert (change.drone, change.reason) == (2, "keeps clear of drone 1's failsafe")
    line = drone.timeline(change.sortie.mission).after(drone.free_in_s)
    for delay_s in range(0, 300, 20):
        meeting = closest_approach(line, failed.timeline().starting(delay_s))
        assert meeting.distance_m >= 100

"""Missions from take-off to disarming: what is reported, and the path and time taken."""

import math

import numpy as np
from pytest import approx

from conformance.station import (
    AUTO,
    HOLD,
    HOME,
    HOME_AMSL_M,
    RETURN,
    RTL,
    Item,
    changes,
    land,
    speed,
    takeoff,
    waypoint,
)
from firepatrol.geo.frame import Position
from firepatrol.mavlink.wire import WireItem
from firepatrol.mission.energy import predict
from firepatrol.mission.items import Mission
from firepatrol.mission.vehicle import VehicleProfile, Wind


def reached(vehicle):
    return [message.seq for message in vehicle.heard("MISSION_ITEM_REACHED")]


def test_a_mission_that_ends_in_a_landing(vehicle):
    start = vehicle.fly(takeoff(), waypoint(100, 0), speed(8), waypoint(100, 100), land(0, 100))
    down = vehicle.until(lambda: vehicle.progress.mission_state == 5)
    off = vehicle.until(lambda: not vehicle.armed)
    assert off - down < 1.5
    assert off - start == approx(97, rel=0.05)
    phases = changes(m.landed_state for m in vehicle.heard("EXTENDED_SYS_STATE"))
    assert phases == [1, 3, 2, 4, 1]
    assert [seq for seq in changes(reached(vehicle)) if seq != 1] == [0, 2, 3, 4]
    overhead = next(t for t, m in vehicle.log if m.get_type().endswith("REACHED") and m.seq == 4)
    assert down - overhead > 15
    assert vehicle.track(1).speed.max() == approx(5, abs=0.4)
    assert vehicle.track(3).speed.max() == approx(8, abs=0.6)
    assert math.dist(vehicle.fix[1:3], (0, 100)) < 1.5

    vehicle.wait(4)
    assert (vehicle.mode, vehicle.progress.mission_state) == (AUTO, 5)
    assert vehicle.last["SYS_STATUS"].battery_remaining == 100
    assert vehicle.command(300, 0) == 0
    vehicle.until(lambda: vehicle.fix.up > 10, within=20)
    assert vehicle.progress.seq == 0


def test_take_off_and_landing_take_their_time(vehicle):
    start = vehicle.fly(takeoff(120), land())
    top = vehicle.reach(1)
    vehicle.until(lambda: vehicle.fix.up < 10)
    assert 1 not in reached(vehicle)  # a landing on the spot is reached only on the ground
    off = vehicle.until(lambda: not vehicle.armed)
    assert (top - start, off - top) == approx((51.5, 92), abs=3)
    track = vehicle.track()
    assert (track.climb.max(), track.climb.min()) == approx((3, -1.5), abs=0.3)
    # From the heights: at this pace PX4's estimate of its climb rate is off by up to 0.25 m/s.
    low = (track.seq == 1) & (track.up < 4) & (track.up > 2)
    assert np.polyfit(track.t[low], track.up[low], 1)[0] == approx(-0.7, abs=0.15)


def test_with_a_return_item_the_mission_is_complete_long_before_the_landing(vehicle):
    vehicle.fly(takeoff(), speed(10), waypoint(150, 0), RTL)
    turn = vehicle.until(lambda: vehicle.mode == RETURN)
    vehicle.wait(3)
    assert vehicle.progress.mission_state == 5
    assert vehicle.fix.east > 135
    vehicle.until(lambda: not vehicle.armed)
    track = vehicle.track()
    homeward = (track.t > turn) & (track.east < 110) & (track.east > 30)
    assert track.up[homeward] == approx(30, abs=1.5)
    assert np.median(track.speed[homeward]) == approx(5, abs=0.4)
    assert math.hypot(*vehicle.fix[1:3]) < 1.5


def test_without_take_off_or_landing_it_climbs_first_and_ends_in_hold(vehicle):
    vehicle.fly(waypoint(80, 0, 30))
    vehicle.until(lambda: vehicle.fix.east > 3)
    assert vehicle.fix.up > 28
    vehicle.until(lambda: vehicle.mode == HOLD)
    vehicle.wait(20)
    assert (vehicle.armed, vehicle.progress.mission_state) == (True, 5)
    assert vehicle.fix[1:4] == approx((80, 0, 30), abs=10)
    assert reached(vehicle) == [0] * 11


def test_the_speed_is_capped_and_corners_are_cut(vehicle):
    vehicle.set(MPC_XY_VEL_MAX=8.0)
    vehicle.fly(takeoff(), speed(20), waypoint(400, 0, hold=0), waypoint(400, 200))
    vehicle.until(lambda: vehicle.fix.north > 100)
    track = vehicle.track()
    assert track.speed.max() == approx(8, abs=0.4)
    assert 1 < np.hypot(track.east - 400, track.north).min() < 10


def test_a_hold_and_a_jump(vehicle):
    vehicle.fly(takeoff(), waypoint(60, 0, hold=10), waypoint(0, 0), Item(2, 177, 1, 1), land())
    start = vehicle.reach(1)
    assert vehicle.reach(2) - start == approx(23, abs=2)
    vehicle.reach(4)
    assert changes(vehicle.track().seq)[:5] == [0, 1, 2, 1, 2]


def test_a_descent_is_flown_at_once_and_not_along_the_line(vehicle):
    vehicle.fly(takeoff(80), speed(10), waypoint(600, 0, 20), land(600, 0))
    vehicle.reach(3)
    leg = vehicle.track(2)
    assert (80 - leg.east / 10 - leg.up).max() == approx(23, abs=5)
    assert leg.up.min() > 18


def test_a_steep_climb_is_finished_on_the_spot(vehicle):
    vehicle.fly(takeoff(), speed(10), waypoint(100, 0, 120), waypoint(200, 0, 120))
    vehicle.reach(3)
    leg = vehicle.track(2)
    assert (20 + leg.east - leg.up).max() == approx(58, abs=6)
    assert leg.up[-1] == approx(120, abs=1.5)


def test_without_a_hold_it_can_fly_past_a_waypoint_and_raise_no_alarm(vehicle):
    heights = 40, 50, 40, 50, 40, 50, 40
    points = [waypoint(250 * n, 0, up, hold=0) for n, up in enumerate(heights, 1)]
    vehicle.fly(takeoff(40), speed(10), *points)
    vehicle.until(lambda: vehicle.fix.east > 250 * (vehicle.progress.seq - 1) + 300, within=300)
    assert (vehicle.mode, vehicle.status, vehicle.progress.mission_state) == (AUTO, 4, 3)


def test_a_patrol_takes_as_long_as_the_planner_predicts(vehicle):
    corners = [(125, 0, 45), (250, 125, 60), (250, 250, 55), (625, 250, 90), (625, 125, 70)]
    corners += [(500, 125, 70), (500, 0, 50), (460, 0, 55), (375, -125, 52), (0, 0, 40)]
    items = takeoff(40), speed(10), *(waypoint(*corner) for corner in corners), land()
    start = vehicle.fly(*items)
    took = vehicle.until(lambda: not vehicle.armed, within=600) - start
    planned = tuple(WireItem(*item[:2], 1, *item[2:]).to_item() for item in items)
    mission = Mission(planned, Position(*HOME), HOME_AMSL_M)
    assert took == approx(290, rel=0.03)
    assert took == approx(predict(mission, VehicleProfile(), Wind()).duration_s, rel=0.05)
    track = vehicle.track()
    assert max(np.hypot(track.east - e, track.north - n).min() for e, n, _ in corners) < 10


def test_sent_below_the_ground_it_never_arrives(vehicle):
    vehicle.fly(takeoff(10), waypoint(300, 0, -30), land())
    vehicle.wait(90)
    assert vehicle.progress.seq == 1
    assert vehicle.fix.east < 150
    assert vehicle.fix.up == approx(0, abs=3)

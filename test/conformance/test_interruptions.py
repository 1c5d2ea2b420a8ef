"""Uploads, mode changes and failsafes in flight."""

import pytest
from pytest import approx

from conformance.station import (
    AUTO,
    FENCE,
    HOLD,
    LAND,
    NAN,
    RALLY,
    RETURN,
    TAKEOFF,
    Item,
    box,
    changes,
    land,
    place,
    speed,
    takeoff,
    waypoint,
)

EASTWARD = [takeoff(10), speed(8), waypoint(30, 0, 10), waypoint(2000, 0, 10), land()]
NORTHWARD = [waypoint(60, 100 * n, 10) for n in range(1, 6)]
FAILSAFE = 5


@pytest.fixture
def flying(vehicle):
    """60 m east of home, on the way to item 3."""
    vehicle.fly(*EASTWARD)
    vehicle.until(lambda: vehicle.fix.east > 60)
    return vehicle


def modes(vehicle, since):
    return changes(beat.custom_mode for beat in vehicle.heard("HEARTBEAT", since))


def test_an_upload_takes_effect_at_once_from_the_flagged_item(flying):
    start = flying.now
    assert flying.verdict(NORTHWARD, current=1) == 3
    assert flying.progress.seq == 1
    flying.until(lambda: flying.fix.north > 80, within=25)
    assert modes(flying, start) == [AUTO]
    assert flying.fix.speed == approx(8, abs=0.7)


def test_with_no_item_flagged_the_old_index_is_kept(flying):
    flying.verdict(NORTHWARD, current=None)
    assert flying.progress.seq == 3


def test_the_same_items_again_change_nothing_until_a_new_start(flying):
    flying.verdict(EASTWARD)
    assert flying.progress.seq == 3
    assert flying.command(300, 0) == 0
    flying.until(lambda: flying.fix.east < 15, within=60)
    assert flying.fix.up == approx(10, abs=2)  # the take-off is flown as a waypoint


def test_an_unflyable_upload_replaces_the_mission_and_the_vehicle_holds(flying):
    assert flying.verdict([NORTHWARD[0], takeoff()]) == 1
    flying.wait(15)
    assert (flying.mode, flying.fix.speed) == (HOLD, approx(0, abs=1.2))
    assert len(flying.download()) == 2
    flying.verdict(NORTHWARD)
    flying.wait(5)
    assert (flying.mode, flying.fix.speed) == (HOLD, approx(0, abs=1.2))
    assert flying.command(300, 0) == 0
    flying.until(lambda: flying.fix.north > 30, within=20)


def test_hold_pauses_and_the_mission_resumes_at_its_speed(flying):
    assert flying.set_mode(HOLD) == 0
    flying.wait(12)
    assert (flying.progress.mission_state, flying.progress.mission_mode) == (4, 2)
    assert (flying.status, flying.fix.speed) == (4, approx(0, abs=1.2))
    assert flying.set_mode(AUTO) == 0
    flying.wait(20)
    assert (flying.progress.seq, flying.fix.speed) == (3, approx(8, abs=0.6))


def test_it_will_not_disarm_in_the_air_but_lands_when_told(flying):
    assert flying.command(400, 0) == 1
    assert flying.set_mode(LAND) == 0
    down = flying.until(lambda: flying.last["EXTENDED_SYS_STATE"].landed_state == 1, within=40)
    assert flying.until(lambda: not flying.armed) - down == approx(2.4, abs=0.8)
    assert 60 < flying.fix.east < 100
    assert flying.progress.mission_state == 5


def test_a_return_goes_to_a_rally_point_that_is_nearer_than_home(flying):
    assert flying.upload([Item(6, 5100, 0, 0, 0, 0, *place(110, 30), 0)], RALLY) == 0
    flying.wait(3)
    assert flying.command(20) == 0
    flying.until(lambda: not flying.armed)
    assert flying.fix[1:3] == approx((110, 30), abs=2)


def test_a_take_off_by_command_ends_in_hold(vehicle):
    start = vehicle.now
    assert vehicle.command(22, NAN, NAN, NAN, NAN, NAN, NAN, NAN) == 0
    assert vehicle.command(400, 1) == 0
    vehicle.wait(20)
    assert modes(vehicle, start)[-2:] == [TAKEOFF, HOLD]
    assert vehicle.fix.up == approx(2.5, abs=1)


def test_it_stops_at_a_fence_and_comes_home_when_told(vehicle):
    vehicle.verdict(box(100, -50, 200, 50), FENCE)
    vehicle.fly(takeoff(10), waypoint(30, 0, 10), waypoint(300, 0, 10), land())
    vehicle.until(lambda: vehicle.mode == HOLD)
    vehicle.wait(20)
    assert (vehicle.status, vehicle.progress.mission_state) == (FAILSAFE, 4)
    assert 100 < vehicle.track().east.max() < 112
    assert vehicle.fix.east == approx(102, abs=3)
    assert vehicle.command(20) == 0
    vehicle.until(lambda: not vehicle.armed)
    assert abs(vehicle.fix.east) < 1.5


def test_a_zone_uploaded_round_the_vehicle_is_ignored(flying):
    flying.verdict(box(50, -50, 500, 50), FENCE)
    flying.wait(5)
    assert "doesn't contain current vehicle position" in flying.texts()
    assert (flying.mode, flying.status) == (AUTO, 4)


def test_silence_from_the_ground_changes_nothing_by_default(flying):
    flying.set(COM_DL_LOSS_T=5)
    flying.beating = False
    flying.wait(30)
    assert (flying.mode, flying.status) == (AUTO, 4)


def test_with_a_link_loss_action_it_holds_and_then_returns(flying):
    flying.set(COM_DL_LOSS_T=5, NAV_DLL_ACT=2)
    flying.beating = False
    holding = flying.until(lambda: flying.mode == HOLD, within=15)
    assert flying.until(lambda: flying.mode == RETURN) - holding == approx(5, abs=1.5)
    assert flying.status == FAILSAFE


@pytest.mark.parametrize("endurance_s", [400])
def test_a_draining_battery_warns_then_returns_then_lands(vehicle):
    start = vehicle.fly(takeoff(10), waypoint(30, 0, 10), waypoint(5000, 0, 10), land())

    def charge_when(condition):
        vehicle.until(condition, within=600)
        return vehicle.last["SYS_STATUS"].battery_remaining

    assert charge_when(lambda: "Low battery" in vehicle.last["STATUSTEXT"].text) == approx(
        15, abs=1
    )
    assert charge_when(lambda: vehicle.status == FAILSAFE) == approx(7, abs=1)
    assert charge_when(lambda: vehicle.mode == LAND) == approx(5, abs=1)
    assert modes(vehicle, start + 2) == [AUTO, HOLD, RETURN, LAND]
    vehicle.until(lambda: not vehicle.armed)
    assert vehicle.fix.east > 1000
    assert vehicle.progress.mission_state == 5

"""A radio that drops, and what the embedded simulator then does as each version of PX4."""

import math

import pytest
from pytest import approx

from conformance.station import (
    AUTO,
    HOLD,
    HOME,
    RALLY,
    RETURN,
    Item,
    changes,
    land,
    place,
    speed,
    takeoff,
    waypoint,
)  # fmt: skip
from conformance.wires import embedded
from firepatrol.geo.frame import Position
from landscape import Landscape, ridge

RIDGE = Landscape(ridge(80, at_m=500, width_m=200), base=Position(*HOME)).terrain
OVER = waypoint(280, 0, 110), waypoint(720, 0, 110)
BEHIND_RIDGE = (
    takeoff(110), speed(10), *OVER, waypoint(1000, 0, 40), waypoint(1000, 300, 40),
    *reversed(OVER), land(),
)  # fmt: skip
SQUARE = takeoff(), speed(5), waypoint(300, 0), waypoint(300, 300), waypoint(0, 300), land()


def flown(items, **setup):
    vehicle = embedded(speed_factor=20, **setup)
    vehicle.fly(*items)
    vehicle.until(lambda: not vehicle.armed, within=100)
    return vehicle


def silences(vehicle):
    """The fixes before and after each gap."""
    return [
        (a, b)
        for a, b in zip(vehicle.fixes, vehicle.fixes[1:], strict=False)
        if b.t - a.t > 5 and a.up > 1
    ]


def crashed(vehicle):
    return vehicle.wire.autopilot.commander.crashed


def test_the_link_drops_where_the_ridge_hides_the_antenna_and_the_mission_can_go_on():
    vehicle = flown(BEHIND_RIDGE, terrain=RIDGE, antenna_m=2, parameters={"COM_RCL_EXCEPT": 1})
    ((lost, found),) = silences(vehicle)
    for fix in lost, found:  # the DEM's highest pixel is 76 m up, 510 m out
        assert fix.up == approx(2 + 74 * fix.east / 510, abs=4)
    assert vehicle.progress.mission_state == 5 and not crashed(vehicle)


def test_with_stock_parameters_a_lost_rc_turns_it_into_the_ridge():
    low = (*BEHIND_RIDGE[:4], waypoint(730, 0, 20), *BEHIND_RIDGE[4:])
    vehicle = flown(low, terrain=RIDGE, link_cuts=((175, math.inf),))
    assert crashed(vehicle) and 510 < vehicle.fix.east < 700


@pytest.mark.parametrize(("version", "farthest_north_m"), [("1.18", 300), ("1.15", 0)])
def test_only_the_newer_version_excepts_a_mission_from_a_lost_ground_link(
    version, farthest_north_m
):
    parameters = {"NAV_DLL_ACT": 2, "COM_DLL_EXCEPT": 1, "COM_RCL_EXCEPT": 1}
    vehicle = embedded(version=version, parameters=parameters, link_cuts=((30, 150),))
    vehicle.wait(2)
    assert vehicle.upload(SQUARE) == 0
    vehicle.wait(1)
    assert vehicle.command(300, 0) == 0
    vehicle.until(lambda: vehicle.armed)
    vehicle.until(lambda: not vehicle.armed, within=400)
    assert vehicle.track().north.max() == approx(farthest_north_m, abs=10)


def test_a_hold_ends_when_the_link_is_back_and_a_return_does_not():
    for action, modes in ((1, [AUTO]), (2, [AUTO, RETURN, AUTO])):
        vehicle = flown(SQUARE, link_cuts=((60, 80),), parameters={"NAV_RCL_ACT": action})
        assert changes(m.custom_mode for m in vehicle.heard("HEARTBEAT")) == [HOLD, *modes]
        ((lost, found),) = silences(vehicle)
        assert action == 2 or math.dist(lost[1:3], found[1:3]) < 15


def test_beyond_its_range_the_radio_is_silent():
    vehicle = flown(SQUARE, radio_range_m=400, parameters={"COM_RCL_EXCEPT": 1})
    ((lost, found),) = silences(vehicle)
    assert [math.hypot(*fix[1:4]) for fix in (lost, found)] == approx([400, 400], abs=4)


@pytest.mark.parametrize(
    ("kind", "rally", "ends_at", "flies_on"),
    [
        (0, False, (0, 0), False),
        (0, True, (350, 100), False),
        (2, True, (0, 0), True),
        (4, True, (0, 0), False),
    ],
)
def test_a_failing_battery_returns_as_rtl_type_says(kind, rally, ends_at, flies_on):
    vehicle = embedded(
        speed_factor=20, battery_fault=(100, 0.069), parameters={"RTL_TYPE": kind}, drain_factor=0.1
    )
    if rally:
        assert vehicle.upload([Item(6, 5100, 0, 0, 0, 0, *place(350, 100), 0)], RALLY) == 0
    vehicle.fly(*SQUARE[:-1], waypoint(0, 200), land())
    vehicle.until(lambda: not vehicle.armed, within=100)
    assert vehicle.fix[1:3] == approx(ends_at, abs=2)
    assert (vehicle.track().north.max() > 150) == flies_on


def test_v1_15_returns_once_the_battery_would_not_last_the_way_home():
    for version, north_m in (("1.15", 0), ("1.18", 300)):
        vehicle = embedded(
            speed_factor=20, version=version, drain_factor=20, parameters={"COM_LOW_BAT_ACT": 0}
        )
        assert vehicle.upload(SQUARE) == 0
        vehicle.wait(10)
        assert vehicle.command(300, 0) == 0
        vehicle.until(lambda: vehicle.armed)  # noqa: B023
        vehicle.until(lambda: not vehicle.armed, within=100)  # noqa: B023
        assert (vehicle.track().north.max() > 290) == bool(north_m)


def test_v1_15_keeps_quiet_about_validity_and_refuses_a_far_first_waypoint():
    vehicle = embedded(version="1.15")
    assert vehicle.verdict([waypoint(1000, 0), land()]) == 0
    assert "First waypoint too far away: 999m, 900 max" in vehicle.texts().replace("1000m", "999m")
    assert vehicle.command(300, 0) == 2
    assert vehicle.command(512, 148) == 0
    assert vehicle.last["AUTOPILOT_VERSION"].flight_sw_version >> 8 == 0x010F04

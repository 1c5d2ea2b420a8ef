"""What the embedded simulator has and PX4 SITL lacks: terrain, crashes and a real battery."""

import numpy as np
import pytest
from pytest import approx

from conformance.station import HOME, Item, Station, land, speed, takeoff, waypoint
from conformance.wires import FakeClockWire, embedded
from firepatrol.geo.frame import Position
from firepatrol.mavlink.wire import wire_items
from firepatrol.mission.energy import predict
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.sim.setup import SimSetup
from landscape import LEVEL, Landscape, X, mountains, ridge

TERMINATED = 8


def over(ground, **setup):
    return embedded(terrain=Landscape(ground, base=Position(*HOME)).terrain, **setup)


def used(*items, **setup):
    """The share of the battery that a flight takes."""
    vehicle = embedded(vehicle=VehicleProfile(range_km=4), speed_factor=100, **setup)
    vehicle.fly(*items)
    vehicle.until(lambda: not vehicle.armed, within=1000)
    return 1 - vehicle.last["SYS_STATUS"].battery_remaining / 100


def test_it_stands_on_the_dem_whatever_altitude_it_was_given():
    assert over(LEVEL).last["HOME_POSITION"].altitude == 1_000_000


def test_a_ridge_in_the_way_is_a_crash_and_the_wreck_will_not_arm():
    vehicle = over(ridge(200, at_m=400))
    vehicle.fly(takeoff(50), speed(12), waypoint(800, 0, 50), land())
    vehicle.until(lambda: not vehicle.armed)
    vehicle.wait(1)
    assert vehicle.fix.east == approx(175, abs=6)
    assert vehicle.status == TERMINATED
    assert "Crash: hit the ground at 27.83000, 102.2617" in vehicle.texts()
    assert vehicle.command(300, 0) == 1


def test_a_wall_one_pixel_thick_is_not_flown_through():
    vehicle = over(LEVEL + 600.0 * (X == 600))
    vehicle.fly(takeoff(500), speed(12), waypoint(1200, 0, 500), land())
    vehicle.until(lambda: vehicle.status == TERMINATED, within=400)
    assert vehicle.fix.east == approx(595, abs=3)


def test_a_return_knows_nothing_of_the_ridge():
    vehicle = over(ridge(60, at_m=300, width_m=90))
    vehicle.fly(takeoff(80), speed(12), waypoint(500, 0, 80), waypoint(510, 0, 35), Item(2, 20))
    vehicle.until(lambda: vehicle.status == TERMINATED, within=300)
    assert 300 < vehicle.fix.east < 390


def test_a_landing_ends_on_the_ground_below_it():
    vehicle = over(LEVEL - X / 10)
    vehicle.fly(takeoff(), speed(12), waypoint(300, 0), land(300, 0))
    vehicle.until(lambda: not vehicle.armed)
    assert vehicle.fix.up == approx(-30, abs=0.2)
    assert "Crash" not in vehicle.texts()


def test_ground_with_no_elevation_stays_at_the_last_height_known():
    vehicle = over(np.where(X > 100, np.nan, LEVEL))
    vehicle.fly(takeoff(), speed(12), land(300, 0))
    vehicle.until(lambda: not vehicle.armed)
    assert vehicle.fix[1:4] == approx((300, 0, 0), abs=1)


@pytest.mark.parametrize(("version", "crashes"), [("1.18", True), ("1.15", False)])
def test_a_slope_that_only_a_straight_descent_clears(version, crashes):
    vehicle = over(LEVEL - X.clip(0) / 10, version=version)
    vehicle.fly(takeoff(15), speed(8), waypoint(900, 0, -75), land(900, 0))
    vehicle.until(lambda: not vehicle.armed, within=300)
    assert (vehicle.status == TERMINATED) == crashes
    if not crashes:
        leg = vehicle.track(2)
        assert np.abs(15 - leg.east / 10 - leg.up).max() < 1.5


def test_a_forced_disarm_in_the_air_is_a_fall():
    vehicle = embedded()
    vehicle.fly(takeoff(30))
    vehicle.until(lambda: vehicle.fix.up > 25)
    assert vehicle.command(400, 0, 21196) == 0
    vehicle.until(lambda: vehicle.status == TERMINATED, within=5)


def test_an_empty_battery_is_a_fall():
    vehicle = embedded(drain_factor=100, parameters={"COM_LOW_BAT_ACT": 0})
    vehicle.fly(takeoff(30))
    vehicle.until(lambda: vehicle.status == TERMINATED)
    assert "Disarmed by an empty battery" in vehicle.texts()


def test_a_nearly_empty_battery_will_not_arm():
    vehicle = Station(FakeClockWire(SimSetup(Position(*HOME), battery=0.06)))
    vehicle.wait(2)
    assert (vehicle.command(400, 1), vehicle.may_arm) == (1, False)


def test_headwind_climb_and_the_drain_factor_cost_battery():
    out = takeoff(5), speed(12), waypoint(1500, 0, 5), land(1500, 0)
    calm = used(*out)
    assert calm == approx(1500 / 5000, abs=0.06)
    assert used(*out, wind=Wind(from_deg=90, speed_m_s=8)) > calm + 0.1
    assert used(*out, wind=Wind(from_deg=270, speed_m_s=8)) < calm - 0.02
    assert used(*out, drain_factor=2) == approx(2 * calm, abs=0.02)
    hill = *out[:2], waypoint(500, 0, 105), waypoint(1500, 0, 5), out[-1]
    level = *out[:2], waypoint(500, 0, 5), *out[2:]
    assert used(*hill) - used(*level) == approx(100 * 1.5 / 5000, abs=0.015)


@pytest.mark.parametrize(
    ("relief_m", "profile", "wind"),
    [
        (0, {}, {}),
        (400, {}, {}),
        (900, {}, {"from_deg": 300, "speed_m_s": 8}),
        (400, {"cruise_m_s": 18, "climb_m_s": 5, "descent_m_s": 3, "hover_share": 0.6}, {}),
        (400, {"cruise_m_s": 6, "acceleration_m_s2": 1.5}, {"speed_m_s": 4}),
    ],
)
def test_a_planned_sortie_lands_with_its_reserve(relief_m, profile, wind):
    landscape = Landscape(mountains(1, relief_m), base=Position(*HOME))
    patrol = landscape.plan(10, profile, wind=wind, search={"planner": "nhrf"})
    mission = patrol.sorties[0].mission
    aircraft, wind = mission.intent.vehicle, mission.intent.wind
    vehicle = embedded(terrain=landscape.terrain, vehicle=aircraft, wind=wind, speed_factor=300)
    vehicle.fly(*(Item(*item[:2], *item[3:]) for item in wire_items(mission)))
    vehicle.until(lambda: not vehicle.armed, within=5000)
    assert vehicle.progress.mission_state == 5
    foretold = predict(mission, aircraft, wind)
    left = vehicle.last["SYS_STATUS"].battery_remaining / 100
    assert 0.88 < (1 - left) / (foretold.cost_m / aircraft.capacity_m) < 1.01
    assert left >= aircraft.reserve

"""Where PX4 v1.15 differs from the development line, on the embedded simulator's imitation."""

from dataclasses import replace

import pytest
import shapely

from firepatrol.flight import FlightState
from firepatrol.flight.errors import BatteryTooLow
from firepatrol.mavlink.codec import Encoder, mavlink
from firepatrol.mavlink.errors import MissionUnflyable, VehicleNotReady
from firepatrol.mission.items import NO_POSITION, Command, Item
from landscape import LEVEL, Landscape
from virtual_link import bad_radio, cancel

SYS_STATUS, COUNT = 1, 44
PLAIN = Landscape(LEVEL)
LOOP = PLAIN.mission((500, 0, 100), (500, 300, 100), (0, 0, 100))
FAR = PLAIN.mission((2200, 0, 100), (2900, 0, 100), (2900, 900, 100), (0, 0, 100))
V1_15 = {"version": "1.15", "speed_factor": 10}


def test_an_upload_says_that_it_gives_no_verdict(rig):
    for version, unconfirmed in (("1.15", True), ("1.18", False)):
        warnings = rig(PLAIN, version=version).vehicle.upload(LOOP, PLAIN.site)
        assert any("before v1.17" in text for text in warnings) == unconfirmed


def test_its_refusal_is_heard_all_the_same(rig):
    drone = rig(PLAIN, parameters={"MIS_DIST_1WP": 100}, **V1_15)
    with pytest.raises(MissionUnflyable, match="irst waypoint"):
        drone.vehicle.upload(replace(LOOP, items=LOOP.items[1:]), PLAIN.site)


def test_the_same_mission_again_begins_at_its_first_item(rig):
    drone = rig(PLAIN, **V1_15)
    drone.vehicle.upload(LOOP, PLAIN.site)
    drone.air.station(mavlink.MAVLink_mission_set_current_message(1, 1, 3))
    drone.link.until(lambda: drone.vehicle.status().item == 3)
    drone.vehicle.upload(LOOP, PLAIN.site)
    assert drone.commander.navigator.seq == 0


@pytest.mark.parametrize("last", [LOOP.items[-1], Item(Command.RETURN, NO_POSITION, (0, 0, 0, 0))])
def test_a_mission_is_seen_to_its_end(rig, last):
    drone = rig(PLAIN, **V1_15)
    drone.launch(replace(LOOP, items=(*LOOP.items[:-1], last)))
    assert drone.finish().succeeded, drone.flight.events
    assert not any("taken over" in event for event in drone.flight.events)


@pytest.mark.parametrize("seed", [0, 2])
def test_a_cancel_from_beyond_its_first_waypoint_limit_comes_home_without_a_false_alarm(rig, seed):
    radio = replace(bad_radio(seed), loss=0.05 * seed, delay_s=0.1 * seed)
    drone = rig(PLAIN, {"set_failsafes": False}, faults=radio, **V1_15 | {"speed_factor": 6})
    drone.launch(FAR)
    drone.fly_to(3)
    cancel(drone.flight)
    assert drone.finish().state is FlightState.CANCELLED, drone.flight.events
    assert any("take-off item was moved" in event for event in drone.flight.events)
    assert not any("Another ground station" in event for event in drone.flight.events)
    assert shapely.LineString(PLAIN.frame.to_xy(drone.flight.track())).bounds[3] < 800


def test_its_first_waypoint_limit_is_raised_when_asked_and_otherwise_warned_of(rig):
    for asked, limit_m in ((False, 900), (True, 6500)):
        drone = rig(PLAIN, {"set_failsafes": asked}, **V1_15)
        warnings = drone.vehicle.upload(FAR, PLAIN.site)
        assert drone.commander.parameters["MIS_DIST_1WP"] == limit_m
        assert any("refuses to resume" in text for text in warnings) != asked


@pytest.mark.parametrize("late_s", [2, 6, 12])
def test_a_battery_level_that_comes_late_is_waited_for(rig, late_s):
    drone = rig(PLAIN, battery=0.1)
    drone.air.down = lambda p: (p.id != SYS_STATUS or drone.air.now > late_s) and p.raw
    with pytest.raises(BatteryTooLow, match="at 10%"):
        drone.vehicle.upload(LOOP, PLAIN.site)


def test_a_battery_level_that_never_comes_is_not_taken_for_a_full_one(rig):
    drone = rig(PLAIN, battery=0.1)
    drone.air.down = lambda packet: packet.id != SYS_STATUS and packet.raw
    with pytest.raises(VehicleNotReady, match="SYS_STATUS"):
        drone.vehicle.upload(LOOP, PLAIN.site)
    assert not drone.link.sent(COUNT)


def without_a_gauge(rig, **settings):
    def unknown(packet):
        if packet.id != SYS_STATUS:
            return packet.raw
        packet.message.battery_remaining = -1
        return Encoder(1, 1).pack(packet.message)

    drone = rig(PLAIN, settings)
    drone.air.down = unknown
    return drone


def test_a_vehicle_without_a_battery_gauge_is_armed_only_when_that_is_accepted(rig):
    with pytest.raises(BatteryTooLow, match="accept_unknown_battery"):
        without_a_gauge(rig).launch(LOOP)
    flight = without_a_gauge(rig, accept_unknown_battery=True).launch(LOOP)
    assert any("does not report its battery" in text for text in flight.warnings)

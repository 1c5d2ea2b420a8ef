"""Against a mock. benchmarks/sitl_flights.py flies the real one."""

from dataclasses import replace

import pytest

from firepatrol.autopilot.firmwares import firmware_named
from firepatrol.core.errors import FirepatrolError
from firepatrol.flight import FlightState
from firepatrol.flight.errors import FenceInTheWay, WrongFirmware
from firepatrol.mavlink.errors import TransferFailed
from firepatrol.mavlink.wire import wire_items
from firepatrol.mission.items import FenceCircle, Intent
from firepatrol.mission.settings import MissionSettings
from landscape import LEVEL, Landscape
from mock_ardupilot import AUTO, RTL, MockArduPilot
from virtual_link import bad_radio

ITEM = 73
PLAIN = Landscape(LEVEL)
OUT = (300, 0, 100), (900, 0, 100)
OLD = PLAIN.mission(*OUT, (900, 400, 100), (600, 400, 100), (0, 0, 100))
NEW = PLAIN.mission(*OUT, (900, -400, 100), (0, 0, 100))
THIRD = PLAIN.mission(*OUT, (900, -400, 100), (500, -600, 100), (200, -300, 100), (0, 0, 100))


def places(mission):
    return [(item.x, item.y) for item in wire_items(mission) if item.x]


def made_for(firmware):
    return replace(OLD, intent=Intent(limits=MissionSettings(firmware=firmware)))


def flying(rig, **setup):
    drone = rig(PLAIN, kind=MockArduPilot, **setup)
    drone.launch(OLD)
    copter = drone.air.autopilot
    copter.in_air, copter.amsl_m, copter.seq = True, copter.amsl_m + 100, 3
    drone.link.wait(3)
    return drone, copter


@pytest.mark.parametrize("radio", [{}, {"faults": bad_radio(2)}], ids=["clean", "bad radio"])
def test_it_gets_home_as_item_0_and_its_parameters_and_is_armed_and_started(rig, radio):
    drone, copter = flying(rig, **radio)
    assert len(copter.lists[0]) == len(OLD.items) + 1 and copter.flown() == places(OLD)
    assert copter.armed and copter.mode == AUTO
    assert copter.parameters["FS_OPTIONS"] == 16 | 3
    assert "FS_OPTIONS 19 (was 16)" in drone.vehicle.briefing[0]
    assert drone.vehicle.status().item == 2 and drone.flight.state is FlightState.FLYING


def test_fence_and_rally_points_are_stored_and_a_fence_that_is_off_draws_a_warning(rig):
    drone = rig(PLAIN, kind=MockArduPilot)
    fence, rally = (FenceCircle(PLAIN.at(0, 900), 50.0),), ((PLAIN.at(50, 0), 60.0),)
    warnings = drone.vehicle.upload(replace(OLD, fence=fence, rally=rally), PLAIN.site)
    assert [len(held) for held in drone.air.autopilot.lists[1:]] == [1, 1]
    assert any("FENCE_ENABLE 1" in text for text in warnings)


def test_its_stock_fence_of_300_m_would_stop_the_mission(rig):
    drone = rig(PLAIN, kind=MockArduPilot)
    drone.air.autopilot.parameters |= {"FENCE_ENABLE": 1, "FENCE_TYPE": 6}
    with pytest.raises(FenceInTheWay, match="FENCE_RADIUS is 300 m, and the route needs 985 m"):
        drone.vehicle.upload(OLD, PLAIN.site)


@pytest.mark.parametrize(
    ("setup", "planned", "words"),
    [
        ({"kind": MockArduPilot}, "px4", r"for px4 .*runs ArduPilot 4\.6\.2.*--firmware ardupilot"),
        ({}, "ardupilot", r"for ardupilot .*runs PX4 1\.18"),
        ({}, "px4-1.15", r"for px4-1\.15 .*runs PX4 1\.18.*--firmware px4\."),
        ({"version": "1.15"}, "dji", r"for dji .*runs PX4 1\.15\.4"),
    ],
)
def test_a_plan_for_other_firmware_is_refused_by_name(rig, setup, planned, words):
    drone = rig(PLAIN, **setup)
    with pytest.raises(WrongFirmware, match=words):
        drone.vehicle.upload(made_for(planned), PLAIN.site)
    assert not drone.link.sent(ITEM)


def test_a_broken_upload_admits_that_the_old_mission_is_gone(rig):
    drone = rig(PLAIN, kind=MockArduPilot)
    drone.vehicle.upload(OLD, PLAIN.site)
    drone.air.up = lambda packet: (packet.id != ITEM or packet.message.seq < 6) and packet.raw
    with pytest.raises(TransferFailed, match="partly overwritten"):
        drone.vehicle.upload(NEW, PLAIN.site)


def test_two_swaps_are_flown_and_their_items_keep_their_numbers(rig):
    drone, copter = flying(rig)
    for mission in (NEW, THIRD):
        drone.flight.swap(mission)
        assert copter.flown() == places(mission)
    copter.seq = len(copter.lists[0]) - 1
    drone.link.wait(3)
    assert drone.vehicle.status().item == len(THIRD.items) - 1
    assert drone.flight.state is FlightState.FLYING and drone.flight.mission is THIRD


def test_a_new_part_that_begins_with_a_camera_item_is_entered_at_a_waypoint(rig):
    drone, copter = flying(rig)
    look = firmware_named("ardupilot").gimbal_item(-15, 40)
    drone.flight.swap(replace(NEW, items=(*NEW.items[:4], look, *NEW.items[4:])))
    assert copter.flown() == [*places(NEW)[:3], *places(NEW)[2:]]
    copter.seq = len(OLD.items) + 1
    drone.link.wait(3)
    assert drone.vehicle.status().item == 3 and drone.flight.mission is not OLD


def test_a_jump_that_came_too_late_is_noticed_and_the_old_mission_watched(rig):
    drone, copter = flying(rig)
    drone.flight.swap(NEW)
    copter.seq = len(OLD.items) - 1
    drone.link.wait(1)
    assert drone.flight.mission is OLD


def test_wherever_the_link_breaks_in_a_swap_it_holds_one_whole_mission(rig):
    outcomes = []
    for passed in (1, 6, *range(12, 24)):
        drone, copter = flying(rig)
        start = len(drone.air.sent)
        drone.air.up = lambda p, air=drone.air, n=start + passed: len(air.sent) <= n and p.raw
        try:
            drone.flight.swap(NEW)
            confirmed = True
        except FirepatrolError:
            confirmed = False
        assert copter.flown() in (places(OLD), places(NEW))
        outcomes.append((copter.flown() == places(NEW), confirmed))
        if outcomes[-1] == (True, False):  # the next swap must find out what it holds
            drone.air.up = lambda packet: packet.raw
            drone.flight.swap(THIRD)
            assert copter.flown() == places(THIRD) and NEW in drone.flight.missions
    assert set(outcomes) == {(False, False), (True, False), (True, True)}


def test_a_failsafe_that_lets_the_mission_go_on_has_not_taken_over(rig):
    drone, copter = flying(rig)
    copter.critical = True
    drone.link.wait(3)
    assert drone.flight.state is FlightState.FLYING
    copter.mode = RTL
    drone.link.wait(3)
    assert drone.flight.state is FlightState.FAILSAFE and "Return" in drone.flight.message


@pytest.mark.parametrize(("mode", "end"), [(AUTO, "landed"), (RTL, "aborted")])
def test_a_landing_in_a_silence_is_judged_by_its_mode_though_the_mission_is_rewound(rig, mode, end):
    drone, copter = flying(rig, settings={"lost_timeout_s": 999})
    drone.air.down = lambda packet: None
    drone.link.wait(300)
    copter.mode, copter.in_air, copter.armed, copter.seq = mode, False, False, 0
    drone.air.down = lambda packet: packet.raw
    assert drone.finish().state == end


def test_another_stations_mission_shows_by_its_length(rig):
    drone, copter = flying(rig)
    del copter.lists[0][-2]
    drone.link.wait(3)
    assert "Another ground station" in drone.flight.message


def test_its_streams_are_asked_for_again_after_a_restart(rig):
    drone = rig(PLAIN, kind=MockArduPilot)
    assert drone.vehicle.wait_ready().battery == 1
    drone.air.autopilot.streams = {0}
    drone.link.wait(15)
    assert drone.air.now - drone.link.session.telemetry.position_at < 1

import struct
from dataclasses import replace

import pytest

from firepatrol.flight.errors import (
    ArmingNotAllowed,
    BatteryTooLow,
    FenceInTheWay,
    HomeTooFar,
    WrongVehicle,
)
from firepatrol.mavlink.codec import Encoder, mavlink
from firepatrol.mavlink.errors import NoVehicle, SeveralVehicles, VehicleNotReady
from firepatrol.mavlink.wire import Kind, checksum, fence_of, wire_items
from firepatrol.mission.findings import UnsafeMission
from firepatrol.mission.items import FenceCircle, FencePolygon, Intent
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.sim.commander import Mode
from landscape import LEVEL, Landscape, ridge

COUNT, COMMAND, PARAM_SET = 44, 76, 23
PLAIN = Landscape(LEVEL)
SHORT = PLAIN.mission((400, 0, 100), (0, 0, 100))
NORTH = PLAIN.mission((0, 600, 100), (0, 0, 100))


def refused(drone, error, words, mission=SHORT):
    with pytest.raises(error, match=words):
        drone.vehicle.upload(mission, drone.land.site)
    assert not drone.link.sent(COUNT)


def test_an_upload_stores_mission_and_fence_and_neither_arms_nor_sets(rig, hills, sortie):
    drone, mission = rig(hills, {"set_failsafes": False}), sortie.mission
    drone.vehicle.upload(mission, hills.site)
    drone.link.wait(5)
    assert mission.fence
    for kind in (Kind.MISSION, Kind.FENCE):
        assert checksum(drone.air.autopilot.held(kind)) == checksum(wire_items(mission, kind))
    assert not drone.air.autopilot.armed and not drone.link.sent(PARAM_SET)


def test_an_unsafe_mission_is_not_sent(rig):
    land = Landscape(ridge(200))
    refused(rig(land), UnsafeMission, "hits the ground", land.mission((2000, 0, 100), (0, 0, 100)))


def test_a_home_far_sideways_is_refused(rig):
    refused(rig(PLAIN, home=PLAIN.at(0, 80)), HomeTooFar, "80 m from the planned base")


@pytest.mark.parametrize("amsl_m", [970, 1030])
def test_a_home_far_in_height_is_refused(rig, amsl_m):
    refused(rig(PLAIN, home_amsl_m=amsl_m, terrain=None), HomeTooFar, f"{amsl_m} m above sea")


def test_a_plan_made_without_a_dem_flies_from_any_altitude(rig):
    mission = replace(SHORT, home_amsl_m=0.0, intent=Intent(over_terrain=False))
    assert any("no DEM" in text for text in rig(PLAIN).vehicle.upload(mission))


def test_a_file_without_a_home_is_checked_from_where_the_vehicle_stands(rig):
    land = Landscape(ridge(200))
    mission = replace(land.mission((-400, 0, 100), (0, 0, 100)), home=None, home_amsl_m=None)
    refused(rig(land, home=land.at(2000, 0)), UnsafeMission, "hits the ground", mission)


def test_the_battery_must_cover_the_sortie_and_the_reserve(rig):
    mission = replace(SHORT, intent=Intent(vehicle=VehicleProfile(range_km=4)))
    refused(rig(PLAIN, battery=0.5), BatteryTooLow, "at 50%.*reserve of 20%", mission)
    rig(PLAIN, battery=0.5).vehicle.upload(SHORT, PLAIN.site)


@pytest.mark.parametrize(
    ("kind", "autopilot", "words"), [(2, 4, "not PX4 or ArduPilot"), (1, 12, "multicopter")]
)
def test_another_autopilot_or_airframe_is_refused(rig, kind, autopilot, words):
    drone = rig(PLAIN)
    other = Encoder(1, 1).pack(mavlink.MAVLink_heartbeat_message(kind, autopilot, 29, 0, 3, 3))
    drone.air.down = lambda packet: packet.raw if packet.id else other
    refused(drone, WrongVehicle, words)


def test_an_armed_vehicle_gets_no_upload(rig):
    drone = rig(PLAIN)
    drone.link.wait(1)
    drone.air.station(mavlink.MAVLink_command_long_message(1, 1, 400, 0, 1, 0, 0, 0, 0, 0, 0))
    refused(drone, VehicleNotReady, "armed")


def test_silence_and_a_crowd_are_explained(rig):
    drone = rig(PLAIN)
    drone.air.down = lambda packet: b"garbage"
    refused(drone, NoVehicle, "not MAVLink")
    drone = rig(PLAIN)
    second = Encoder(7, 1).pack(mavlink.MAVLink_heartbeat_message(2, 12, 29, 0, 3, 3))
    drone.air.down = lambda packet: packet.raw + second
    refused(drone, SeveralVehicles, "vehicles 1, 7")
    refused(rig(PLAIN, system=3), NoVehicle, "System 3 was asked for; there is 1")


def test_a_low_return_altitude_is_raised_only_when_asked_and_never_lowered(rig, hills, sortie):
    needed = sortie.verdict.failsafes.recommended["RTL_RETURN_ALT"]
    for asked, before, after in ((False, 30, 30), (True, 30, needed), (True, 900, 900)):
        drone = rig(
            hills,
            {"set_return_altitude": asked, "set_failsafes": False},
            parameters={"RTL_RETURN_ALT": before},
        )
        drone.vehicle.upload(sortie.mission, hills.site)
        assert drone.commander.parameters["RTL_RETURN_ALT"] == after
        assert (f"RTL_RETURN_ALT {needed:.0f} (was 30)" in drone.vehicle.briefing[0]) == (
            after > before
        )


def test_an_old_plans_return_altitude_is_compared_without_a_dem_too(rig):
    mission = replace(SHORT, intent=Intent(safe_return_amsl_m=1400.0))
    warnings = rig(PLAIN, {"set_failsafes": False}).vehicle.upload(mission)
    assert "--set-failsafes would set RTL_RETURN_ALT 400." in warnings


def fenced(rig, **settings):
    drone = rig(PLAIN, settings)
    drone.vehicle.upload(replace(SHORT, fence=(FenceCircle(PLAIN.at(0, 300), 50.0),)), PLAIN.site)
    return drone


def test_the_vehicles_own_fence_is_kept_and_respected(rig):
    drone = fenced(rig)
    drone.vehicle.upload(SHORT, PLAIN.site)
    assert len(drone.air.autopilot.held(Kind.FENCE)) == 1
    with pytest.raises(FenceInTheWay, match=r"item 3.*--clear-fence"):
        drone.vehicle.upload(NORTH, PLAIN.site)


def test_the_vehicles_own_fence_is_cleared_when_asked(rig):
    drone = fenced(rig, clear_fence=True)
    drone.vehicle.upload(NORTH, PLAIN.site)
    assert not drone.air.autopilot.held(Kind.FENCE)


def test_polygons_go_before_circles_which_px4_would_misread():
    corners = tuple(PLAIN.at(*xy) for xy in ((0, 900), (100, 900), (0, 990)))
    mission = replace(SHORT, fence=(FenceCircle(PLAIN.at(0, 300), 50), FencePolygon(corners)))
    shapes = fence_of(wire_items(mission, Kind.FENCE))
    assert [type(shape) for shape in shapes] == [FencePolygon, FenceCircle]


def test_nothing_is_sent_to_launch_a_vehicle_without_consent(rig):
    drone = rig(PLAIN, {"arm": False})
    with pytest.raises(ArmingNotAllowed, match="--arm"):
        drone.launch(SHORT)
    assert not drone.air.sent


def test_a_launch_repeats_the_transfer_only_if_the_vehicle_lost_it(rig):
    for tampered in (False, True):
        drone = rig(PLAIN)
        drone.vehicle.upload(SHORT, PLAIN.site)
        if tampered:
            drone.air.station(mavlink.MAVLink_mission_clear_all_message(1, 1, 0))
        drone.link.wait(2)
        drone.launch(SHORT)
        assert len(drone.link.sent(COUNT)) == 1 + tampered
        assert drone.air.autopilot.armed


def test_a_valley_draws_a_warning_on_px4s_flat_simulator_only(rig):
    valley = PLAIN.mission((900, 0, -40), (0, 0, 100))
    airframe = struct.pack("<iHH16sB", 10040, 1, 0, b"SYS_AUTOSTART", 6)
    for sih in (False, True):
        drone = rig(PLAIN)
        if sih:
            drone.air.down = lambda packet: packet.raw + Encoder(1, 1).frame(22, airframe)
        assert any("40 m below home" in text for text in drone.vehicle.upload(valley)) == sih


def test_a_vehicle_left_in_mission_mode_without_a_mission_can_be_launched(rig):
    drone = rig(PLAIN)
    drone.commander.choose(Mode.MISSION)
    drone.launch(SHORT)
    assert drone.air.autopilot.armed and drone.air.now < 10

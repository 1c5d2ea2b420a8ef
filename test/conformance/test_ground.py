"""Telemetry, parameters, modes and arming, before any flight."""

from pytest import approx

from conformance.conftest import PX4_SPEED
from conformance.station import AUTO, HOLD, HOME, HOME_AMSL_M, land, takeoff, waypoint
from firepatrol.sim.parameters import DEFAULTS

SHORT = [takeoff(), waypoint(50, 0), land()]


def test_a_ready_vehicle(vehicle):
    vehicle.wait(3)
    beat, home, progress = (
        vehicle.last["HEARTBEAT"],
        vehicle.last["HOME_POSITION"],
        vehicle.progress,
    )
    assert (beat.get_srcSystem(), beat.get_srcComponent()) == (1, 1)
    assert (beat.type, beat.autopilot, beat.base_mode, beat.custom_mode) == (2, 12, 29, HOLD)
    assert (home.latitude / 1e7, home.longitude / 1e7) == approx(HOME, abs=2e-5)
    assert home.altitude / 1000 == approx(HOME_AMSL_M, abs=2)
    assert (progress.total, progress.mission_state, progress.mission_mode) == (65535, 1, 2)
    assert vehicle.last["EXTENDED_SYS_STATE"].landed_state == 1
    assert vehicle.last["SYS_STATUS"].battery_remaining == 100
    assert vehicle.last["SYS_STATUS"].voltage_battery == approx(16_200, abs=50)


def test_rates_of_the_streams_that_a_monitor_needs(vehicle):
    rates = {"HEARTBEAT": 1, "MISSION_CURRENT": 1, "SYS_STATUS": 5, "EXTENDED_SYS_STATE": 5}
    rates |= {"BATTERY_STATUS": 0.5, "HOME_POSITION": 0.5}
    start = vehicle.now
    vehicle.wait(20)
    assert {kind: len(vehicle.heard(kind, start)) / 20 for kind in rates} == approx(rates, rel=0.25)


def test_a_stream_can_be_slowed_and_stopped(vehicle):
    for interval_us, expected in ((2e6, 5), (-1, 0)):
        assert vehicle.command(511, 1, interval_us) == 0
        vehicle.wait(1)
        start = vehicle.now
        vehicle.wait(10)
        assert len(vehicle.heard("SYS_STATUS", start)) == approx(expected, rel=0.25)


def test_texts_come_only_while_a_ground_station_is_heard(vehicle):
    vehicle.beating = False
    vehicle.wait(8)
    start = vehicle.now
    vehicle.command(300, 0)
    vehicle.wait(8)
    assert vehicle.texts(start) == ""
    vehicle.beating = True
    vehicle.wait(2)
    vehicle.command(300, 0)
    vehicle.wait(1)
    assert "Mission start denied! No valid mission" in vehicle.texts(start)


def test_parameters_have_px4s_defaults_and_whole_numbers_travel_as_bytes(vehicle, request):
    vehicle.command(512, 148)
    vehicle.wait(1)
    assert vehicle.last["AUTOPILOT_VERSION"].capabilities & 16
    defaults = dict(DEFAULTS)
    if request.node.get_closest_marker("px4"):  # its start script sets these by the speed factor
        defaults |= {"COM_DL_LOSS_T": 10 * PX4_SPEED, "COM_RC_LOSS_T": 1.0 * PX4_SPEED}
    held = {name: vehicle.get(name) for name in defaults}
    assert held == approx(defaults)
    assert list(map(type, held.values())) == list(map(type, defaults.values()))
    vehicle.set(GF_ACTION=3, RTL_RETURN_ALT=75.5)
    assert (vehicle.get("GF_ACTION"), vehicle.get("RTL_RETURN_ALT")) == (3, 75.5)


def test_an_unknown_command_is_unsupported_and_a_stray_param_denied(vehicle):
    assert vehicle.command(31_010) == 3
    assert vehicle.command(400, 1, 0, 7) == 2


def test_mission_mode_is_granted_without_a_mission_but_arming_is_not(vehicle):
    assert vehicle.command(300, 0) == 2
    assert vehicle.set_mode(AUTO) == 0
    vehicle.wait(2)
    assert vehicle.command(400, 1) == 1
    vehicle.wait(2)
    assert (vehicle.armed, vehicle.mode, vehicle.status) == (False, AUTO, 0)


def test_mission_mode_shows_as_active_before_arming(vehicle):
    assert vehicle.verdict(SHORT) == 2
    assert vehicle.set_mode(AUTO) == 0
    vehicle.wait(2.5)
    assert (vehicle.progress.mission_state, vehicle.progress.mission_mode) == (3, 1)
    assert not vehicle.armed
    assert vehicle.command(400, 1) == 0
    vehicle.until(lambda: vehicle.fix.up > 5, within=20)
    assert (vehicle.last["HEARTBEAT"].base_mode, vehicle.status) == (157, 4)


def test_a_start_beyond_the_last_item_is_denied(vehicle):
    vehicle.verdict(SHORT)
    assert vehicle.command(300, 3) == 2


def test_armed_and_idle_it_disarms_itself(vehicle):
    assert vehicle.command(400, 1) == 0
    armed = vehicle.now
    vehicle.until(lambda: vehicle.armed)
    assert vehicle.until(lambda: not vehicle.armed) - armed == approx(11, abs=1.6)


def test_with_a_link_loss_action_it_arms_only_with_a_ground_station(vehicle):
    vehicle.set(NAV_DLL_ACT=2, COM_DL_LOSS_T=5)
    vehicle.beating = False
    vehicle.wait(12)
    assert vehicle.command(400, 1) == 1
    vehicle.beating = True
    vehicle.wait(4)
    assert vehicle.command(400, 1) == 0

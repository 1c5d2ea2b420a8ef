"""A patrol round a hill, which hides it from the base and blocks a straight Return."""

from dataclasses import replace

import pytest

from firepatrol.flight import FlightState
from firepatrol.flight.errors import LinkDown, UnsafeFailsafes
from firepatrol.mavlink.errors import NoAnswer
from firepatrol.mission.items import Intent
from firepatrol.sim.commander import Mode
from landscape import Landscape, ridge
from virtual_link import cancel

PARAM_VALUE, PARAM_SET, COUNT = 22, 23, 44
HEIGHTS = ridge(300, 600, 200) * 1.0
HEIGHTS[:85], HEIGHTS[116:] = 1000, 1000
HILL = Landscape(HEIGHTS)
CORNERS = (0, 800), (1200, 800), (1200, 0), (1200, -800), (0, -800), (0, 0)
ROUND = HILL.mission(*((x, y, 100) for x, y in CORNERS))
AS_IT_IS = {"set_failsafes": False}
STOCK = {"COM_RC_IN_MODE": 3, "NAV_RCL_ACT": 2, "NAV_DLL_ACT": 2, "RTL_RETURN_ALT": 30}


def test_a_vehicle_whose_return_would_hit_the_hill_is_not_armed_or_changed(rig):
    drone = rig(HILL, AS_IT_IS, parameters=STOCK)
    with pytest.raises(UnsafeFailsafes, match=r"not armed.*ground.*--set-failsafes.*--accept-fail"):
        drone.launch(ROUND)
    assert not (drone.air.autopilot.armed or drone.link.sent(COUNT) or drone.link.sent(PARAM_SET))


def test_an_upload_warns_of_it_and_says_what_a_lost_link_does(rig):
    drone = rig(HILL, AS_IT_IS, parameters=STOCK)
    warnings = " ".join(drone.vehicle.upload(ROUND, HILL.site))
    assert "ground" in warnings and "--set-failsafes would set" in warnings
    (sentence,) = drone.vehicle.briefing
    assert "straight" in sentence and not drone.link.sent(PARAM_SET)


def test_accepted_failsafes_are_warned_of_before_arming_and_in_the_log(rig, tmp_path):
    drone, told = rig(HILL, AS_IT_IS | {"accept_failsafes": True}, parameters=STOCK), []
    flight = drone.vehicle.launch(
        ROUND, HILL.site, log=tmp_path / "f.tlog",
        before_arming=lambda warnings: told.append((drone.air.autopilot.armed, warnings)),
    )  # fmt: skip
    assert told == [(False, flight.warnings)] and "ground" in " ".join(flight.warnings)
    flight.abandon()
    assert flight.log.read_bytes().count(b"Warning: ") == len(flight.warnings)


def test_set_failsafes_tells_the_old_values_and_has_nothing_to_set_the_next_time(rig):
    drone = rig(HILL, parameters=STOCK)
    warnings = drone.vehicle.upload(ROUND, HILL.site)
    assert "NAV_DLL_ACT 0 (was 2)" in drone.vehicle.briefing[0]
    assert drone.commander.parameters["RTL_RETURN_ALT"] >= 350
    assert not any("--set-failsafes" in text for text in warnings)
    drone.air.sent.clear()
    drone.launch(ROUND)
    assert not drone.link.sent(PARAM_SET)


def test_a_parameter_that_does_not_take_stops_the_launch(rig):
    drone = rig(HILL, parameters=STOCK)
    drone.air.up = lambda p: (p.id != PARAM_SET or p.message.param_id != "RTL_RETURN_ALT") and p.raw
    with pytest.raises(NoAnswer, match=r"RTL_RETURN_ALT.*Set before it: NAV_DLL_ACT"):
        drone.launch(ROUND)
    assert not drone.air.autopilot.armed


@pytest.mark.parametrize(
    ("lost", "words"),
    [
        (lambda p: p.id == PARAM_VALUE and p.message.param_id == "RTL_TYPE", "RTL_TYPE"),
        (lambda p: p.id == COUNT and p.message.mission_type == 2, "rally points"),
    ],
    ids=["parameter", "rally points"],
)
def test_what_the_vehicle_does_not_tell_is_not_taken_for_safe(rig, lost, words):
    drone = rig(HILL)
    drone.air.down = lambda packet: not lost(packet) and packet.raw
    with pytest.raises(UnsafeFailsafes, match=words):
        drone.launch(ROUND)


def test_a_rally_point_left_on_the_vehicle_is_read_and_judged(rig):
    drone = rig(HILL)
    drone.vehicle.upload(replace(ROUND, rally=((HILL.at(600, 0), 0.0),)), HILL.site)
    with pytest.raises(UnsafeFailsafes, match="rally"):
        drone.launch(ROUND)


def test_away_from_its_dem_a_plan_is_held_to_its_stored_parameters(rig, tmp_path):
    mission = replace(ROUND, intent=Intent(failsafes={"RTL_RETURN_ALT": 380.0}))
    with pytest.raises(UnsafeFailsafes, match="without the DEM"):
        rig(HILL, AS_IT_IS).vehicle.launch(mission, log=tmp_path / "f.tlog")
    drone = rig(HILL)
    drone.vehicle.launch(mission, log=tmp_path / "f.tlog")
    assert drone.commander.parameters["RTL_RETURN_ALT"] == 380


def behind_the_hill(rig):
    drone = rig(HILL, {"lost_timeout_s": 8}, antenna_m=2, speed_factor=2)
    drone.launch(ROUND)
    drone.link.until(lambda: drone.flight.state is not FlightState.FLYING)
    assert drone.flight.state is FlightState.OUT_OF_SIGHT, drone.flight.events
    return drone


def test_a_predicted_silence_is_waited_through_however_short_the_timeout(rig):
    drone = behind_the_hill(rig)
    began, due_s = drone.air.now, drone.flight.link_due_s
    assert drone.vehicle.status().silence_expected
    with pytest.raises(LinkDown):
        drone.flight.kept(1)
    drone.link.until(lambda: drone.flight.state is not FlightState.OUT_OF_SIGHT)
    assert 2 * (drone.air.now - began) == pytest.approx(due_s, abs=30) and due_s > 100
    assert drone.flight.kept(1) and not drone.vehicle.status().silence_expected
    assert drone.finish().succeeded, drone.flight.events


def test_a_silence_that_outlasts_the_prediction_is_a_lost_link(rig):
    drone = behind_the_hill(rig)
    drone.air.down = lambda packet: None
    assert drone.finish().state is FlightState.LOST
    assert "The link is lost" in drone.flight.events[-2]


def test_a_cancel_waits_for_the_link(rig):
    drone = behind_the_hill(rig)
    cancel(drone.flight)
    assert drone.finish().state is FlightState.CANCELLED, drone.flight.events


def test_a_cancel_that_fails_unforeseen_says_so_and_the_flight_stays_watched(rig, monkeypatch):
    def broken(*_):
        raise ValueError("no such way")

    monkeypatch.setattr("firepatrol.flight.return_route.return_routes", broken)
    drone = behind_the_hill(rig)
    cancel(drone.flight)
    assert "cancel failed" in drone.flight.events[-1] and "no such way" in drone.flight.events[-1]
    assert drone.finish().state is FlightState.LANDED


def test_a_mode_that_changed_in_the_silence_is_not_blamed_on_the_pilot(rig):
    drone = rig(HILL, speed_factor=10)
    drone.launch(ROUND)
    drone.fly_to(2)
    drone.air.down = lambda packet: None
    drone.link.wait(6)
    drone.commander.choose(Mode.RETURN)
    drone.air.down = lambda packet: packet.raw
    assert drone.finish().state is FlightState.ABORTED
    assert "while the link was down" in drone.flight.message


def test_a_return_that_began_and_ended_in_a_silence_is_no_success(rig):
    drone = rig(HILL, {"lost_timeout_s": 999}, speed_factor=20)
    drone.launch(ROUND)
    drone.fly_to(3)
    drone.air.down = lambda packet: None
    drone.commander.choose(Mode.RETURN)
    drone.link.until(lambda: not drone.commander.armed)
    drone.link.wait(15)
    drone.commander.choose(Mode.MISSION)  # as PX4 does once a failsafe is over
    drone.air.down = lambda packet: packet.raw
    assert drone.finish().state is FlightState.ABORTED

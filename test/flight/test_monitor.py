from dataclasses import replace

import pytest

from firepatrol.flight import FlightState
from firepatrol.flight.errors import CannotSwap
from firepatrol.mavlink.codec import mavlink
from firepatrol.mission.items import NO_POSITION, Command, Item
from firepatrol.sim.commander import Mode
from landscape import LEVEL, Landscape, ridge
from virtual_link import bad_radio, cancel

HEARTBEAT, POSITION, CURRENT = 0, 33, 42
PLAIN = Landscape(LEVEL)
LOOP = PLAIN.mission((500, 0, 100), (500, 300, 100), (0, 0, 100))
FAST = {"speed_factor": 10}


def flying(rig, mission=LOOP, settings=None, **setup):
    stand = rig(PLAIN, settings, **FAST | setup)
    stand.launch(mission)
    stand.fly_to(2)
    stand.link.wait(1)
    stand.air.sent.clear()
    return stand


def reaches(stand, state):
    stand.link.until(lambda: stand.flight.state is state or stand.flight.over)
    assert stand.flight.state is state, stand.flight.message


def only_heartbeats_were_sent(stand):
    return {packet.id for packet in stand.air.sent} == {HEARTBEAT}


@pytest.mark.parametrize("last", [LOOP.items[-1], Item(Command.RETURN, NO_POSITION, (0, 0, 0, 0))])
def test_complete_is_not_landed(rig, last):
    stand, shares = flying(rig, replace(LOOP, items=(*LOOP.items[:-2], last))), []
    stand.link.until(lambda: shares.append(stand.flight.done) or stand.flight.over)
    assert stand.flight.succeeded, stand.flight.message
    assert stand.commander.body.on_ground and not stand.commander.armed
    assert not any("taken over" in event for event in stand.flight.events)
    assert shares[0] < 0.3 and shares[-1] == 1
    assert only_heartbeats_were_sent(stand)


def test_a_mission_without_a_landing_is_no_success(rig):
    stand = flying(rig, replace(LOOP, items=LOOP.items[:-1]))
    reaches(stand, FlightState.HOVERING)
    assert stand.finish().state is FlightState.ABANDONED
    assert "still armed" in stand.flight.message


@pytest.mark.parametrize("seed", range(4))
def test_a_bad_radio_raises_no_false_alarm(rig, seed):
    stand = flying(rig, faults=bad_radio(seed))
    assert stand.finish().succeeded, stand.flight.message
    assert set(stand.flight.events) <= {"Landing.", "Flying the mission.", stand.flight.message}


def test_lost_progress_reports_are_no_fly_away(rig):
    stand = flying(rig)
    stand.air.down = lambda p: (p.id != CURRENT or p.message.seq not in (3, 4)) and p.raw
    assert stand.finish().succeeded, stand.flight.message
    assert only_heartbeats_were_sent(stand)


def test_a_planned_wait_is_no_stall(rig):
    stand = flying(rig, PLAIN.mission((300, 0, 100), (0, 0, 100), hold_s=120))
    assert stand.finish().events == ["Landing.", stand.flight.message]


def test_a_pilot_is_never_fought_and_may_hand_back(rig):
    stand = flying(rig)
    stand.commander.choose(Mode.POSITION)
    reaches(stand, FlightState.PILOT)
    with pytest.raises(CannotSwap, match="taken over: Position"):
        stand.flight.swap(LOOP)
    stand.link.wait(20)
    assert not stand.flight.over and only_heartbeats_were_sent(stand)
    stand.commander.choose(Mode.MISSION)
    assert stand.finish().succeeded


def test_a_cancel_leaves_a_pilots_return_alone(rig):
    stand = flying(rig)
    stand.commander.choose(Mode.RETURN)
    stand.link.wait(0.2)
    cancel(stand.flight)
    assert stand.finish().state is FlightState.ABORTED
    assert "taken over: Return" in stand.flight.message
    assert only_heartbeats_were_sent(stand)


def test_a_failsafe_landing_is_no_success(rig):
    stand = flying(rig)
    stand.commander.body.battery.charge = 0.045
    reaches(stand, FlightState.FAILSAFE)
    assert stand.finish().state is FlightState.ABORTED
    assert "battery" in stand.flight.message
    assert only_heartbeats_were_sent(stand)


def test_another_stations_mission_is_a_takeover(rig):
    stand = flying(rig)
    stand.commander.storage.store(0, stand.air.autopilot.held()[:-2], None)
    reaches(stand, FlightState.PILOT)
    assert "Another ground station" in stand.flight.message


def test_a_lost_link_is_waited_for_even_past_the_landing(rig):
    stand = flying(rig)
    stand.air.down = lambda packet: None
    reaches(stand, FlightState.LINK_LOST)
    assert not stand.vehicle.health().connected
    stand.link.until(lambda: not stand.commander.armed)
    stand.air.down = lambda packet: packet.raw
    assert stand.finish().succeeded, stand.flight.message


@pytest.mark.parametrize("passes", [(), (HEARTBEAT, CURRENT)], ids=["silence", "no position"])
def test_a_link_that_stays_lost_ends_the_watch_with_the_last_place(rig, passes):
    stand = flying(rig, settings={"lost_timeout_s": 8})
    stand.air.down = lambda packet: packet.id in passes and packet.raw
    assert stand.finish().state is FlightState.LOST
    assert "last at 27.83" in stand.flight.message


def test_a_reboot_ends_the_flight(rig):
    stand = flying(rig)
    stand.air.reboot()
    assert not stand.finish().succeeded
    assert stand.vehicle.health().reboots == 1 or "without finishing" in stand.flight.message


def test_a_stall_is_noticed_and_not_watched_for_ever(rig):
    stuck = replace(LOOP.items[2], autocontinue=False)
    stand = flying(rig, replace(LOOP, items=(*LOOP.items[:2], stuck, *LOOP.items[3:])))
    reaches(stand, FlightState.STALLED)
    assert stand.finish().state is FlightState.ABANDONED
    assert "no progress to item 3" in stand.flight.message


def test_a_fly_away_is_stopped(rig):
    stand = flying(rig, speed_factor=2)
    # As PX4 v1.18 can: it misses the waypoint, and goes on along the leg's line.
    stand.commander._steering = stand.commander.guidance.leg((5000.0, 0.0, 1100.0))
    reaches(stand, FlightState.FLY_AWAY)
    assert stand.finish().state is FlightState.ABANDONED
    assert "flew away from item 3" in stand.flight.message
    assert stand.commander.mode is Mode.HOLD
    assert 560 < stand.commander.body.point[0] < 680


def test_a_crash_is_reported_in_the_vehicles_words(rig):
    stand = flying(rig, terrain=Landscape(ridge(200, 400, 100)).terrain)
    assert stand.finish().state is FlightState.CRASHED
    assert "hit the ground" in stand.flight.message


def test_a_second_flight_of_one_mission_is_judged_afresh_in_a_log_of_its_own(rig):
    stand = flying(rig)
    first = stand.finish()
    stand.link.wait(3)
    stand.launch(LOOP)
    stand.air.station(mavlink.MAVLink_command_long_message(1, 1, 400, 0, 0, 21196, 0, 0, 0, 0, 0))
    assert first.succeeded and not stand.finish().succeeded
    assert (first.log.name, stand.flight.log.name) == ("f.tlog", "f-2.tlog")

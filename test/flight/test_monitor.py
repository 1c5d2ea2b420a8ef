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
    drone = rig(PLAIN, settings, **FAST | setup)
    drone.launch(mission)
    drone.fly_to(2)
    drone.link.wait(1)
    drone.air.sent.clear()
    return drone


def reaches(drone, state):
    drone.link.until(lambda: drone.flight.state is state or drone.flight.over)
    assert drone.flight.state is state, drone.flight.message


def only_heartbeats_were_sent(drone):
    return {packet.id for packet in drone.air.sent} == {HEARTBEAT}


@pytest.mark.parametrize("last", [LOOP.items[-1], Item(Command.RETURN, NO_POSITION, (0, 0, 0, 0))])
def test_complete_is_not_landed(rig, last):
    drone, shares = flying(rig, replace(LOOP, items=(*LOOP.items[:-2], last))), []
    drone.link.until(lambda: shares.append(drone.flight.done) or drone.flight.over)
    assert drone.flight.succeeded, drone.flight.message
    assert drone.commander.body.on_ground and not drone.commander.armed
    assert not any("taken over" in event for event in drone.flight.events)
    assert shares[0] < 0.3 and shares[-1] == 1
    assert only_heartbeats_were_sent(drone)


def test_a_mission_without_a_landing_is_no_success(rig):
    drone = flying(rig, replace(LOOP, items=LOOP.items[:-1]))
    reaches(drone, FlightState.HOVERING)
    assert drone.finish().state is FlightState.ABANDONED
    assert "still armed" in drone.flight.message


@pytest.mark.parametrize("seed", range(4))
def test_a_bad_radio_raises_no_false_alarm(rig, seed):
    drone = flying(rig, faults=bad_radio(seed))
    assert drone.finish().succeeded, drone.flight.message
    assert set(drone.flight.events) <= {"Landing.", "Flying the mission.", drone.flight.message}


def test_lost_progress_reports_are_no_fly_away(rig):
    drone = flying(rig)
    drone.air.down = lambda p: (p.id != CURRENT or p.message.seq not in (3, 4)) and p.raw
    assert drone.finish().succeeded, drone.flight.message
    assert only_heartbeats_were_sent(drone)


def test_a_planned_wait_is_no_stall(rig):
    drone = flying(rig, PLAIN.mission((300, 0, 100), (0, 0, 100), hold_s=120))
    assert drone.finish().events == ["Landing.", drone.flight.message]


def test_a_pilot_is_never_fought_and_may_hand_back(rig):
    drone = flying(rig)
    drone.commander.choose(Mode.POSITION)
    reaches(drone, FlightState.PILOT)
    with pytest.raises(CannotSwap, match="taken over: Position"):
        drone.flight.swap(LOOP)
    drone.link.wait(20)
    assert not drone.flight.over and only_heartbeats_were_sent(drone)
    drone.commander.choose(Mode.MISSION)
    assert drone.finish().succeeded


def test_a_cancel_leaves_a_pilots_return_alone(rig):
    drone = flying(rig)
    drone.commander.choose(Mode.RETURN)
    drone.link.wait(0.2)
    cancel(drone.flight)
    assert drone.finish().state is FlightState.ABORTED
    assert "taken over: Return" in drone.flight.message
    assert only_heartbeats_were_sent(drone)


def test_a_failsafe_landing_is_no_success(rig):
    drone = flying(rig)
    drone.commander.body.battery.charge = 0.045
    reaches(drone, FlightState.FAILSAFE)
    assert drone.finish().state is FlightState.ABORTED
    assert "battery" in drone.flight.message
    assert only_heartbeats_were_sent(drone)


def test_another_stations_mission_is_a_takeover(rig):
    drone = flying(rig)
    drone.commander.storage.store(0, drone.air.autopilot.held()[:-2], None)
    reaches(drone, FlightState.PILOT)
    assert "Another ground station" in drone.flight.message


def test_a_lost_link_is_waited_for_even_past_the_landing(rig):
    drone = flying(rig)
    drone.air.down = lambda packet: None
    reaches(drone, FlightState.LINK_LOST)
    assert not drone.vehicle.health().connected
    drone.link.until(lambda: not drone.commander.armed)
    drone.air.down = lambda packet: packet.raw
    assert drone.finish().succeeded, drone.flight.message


@pytest.mark.parametrize("passes", [(), (HEARTBEAT, CURRENT)], ids=["silence", "no position"])
def test_a_link_that_stays_lost_ends_the_watch_with_the_last_place(rig, passes):
    drone = flying(rig, settings={"lost_timeout_s": 8})
    drone.air.down = lambda packet: packet.id in passes and packet.raw
    assert drone.finish().state is FlightState.LOST
    assert "last at 27.83" in drone.flight.message


def test_a_reboot_ends_the_flight(rig):
    drone = flying(rig)
    drone.air.down = lambda packet: None
    drone.link.wait(3)  # an autopilot is silent while it boots
    drone.air.reboot()
    drone.air.down = lambda packet: packet.raw
    assert drone.finish().state is FlightState.ABORTED
    assert drone.vehicle.health().reboots == 1 and "restarted" in drone.flight.message


def test_a_stall_is_noticed_and_not_watched_for_ever(rig):
    stuck = replace(LOOP.items[2], autocontinue=False)
    drone = flying(rig, replace(LOOP, items=(*LOOP.items[:2], stuck, *LOOP.items[3:])))
    reaches(drone, FlightState.STALLED)
    assert drone.finish().state is FlightState.ABANDONED
    assert "no progress to item 3" in drone.flight.message


def test_a_fly_away_is_stopped(rig):
    drone = flying(rig, speed_factor=2)
    # As PX4 v1.18 can: it misses the waypoint, and goes on along the leg's line.
    drone.commander._steering = drone.commander.guidance.leg((5000.0, 0.0, 1100.0))
    reaches(drone, FlightState.FLY_AWAY)
    assert drone.finish().state is FlightState.ABANDONED
    assert "flew away from item 3" in drone.flight.message
    assert drone.commander.mode is Mode.HOLD
    assert 560 < drone.commander.body.point[0] < 680


def test_a_crash_is_reported_in_the_vehicles_words(rig):
    drone = flying(rig, terrain=Landscape(ridge(200, 400, 100)).terrain)
    assert drone.finish().state is FlightState.CRASHED
    assert "hit the ground" in drone.flight.message


def test_a_second_flight_of_one_mission_is_judged_afresh_in_a_log_of_its_own(rig):
    drone = flying(rig)
    first = drone.finish()
    drone.link.wait(3)
    drone.launch(LOOP)
    drone.air.station(mavlink.MAVLink_command_long_message(1, 1, 400, 0, 0, 21196, 0, 0, 0, 0, 0))
    assert first.succeeded and not drone.finish().succeeded
    assert (first.log.name, drone.flight.log.name) == ("f.tlog", "f-2.tlog")

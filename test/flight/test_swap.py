from dataclasses import replace

import pytest
import shapely

from firepatrol.flight import FlightState
from firepatrol.flight.errors import CannotSwap, TooLate
from firepatrol.mavlink.errors import TransferFailed
from firepatrol.mavlink.wire import Kind, checksum, wire_items
from firepatrol.mission.findings import UnsafeMission
from firepatrol.mission.items import FenceCircle
from firepatrol.report import write_replay
from firepatrol.safety.check import check_mission
from landscape import LEVEL, Landscape, ridge
from virtual_link import bad_radio, cancel

ITEM = 73
PLAIN = Landscape(LEVEL)
OUT = (300, 0, 100), (900, 0, 100)
OLD = PLAIN.mission(*OUT, (900, 400, 100), (0, 0, 100))
NEW = PLAIN.mission(*OUT, (900, -400, 100), (0, 0, 100))


def flying(rig, mission=OLD, land=PLAIN, item=2, **setup):
    drone = rig(land, **{"speed_factor": 5} | setup)
    drone.launch(mission)
    drone.fly_to(item)
    return drone


def track(drone):
    return shapely.LineString(drone.land.frame.to_xy(drone.finish().track()))


def flew_by(drone, x, y):
    return track(drone).distance(shapely.Point(x, y)) < 10


@pytest.mark.parametrize("radio", [{}, {"faults": bad_radio(1)}], ids=["clean", "bad radio"])
def test_a_swap_is_flown_without_a_change_of_mode_and_is_in_the_log(rig, radio):
    drone = flying(rig, **radio)
    kept = drone.flight.kept(1)
    assert kept == NEW.items[: len(kept)]
    drone.flight.swap(NEW, reason="a hotspot")
    assert flew_by(drone, 900, -400) and not flew_by(drone, 900, 400)
    assert drone.flight.succeeded and drone.flight.missions == (OLD, NEW)
    assert b"Replan: a hotspot" in drone.flight.log.read_bytes()


def test_a_new_mission_may_end_the_leg_being_flown_early_but_not_behind_the_vehicle(rig):
    drone = flying(rig, item=3)
    drone.link.until(lambda: drone.commander.body.point[0] > 450)
    with pytest.raises(TooLate):
        drone.flight.swap(PLAIN.mission(OUT[0], (440, 0, 100), (440, -400, 100), (0, 0, 100)))
    drone.flight.swap(PLAIN.mission(OUT[0], (750, 0, 100), (750, -400, 100), (0, 0, 100)))
    assert flew_by(drone, 750, -400) and track(drone).bounds[2] < 770


def test_an_unsafe_mission_is_not_swapped_in(rig):
    drone = flying(rig)
    with pytest.raises(UnsafeMission):
        drone.flight.swap(PLAIN.mission(*OUT, (900, -400, 20), (0, 0, 100)))
    assert flew_by(drone, 900, 400) and drone.flight.succeeded
    assert b"Replan failed" in drone.flight.log.read_bytes()


def test_a_mission_that_parts_behind_the_vehicle_is_too_late(rig):
    drone = flying(rig, item=4)
    with pytest.raises(TooLate):
        drone.flight.swap(NEW)
    assert flew_by(drone, 900, 400) and drone.flight.succeeded


def test_an_upload_that_the_vehicle_overtakes_is_called_off(rig):
    drone = flying(rig, item=3, faults=replace(bad_radio(0), loss=0, delay_s=1), speed_factor=1)
    drone.link.until(lambda: drone.commander.body.point[0] > 800)
    drone.air.sent.clear()
    with pytest.raises(TooLate, match="still holds the mission that it had"):
        drone.flight.swap(NEW)
    assert len(drone.link.sent(ITEM)) and flew_by(drone, 900, 400)


def test_the_old_mission_goes_on_when_the_upload_fails(rig):
    drone = flying(rig, speed_factor=1)
    drone.air.up = lambda packet: packet.id != ITEM and packet.raw
    with pytest.raises(TransferFailed, match="still holds"):
        drone.flight.swap(NEW)
    assert flew_by(drone, 900, 400) and drone.flight.succeeded


def test_the_old_mission_is_restored_when_the_vehicle_will_not_fly_the_new(rig, monkeypatch):
    drone = flying(rig)
    navigator, judge = drone.commander.navigator, drone.commander.navigator.judge

    def dislike_the_new():
        judge()
        navigator.valid &= checksum(drone.air.autopilot.held()) == checksum(wire_items(OLD))

    monkeypatch.setattr(navigator, "judge", dislike_the_new)
    with pytest.raises(CannotSwap, match="old one is restored"):
        drone.flight.swap(NEW)
    assert flew_by(drone, 900, 400) and drone.flight.succeeded


def fenced(mission, x, y):
    return replace(mission, fence=(FenceCircle(PLAIN.at(x, y), 60.0),))


@pytest.mark.parametrize(
    ("old", "new"),
    [(fenced(OLD, 900, -200), fenced(NEW, 0, 900)), (fenced(OLD, 0, 900), fenced(NEW, 900, 200))],
    ids=["fence first", "mission first"],
)
def test_the_fence_is_changed_in_an_order_that_stops_neither_mission(rig, old, new):
    drone = flying(rig, old)
    drone.flight.swap(new)
    assert drone.air.autopilot.held(Kind.FENCE) == wire_items(new, Kind.FENCE)
    assert flew_by(drone, 900, -400) and drone.flight.succeeded


def test_missions_that_each_cross_the_others_fence_are_not_swapped(rig):
    drone = flying(rig, fenced(OLD, 900, -200))
    with pytest.raises(CannotSwap, match="no new fence allows"):
        drone.flight.swap(fenced(NEW, 900, 200))


@pytest.mark.parametrize("share", [0.15, 0.3, 0.55])
def test_a_cancel_comes_home_early_over_the_terrain_and_round_the_zone(rig, hills, sortie, share):
    mission = sortie.mission
    drone = flying(rig, mission, hills, int(share * len(mission.items)), speed_factor=20)
    cancel(drone.flight)
    flight = drone.finish()
    assert flight.state is FlightState.CANCELLED and not flight.succeeded, flight.events
    assert write_replay(
        [flight.log], flight.log.parent, missions=flight.missions, site=hills.site
    ).safe
    hills.assert_safe(flight.mission, 9000)
    assert track(drone).distance(hills.zones[0]) > 40
    assert track(drone).length < 0.95 * sortie.verdict.prediction.length_m


def test_a_cancel_keeps_the_strict_ceiling_and_the_radio_that_the_plan_stored(rig, hills):
    mission = hills.plan(9.0, mission={"radio_km": 1.5}).sorties[0].mission
    drone = flying(rig, mission, hills, len(mission.items) // 3, speed_factor=20)
    cancel(drone.flight)
    home = drone.flight.mission
    verdict = check_mission(home, hills.terrain)
    assert home is not mission and home.intent.limits == mission.intent.limits
    assert verdict.highest_case_m <= 121 and verdict.radio.out_of_sight_share < 0.005


def test_a_cancel_in_the_take_off_lands_where_it_stands(rig):
    drone = flying(rig, item=0, speed_factor=1)
    cancel(drone.flight)
    assert drone.finish().state is FlightState.CANCELLED
    assert track(drone).length < 5


def test_a_cancel_turns_in_the_middle_of_a_long_leg(rig):
    drone = flying(rig, PLAIN.mission((2500, 0, 100), (0, 0, 100)))
    drone.link.wait(5)
    cancel(drone.flight)
    assert track(drone).bounds[2] < 600 and drone.flight.state is FlightState.CANCELLED


def test_without_a_dem_a_cancel_retraces_the_track_rather_than_cross_a_hill(rig, tmp_path):
    hill = ridge(300, 600, 200) * 1.0
    hill[:85], hill[116:] = 1000, 1000
    land = Landscape(hill)
    corners = (0, 800), (1200, 800), (1200, 0), (1200, -2500), (0, -2500), (0, 0)
    drone = rig(land, speed_factor=10)
    mission = land.mission(*((x, y, 100) for x, y in corners))
    drone.flight = drone.vehicle.launch(mission, log=tmp_path / "f.tlog")
    drone.fly_to(5)
    cancel(drone.flight)
    assert drone.finish().state is FlightState.CANCELLED
    assert track(drone).bounds[1] > -500


def test_a_cancel_near_the_end_lets_the_mission_finish_and_says_so(rig):
    drone = flying(rig, item=len(OLD.items) - 1)
    cancel(drone.flight)
    assert drone.finish().succeeded
    assert any("goes on to its end" in event for event in drone.flight.events)


def test_a_cancel_outlasts_a_lost_link(rig):
    drone = flying(rig, PLAIN.mission((2500, 0, 100), (0, 0, 100)))
    back_at = drone.air.now + 12
    drone.air.up = drone.air.down = lambda packet: drone.air.now > back_at and packet.raw
    cancel(drone.flight)
    assert drone.finish().state is FlightState.CANCELLED
    assert track(drone).bounds[2] < 2000


def test_a_last_item_that_was_lost_is_not_sent_again_once_the_ways_have_parted(rig):
    drone = flying(rig, item=3, speed_factor=1)
    body = drone.commander.body
    drone.link.until(lambda: body.point[0] > 850)

    def lose_it_until_then(packet):
        last = packet.id == ITEM and packet.message.seq == len(NEW.items) - 1
        return (not last or body.point[0] > 890) and packet.raw

    drone.air.up = lose_it_until_then
    with pytest.raises(TooLate, match="still holds the mission that it had"):
        drone.flight.swap(NEW)
    assert flew_by(drone, 900, 400) and drone.flight.succeeded

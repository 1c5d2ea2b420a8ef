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
from landscape import LEVEL, Landscape, ridge
from virtual_link import bad_radio, cancel

ITEM = 73
PLAIN = Landscape(LEVEL)
OUT = (300, 0, 100), (900, 0, 100)
OLD = PLAIN.mission(*OUT, (900, 400, 100), (0, 0, 100))
NEW = PLAIN.mission(*OUT, (900, -400, 100), (0, 0, 100))


def flying(rig, mission=OLD, land=PLAIN, item=2, **setup):
    stand = rig(land, **{"speed_factor": 5} | setup)
    stand.launch(mission)
    stand.fly_to(item)
    return stand


def track(stand):
    return shapely.LineString(stand.land.frame.to_xy(stand.finish().track()))


def flew_by(stand, x, y):
    return track(stand).distance(shapely.Point(x, y)) < 10


@pytest.mark.parametrize("radio", [{}, {"faults": bad_radio(1)}], ids=["clean", "bad radio"])
def test_a_swap_is_flown_without_a_change_of_mode_and_is_in_the_log(rig, radio):
    stand = flying(rig, **radio)
    kept = stand.flight.kept(1)
    assert kept == NEW.items[: len(kept)]
    stand.flight.swap(NEW, reason="a hotspot")
    assert flew_by(stand, 900, -400) and not flew_by(stand, 900, 400)
    assert stand.flight.succeeded and stand.flight.missions == (OLD, NEW)
    assert b"Replan: a hotspot" in stand.flight.log.read_bytes()


def test_an_unsafe_mission_is_not_swapped_in(rig):
    stand = flying(rig)
    with pytest.raises(UnsafeMission):
        stand.flight.swap(PLAIN.mission(*OUT, (900, -400, 20), (0, 0, 100)))
    assert flew_by(stand, 900, 400) and stand.flight.succeeded
    assert b"Replan failed" in stand.flight.log.read_bytes()


def test_a_mission_that_parts_behind_the_vehicle_is_too_late(rig):
    stand = flying(rig, item=4)
    with pytest.raises(TooLate):
        stand.flight.swap(NEW)
    assert flew_by(stand, 900, 400) and stand.flight.succeeded


def test_an_upload_that_the_vehicle_overtakes_is_called_off(rig):
    stand = flying(rig, item=3, faults=replace(bad_radio(0), loss=0, delay_s=1), speed_factor=1)
    stand.link.until(lambda: stand.commander.body.point[0] > 800)
    stand.air.sent.clear()
    with pytest.raises(TooLate, match="still holds the mission that it had"):
        stand.flight.swap(NEW)
    assert len(stand.link.sent(ITEM)) and flew_by(stand, 900, 400)


def test_the_old_mission_goes_on_when_the_upload_fails(rig):
    stand = flying(rig, speed_factor=1)
    stand.air.up = lambda packet: packet.id != ITEM and packet.raw
    with pytest.raises(TransferFailed, match="still holds"):
        stand.flight.swap(NEW)
    assert flew_by(stand, 900, 400) and stand.flight.succeeded


def test_the_old_mission_is_restored_when_the_vehicle_will_not_fly_the_new(rig, monkeypatch):
    stand = flying(rig)
    navigator, judge = stand.commander.navigator, stand.commander.navigator.judge

    def dislike_the_new():
        judge()
        navigator.valid &= checksum(stand.air.autopilot.held()) == checksum(wire_items(OLD))

    monkeypatch.setattr(navigator, "judge", dislike_the_new)
    with pytest.raises(CannotSwap, match="old one is restored"):
        stand.flight.swap(NEW)
    assert flew_by(stand, 900, 400) and stand.flight.succeeded


def fenced(mission, x, y):
    return replace(mission, fence=(FenceCircle(PLAIN.at(x, y), 60.0),))


@pytest.mark.parametrize(
    ("old", "new"),
    [(fenced(OLD, 900, -200), fenced(NEW, 0, 900)), (fenced(OLD, 0, 900), fenced(NEW, 900, 200))],
    ids=["fence first", "mission first"],
)
def test_the_fence_is_changed_in_an_order_that_stops_neither_mission(rig, old, new):
    stand = flying(rig, old)
    stand.flight.swap(new)
    assert stand.air.autopilot.held(Kind.FENCE) == wire_items(new, Kind.FENCE)
    assert flew_by(stand, 900, -400) and stand.flight.succeeded


def test_missions_that_each_cross_the_others_fence_are_not_swapped(rig):
    stand = flying(rig, fenced(OLD, 900, -200))
    with pytest.raises(CannotSwap, match="no new fence allows"):
        stand.flight.swap(fenced(NEW, 900, 200))


@pytest.mark.parametrize("share", [0.0, 0.3, 0.55])
def test_a_cancel_comes_home_early_over_the_terrain_and_round_the_zone(rig, hills, sortie, share):
    mission = sortie.mission
    stand = flying(rig, mission, hills, int(share * len(mission.items)), speed_factor=20)
    cancel(stand.flight)
    flight = stand.finish()
    assert flight.state is FlightState.CANCELLED and not flight.succeeded, flight.events
    assert write_replay(
        [flight.log], flight.log.parent, missions=flight.missions, site=hills.site
    ).safe
    if len(flight.track()) and len(flight.mission.items) > 3:
        hills.assert_safe(flight.mission, 9000)
        assert track(stand).distance(hills.zones[0]) > 40
    assert track(stand).length < 0.95 * sortie.verdict.prediction.length_m


def test_a_cancel_turns_in_the_middle_of_a_long_leg(rig):
    stand = flying(rig, PLAIN.mission((2500, 0, 100), (0, 0, 100)))
    stand.link.wait(5)
    cancel(stand.flight)
    assert track(stand).bounds[2] < 600 and stand.flight.state is FlightState.CANCELLED


def test_without_a_dem_a_cancel_retraces_the_track_rather_than_cross_a_hill(rig, tmp_path):
    hill = ridge(300, 600, 200) * 1.0
    hill[:85], hill[116:] = 1000, 1000
    land = Landscape(hill)
    corners = (0, 800), (1200, 800), (1200, 0), (1200, -2500), (0, -2500), (0, 0)
    stand = rig(land, speed_factor=10)
    mission = land.mission(*((x, y, 100) for x, y in corners))
    stand.flight = stand.vehicle.launch(mission, log=tmp_path / "f.tlog")
    stand.fly_to(5)
    cancel(stand.flight)
    assert stand.finish().state is FlightState.CANCELLED
    assert track(stand).bounds[1] > -500


def test_a_cancel_near_the_end_lets_the_mission_finish_and_says_so(rig):
    stand = flying(rig, item=len(OLD.items) - 1)
    cancel(stand.flight)
    assert stand.finish().succeeded
    assert any("goes on to its end" in event for event in stand.flight.events)


def test_a_cancel_outlasts_a_lost_link(rig):
    stand = flying(rig, PLAIN.mission((2500, 0, 100), (0, 0, 100)))
    back_at = stand.air.now + 12
    stand.air.up = stand.air.down = lambda packet: stand.air.now > back_at and packet.raw
    cancel(stand.flight)
    assert stand.finish().state is FlightState.CANCELLED
    assert track(stand).bounds[2] < 2000


def test_a_last_item_that_was_lost_is_not_sent_again_once_the_ways_have_parted(rig):
    stand = flying(rig, item=3, speed_factor=1)
    body = stand.commander.body
    stand.link.until(lambda: body.point[0] > 850)

    def lose_it_until_then(packet):
        last = packet.id == ITEM and packet.message.seq == len(NEW.items) - 1
        return (not last or body.point[0] > 890) and packet.raw

    stand.air.up = lose_it_until_then
    with pytest.raises(TooLate, match="still holds the mission that it had"):
        stand.flight.swap(NEW)
    assert flew_by(stand, 900, 400) and stand.flight.succeeded

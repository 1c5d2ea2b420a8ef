"""The words of a refusal. test/conformance holds the verdicts themselves to PX4's."""

import pytest

from firepatrol.autopilot.px4.rules import infeasibilities, item_refusal
from firepatrol.geo.frame import Position
from firepatrol.mission.items import ABOVE_HOME, NO_POSITION, SEA_LEVEL, FenceCircle, Item, Mission

HOME, AWAY = Position(27.83, 102.26), Position(27.84, 102.26)


def at(command, position=HOME, frame=ABOVE_HOME, alt=50.0):
    return Item(command, frame, lat=position.lat, lon=position.lon, alt=alt)


@pytest.mark.parametrize(
    ("item", "words"),
    [
        (at(16, frame=10), "terrain frame 10"),
        (at(16, frame=NO_POSITION), "only in a frame with a position"),
        (at(178), "only in frame 2"),
        (at(82), "does not know command 82"),
        (Item(20, NO_POSITION, alt=30), "param7 of command 20"),
    ],
)
def test_a_refused_item_is_explained(item, words):
    assert words in item_refusal(item).reason


def test_every_fault_of_a_mission_is_listed_with_its_item():
    items = at(21), at(22, frame=SEA_LEVEL, alt=1500), at(16, AWAY)
    found = infeasibilities(Mission(items, HOME, 1520, (FenceCircle(AWAY, 100),)))
    assert [(refusal.item, refusal.reason) for refusal in found] == [
        (0, "the mission starts with a landing"),
        (1, "the take-off altitude is not above home"),
        (1, "the take-off is not the first waypoint"),
        (2, "the waypoint violates the geofence"),
    ]


def test_in_the_air_a_mission_may_start_with_a_landing():
    assert infeasibilities(Mission((at(21),), HOME, 1520), landed=False) == []


def test_without_a_home_altitude_a_take_off_above_sea_level_is_not_judged():
    assert infeasibilities(Mission((at(22, frame=SEA_LEVEL, alt=-5),), None, None)) == []

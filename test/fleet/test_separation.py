from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firepatrol.config.settings import FleetSettings
from firepatrol.fleet.separation import conflicts, stagger
from firepatrol.fleet.timeline import DRIFT, Timeline, closest_approach
from firepatrol.geo.frame import Frame, Position
from firepatrol.mission.items import ABOVE_HOME, NO_POSITION, Command, Intent, Item, Mission
from firepatrol.planning.patrol import Patrol, Sortie
from firepatrol.safety.check import check_mission

FRAME = Frame(Position(46.7, -114.2))


def mission_through(*xy, frame=FRAME, hold_s=0.1, **intent):
    """Takes off at the first point, flies the others and lands at the last."""
    home, *places = (Position(*place) for place in frame.to_latlon(xy).tolist())
    items = (
        Item(Command.TAKEOFF, ABOVE_HOME, lat=home.lat, lon=home.lon, alt=100),
        Item(Command.SPEED, NO_POSITION, (1, 12, -1, 0)),
        *(Item(Command.WAYPOINT, ABOVE_HOME, (hold_s, 0, 0, 0), *place, 100) for place in places),
        Item(Command.LAND, ABOVE_HOME, lat=places[-1].lat, lon=places[-1].lon),
    )
    return Mission(items, home, 1000.0, intent=Intent(**intent))


def staggered(missions, drones=None, **fleet):
    sorties = tuple(
        Sortie(mission, np.zeros(0, int), 0, check_mission(mission, None), drone, 0, None, 0)
        for mission, drone in zip(missions, drones or range(1, 99), strict=False)
    )
    return stagger(Patrol(None, sorties, (), "", 0), FleetSettings(**fleet)).sorties


@pytest.mark.parametrize("frame", [FRAME, Frame(Position(-17, 180))], ids=["montana", "fiji"])
def test_drones_that_cross_between_waypoints_conflict(frame):
    east = mission_through((-3000, 0), (3000, 0), frame=frame)
    north = mission_through((0, -3000), (0, 3000), frame=frame)
    (finding,) = conflicts([east, north], 100)
    assert "Missions 1 and 2 come within 0 m" in finding.text
    assert "items 3 and 3" in finding.text


def test_the_same_crossing_a_minute_later_is_no_conflict():
    east = mission_through((-3000, 0), (3000, 0))
    assert not conflicts([east, mission_through((0, -3000), (0, 3000), start_s=60)], 100)


def test_the_stated_separation_is_the_limit():
    pair = [mission_through((0, 0), (3000, 0)), mission_through((3000, 80), (0, 80))]
    assert conflicts(pair, 81)
    assert not conflicts(pair, 79)


def test_a_drone_that_holds_stays_in_the_way():
    waiting = mission_through((-500, 0), (0, 0), (-500, 0), hold_s=600)
    assert conflicts([waiting, mission_through((0, -3000), (0, 3000))], 100)


def test_a_file_without_a_start_time_says_what_was_assumed():
    ours = mission_through((0, 0), (900, 0))
    (finding,) = conflicts([ours, replace(ours, intent=None)], 100)
    assert "no start time" in finding.text


def test_drones_that_never_meet_start_together():
    far = [mission_through((0, y), (3000, y), (0, y)) for y in (0, 500)]
    assert [sortie.start_s for sortie in staggered(far)] == [0, 0]


def test_drones_of_one_base_start_in_turn_and_fly_at_the_same_time():
    spokes = [mission_through((0, 0), end, (0, 0)) for end in ((6000, 0), (0, 6000), (-6000, 0))]
    assert len(conflicts(spokes, 100)) == 3
    first, second, third = staggered(spokes)
    assert first.start_s == 0 < second.start_s < third.start_s < Timeline.of(first.mission).end_s
    assert third.mission.intent.start_s == third.start_s


def test_a_second_battery_waits_for_the_landing_and_the_swap():
    out_and_back = mission_through((0, 0), (2000, 0), (0, 0))
    _, second = staggered([out_and_back] * 2, drones=[1, 1], swap_s=240)
    assert second.start_s == pytest.approx(Timeline.of(out_and_back).end_s + 240, abs=1)


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), st.sampled_from([30, 100, 400]))
def test_staggered_drones_stay_apart_even_when_they_run_early_or_late(seed, separation_m):
    random = np.random.default_rng(seed)
    tangles = [
        mission_through((0, 0), *random.uniform(-2000, 2000, (5, 2)), (0, 0)) for _ in range(4)
    ]
    lines = []
    for sortie in staggered(tangles, separation_m=separation_m):
        line = Timeline.of(sortie.mission)
        flown_s = (line.time_s - line.start_s) * (1 + random.choice([-DRIFT, DRIFT]))
        lines.append(replace(line, time_s=line.start_s + flown_s + random.uniform(-5, 5)))
    for one, other in combinations(lines, 2):
        together = np.arange(max(one.start_s, other.start_s), min(one.end_s, other.end_s), 0.25)
        if len(together):
            sampled = np.linalg.norm(one.at(together) - other.at(together), axis=1).min()
            assert sampled >= separation_m
            assert closest_approach(one, other).distance_m == pytest.approx(sampled, abs=4)

"""Which items are stored, and which missions are then judged flyable."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from pymavlink.dialects.v20.common import enums

from conformance.station import (
    FENCE,
    NAN,
    RTL,
    Item,
    box,
    circle,
    land,
    place,
    speed,
    takeoff,
    waypoint,
)

POINT = waypoint(50, 0)
NO_MISSION, NOT_STARTED = 1, 2


def event(name):
    value = 0x811C9DC5
    for byte in name.encode():
        value = (value ^ byte) * 0x01000193 % 2**32
    return 1 << 24 | value % 2**24


def test_ack_codes(vehicle):
    cases = {
        "sea level": (POINT._replace(frame=0), 0),
        "terrain frame": (POINT._replace(frame=10), 2),
        "terrain frame, whole numbers": (POINT._replace(frame=11), 2),
        "local frame": (POINT._replace(frame=1), 2),
        "waypoint without a position": (POINT._replace(frame=2), 3),
        "return with a position frame": (RTL._replace(frame=3), 10),
        "speed with a position frame": (speed(5)._replace(frame=6), 10),
        "spline": (POINT._replace(command=82), 3),
        "loiter turns": (POINT._replace(command=18), 3),
        "unused param3": (POINT._replace(p3=5), 8),
        "unused param3 as NaN": (POINT._replace(p3=NAN), 0),
        "altitude on a return": (RTL._replace(z=30), 12),
        "NaN cast to a whole number": (RTL._replace(x=-(2**31), y=2**31 - 1), 0),
        "NaN altitude": (POINT._replace(z=NAN), 0),
        "latitude 95": (POINT._replace(x=950_000_000), 0),
        "fence vertex in a mission": (box(0, 0, 9, 9)[0], 1),
    }
    codes = {name: vehicle.upload([item]) for name, (item, _) in cases.items()}
    assert codes == {name: code for name, (_, code) in cases.items()}
    corners = box(100, 100, 200, 200)
    assert vehicle.upload([corner._replace(z=10) for corner in corners], FENCE) == 12
    assert vehicle.upload([corner._replace(p1=2) for corner in corners[:2]], FENCE) == 1


def test_the_ack_of_every_command_and_param(vehicle):
    """The simulator answers by mission/px4_rules.py, which `firepatrol check` relies on too."""
    answers, expected = [], np.loadtxt(Path(__file__).with_name("px4_acks.txt"), int).tolist()
    # An older pymavlink lacks some commands that PX4 knows.
    commands = {*sorted(enums["MAV_CMD"])[:-1], *(row[0] for row in expected)}
    for command, frame in itertools.product(sorted(commands), (2, 6)):
        bare = Item(frame, command, 0, 0, 0, 0, *(place(5, 5) if frame == 6 else (0, 0)))
        if (code := vehicle.upload([bare])) != 3:
            varied = (vehicle.upload([bare._replace(**{name: 3})]) for name in Item._fields[2:])
            answers.append([command, frame, code, *varied])
    assert answers == expected


def test_a_refused_item_ends_the_upload_and_keeps_the_old_mission(vehicle):
    vehicle.upload([takeoff(), land()])
    assert vehicle.upload([takeoff(), POINT._replace(frame=10), POINT, land()]) == 2
    assert vehicle.reply(within=1) is None
    assert len(vehicle.download()) == 2


@pytest.mark.parametrize(
    ("items", "reason"),
    [
        ([takeoff(-5), POINT], "takeoff_too_low"),
        ([takeoff()._replace(frame=5, z=1500), POINT], "takeoff_too_low"),
        ([POINT, takeoff()], "takeoff_not_first"),
        ([land(), POINT], "starts_w_landing"),
        ([takeoff(), Item(2, 3000, 3)], "vtol_items"),
    ],
)
def test_a_stored_mission_can_be_unflyable_and_only_an_event_says_why(vehicle, items, reason):
    assert vehicle.verdict(items) == NO_MISSION
    assert vehicle.progress.total == len(items)
    assert event(f"navigator_mis_{reason}") in vehicle.events()
    assert "rejected" not in vehicle.texts()
    assert vehicle.command(300, 0) == 2


def test_what_the_second_check_lets_through(vehicle):
    missions = {
        "below home": [takeoff(), waypoint(50, 0, -30)],
        "one point twice": [takeoff(), POINT, POINT],
        "a 12 km leg": [takeoff(), waypoint(12_000, 0)],
        "no take-off or landing": [POINT],
        "speed before take-off": [speed(5), takeoff()],
        "NaN altitude": [takeoff(), POINT._replace(z=NAN)],
        "starting 12 km away": [waypoint(12_000, 0)],
    }
    states = {name: vehicle.verdict(items) for name, items in missions.items()}
    assert states == dict.fromkeys(missions, NOT_STARTED)
    assert event("navigator_mis_first_wp_far") in vehicle.events()


@pytest.mark.parametrize(
    "fence",
    [box(80, -20, 120, 20), circle(100, 0, 20), box(-60, -60, 60, 60, keep_in=True)],
    ids=["keep-out polygon", "keep-out circle", "keep-in polygon"],
)
def test_a_waypoint_beyond_the_fence_is_named_counting_from_1(vehicle, fence):
    vehicle.verdict(fence, FENCE)
    assert vehicle.verdict([takeoff(), POINT, waypoint(100, 0)]) == NO_MISSION
    assert "Geofence violation for waypoint 3" in vehicle.texts()
    assert vehicle.verdict([], FENCE) == NOT_STARTED


def test_a_leg_across_a_zone_is_not_noticed(vehicle):
    vehicle.verdict(box(80, -20, 120, 20), FENCE)
    assert vehicle.verdict([takeoff(), waypoint(200, 0)]) == NOT_STARTED


def test_a_waypoint_must_be_inside_every_keep_in_shape(vehicle):
    both = box(-20, -20, 100, 20, keep_in=True) + box(-20, -20, 20, 100, keep_in=True)
    vehicle.verdict(both, FENCE)
    assert vehicle.verdict([takeoff(), POINT]) == NO_MISSION


def test_a_shape_that_excludes_home_is_stored_and_ignored(vehicle):
    vehicle.verdict(box(-60, -60, 60, 60), FENCE)
    assert "Geofence invalid" in vehicle.texts()
    assert vehicle.verdict([takeoff(), POINT]) == NOT_STARTED


def test_polygons_that_follow_a_circle_grow_zones_between_them(vehicle):
    """PX4 then starts a polygon at every vertex. So circles must be uploaded last."""
    polygons, ring = box(100, 100, 200, 200) + box(100, 400, 200, 500), circle(-300, 0, 20)
    vehicle.verdict(polygons + ring, FENCE)
    assert vehicle.verdict([takeoff(), waypoint(130, 300)]) == NOT_STARTED
    assert vehicle.verdict(ring + polygons, FENCE) == NO_MISSION


def test_the_limits_on_distance_and_height_count_as_a_fence(vehicle):
    vehicle.set(GF_MAX_HOR_DIST=100.0, GF_MAX_VER_DIST=50.0)
    ends = waypoint(90, 0, 45), waypoint(110, 0, 45), waypoint(90, 0, 55)
    states = [vehicle.verdict([takeoff(), end]) for end in ends]
    assert states == [NOT_STARTED, NO_MISSION, NO_MISSION]

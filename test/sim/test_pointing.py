"""Where the nose and the gimbal point."""

import math

import pytest
from pytest import approx

from conformance.station import Item, land, place, takeoff, waypoint
from conformance.wires import embedded

STATUS, FROM_NORTH = "GIMBAL_DEVICE_ATTITUDE_STATUS", 64


def halfway(*items):
    """The vehicle 100 m along a leg to the east, 50 m up."""
    vehicle = embedded()
    vehicle.fly(takeoff(50), *items, land())
    vehicle.until(lambda: vehicle.fix.east > 100)
    return vehicle


def test_the_nose_points_along_the_leg_unless_the_waypoint_has_a_yaw():
    plain, turned = waypoint(200, 0, 50), waypoint(200, 0, 50)._replace(p4=200)
    for item, heading in ((plain, 90), (turned, 200)):
        vehicle = halfway(item)
        assert vehicle.last["GLOBAL_POSITION_INT"].hdg / 100 == approx(heading, abs=1)
        assert STATUS not in vehicle.last


@pytest.mark.parametrize(
    ("item", "angles", "from_north"),
    [
        (Item(2, 1000, -15, 40, math.nan, math.nan, 16), (-15, 40), True),
        (Item(2, 1000, -15, -70, math.nan, math.nan, 0), (-15, -70), False),
        (Item(2, 205, -60, 0, 10, z=2), (-60, 10), False),
        (Item(6, 195, 0, 0, 0, 0, *place(100, 50), 0), (-45, 0), True),
    ],
)
def test_the_gimbal_obeys_items_and_reports_its_attitude(item, angles, from_north):
    status = halfway(item, waypoint(200, 0, 50)).last[STATUS]
    w, x, y, z = status.q
    pitch = math.asin(2 * (w * y - z * x))
    yaw = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    assert (math.degrees(pitch), math.degrees(yaw)) == approx(angles, abs=4)
    assert bool(status.flags & FROM_NORTH) == from_north

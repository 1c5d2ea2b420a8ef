import numpy as np
import pytest
import shapely

from firepatrol.mission.airspace import Airspace, BaseInsideZone
from firepatrol.mission.settings import MissionSettings
from landscape import LEVEL, Landscape, X

WEST, EAST = np.array([0.0, 0.0]), np.array([2000.0, 0.0])


def airspace(land):
    return Airspace(land.site, [land.base], 5000, MissionSettings())


def way(land, start=WEST, end=EAST):
    return shapely.LineString([start, *airspace(land).detour(start, end), end])


def test_the_way_round_a_wall_takes_its_nearer_end():
    wall = shapely.box(995, -1500, 1005, 400)
    line = way(Landscape(LEVEL, (wall,)))
    assert line.distance(wall) >= 50
    assert 2 * np.hypot(1000, 450) <= line.length <= 1.04 * 2 * np.hypot(1000, 450)


def test_the_way_into_a_horseshoe_is_through_its_mouth():
    horseshoe = shapely.box(1500, -500, 2500, 500) - shapely.box(1700, -300, 2600, 300)
    line = way(Landscape(LEVEL, (horseshoe,)))
    assert line.distance(horseshoe) >= 50 and line.bounds[2] > 2500


def test_a_hole_in_a_zone_is_out_of_reach_unless_the_base_is_in_it():
    ring = shapely.Point(0, 0).buffer(800) - shapely.Point(0, 0).buffer(600)
    points = np.array([[300.0, 0.0], [1500.0, 0.0]])
    assert airspace(Landscape(LEVEL, (ring,))).contains(points).tolist() == [True, False]
    moved = shapely.affinity.translate(ring, 1500)
    assert airspace(Landscape(LEVEL, (moved,))).contains(points).tolist() == [True, False]


def test_unknown_ground_and_cliffs_are_obstacles():
    hole = np.where(np.abs(X - 990) < 10, np.nan, LEVEL)
    for ground in (hole, LEVEL + 300 * (X > 1000)):
        assert not airspace(Landscape(ground)).contains(EAST[None])[0]


def test_a_base_inside_a_zone_is_an_error_that_names_the_zone():
    zones = (shapely.box(500, 500, 600, 600), shapely.Point(0, 0).buffer(100))
    with pytest.raises(BaseInsideZone, match='"zone 2"'):
        airspace(Landscape(LEVEL, zones))


def test_a_base_within_a_zones_margin_can_still_be_left():
    zone = shapely.box(20, -300, 400, 300)
    assert way(Landscape(LEVEL, (zone,))).distance(zone) > 12

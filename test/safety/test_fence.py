import numpy as np
import pytest
import shapely

from firepatrol.geo.frame import Position
from firepatrol.safety.fence import fence_for, fence_items, fenced_off
from landscape import BASE, LEVEL, Landscape

ROUTE = shapely.LineString([(0, 0), (1000, 0), (1000, 1000), (0, 0)])


def fence_of(land):
    latlon = land.frame.to_latlon(ROUTE.coords)
    fence, left_out = fence_for(land.site.zones, land.frame, latlon)
    forbidden = shapely.union_all([area for _, area in fenced_off(fence, land.frame)])
    assert fence_items(fence) <= 64
    assert forbidden.is_empty or forbidden.distance(ROUTE) > 10
    return fence, left_out, forbidden


def ragged(x, y, radius_m, seed):
    angles = np.linspace(0, 2 * np.pi, 150, endpoint=False)
    radii = radius_m * np.random.default_rng(seed).uniform(0.7, 1, len(angles))
    return shapely.Polygon(np.c_[x + radii * np.cos(angles), y + radii * np.sin(angles)])


@pytest.mark.parametrize("base", [BASE, Position(-16.8, 179.99)])
def test_detailed_zones_fit_64_items_and_only_grow(base):
    zones = (ragged(1400, 300, 330, 1), ragged(400, -300, 230, 2), ragged(0, 800, 400, 3))
    _, left_out, forbidden = fence_of(Landscape(LEVEL, zones, base=base))
    assert not left_out
    assert (shapely.union_all(zones) - forbidden).area < 100


def test_a_keep_in_area_only_shrinks():
    district = ragged(500, 400, 1500, 4)
    fence, _, forbidden = fence_of(Landscape(LEVEL, keep_in=district))
    assert [shape.keep_in for shape in fence] == [True]
    assert forbidden.covers(district.exterior)


def test_when_zones_are_too_many_the_farthest_are_left_out_by_name():
    zones = tuple(shapely.box(x, -100 - x / 4, x + 5, -95 - x / 4) for x in range(0, 1050, 15))
    _, left_out, forbidden = fence_of(Landscape(LEVEL, zones))
    assert sorted(left_out) == [f"zone {k}" for k in range(65, 71)]
    assert all(forbidden.buffer(0.1).covers(zone) for zone in zones[:64])


def test_a_far_zone_takes_no_fence_item():
    assert fence_of(Landscape(LEVEL, (shapely.box(-2900, -2900, -2800, -2800),)))[:2] == ([], [])

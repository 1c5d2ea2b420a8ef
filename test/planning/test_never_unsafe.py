"""Whatever the ground, holes, zones and wind, a mission is safe or there is no safe one."""

import numpy as np
import pytest
import shapely

from firepatrol.geo.frame import Position
from firepatrol.mission.airspace import BaseInsideZone
from firepatrol.planning.builder import BaseWithoutElevation
from landscape import Landscape, X, Y, cells, mountains


def zone(random):
    centre = shapely.Point(random.uniform(-2000, 2000, 2))
    disc = centre.buffer(size := random.uniform(100, 700))
    ring = disc - centre.buffer(0.7 * size)
    strip = shapely.box(centre.x - 2 * size, centre.y, centre.x + 2 * size, centre.y + 1)
    horseshoe = ring - shapely.Point(centre.x + size, centre.y).buffer(size / 2)
    shape = [disc, ring, horseshoe, strip]
    return shapely.affinity.rotate(shape[random.integers(4)], random.uniform(0, 180))


def world(seed):
    random = np.random.default_rng(seed)
    ground = mountains(seed, random.choice([20, 300, 900, 2000]))
    ground += random.choice([0, 0, 60, 250]) * (random.uniform(-2000, 2000) < X + Y)  # a cliff
    ground -= random.choice([0, 1100])  # below the sea
    for x, y, radius in random.uniform([-2500, -2500, 20], [2500, 2500, 500], (seed % 5, 3)):
        ground[np.hypot(X - x, Y - y) < radius] = np.nan
    ground[random.random(X.shape) < random.choice([0, 0, 0.001])] = np.nan
    xy = cells(-3250, 3250)
    land = Landscape(
        ground,
        tuple(zone(random) for _ in range(random.integers(5))),
        shapely.Point(300, 0).buffer(2200, quad_segs=2) if random.random() < 0.25 else None,
        xy[random.random(len(xy)) < random.choice([0.02, 0.3])],
        base=Position(random.uniform(-70, 70), random.choice([random.uniform(-180, 180), 179.995])),
    )
    low = random.choice([60, 90])
    limits = {"lowest_m": low, "highest_m": low + random.choice([15, 30]), "floor_m": low - 40}
    return land, {
        "range_km": random.uniform(9, 30),
        "wind": {"from_deg": random.uniform(0, 360), "speed_m_s": random.uniform(0, 10)},
        "mission": limits | {"max_items": int(random.choice([40, 500]))},
    }


@pytest.mark.parametrize("seed", range(30))
def test_no_mission_is_unsafe(seed):
    land, options = world(seed)
    limits, range_m = options["mission"], options["range_km"] * 1000
    if np.isnan(land.elevation([0, 0])):
        refusal = BaseWithoutElevation
    elif any(zone.dwithin(shapely.Point(0, 0), 1) for zone in land.zones):
        refusal = BaseInsideZone
    else:
        (sortie,) = land.plan(**options).sorties
        band = limits["lowest_m"], limits["highest_m"]
        near_m = min([zone.distance(shapely.Point(0, 0)) for zone in land.zones] + [np.inf])
        land.assert_safe(sortie.mission, range_m, band, limits["floor_m"], min(49, 0.6 * near_m))
        assert len(sortie.mission.items) <= limits["max_items"]
        assert sortie.verdict.battery_left >= 0.2 - 1e-4
        return
    with pytest.raises(refusal):
        land.plan(**options)

"""The search for a tight item limit."""

import numpy as np
import pytest
import shapely

from firepatrol.core.errors import Cancelled
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.planning.builder import CellRoute, builder_for
from firepatrol.planning.corners.lattice import lattice_round
from firepatrol.planning.corners.legs import measure
from firepatrol.planning.corners.search import move_corners
from firepatrol.planning.patrol import Departure
from firepatrol.routing.search import Search
from landscape import BASE, LEVEL, Landscape, X, Y, cells, mountains

DEPARTURE = Departure(BASE, VehicleProfile(range_km=14))
QUICK = Search(iterations=40, workers=2)


def moved(land, search=QUICK, departure=DEPARTURE, **limits):
    """From a sortie to the target nearest the base."""
    builder = builder_for(land.site, [departure], MissionSettings(**limits), Wind())
    away_m = np.hypot(*land.xy.T)
    first = np.array([np.where(away_m > 1, away_m, np.inf).argmin()])
    given = CellRoute(builder.draft(departure, land.xy[first]), first)
    return move_corners(builder, departure, given, land.risk, search)


@pytest.mark.parametrize("strict", [True, False])
def test_the_estimates_are_near_the_true_mission(strict):
    land = Landscape(mountains(4, 600))
    builder = builder_for(land.site, [DEPARTURE], MissionSettings(strict_ceiling=strict), Wind())
    stops = np.random.default_rng(0).integers(-12, 13, (12, 2)) * 125.0
    draft, track = builder.draft(DEPARTURE, stops), np.vstack([(0, 0), stops, (0, 0)])
    lattice, dem, _, corners = lattice_round(
        builder, DEPARTURE.vehicle, track, land.risk, 500, np.zeros(1, np.int64)
    )
    energy, waypoints, _ = measure(lattice, dem, corners)[-1]
    columns = builder.draft(DEPARTURE, stops[:0])
    assert waypoints + columns.items == pytest.approx(draft.items, rel=0.15)
    assert energy + columns.cost_m == pytest.approx(draft.cost_m, rel=0.06)


def test_it_follows_the_contours_when_climbing_would_use_up_the_items():
    xy = cells(-1500, 1500)
    land = Landscape(LEVEL + 0.3 * Y, xy=xy, risk=np.where(np.abs(xy[:, 0]) < 200, 12, 10))
    route = moved(land, max_items=14)
    land.assert_safe(route.draft.mission, 14_000)
    assert route.draft.items <= 14 and len(route.cells) >= 60  # over two whole rows


def test_each_cell_that_it_claims_is_flown_over_once_and_zones_are_kept():
    land = Landscape(mountains(1), (shapely.box(400, -700, 600, 700),))
    route = moved(land, max_items=40)
    land.assert_safe(route.draft.mission, 14_000)
    track = shapely.LineString(land.corners(route.draft.mission)[:, :2])
    assert shapely.distance(shapely.points(land.xy[route.cells]), track).max() < 1
    assert len(set(route.cells)) == len(route.cells) > 40 >= route.draft.items


def test_a_seed_gives_one_route_on_any_number_of_cores():
    land = Landscape(mountains(1), xy=cells(-750, 750))
    one, two = (moved(land, Search(iterations=5, workers=n), max_items=15) for n in (1, 2))
    assert np.array_equal(one.cells, two.cells)


def test_kept_items_and_a_hotspot_stay_in_the_mission():
    land = Landscape(LEVEL + 0.05 * X)
    kept, hotspot = land.mission((300, 40, 112)).items[:-1], land.at(-433, 610)
    departure = Departure(BASE, DEPARTURE.vehicle, kept=kept, via=(hotspot,))
    route = moved(land, departure=departure, max_items=16)
    assert route.draft.mission.items[:3] == kept and len(route.cells) > 20
    assert np.hypot(*(land.corners(route.draft.mission)[:, :2] - (-433, 610)).T).min() < 1


def test_it_can_be_cancelled():
    with pytest.raises(Cancelled):
        moved(Landscape(mountains(1)), Search(time_limit_s=600, cancelled=lambda: True))


def test_two_drones_with_few_items_share_no_cell():
    land = Landscape(mountains(1), xy=cells(-750, 750))
    fleet = [DEPARTURE, Departure(BASE, DEPARTURE.vehicle, 2)]
    one, two = land.plan(departures=fleet, mission={"max_items": 20}).sorties
    assert not set(one.cells) & set(two.cells)
    assert all(17 <= len(sortie.mission.items) <= 20 for sortie in (one, two))

from itertools import pairwise

import numpy as np
import pytest
import shapely

from firepatrol.config.settings import Settings
from firepatrol.core.errors import Cancelled
from firepatrol.geo.frame import Position
from firepatrol.mission.items import SEA_LEVEL, Command
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.planning import plan_sorties
from firepatrol.planning.builder import BaseWithoutElevation
from firepatrol.planning.patrol import Departure, OutOfReach
from firepatrol.planning.sorties import WindTooStrong
from firepatrol.routing.planners import PLANNERS
from firepatrol.safety.check import check_mission
from landscape import BASE, LEVEL, Landscape, X, Y, cells, mountains, ridge

HILLS = Landscape(mountains(1))
THOROUGH = {"iterations": 200}


def only(patrol):
    (sortie,) = patrol.sorties
    return sortie


def track(land, sortie):
    return shapely.LineString(land.corners(sortie.mission)[:, :2])


@pytest.fixture(scope="module")
def usual():
    return only(HILLS.plan())


@pytest.mark.parametrize("planner", PLANNERS)
def test_every_planner_gives_a_safe_full_sortie_over_its_cells(planner):
    sortie = only(HILLS.plan(search={"planner": planner}))
    HILLS.assert_safe(sortie.mission, 12_000)
    assert 0.97 <= sortie.verdict.prediction.cost_m / 12_000 <= 1
    assert shapely.distance(shapely.points(HILLS.xy[sortie.cells]), track(HILLS, sortie)).max() < 1
    assert sortie.risk == HILLS.risk[np.unique(sortie.cells)].sum()


def test_a_sortie_stands_alone_and_holds_at_each_waypoint(usual):
    takeoff, speed, *waypoints, landing = usual.mission.items
    assert (takeoff.command, speed.command, landing.command) == (22, 178, 21)
    assert (takeoff.lat, takeoff.lon) == BASE and speed.params[1] == 10
    assert {item.command for item in waypoints} == {Command.WAYPOINT}
    holds = [item.params[0] for item in waypoints]
    assert min(holds) == np.median(holds) == 0.1


def test_one_seed_gives_one_mission(usual):
    assert np.array_equal(HILLS.corners(only(HILLS.plan()).mission), HILLS.corners(usual.mission))


def test_sea_level_altitudes_differ_by_exactly_the_home_elevation(usual):
    other = only(HILLS.plan(mission={"altitude_frame": "sea-level"})).mission
    pairs = [p for p in zip(other.items, usual.mission.items, strict=True) if p[0].command != 178]
    assert {item.frame for item, _ in pairs} == {SEA_LEVEL}
    assert [a.alt - b.alt for a, b in pairs] == pytest.approx(
        [usual.mission.home_amsl_m] * len(pairs), abs=0.011
    )


def test_the_return_altitude_clears_every_straight_line_home(usual):
    route = shapely.get_coordinates(shapely.segmentize(track(HILLS, usual), 10))
    ground = HILLS.elevation(route[:, None] * np.linspace(0, 1, 400)[:, None])
    assert 50 <= usual.verdict.safe_return_amsl_m - ground.max() <= 56


def test_collinear_cells_share_one_leg():
    row = Landscape(LEVEL, xy=[(x, 0) for x in range(125, 2001, 125)])
    sortie = only(row.plan())
    assert (len(sortie.cells), len(sortie.mission.items)) == (16, 5)


def test_the_papers_aircraft_flies_its_whole_range_over_flat_ground():
    prediction = only(Landscape(LEVEL).plan(vehicle={"overheads": False})).verdict.prediction
    assert prediction.cost_m == pytest.approx(prediction.distance_m[-1], rel=1e-3)
    assert prediction.distance_m[-1] > 11_800


def test_wind_and_climbing_shorten_the_route():
    def flown_m(ground, wind_m_s):
        land = Landscape(ground, xy=[(x, 0) for x in range(125, 2900, 125)])
        return only(land.plan(6.5, wind={"from_deg": 270, "speed_m_s": wind_m_s})).cells.max() * 125

    assert flown_m(LEVEL, 9) < 0.9 * flown_m(LEVEL, 0) > flown_m(ridge(150), 0)


def test_wind_over_the_limit_is_refused():
    with pytest.raises(WindTooStrong, match="over the limit of 10"):
        HILLS.plan(wind={"speed_m_s": 10.5})


def test_the_search_itself_sees_the_climb():
    west, east = cells(-375, 375) - (2000, 0), cells(-375, 375) + np.array([2000, 0])
    risk = np.r_[np.full(len(west), 10), np.full(len(east), 12)]
    for ground, side in ((LEVEL, 1), (ridge(350, width_m=400), -1)):
        land = Landscape(ground, xy=np.vstack([west, east]), risk=risk)
        assert set(np.sign(land.xy[only(land.plan(11, search=THOROUGH)).cells, 0])) == {side}


def test_the_search_itself_sees_the_way_round_a_zone():
    west, east = cells(-375, 375) - (1500, 0), cells(-375, 375) + np.array([1500, 0])
    risk = np.r_[np.full(len(west), 10), np.full(len(east), 12)]
    wall = shapely.box(500, -1800, 510, 1800)
    land = Landscape(LEVEL, (wall,), xy=np.vstack([west, east]), risk=risk)
    assert (land.xy[only(land.plan(10, search=THOROUGH)).cells, 0] < 0).all()


@pytest.mark.parametrize(
    "zone",
    [
        shapely.box(560, -900, 562, 900),
        shapely.Point(700, 0).buffer(400),
        shapely.box(900, -600, 2100, 600) - shapely.box(1100, -400, 2200, 400),
    ],
    ids=["strip thinner than a cell", "circle", "horseshoe"],
)
def test_targets_behind_a_zone_are_reached_round_it(zone):
    land = Landscape(LEVEL, (zone,), xy=[(1500, 0), (1500, 125), (700, 0), (2500, 0)])
    sortie = only(land.plan(20))
    land.assert_safe(sortie.mission, 20_000)
    assert {0, 1, 3} <= set(sortie.cells) and sortie.mission.fence


def test_ground_with_no_elevation_is_flown_round():
    holed = np.where((np.abs(X - 700) < 100) & (np.abs(Y) < 600), np.nan, mountains(2, 150))
    land = Landscape(holed, xy=[(700, 0), (1500, 0), (3500, 0)])
    sortie = only(land.plan())
    land.assert_safe(sortie.mission, 12_000)
    assert sortie.cells.tolist() == [1]


def test_a_base_with_no_elevation_is_refused():
    with pytest.raises(BaseWithoutElevation):
        Landscape(np.where(np.hypot(X, Y) < 100, np.nan, LEVEL)).plan()


@pytest.mark.parametrize("limit", [8, 25])
def test_under_an_item_limit_the_mission_is_whole_and_uses_its_items(limit):
    mission = only(HILLS.plan(20, mission={"max_items": limit})).mission
    HILLS.assert_safe(mission, 20_000)
    assert 0.85 * limit <= len(mission.items) <= limit


def test_a_site_across_the_180th_meridian_gives_a_short_route():
    land = Landscape(mountains(1), base=Position(-16.8, 179.999))
    mission = only(land.plan()).mission
    land.assert_safe(mission, 12_000)
    longitudes = [item.lon for item in mission.items if item.command == Command.WAYPOINT]
    assert -180 <= min(longitudes) < -179.9 and 179.9 < max(longitudes) <= 180


def test_a_range_too_short_to_take_off_and_a_site_out_of_reach_are_explained():
    with pytest.raises(OutOfReach, match="Even with no target"):
        HILLS.plan(0.5)
    with pytest.raises(OutOfReach, match="No target can be reached"):
        Landscape(LEVEL, xy=[(2800, 2800)]).plan(5)


def test_unlike_drones_from_two_bases_share_no_cell_and_keep_their_own_ranges():
    fleet = [
        Departure(BASE, VehicleProfile(range_km=12), 1),
        Departure(HILLS.at(1500, 1000), VehicleProfile(range_km=7, cruise_m_s=8), 2),
    ]
    one, two = HILLS.plan(departures=fleet).sorties
    assert not set(one.cells) & set(two.cells)
    for sortie, departure in zip((one, two), fleet, strict=True):
        HILLS.assert_safe(sortie.mission, departure.allowance_m)
        assert 0.97 <= sortie.verdict.prediction.cost_m / departure.allowance_m <= 1


def test_a_replanned_mission_begins_with_the_kept_items_and_goes_by_the_hotspot(usual):
    kept, hotspot = usual.mission.items[:6], HILLS.at(-800, 900)
    departure = Departure(BASE, usual.vehicle, budget_m=11_000, kept=kept, via=(hotspot,))
    sortie = only(HILLS.plan(departures=[departure]))
    HILLS.assert_safe(sortie.mission, 11_000)
    assert sortie.mission.items[:6] == kept
    assert track(HILLS, sortie).distance(shapely.Point(-800, 900)) < 1


def test_cancelling_stops_with_no_plan():
    with pytest.raises(Cancelled):
        departures = [Departure(BASE, VehicleProfile())]
        plan_sorties(HILLS.site, departures, Settings(), cancelled=lambda: True)


def test_the_reserve_can_be_kept_for_the_autopilots_own_return_too():
    peak = LEVEL + 600 * (1 - np.hypot(X - 1000, Y) / 500).clip(0)
    land = Landscape(peak, xy=cells(-625, 625) + np.array([2250, 0]))
    usual, careful = (
        only(land.plan(14, mission={"px4_return": paid})).verdict for paid in (False, True)
    )
    assert usual.battery_after_return < 0.19 < 0.199 <= careful.battery_after_return


def highest_case_m(land, mission):
    legs = pairwise(land.corners(mission))
    return max(
        max(a[2], b[2]) - land.elevation(np.linspace(a[:2], b[:2], 500)).min() for a, b in legs
    )


def test_by_default_the_ceiling_holds_with_each_leg_flown_at_its_upper_end(usual):
    loose = only(HILLS.plan(mission={"strict_ceiling": False})).mission
    assert highest_case_m(HILLS, usual.mission) <= 120.1 < 125 < highest_case_m(HILLS, loose)
    assert check_mission(loose, HILLS.terrain).safe
    verdict = check_mission(loose, HILLS.terrain, limits=MissionSettings())
    assert "at its upper end's altitude" in verdict.faults[0].text


def test_each_aircraft_of_a_mixed_fleet_is_searched_under_its_own_costs():
    west, east = cells(-500, 500) - (2000, 0), cells(-500, 500) + np.array([2000, 0])
    risk = np.r_[np.full(len(west), 10), np.full(len(east), 14)]
    land = Landscape(ridge(350, width_m=400), xy=np.vstack([west, east]), risk=risk)
    climber = VehicleProfile(range_km=10, climb_m_s=15, descent_m_s=15, climb_cost=0)
    fleet = [Departure(BASE, VehicleProfile(range_km=10), 1), Departure(BASE, climber, 2)]
    sorties = land.plan(departures=fleet, search=THOROUGH, mission={"firmware": "dji"}).sorties
    assert [set(np.sign(land.xy[one.cells, 0])) for one in sorties] == [{-1}, {1}]

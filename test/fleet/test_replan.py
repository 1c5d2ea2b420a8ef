from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely

from firepatrol.config.settings import Settings
from firepatrol.core.errors import Cancelled, InputError
from firepatrol.fleet.replan import Drone, Replanner, launch_delay
from firepatrol.fleet.separation import conflicts, stagger
from firepatrol.fleet.timeline import Timeline, closest_approach
from firepatrol.formats.missions import mission_text
from firepatrol.geo.frame import Position
from firepatrol.mission.energy import predict
from firepatrol.mission.items import Intent
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.planning.patrol import Departure
from firepatrol.safety.check import check_mission
from landscape import LEVEL, Landscape, mountains

VEHICLE = VehicleProfile(range_km=14)
SETTINGS = Settings(search={"workers": 1}, replan={"iterations": 30})
ZONE = shapely.box(-1900, 1300, -1300, 1900)


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture(scope="module")
def land():
    return Landscape(mountains(1, relief_m=150), (ZONE,))


@pytest.fixture(scope="module")
def mission(land):
    return land.plan(departures=[Departure(land.base, VEHICLE)]).sorties[0].mission


@pytest.fixture(scope="module")
def fleet(land):
    departures = [Departure(land.base, VEHICLE, drone) for drone in (1, 2, 3)]
    patrol = stagger(land.plan(departures=departures), SETTINGS.fleet)
    return [sortie.mission for sortie in patrol.sorties]


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def replanner(land, clock):
    return Replanner(land.site, SETTINGS, clock)


def prediction_of(mission):
    return predict(mission, mission.intent.vehicle, mission.intent.wind)


def flying(mission, time_s, drain=1.0, full=1.0):
    """The drone at a time of the patrol, with its battery in whole percent as PX4 gives it."""
    plan, time_s = prediction_of(mission), time_s - mission.intent.start_s
    row = min(np.searchsorted(plan.time_s, time_s), len(plan.item) - 1)
    here = Position(*(float(np.interp(time_s, plan.time_s, axis)) for axis in plan.latlon.T))
    used = np.interp(time_s, plan.time_s, plan.energy_m) / VEHICLE.capacity_m
    item = int(plan.item[row])
    return Drone(mission, item, here, round(full - drain * used, 2), item + 2)


def line_of(land, mission, first=0):
    return shapely.LineString(land.corners(replace(mission, items=mission.items[first:]))[:, :2])


def passes(land, mission, place):
    return line_of(land, mission).distance(shapely.Point(land.frame.to_xy(place))) < 1


def left_on_landing(mission, drain=1.0, full=1.0):
    return full - drain * prediction_of(mission).cost_m / VEHICLE.capacity_m


def test_a_hotspot_is_flown_to_first_and_the_mission_stays_safe(land, mission, replanner):
    drone, fire = flying(mission, 300), land.at(-1510, -1730)
    replanner.hotspot(fire)
    outcome = replanner.replan([drone])
    (change,) = outcome.changes
    new = change.sortie.mission
    assert (change.reason, change.hotspots, outcome.unreached) == ("1 hotspot", (fire,), ())
    assert new.items[: drone.kept] == mission.items[: drone.kept]
    turn = land.frame.to_xy([mission.items[drone.kept - 1].lat, mission.items[drone.kept - 1].lon])
    onward, spot = line_of(land, new, drone.kept - 1), shapely.Point(land.frame.to_xy(fire))
    assert onward.distance(spot) < 1
    assert onward.project(spot) == pytest.approx(spot.distance(shapely.Point(turn)), abs=2)
    land.assert_safe(new, VEHICLE.range_m)
    assert check_mission(new, land.terrain, land.site.zones).safe
    assert VEHICLE.reserve <= left_on_landing(new) < VEHICLE.reserve + 0.05
    assert "firepatrol" in mission_text(new, ".plan")


def test_what_was_watched_is_skipped_but_still_counts_as_the_sorties(land, mission, replanner):
    drone = flying(mission, 500)
    replanner.hotspot(drone.position)
    sortie = replanner.replan([drone]).changes[0].sortie
    behind = shapely.LineString(land.corners(mission)[: drone.item - 1, :2])
    watched = shapely.dwithin(shapely.points(land.xy), behind, 20)
    assert set(np.flatnonzero(watched)) <= set(sortie.cells)
    assert len(set(sortie.cells)) == len(sortie.cells) == len(sortie.mission.intent.cells)
    assert sortie.risk > 0.8 * mission.intent.cells[:, 2].sum()


def test_cells_of_landed_and_waiting_sorties_are_left_to_them(land, fleet, replanner):
    first, second, third = fleet
    drone = flying(second, second.intent.start_s + 100)
    replanner.landed(1, first)
    replanner.hotspot(land.at(300, 310))
    new = replanner.replan([drone], waiting=[third]).changes[0].sortie.mission
    theirs = {tuple(cell) for other in (first, third) for cell in other.intent.cells[:, :2]}
    behind = shapely.LineString(land.corners(second)[: drone.kept - 1, :2])
    ahead = [
        tuple(cell)
        for cell in new.intent.cells[:, :2]
        if behind.distance(shapely.Point(land.frame.to_xy(cell))) > 25
    ]
    assert len(ahead) > 30
    assert not theirs & set(ahead)


@pytest.mark.parametrize(
    ("where", "time_s", "reason"),
    [
        ((40_000, 0), 200, "reserve"),
        ((2900, -2900), 850, "reserve"),
        ((-1600, 1600), 100, "no-fly zone"),
        ((3300, 0), 100, "ground that cannot be flown"),
    ],
)
def test_a_hotspot_out_of_reach_is_reported_and_not_visited(
    land, mission, replanner, where, time_s, reason
):
    replanner.hotspot(land.at(*where))
    outcome = replanner.replan([flying(mission, time_s)])
    ((place, why),) = outcome.unreached
    assert (place, outcome.changes, outcome.failures) == (land.at(*where), (), ())
    assert reason in why


# On older NumPy, pyproj itself warns.
@pytest.mark.filterwarnings("error", "ignore:Conversion of an array:DeprecationWarning:pyproj")
def test_a_world_wide_feed_sends_the_drone_only_to_the_fire_nearby(land, mission, replanner):
    for lat, lon in np.random.default_rng(0).uniform((-90, -180), (90, 180), (500, 2)):
        replanner.hotspot(Position(lat, lon))
    replanner.hotspot(Position(0, land.base.lon - 90))
    replanner.hotspot(land.at(510, 490))
    outcome = replanner.replan([flying(mission, 200)])
    assert outcome.changes[0].hotspots == (land.at(510, 490),)
    assert len(outcome.unreached) == 501


@pytest.mark.parametrize("place", [(np.nan, 0), (95, 0), (0, np.inf)])
def test_a_hotspot_off_the_globe_is_refused(replanner, clock, place):
    with pytest.raises(InputError, match="not on the globe"):
        replanner.hotspot(Position(*place))
    clock.now += 60
    assert not replanner.due()


def test_a_landing_drone_is_left_alone(land, mission, replanner):
    replanner.hotspot(land.at(100, 100))
    outcome = replanner.replan([flying(mission, prediction_of(mission).duration_s - 20)])
    assert not outcome.changes
    assert "can still turn" in outcome.unreached[0][1]


def test_a_drone_can_be_turned_while_it_takes_off(land, mission, replanner):
    replanner.hotspot(fire := land.at(900, -410))
    (change,) = replanner.replan([replace(flying(mission, 5), kept=0)]).changes
    assert passes(land, change.sortie.mission, fire)
    land.assert_safe(change.sortie.mission, VEHICLE.range_m)


def test_a_burst_causes_one_replan(land, mission, replanner, clock):
    fires = [land.at(600 + 90 * k, -710) for k in range(5)]
    for fire in fires:
        assert replanner.hotspot(fire)
        assert not replanner.hotspot(fire)
        clock.now += 0.3
        assert not replanner.due()
    clock.now += 0.3
    assert replanner.due()
    outcome = replanner.replan([flying(mission, 200)])
    assert (outcome.since, outcome.changes[0].reason) == (0, "5 hotspots")
    assert all(passes(land, outcome.changes[0].sortie.mission, fire) for fire in fires)
    assert not replanner.due()


def test_a_burst_without_end_is_answered_in_bounded_time(land, replanner, clock):
    while not replanner.due():
        replanner.hotspot(land.at(100 * clock.now, 0))
        clock.now += 0.25
    assert clock.now == SETTINGS.replan.longest_wait_s


def test_replanning_can_be_switched_off(land, clock):
    replanner = Replanner(land.site, Settings(replan={"enabled": False}), clock)
    replanner.hotspot(land.base)
    clock.now += 60
    assert not replanner.due()


def test_a_hotspot_stays_in_the_route_until_it_is_overflown(land, mission, replanner):
    first, second, third = land.at(-1510, -1730), land.at(-400, -1210), land.at(0, -310)
    replanner.hotspot(first)
    (change,) = replanner.replan([flying(mission, 100)]).changes
    replanner.swapped(change)
    assert not replanner.hotspot(first)
    replanner.hotspot(second)
    (change,) = replanner.replan([flying(change.sortie.mission, 110)]).changes
    replanner.swapped(change)
    assert change.hotspots == (first, second)
    plan = prediction_of(change.sortie.mission)
    past_first_s = plan.time_s[plan.item == change.passing_items[0]][-1] + 1
    replanner.hotspot(third)
    (change,) = replanner.replan([flying(change.sortie.mission, past_first_s)]).changes
    assert first not in change.hotspots
    assert all(passes(land, change.sortie.mission, fire) for fire in (first, second, third))


def test_a_hotspot_whose_upload_failed_can_be_reported_again(land, mission, replanner):
    replanner.hotspot(fire := land.at(510, 490))
    assert replanner.replan([flying(mission, 200)]).changes
    assert replanner.hotspot(fire)


def test_a_new_risk_map_draws_the_drone_to_the_new_risk(land, mission, replanner):
    drone = flying(mission, 200)
    unplanned = ~shapely.dwithin(shapely.points(land.xy), line_of(land, mission), 200)
    centre = min(land.xy[unplanned], key=lambda xy: abs(np.hypot(*xy) - 1200))
    burning = np.hypot(*(land.xy - centre).T) < 300
    targets = replace(land.site.targets, risk=np.where(burning, 20.0, 1.0))
    replanner.new_site(replace(land.site, targets=targets))
    (change,) = replanner.replan([drone]).changes
    assert change.reason == "new risk map"
    assert burning[change.sortie.cells].sum() >= 0.8 * burning.sum()


def test_a_new_map_that_the_old_route_serves_as_well_changes_nothing(land, mission, replanner):
    on_route = shapely.dwithin(shapely.points(land.xy), line_of(land, mission), 25)
    targets = replace(land.site.targets, xy=land.xy[on_route], risk=land.risk[on_route])
    replanner.new_site(replace(land.site, targets=targets))
    outcome = replanner.replan([flying(mission, 200)])
    assert outcome.changes == outcome.failures == ()


def fly_to_the_end(replanner, clock, mission, drain, full=1.0):
    """Returns the mission that lands, and each replan's outcome."""
    outcomes = []
    while clock.now < prediction_of(mission).duration_s:
        clock.now += 4
        replanner.observe(drone := flying(mission, clock.now, drain, full))
        if replanner.due():
            outcomes.append(replanner.replan([drone]))
            for change in outcomes[-1].changes:
                replanner.swapped(change)
                mission = change.sortie.mission
    return mission, outcomes


@pytest.mark.parametrize("drain", [0.8, 1.0])
def test_a_battery_that_keeps_to_the_plan_causes_no_replan(mission, replanner, clock, drain):
    assert fly_to_the_end(replanner, clock, mission, drain)[1] == []


@pytest.mark.parametrize(("drain", "full"), [(1.04, 1), (1.15, 1), (1.5, 1), (2.5, 1), (1, 0.7)])
def test_a_weak_battery_still_lands_with_its_reserve(land, mission, replanner, clock, drain, full):
    flown, outcomes = fly_to_the_end(replanner, clock, mission, drain, full)
    assert 1 <= len(outcomes) <= 3
    assert "battery" in outcomes[0].changes[0].reason
    assert VEHICLE.reserve - 0.01 <= left_on_landing(flown, drain, full) <= VEHICLE.reserve + 0.15
    land.assert_safe(flown, VEHICLE.range_m)


def test_a_battery_past_its_reserve_sends_the_drone_straight_home(land, mission, replanner):
    drone = replace(flying(mission, 400), battery=0.21)
    (change,) = replanner.replan([drone]).changes
    assert "under the reserve" in change.reason
    home = line_of(land, change.sortie.mission, drone.kept - 1)
    assert home.length == pytest.approx(np.hypot(*home.coords[0]), abs=2)
    again = replanner.replan([replace(drone, mission=change.sortie.mission)])
    assert not again.changes
    assert "shortest way home" in again.failures[0][1]


def test_without_a_battery_reading_the_new_mission_costs_no_more(land, mission, replanner):
    replanner.hotspot(land.at(510, 490))
    (change,) = replanner.replan([replace(flying(mission, 300), battery=None)]).changes
    assert change.sortie.verdict.prediction.cost_m <= prediction_of(mission).cost_m


def test_when_planning_fails_the_old_mission_goes_on(land, mission):
    replanner = Replanner(land.site, SETTINGS.but(wind={"speed_m_s": 30}))
    replanner.hotspot(land.at(510, 490))
    outcome = replanner.replan([flying(mission, 200)])
    assert not outcome.changes
    assert outcome.unreached


def test_a_replan_can_be_cancelled(land, mission, replanner):
    replanner.hotspot(land.at(510, 490))
    with pytest.raises(Cancelled):
        replanner.replan([flying(mission, 200)], cancelled=lambda: True)


def all_in_the_air(fleet, later_s):
    now_s = max(mission.intent.start_s for mission in fleet) + later_s
    return [flying(m, now_s) for m in fleet if now_s < Timeline.of(m).end_s]


@pytest.mark.parametrize("nearest", [0, 1, 2])
def test_the_best_placed_drone_goes_and_the_others_fly_on(land, fleet, replanner, nearest):
    drones = all_in_the_air(fleet, 150)
    turn = drones[nearest].mission.items[drones[nearest].kept - 1]
    replanner.hotspot(land.at(*land.frame.to_xy([turn.lat, turn.lon]) + 30))
    assert [change.drone for change in replanner.replan(drones).changes] == [nearest + 1]


def test_a_drone_too_weak_for_a_hotspot_leaves_it_to_another(land, fleet, replanner):
    drones = all_in_the_air(fleet, 150)
    drones[1] = replace(drones[1], battery=0.23)
    replanner.hotspot(drones[1].position)
    changes = replanner.replan(drones).changes
    assert [change.drone != 2 for change in changes if change.hotspots] == [True]


@pytest.mark.parametrize("seed", range(3))
def test_drones_stay_apart_whichever_of_the_changes_are_made(land, fleet, replanner, seed):
    random = np.random.default_rng(seed)
    drones = all_in_the_air(fleet, random.uniform(60, 300))
    for xy in random.uniform(-1200, 1200, (3, 2)):
        replanner.hotspot(land.at(*xy))
    targets = replace(land.site.targets, risk=random.permutation(land.risk))
    replanner.new_site(replace(land.site, targets=targets))
    outcome = replanner.replan(drones)
    assert any(change.hotspots for change in outcome.changes)
    for change in outcome.changes:
        new = change.sortie.mission
        others = [drone.mission for drone in drones if drone.number != change.drone]
        others += [other.sortie.mission for other in outcome.changes if other is not change]
        assert not any(conflicts([new, other], 100) for other in others)
        assert left_on_landing(new) >= VEHICLE.reserve
        land.assert_safe(new, VEHICLE.range_m)


def test_a_take_off_waits_for_a_drone_that_is_landing(fleet):
    first, second, _ = fleet
    landing = flying(first, Timeline.of(first).end_s - 70)
    delay_s = launch_delay(second, [landing], 100)
    assert 70 < delay_s < 120
    assert closest_approach(Timeline.of(second).starting(delay_s), landing.timeline()) is None
    assert launch_delay(second, [], 100) == 0


def test_recalled_drones_wait_their_turn_at_the_base():
    level = Landscape(LEVEL)
    ways = [((1500, 0), (2500, 0)), ((0, 1500), (0, 2500)), ((-1500, 0), (-2500, 0))]
    drones = []
    for number, (turn, far) in enumerate(ways, 1):
        loops = [(*turn, 100), (*far, 100)] * (4 + 2 * number)
        mission = level.mission(*loops, (0, 0, 100))
        drones.append(flying(replace(mission, intent=Intent(drone=number)), 100))
    drones = [replace(drone, kept=3) for drone in drones]
    replanner = Replanner(level.site, SETTINGS)
    replanner.recall()
    assert replanner.due()
    changes = replanner.replan(drones).changes
    assert [change.reason for change in changes] == ["recalled"] * 3
    lines = [d.timeline(c.sortie.mission) for d in drones for c in changes if c.drone == d.number]
    assert all(closest_approach(*pair).distance_m >= 100 for pair in combinations(lines, 2))
    assert max(line.end_s for line in lines) < min(line.end_s for line in lines) + 400
    assert all(change.sortie.verdict.prediction.distance_m[-1] < 3010 for change in changes)


def test_a_long_hold_is_not_taken_for_a_weak_battery(land, replanner, clock):
    mission = land.mission((800, 0, 200), (1600, 0, 200), (0, 0, 200))
    waiting = replace(mission.items[2], params=(700, 0, 0, np.nan))
    mission = replace(mission, items=(*mission.items[:2], waiting, *mission.items[3:]))
    cost_m = predict(mission, VEHICLE, SETTINGS.wind).cost_m
    mission = replace(mission, intent=Intent(vehicle=VEHICLE.with_range(cost_m / 1000)))
    arrived = Drone(mission, 2, land.at(800, 0), battery=0.85)
    assert arrived.flown_s < 200
    for battery in np.arange(0.85, 0.5, -0.01):
        replanner.observe(replace(arrived, battery=battery))
    clock.now += 60
    assert not replanner.due()

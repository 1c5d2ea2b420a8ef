"""Whole patrols on a fake clock, so nothing here races a simulation."""

import math
from itertools import combinations

import numpy as np
import pytest
import shapely

from fake_fleet import PACE, FakeFleet
from firepatrol.app.execution.inputs import RiskMapInput
from firepatrol.app.execution.sortie_flight import NODE_LOST_S
from firepatrol.flight.errors import BatteryTooLow
from firepatrol.geo.raster import Raster
from landscape import Landscape, X, cells, mountains, ridge

LAND = Landscape(mountains(1, relief_m=120))
FIRE_XY = (-610, 830)
FIRE = LAND.at(*FIRE_XY)


@pytest.fixture(autouse=True)
def no_briefing(monkeypatch):
    """Drawing it would take longer than the patrol."""
    monkeypatch.setattr("firepatrol.report.plan_report", lambda patrol: "")


@pytest.fixture
def fleet(tmp_path):
    return FakeFleet(LAND, tmp_path)


def nearest_m(fleet, xy):
    return np.hypot(*(fleet.track()[:, 1:] - xy).T).min()


def least_separation_m(fleet):
    least = math.inf
    for one, other in combinations([fleet.track(d.number) for d in fleet.drones if d.track], 2):
        _, mine, theirs = np.intersect1d(one[:, 0], other[:, 0], return_indices=True)
        least = min(least, np.hypot(*(one[mine] - other[theirs])[:, 1:].T).min(initial=math.inf))
    return least


def test_a_burst_of_hotspots_is_one_replan_and_a_far_one_is_named(fleet):
    far = LAND.at(0, 20_000)
    for flown_s in (60, 62, 64):
        fleet.after(flown_s, lambda: fleet.inputs.add([FIRE]))
    fleet.after(200, lambda: fleet.inputs.add([far]))
    assert fleet.run() == ""
    [drone], [unreached] = fleet.drones, fleet.said("hotspot_out_of_reach")
    assert fleet.patrol.replans == len(fleet.said("replanned")) == 1
    assert nearest_m(fleet, FIRE_XY) < 25
    assert f"{far.lat:.6f}" in unreached
    assert f"Hotspot {FIRE.lat:.6f},{FIRE.lon:.6f}" in drone.notes
    assert drone.state.battery >= 0.2


@pytest.mark.parametrize(("refusals", "replans"), [(2, 1), (9, 0)])
def test_a_refused_swap_is_tried_three_times(fleet, refusals, replans):
    fleet.drones[0].refused_swaps = refusals
    fleet.after(30, lambda: fleet.inputs.add([FIRE]))
    assert fleet.run() == ""
    assert len(fleet.said("replan_failed")) == min(refusals, 3)
    assert (fleet.patrol.replans, len(fleet.said("hotspot_out_of_reach"))) == (replans, 1 - replans)
    assert len(list(fleet.patrol.flights[0].file.parent.glob("replan-*.plan"))) == replans


def test_a_hotspot_that_comes_during_the_landing_waits_for_the_next_patrol(fleet):
    [drone] = fleet.drones
    fleet.clock.when(
        lambda: drone.state.in_air and drone.state.mission_item == len(drone.mission.items) - 1,
        lambda: fleet.inputs.add([FIRE]),
    )
    assert fleet.run() == ""
    assert list(fleet.inputs.take()) == [FIRE]
    assert "wait for the next patrol" in fleet.patrol.warnings[-1]


def test_a_new_risk_map_turns_the_drone(fleet):
    [drone], side = fleet.drones, []

    def publish():
        side.append(-np.sign(LAND.corners(drone.mission)[:, 0].mean()))
        risk = Raster(np.where(side[0] * X > 200, 20, 0).astype("f4"), LAND.place, LAND.crs)
        fleet.inputs.risk_map = RiskMapInput(lambda: risk)

    fleet.after(10, publish)
    assert fleet.run() == ""
    assert "new risk map" in fleet.said("replanned")[0]
    assert (side[0] * LAND.frame.to_xy(drone.mission.intent.cells[:, :2])[:, 0] > 100).mean() > 0.5


def test_a_battery_that_drains_fast_shortens_the_sortie(fleet):
    fleet.drones[0].drain = 1.4
    assert fleet.run() == ""
    assert "battery" in fleet.said("replanned")[0]
    assert fleet.drones[0].state.battery >= 0.19


def test_a_cancel_before_the_take_off_arms_nothing(fleet):
    [drone] = fleet.drones
    drone.upload = lambda file: fleet.patrol.cancel() or []
    assert (fleet.run(), drone.state.flight, drone.cancels) == ("CANCELLED", 0, 1)


def test_a_lone_drone_is_told_to_find_its_own_way_home(fleet):
    fleet.after(50, fleet.patrol.cancel)
    assert fleet.run() == "CANCELLED"
    assert fleet.drones[0].cancels and not fleet.patrol.replans


def test_a_cancelled_fleet_comes_home_apart_and_no_other_sortie_starts(tmp_path):
    fleet = FakeFleet(LAND, tmp_path, drones=3, fleet={"batteries": 2}, vehicle={"range_km": 12})
    fleet.clock.when(lambda: all(d.flown_s > 40 for d in fleet.drones), fleet.patrol.cancel)
    assert fleet.run() == "CANCELLED"
    assert [drone.state.flight for drone in fleet.drones] == [1, 1, 1]
    assert sum("recalled" in text for text in fleet.said("replanned")) >= 2
    assert least_separation_m(fleet) >= 100


def test_after_a_failed_flight_no_other_drone_takes_off(tmp_path):
    fleet = FakeFleet(LAND, tmp_path, drones=2)
    fleet.after(1, lambda: setattr(fleet.drones[0], "silent_s", 60.0))
    assert fleet.run() == "FLIGHT_FAILED"
    assert fleet.drones[1].state.flight == 0


def test_a_real_vehicle_is_not_armed_unasked(fleet):
    fleet.drones[0].change(simulator="")
    assert fleet.run() == "" and "not started" in fleet.patrol.message
    assert (len(fleet.drones[0].uploads), fleet.drones[0].state.flight) == (1, 0)


def test_a_real_vehicle_waits_for_the_crew_and_a_full_battery(tmp_path):
    fleet = FakeFleet(LAND, tmp_path, fleet={"batteries": 2}, link={"arm": True})
    [drone], flights_before = fleet.drones, []
    drone.change(simulator="")

    def change_battery():
        with pytest.raises(BatteryTooLow):
            fleet.patrol.takeoffs.release(drone)
        flights_before.append(drone.state.flight)
        drone.change(battery=1.0)
        fleet.patrol.takeoffs.release(drone)

    fleet.clock.when(
        lambda: fleet.said("waiting") and drone.state.vehicle_time_s > 2000, change_battery
    )
    assert (fleet.run(), flights_before, drone.state.flight) == ("", [1], 2)


@pytest.mark.parametrize(
    ("code", "changes", "words"),
    [
        ("STALE_STATUS", {"age_s": 600.0}, "has not been heard for 600 s"),
        ("VEHICLE_NOT_READY", {"home": None}, "no home"),
        ("VEHICLE_NOT_READY", {"armed": True}, "is armed"),
        ("VEHICLE_NOT_READY", {"ready": False}, "preflight checks"),
        ("BATTERY_TOO_LOW", {"battery": 0.2}, "Change the battery"),
        ("BASE_OUTSIDE_MAP", {"home": LAND.base._replace(lat=-27.8)}, "south is negative"),
    ],
)
def test_a_vehicle_that_cannot_fly_is_refused_by_name(fleet, code, changes, words):
    fleet.drones[0].change(**changes)
    assert fleet.run() == code
    assert words in str(fleet.patrol.error)


def test_a_hotspot_waits_through_a_link_gap(fleet):
    [drone], replans_in_gap = fleet.drones, []
    fleet.after(40, drone.lose_link)
    fleet.after(50, lambda: fleet.inputs.add([FIRE]))
    fleet.after(200, lambda: (replans_in_gap.append(fleet.patrol.replans), drone.regain_link()))
    assert (fleet.run(), replans_in_gap) == ("", [0])
    kinds = [kind for kind, _ in fleet.events]
    assert kinds == ["link_lost", "replan_held", "link_back", "replanned"]
    assert nearest_m(fleet, FIRE_XY) < 25


@pytest.mark.parametrize("order", ["kept", "swap"])
def test_a_link_that_drops_during_a_replan_costs_none_of_the_tries(fleet, order):
    [drone], obey = fleet.drones, getattr(fleet.drones[0], order)

    def fall_silent_first(*arguments):
        if len(fleet.said("replan_held")) < 4:
            drone.lose_link()
            fleet.after(drone.flown_s + 10, drone.regain_link)
        return obey(*arguments)

    setattr(drone, order, fall_silent_first)
    fleet.after(30, lambda: fleet.inputs.add([FIRE]))
    assert fleet.run() == ""
    assert (len(fleet.said("replan_held")), fleet.said("replan_failed")) == (4, [])
    assert nearest_m(fleet, FIRE_XY) < 25


def test_a_drone_out_of_sight_is_recalled_once_it_is_heard_and_the_others_at_once(tmp_path):
    fleet = FakeFleet(LAND, tmp_path, drones=2, vehicle={"range_km": 14})
    first, second = fleet.drones
    fleet.after(10, first.lose_link)
    fleet.after(60, fleet.patrol.cancel, drone=2)
    fleet.after(120, first.regain_link, drone=2)
    assert fleet.run() == "CANCELLED"
    assert [text[:7] for text in fleet.said("replanned")] == ["Drone 2", "Drone 1"]
    assert fleet.said("replan_held") and second.state.flight == 1
    assert least_separation_m(fleet) >= 100


@pytest.mark.parametrize(("state", "flights"), [("out_of_sight", 1), ("link_lost", 0)])
def test_the_next_drone_takes_off_in_a_predicted_silence_only(tmp_path, state, flights):
    fleet = FakeFleet(LAND, tmp_path, drones=2)
    (first, second), during = fleet.drones, []
    fleet.after(4, lambda: first.lose_link(state))
    fleet.after(700, lambda: (during.append(second.state.flight), first.regain_link()))
    assert (fleet.run(), during) == ("", [flights])
    assert least_separation_m(fleet) >= 100


def test_a_node_on_board_may_be_silent_for_a_predicted_gap_and_no_longer(tmp_path):
    land = Landscape(
        ridge(250, at_m=600, width_m=500), xy=np.add(cells(-1000, 1000)[::5], (1900, 0))
    )
    fleet = FakeFleet(land, tmp_path, vehicle={"range_km": 20})
    [drone], states = fleet.drones, []

    def fall_silent():
        [flight] = fleet.patrol.flights
        gap = max(flight.sortie.verdict.radio.gaps, key=lambda gap: gap.end_s - gap.start_s)
        if not gap.start_s < drone.flown_s < gap.end_s:
            return False
        lasts_s = (gap.end_s - gap.start_s) / PACE
        assert lasts_s > NODE_LOST_S
        for drone.silent_s in (lasts_s, 2 * lasts_s):
            states.append(flight.state)
        drone.silent_s = lasts_s
        flight.follow(lambda *event: None)
        states.append(flight.over)
        drone.silent_s = 2 * lasts_s + NODE_LOST_S
        return True

    fleet.clock.when(fall_silent, lambda: None)
    assert (fleet.run(), states) == ("FLIGHT_FAILED", ["out_of_sight", "link_lost", False])


def test_what_the_vehicle_does_on_a_lost_link_is_announced(fleet):
    fleet.drones[0].briefing = "It goes on with the mission."
    fleet.drones[0].change(simulator="")
    fleet.run()
    assert fleet.said("failsafes") == ["The vehicle: It goes on with the mission."]


def test_a_fire_known_before_take_off_is_inspected_and_never_overflown(tmp_path):
    sections = {"fleet": {"cameras": ["smoke"], "batteries": 2}, "replan": {"stand_off_m": 300}}
    fleet = FakeFleet(LAND, tmp_path, **sections)
    fleet.inputs.add([FIRE])
    assert fleet.run() == ""
    assert all(flight.planned.mission.intent.keep_out for flight in fleet.patrol.flights)
    assert "1 hotspot" in fleet.said("replanned")[0]
    assert nearest_m(fleet, FIRE_XY) >= 300
    assert not fleet.patrol.seen.flown and fleet.patrol.seen.share > 0.1


def test_a_later_sortie_is_turned_away_from_a_fire_on_its_route(tmp_path):
    fleet = FakeFleet(LAND, tmp_path, fleet={"batteries": 2}, replan={"stand_off_m": 200})
    fire = []

    def report_a_fire_under_the_second_sortie():
        corners = LAND.corners(fleet.patrol.flights[1].planned.mission)[:, :2]
        fire.extend(corners[np.hypot(*corners.T).argmax()])
        fleet.inputs.add([LAND.at(*fire)])

    fleet.after(1, report_a_fire_under_the_second_sortie)
    assert fleet.run() == ""
    assert "too near a fire" in fleet.said("replanned")[-1]
    assert 199 <= nearest_m(fleet, fire) < 230


def test_a_drone_that_will_pass_over_a_fire_while_it_is_not_heard_is_named(tmp_path):
    fleet = FakeFleet(LAND, tmp_path, replan={"stand_off_m": 200})
    [drone] = fleet.drones
    fleet.after(40, drone.lose_link)
    fleet.after(50, lambda: fleet.inputs.add([LAND.at(*LAND.corners(drone.mission)[-9, :2])]))
    fleet.after(2000, drone.regain_link)
    assert fleet.run() == ""
    [text] = fleet.said("stand_off_not_kept")
    assert "passes within 0 m" in text


def test_a_hotspot_too_far_for_the_rest_of_one_battery_goes_to_the_next(tmp_path):
    fleet = FakeFleet(LAND, tmp_path, fleet={"batteries": 2})
    [drone] = fleet.drones
    fleet.clock.when(
        lambda: drone.state.battery < 0.35, lambda: fleet.inputs.add([LAND.at(0, 1900)])
    )
    assert fleet.run() == ""
    assert "next take-off" in fleet.said("hotspot_out_of_reach")[0]
    assert nearest_m(fleet, (0, 1900)) < 25


def test_the_first_replan_allows_for_a_slow_radio(fleet):
    [drone], asked = fleet.drones, []
    drone.upload = lambda file: fleet.clock.sleep(40) or []
    drone.kept = lambda ahead_s: asked.append(ahead_s) or drone.state.mission_item + 2
    fleet.after(30, lambda: fleet.inputs.add([FIRE]))
    assert fleet.run() == "" and asked[0] > 40


def test_the_way_home_after_a_cancel_goes_round_a_fire(tmp_path):
    fleet = FakeFleet(LAND, tmp_path, replan={"stand_off_m": 200})
    [drone], fire, kept = fleet.drones, [], []

    def report_a_fire_and_cancel():
        turn = drone.mission.items[drone.kept(0) - 1]
        fire.extend(LAND.frame.to_xy([turn.lat, turn.lon]) / 2)
        fleet.inputs.add([LAND.at(*fire)])
        fleet.patrol.cancel()
        kept.append(drone.kept(0))

    fleet.clock.when(
        lambda: drone.state.position.distance_m(LAND.base) > 900, report_a_fire_and_cancel
    )
    assert fleet.run() == "CANCELLED"
    assert "recalled" in fleet.said("replanned")[0] and not drone.cancels
    way_home = shapely.LineString(LAND.corners(drone.mission)[kept[0] - 2 :, :2])
    assert 199 <= way_home.distance(shapely.Point(fire)) < 230

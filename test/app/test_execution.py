"""Whole patrols on a fake clock, so nothing here races a simulation."""

import math
from itertools import combinations

import numpy as np
import pytest

from fake_fleet import FakeFleet
from firepatrol.app.execution.hotspot_file import HotspotFile
from firepatrol.app.execution.inputs import RiskMapInput
from firepatrol.app.execution.polled_file import PolledFile
from firepatrol.flight.errors import BatteryTooLow
from firepatrol.geo.raster import Raster
from landscape import Landscape, X, mountains

LAND = Landscape(mountains(1, relief_m=120))
FIRE_XY = (-610, 830)
FIRE = LAND.at(*FIRE_XY)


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


def test_a_file_counts_as_changed_once_it_is_at_rest(tmp_path):
    path = tmp_path / "firms.csv"
    path.write_text("a")
    file = PolledFile(path)
    assert not file.changed()
    path.write_text("ab")
    assert not file.changed()
    path.write_text("abc")
    assert [file.changed() for _ in range(3)] == [False, True, False]
    path.unlink()
    assert not file.changed() and not file.changed()


def test_each_near_row_of_a_hotspot_file_is_given_once(tmp_path):
    path, rows = tmp_path / "firms.csv", "latitude,longitude\n27.8,102.2\n-33.9,151.2\n"
    path.write_text(rows)
    file = HotspotFile(path)
    assert file.fresh(lambda place: place.lat > 0) == [(27.8, 102.2)]
    path.write_text(rows + "27.9,102.2\n")
    given = [file.fresh(lambda place: place.lat > 0) for _ in range(3)]
    assert given == [[], [(27.9, 102.2)], []]

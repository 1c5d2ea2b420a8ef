import numpy as np
import pytest

from firepatrol.formats.logs import read_log
from firepatrol.formats.missions import read_mission
from firepatrol.mission.energy import predict
from firepatrol.mission.vehicle import VehicleProfile, Wind
from landscape import LEVEL, Landscape

LAND = Landscape(LEVEL)
USUAL, PAPER = VehicleProfile(), VehicleProfile(overheads=False)
CALM = Wind()
THERE_AND_BACK = LAND.mission((2400, 0, 100), (0, 0, 100))


def test_flat_calm_and_without_overheads_it_costs_the_papers_metres():
    triangle = LAND.mission((300, 0, 100), (300, 400, 100), (0, 0, 100))
    assert predict(triangle, PAPER, CALM).cost_m == pytest.approx(1200, abs=0.01)


def test_a_headwind_costs_power_and_no_time():
    calm, windy = (
        predict(THERE_AND_BACK, PAPER, wind) for wind in (CALM, Wind(from_deg=90, speed_m_s=6))
    )
    out, back = np.diff(windy.energy_m)[1:3]
    assert out == pytest.approx(2400 * (0.85 + 0.15 * (16 / 10) ** 3), rel=1e-4)
    assert back == pytest.approx(2400 * (0.85 + 0.15 * (4 / 10) ** 3), rel=1e-4)
    assert windy.duration_s == calm.duration_s


def test_climbing_costs_and_descending_repays_nothing():
    hill = predict(LAND.mission((2400, 0, 300), (0, 0, 100)), PAPER, CALM)
    assert np.diff(hill.energy_m)[1:3] == pytest.approx([2400 + 1.5 * 200, 2400], abs=0.1)


def test_no_leg_is_faster_than_the_climb_and_descent_rates_allow():
    steep = predict(LAND.mission((50, 0, 400), (100, 0, 100), (0, 0, 250)), USUAL, CALM)
    rise, seconds = np.diff(steep.amsl_m), np.diff(steep.time_s)
    assert rise.tolist() == [100, 300, -300, 150, -250]
    assert (seconds >= np.where(rise > 0, rise / 3, -rise / 1.5)).all()


def test_each_stop_and_each_second_of_hold_costs():
    stops = [(x, 0, 100) for x in (800, 1600, 2400, 0)]
    direct, stopping, holding = (
        predict(mission, USUAL, CALM)
        for mission in (THERE_AND_BACK, LAND.mission(*stops), LAND.mission(*stops, hold_s=10.1))
    )
    assert stopping.cost_m > direct.cost_m + 2 * 25
    assert holding.cost_m - stopping.cost_m == pytest.approx(4 * 10 * 10 * 0.85)


def test_a_battery_in_watt_hours_gives_the_range():
    vehicle = VehicleProfile(battery_wh=500, cruise_power_w=600, cruise_m_s=10, reserve=0.25)
    assert vehicle.range_m == pytest.approx(22_500)
    assert vehicle.budget_m(0.5) == pytest.approx(7_500)


def test_the_time_of_a_recorded_px4_flight_is_predicted_within_a_tenth(data):
    (track,) = read_log(data / "logs/px4_sih_flight.tlog")
    mission = read_mission(data / "logs/px4_sih_flight.plan")
    flown_s = np.ptp(track.time_s[track.airborne])
    assert predict(mission, USUAL, CALM).duration_s == pytest.approx(flown_s, rel=0.1)

from dataclasses import replace

import numpy as np
import pytest

from firepatrol.autopilot.flight_styles import ARDUPILOT, DJI, PX4, PX4_1_15
from firepatrol.mission.energy import predict
from firepatrol.mission.path import flight_path
from firepatrol.mission.vehicle import VehicleProfile, Wind
from landscape import LEVEL, Landscape

LAND = Landscape(LEVEL)


def square(style, hold_s=0.0, rise_m=0.0, side_m=500):
    corners = (side_m, 0, 100 + rise_m), (side_m, side_m, 100 + rise_m), (0, 0, 100)
    return replace(LAND.mission(*corners, hold_s=hold_s), style=style)


def test_a_cut_corner_becomes_a_chord_and_the_columns_stay():
    xy = LAND.frame.to_xy(flight_path(square(DJI)).rounded().latlon)
    assert xy[:4] == pytest.approx(np.array([(0, 0), (0, 0), (490, 0), (500, 10)]), abs=0.01)
    assert xy[-2:] == pytest.approx(np.zeros((2, 2)), abs=0.01)


def test_no_corner_is_cut_at_a_hold_or_by_a_firmware_that_is_not_known_to():
    for mission in (square(DJI, hold_s=1), square(PX4)):
        path = flight_path(mission)
        assert path.rounded() is path


def test_a_cut_is_shorter_on_a_short_leg_and_where_the_altitude_must_be_reached_first():
    assert flight_path(square(DJI, side_m=10)).cuts_m()[2] == pytest.approx(4.5, abs=0.01)
    assert flight_path(square(PX4_1_15, rise_m=200)).cuts_m()[2] == pytest.approx(2, abs=0.01)


def test_only_px4_1_15_brakes_for_a_change_of_slope():
    def lost_s(style):
        level, sloped = (
            replace(LAND.mission((600, 0, alt), (1200, 0, 100), hold_s=0), style=style)
            for alt in (100, 110)
        )
        seconds = [predict(one, VehicleProfile(), Wind()).time_s[3] for one in (level, sloped)]
        return seconds[1] - seconds[0]

    assert lost_s(PX4_1_15) > 3 and lost_s(ARDUPILOT) == 0


def test_a_token_hold_is_dropped_and_a_real_one_is_rounded_up_to_what_the_firmware_stores():
    assert [style.hold_s(0.1) for style in (PX4, PX4_1_15, ARDUPILOT)] == [0.1, 0, 0]
    assert [style.hold_s(2.5) for style in (PX4, PX4_1_15, ARDUPILOT)] == [2.5, 2.5, 3]

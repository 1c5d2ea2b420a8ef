import numpy as np
import pytest

from firepatrol.mission.heights import NoSafeHeights, follow_terrain
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile
from landscape import LEVEL, Landscape, X, ridge

EAST = np.array([[0.0, 0.0], [2000.0, 0.0]])


def rows(ground, track=EAST, start_amsl_m=None, **limits):
    land = Landscape(ground)
    return follow_terrain(
        track, land.frame, land.terrain, MissionSettings(**limits), VehicleProfile(), start_amsl_m
    )


def test_bumps_that_the_band_absorbs_add_no_waypoint():
    assert len(rows(LEVEL + 12 * np.sin(X / 100))) == 2


def test_a_low_ridge_takes_no_more_than_its_three_corners():
    assert 3 <= len(rows(ridge(45), strict_ceiling=False)) <= 5


def test_a_long_slope_gets_the_fewest_steps_that_the_floor_allows():
    # A leg may rise from 120 m above its start to 50 m above its end: 70 m of the 400.
    assert len(rows(LEVEL + 0.2 * X, strict_ceiling=False)) == 1 + 6
    assert (
        len(rows(LEVEL + 0.2 * X, floor_m=0, lowest_m=400, highest_m=450, strict_ceiling=False))
        == 2
    )


def test_a_given_start_altitude_is_kept():
    assert rows(ridge(200), start_amsl_m=1093.0)[0, 2] == 1093.0


def test_the_leg_over_unknown_ground_is_named():
    track = np.array([[0.0, 0.0], [500.0, 0.0], [500.0, 300.0], [2000.0, 300.0]])
    with pytest.raises(NoSafeHeights) as failure:
        rows(np.where(np.abs(X - 990) < 10, np.nan, LEVEL), track)
    assert failure.value.leg == 2

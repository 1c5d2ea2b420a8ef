from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from firepatrol.config.settings_file import load_camera
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.footprints import footprints
from firepatrol.coverage.watching import seen_ground, watch_times, watched
from firepatrol.geo.frame import Position
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.items import NO_POSITION, Item
from firepatrol.mission.track import Track
from landscape import LEVEL, Landscape, ridge

SMOKE, THERMAL = map(load_camera, ("smoke", "thermal"))


def eastward(land, camera, length_m=1000.0, yaw_deg=90.0, start_s=0.0):
    """One line from the base at 10 m/s, 100 m above it."""
    latlon = land.frame.to_latlon([[0, 0], [length_m, 0]])
    angles = np.full(2, yaw_deg), np.full(2, camera.down_deg if camera else 90.0)
    times = start_s + np.array([0, length_m / 10])
    return CameraPath(camera, latlon, np.full(2, 1100.0), times, *angles, np.ones(1, bool), 1000.0)


def seen(land, path, *places):
    return (~np.isnan(watch_times(land.site, [path], np.array(places, float))[0])).tolist()


def test_ground_must_be_in_the_frame_and_in_range():
    land = Landscape(LEVEL)
    path = eastward(land, SMOKE)
    assert seen(land, path, (2390, 0), (2410, 0)) == [True, False]
    assert seen(land, path, (1500, 780), (1500, 800), (1500, -780)) == [True, False, True]
    assert seen(land, path, (100, 0), (90, 0), (-500, 0)) == [True, False, False]  # 36.5° down


def test_a_ridge_hides_what_lies_behind_it_and_high_ground_leaves_the_frame():
    land = Landscape(ridge(150, at_m=900))
    path = eastward(land, SMOKE, length_m=100)
    assert seen(land, path, (700, 0), (900, 0), (1300, 0)) == [True, True, False]
    assert seen(Landscape(ridge(250, at_m=900)), path, (900, 0)) == [False]


def test_a_thermal_pass_sees_part_of_a_cell_and_a_second_adds_nothing():
    land = Landscape(LEVEL, xy=[(500, 0), (500, 125)], risk=[10, 10])
    first, again = eastward(land, THERMAL), eastward(land, THERMAL, start_s=1000)
    once, twice = watched(land.site, [first]), watched(land.site, [first, again])
    assert once.share.tolist() == twice.share.tolist() == [0.5, 0]  # a swath of 85 m, by parts
    assert (once.seen_share, once.risk, once.cells.tolist()) == (0.25, 5, [0])
    assert twice.first_s[0] == pytest.approx(42)
    assert np.nanmax(twice.parts_last_s) == pytest.approx(1058)
    merged = once | watched(land.site, [again])
    np.testing.assert_array_equal(merged.parts_last_s, twice.parts_last_s)


def test_a_concentration_level_is_the_risky_share_of_its_cell():
    land = Landscape(LEVEL, xy=[(500, 0), (-2000, 0)], risk=[15, 5])
    assert watched(land.site, [eastward(land, SMOKE)]).seen_share == 0.5
    site = replace(land.site, targets=replace(land.site.targets, rule="concentration"))
    assert watched(site, [eastward(land, SMOKE)]).seen_share == 0.75


def test_without_a_camera_whole_cells_under_the_track_are_watched():
    land = Landscape(LEVEL, xy=[(750, 0), (250, 20), (500, 30)])
    found = watched(land.site, [eastward(land, None)])
    assert (found.share.tolist(), found.cells.tolist()) == ([1, 1, 0], [1, 0])
    assert seen_ground(land.site, [eastward(land, None)]) is None


def test_nothing_is_seen_from_a_line_that_was_not_flown():
    land = Landscape(LEVEL)
    path = replace(eastward(land, SMOKE), flown=np.zeros(1, bool))
    assert watched(land.site, [path]).seen_share == 0


def test_without_a_dem_the_ground_is_level_with_home():
    land = Landscape(LEVEL)
    path, bare = eastward(land, SMOKE), replace(land.site, terrain=Terrain.flat(0))
    assert watched(bare, [path]).seen_share == watched(land.site, [path]).seen_share > 0


@pytest.mark.parametrize("base", [Position(27.8, 102.2), Position(-17.0, 179.995)])
def test_the_seen_ground_has_the_swaths_area_and_place(base):
    land = Landscape(LEVEL, base=base)
    ground = seen_ground(land.site, [eastward(land, THERMAL)])
    area_m2 = np.isfinite(ground.values).sum() * ground.transform.a**2
    assert area_m2 == pytest.approx(84.9 * 1067, rel=0.12)
    times = ground.nearest([land.at(500, 20), land.at(500, 70), land.at(-200, 0)])
    np.testing.assert_allclose(times, [48, np.nan, np.nan], atol=2)


def test_a_footprint_is_the_frame_on_the_ground():
    land = Landscape(LEVEL)
    times, rings = footprints(land.site, eastward(land, THERMAL), every_s=50)
    xy = land.frame.to_xy(rings[1])
    assert times.tolist() == [0, 50, 100]
    np.testing.assert_allclose([xy.min(0), xy.max(0)], [[466.5, -42.4], [533.5, 42.4]], atol=1.5)


@pytest.mark.parametrize(("flags", "yaws"), [(0, {0, 180}), (16, {270})])
def test_a_missions_gimbal_items_turn_the_camera(flags, yaws):
    land = Landscape(LEVEL)
    mission = land.mission((500, 0, 100), (1000, 0, 100), (0, 0, 100))
    turn = Item(1000, NO_POSITION, (-40, -90, np.nan, np.nan), lat=flags)
    mission = replace(mission, items=(*mission.items[:3], turn, *mission.items[3:]))
    pictures = CameraPath.of_mission(mission, SMOKE).pictures()
    before = pictures[:, 4] == 15
    assert before[:25].all() and (pictures[before.sum() :, 4] == 40).all()
    assert set(pictures[before, 3].round()) == {90}
    assert set(pictures[~before, 3].round() % 360) == yaws


def test_a_log_gives_the_gimbal_or_else_the_heading_or_else_the_course():
    land, yes = Landscape(LEVEL), np.ones(3, bool)
    track = Track(
        time_s=np.arange(3.0), utc_s=np.arange(3.0), amsl_m=np.full(3, 1100.0),
        latlon=land.frame.to_latlon([[0, 0], [10, 0], [20, 0]]), airborne=yes, armed=yes,
        battery=np.ones(3), item=np.zeros(3, int), mode=np.full(3, "Mission"), joined=yes[1:],
        heading_deg=np.array([10, 20, np.nan]), gimbal_yaw_deg=np.array([200, np.nan, np.nan]),
        gimbal_pitch_deg=np.array([-60, np.nan, np.nan]),
    )  # fmt: skip
    path = CameraPath.of_track(track, SMOKE)
    np.testing.assert_allclose([path.yaw_deg, path.down_deg], [[200, 20, 90], [60, 15, 15]], 1e-3)


def test_the_range_follows_from_pixels_and_the_smallest_target():
    camera = THERMAL.but(across_deg=49, range_m=None, pixels_across=640, smallest_target_m=1)
    assert camera.reach_m == pytest.approx(351, abs=1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"pixels_across": 640}, "either range_m"),
        ({"range_m": None}, "either range_m"),
        ({"range_m": None, "pixels_across": 640, "smallest_target_m": 100}, "in metres"),
        ({"format_version": 2}, "Upgrade firepatrol"),
    ],
)
def test_a_profile_that_cannot_be_used_says_why(change, words):
    with pytest.raises(ValidationError, match=words):
        THERMAL.but(**change)

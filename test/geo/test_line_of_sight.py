import shutil
import subprocess

import numpy as np
import pytest
import rasterio
from affine import Affine

from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.line_of_sight import LineOfSight
from firepatrol.geo.raster import Raster
from firepatrol.geo.terrain import Terrain
from landscape import BASE, LEVEL, Landscape, X, Y, mountains, ridge


def sight_over(ground, **options):
    land = Landscape(ground)
    return LineOfSight(land.terrain, land.frame, **options)


def test_a_ridge_casts_the_shadow_that_similar_triangles_give():
    sight = sight_over(ridge(100, at_m=990))
    eye = [0, 0, 1001]
    assert sight.least_altitude(eye, [1980, 0]) == pytest.approx(1199, abs=0.3)
    points = [[1980, 0, 1190], [1980, 0, 1210], [-1980, 0, 1005], [0, 0, 1100]]
    assert sight.clear(eye, points).tolist() == [False, True, True, True]
    assert sight.clear(points, eye).tolist() == [False, True, True, True]


def test_the_earth_hides_what_lies_beyond_the_horizon():
    sight = LineOfSight(Terrain.flat(0), Frame(BASE))
    # From 2 m up the horizon is 5048 m away, and 25 km beyond it the sea has dropped by 49 m.
    assert sight.least_altitude([0, 0, 2], [30_048, 0]) == pytest.approx(49.05, abs=0.1)


def test_radio_needs_six_tenths_of_the_first_fresnel_zone():
    eye, place = [0, 0, 1100], [1980, 0]
    light = sight_over(ridge(100, at_m=990)).least_altitude(eye, place)
    radio = sight_over(ridge(100, at_m=990), radio_mhz=900).least_altitude(eye, place)
    zone_m = 8.656 * np.sqrt(1.98 / 0.9)  # its radius midway, from kilometres and gigahertz
    assert radio - light == pytest.approx(2 * 0.6 * zone_m, abs=0.1)


def test_unknown_ground_blocks_only_on_request():
    ground = np.where(abs(X - 1000) < 100, np.nan, LEVEL)
    eye, points = [0, 0, 1010], [[2000, 0, 1100], [500, 0, 1100]]
    assert sight_over(ground).clear(eye, points).all()
    assert sight_over(ground, unknown_blocks=True).clear(eye, points).tolist() == [False, True]
    assert not sight_over(ground).clear(eye, [np.nan, 0, 1100])


@pytest.mark.parametrize("centre", [Position(68.0, 20.0), Position(-17.0, 180.0)])
def test_a_dem_in_degrees_gives_the_terrains_own_heights(centre):
    place = Affine(0.002, 0, centre.lon - 0.2, 0, -0.001, centre.lat + 0.1)
    terrain, frame = Terrain(Raster(np.float32(mountains(1)), place, "EPSG:4326")), Frame(centre)
    xy = np.random.default_rng(0).uniform(-12_000, 12_000, (500, 2))
    expected = terrain.elevation(frame.to_latlon(xy))
    assert 0 < np.isnan(expected).sum() < 300
    np.testing.assert_allclose(LineOfSight(terrain, frame).ground(xy), expected, atol=0.02)


@pytest.mark.parametrize("radio_mhz", [None, 433])
def test_a_viewshed_gives_what_single_lines_do(radio_mhz):
    sight = sight_over(mountains(2), radio_mhz=radio_mhz)
    eye = [0, 0, sight.ground([0, 0]) + 10]
    fan = sight.viewshed(eye, 3000, 30).values
    lines = sight.least_altitude(eye, np.stack([X, Y], axis=-1))
    assert (np.isnan(fan) == (np.hypot(X, Y) > 3000)).all()
    np.testing.assert_allclose(fan[100, 101:], lines[100, 101:], atol=0.01)  # a ray runs due east
    beyond = (np.hypot(X, Y) <= 3000) & (np.hypot(X, Y) > 0)
    assert np.quantile(abs(fan[beyond] - lines[beyond]), 0.99) < 3


@pytest.mark.skipif(not shutil.which("gdal_viewshed"), reason="gdal_viewshed is not installed")
@pytest.mark.parametrize(("seed", "mast_m", "above_m"), [(1, 2, 100), (2, 100, 30), (3, 30, 100)])
def test_it_agrees_with_gdal_viewshed(tmp_path, seed, mast_m, above_m):
    land = Landscape(mountains(seed, relief_m=700))
    land.write(tmp_path)
    flags = f"-q -ox 0 -oy 0 -oz {mast_m} -tz {above_m} -cc 1 dem.tif view.tif"
    subprocess.run(["gdal_viewshed", *flags.split()], cwd=tmp_path, check=True)
    with rasterio.open(tmp_path / "view.tif") as file:
        theirs = file.read(1) > 0
    eye = [0, 0, land.ground[100, 100] + mast_m]
    least = LineOfSight(land.terrain, land.frame).viewshed(eye, 3000, 30).values
    ours, inside = land.ground + above_m >= least, ~np.isnan(least)
    assert 0.05 < theirs[inside].mean() < 0.95
    assert (ours == theirs)[inside].mean() >= 0.98

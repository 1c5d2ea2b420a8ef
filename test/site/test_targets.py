import numpy as np
import pytest
from affine import Affine
from scipy.spatial import KDTree

from firepatrol.core.errors import InputError
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.raster import Raster
from firepatrol.site.settings import SiteSettings
from firepatrol.site.targets import make_targets
from geodata import BASE, GEOD, danger, site_of, write_surface

FRAME = Frame(BASE)


def levels(values, pixel_m=125.0, **settings):
    """{(row, column): level} for a raster whose corner is a cell's corner."""
    corner = Affine(pixel_m, 0, -62.5, 0, -pixel_m, 62.5)
    raster = Raster(np.array(values, np.float32), corner, FRAME.projection.crs.to_wkt())
    targets = make_targets(raster, FRAME, SiteSettings(**settings))
    return {
        (round(-y / 125), round(x / 125)): level
        for (x, y), level in zip(targets.xy, targets.risk, strict=True)
    }


def test_concentration_is_the_share_of_the_riskiest_pixels():
    values = np.full((5, 50), 0.1)
    values[:, :5] = 0.9
    values[:3, 5:10] = 0.8
    values[:, 10] = values[:4, 15] = values[0, 20] = 0.7
    assert levels(values, 25) == {(0, 0): 20, (0, 1): 12, (0, 2): 4, (0, 3): 3, (0, 4): 1}


def test_quantile_makes_equal_classes_of_the_riskiest_fifth():
    found = levels(np.arange(1, 201).reshape(10, 20))
    assert sorted(found.values()) == sorted([*range(1, 21)] * 2)
    assert (found[8, 0], found[9, 19]) == (1, 20)


def test_ties_share_a_class_and_zero_is_never_a_target():
    assert levels([[0, 5, 5, 9, np.nan]], riskiest_share=1) == {(0, 1): 14, (0, 2): 14, (0, 3): 20}


def test_a_wide_low_background_is_not_the_riskiest_ground():
    assert levels([[1] * 19 + [7]]) == {(0, 19): 20}


def test_levels_are_kept_and_must_be_levels():
    assert levels([[0, 3, 20]], rule="levels") == {(0, 1): 3, (0, 2): 20}
    for values in ([[0, 3, 90]], [[0.2, 0.9]]):
        with pytest.raises(InputError, match="needs values from 1 to 20"):
            levels(values, rule="levels")


@pytest.mark.parametrize("certain", [1, 100])
def test_a_low_rate_of_success_is_a_high_risk(certain):
    found = levels(np.array([[1, 0.8, 0, np.nan]]) * certain, invert=True, riskiest_share=1)
    assert found == {(0, 1): 10, (0, 2): 20}


def test_a_map_of_zeros_has_no_targets():
    with pytest.raises(InputError, match="no value above 0"):
        levels(np.zeros((4, 4)))


@pytest.mark.parametrize(
    ("pixel_m", "rule"), [(30, "concentration"), (41.6, "concentration"), (45, "quantile")]
)
def test_the_default_rule_follows_the_pixel_size(tmp_path, pixel_m, rule):
    assert site_of(write_surface(tmp_path / "r.tif", danger, pixel=pixel_m)).targets.rule == rule


def test_cells_are_true_metres_even_in_web_mercator_far_north(tmp_path):
    base = Position(68.2, 27.2)
    site = site_of(write_surface(tmp_path / "r.tif", danger, crs="EPSG:3857", centre=base), base)
    lat, lon = site.frame.to_latlon(site.targets.xy).T
    nearest = KDTree(site.targets.xy).query(site.targets.xy, [2])[1][:, 0]
    apart = GEOD.inv(lon, lat, lon[nearest], lat[nearest])[2]
    assert np.median(apart) == pytest.approx(125, abs=0.02)


def test_a_cell_knows_which_of_its_parts_are_riskiest():
    frame = Frame(Position(46.5, -114.0))
    values = np.full((40, 40), 0.1, np.float32)
    values[:, :4] = values[:, 18:20] = 0.9  # the western half of the cells on x = 0
    place = Affine(31.25, 0, -625, 0, -31.25, 625)
    risk = Raster(values, place, frame.projection.crs.to_wkt())
    targets = make_targets(risk, frame, SiteSettings())
    middle = np.flatnonzero((targets.xy == 0).all(axis=1))[0]
    assert targets.risk[middle] == 10
    assert targets.part_weights[middle].tolist() == [0.125, 0.125, 0, 0] * 4

import json

import numpy as np
import pytest
from affine import Affine

from firepatrol.core.errors import InputError
from firepatrol.geo.frame import Position
from firepatrol.geo.reach import Reach
from firepatrol.risk.maps import make_risk_map
from firepatrol.risk.settings import RiskSettings
from firepatrol.site.settings import SiteSettings
from geodata import (
    BASE,
    RESAVED,
    UTM,
    at,
    geojson,
    hills,
    metres,
    moved,
    place,
    write_surface,
    write_tif,
    written,
)  # fmt: skip

SHAPE = (60, 60)
SHRUB = 0.85
TABLE = "code,hazard,name\n1,0.5,forêt\n2,0,lake\n"


def index(tmp_path, ground=hills, fuel=None, grid=None, reach=None, **settings):
    grid = {"shape": SHAPE} | (grid or {})
    dem = write_surface(tmp_path / "dem.tif", ground, **grid)
    fuel = fuel or [write_surface(tmp_path / "fuel.tif", lambda x, y: 0 * x + 20, **grid)]
    settings = RiskSettings(fuel=fuel, **settings)
    return make_risk_map(SiteSettings(dem=[dem]), settings, reach or Reach((), 0))


def classes(tmp_path, *codes, **settings):
    fuel = write_tif(tmp_path / "fuel.tif", np.resize(codes, SHAPE))
    return index(tmp_path, fuel=[fuel], **settings)


def facing(bearing_deg, slope_deg):
    east, north = np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))
    return lambda x, y: 2000 - np.tan(np.radians(slope_deg)) * (x * east + y * north)


@pytest.mark.parametrize(
    ("bearing_deg", "slope_deg", "slope", "aspect"),
    [(0, 0, 0, 0.5), (202.5, 17.5, 0.5, 1), (22.5, 17.5, 0.5, 0), (112.5, 40, 1, 0.5)],
)
def test_the_index_is_its_formula(tmp_path, bearing_deg, slope_deg, slope, aspect):
    values = index(tmp_path, facing(bearing_deg, slope_deg)).raster.values
    np.testing.assert_allclose(values, SHRUB * (0.4 + 0.4 * slope + 0.2 * aspect), atol=0.002)


@pytest.mark.parametrize(
    ("grid", "sunny_deg"),
    [
        ({"crs": "EPSG:4326", "pixel": 4e-4}, 202.5),
        ({"crs": "EPSG:3857", "pixel": 45}, 202.5),
        ({"turn_deg": 130}, 202.5),
        ({"pixel": 10}, 202.5),
        ({"crs": "EPSG:32760", "centre": Position(-16.8, 180)}, 337.5),
    ],
    ids=str,
)
def test_slope_and_sun_are_true_on_any_grid_and_in_the_south(tmp_path, grid, sunny_deg):
    values = index(tmp_path, facing(sunny_deg, 17.5), grid=grid).raster.values
    np.testing.assert_allclose(values, SHRUB * 0.8, atol=0.002)


def test_weights_can_be_changed(tmp_path):
    risk = index(tmp_path, facing(0, 17.5), weights={"fuel": 0, "slope": 7, "aspect": 0})
    assert risk.weights == {"fuel": 0, "slope": 1, "aspect": 0}
    np.testing.assert_allclose(risk.raster.values, SHRUB / 2, atol=0.002)


def test_remoteness_is_the_distance_to_a_road_even_off_the_map(tmp_path):
    road = geojson(("LineString", at(-2000, [-9000, 9000])[:, ::-1].tolist(), {}))
    weights = {"fuel": 1, "slope": 0, "aspect": 0, "remoteness": 1}
    risk = index(tmp_path, roads=[written(tmp_path / "roads.json", road)], weights=weights).raster
    expected = SHRUB * (1 + np.array([1500, 2500]) / 5000) / 2
    np.testing.assert_allclose(risk.bilinear(at([-500, 500], 0)), expected, atol=0.004)
    elsewhere = json.dumps({"type": "LineString", "coordinates": [[8, 47], [9, 47]]})
    with pytest.raises(InputError, match="no road on the map"):
        index(tmp_path, roads=[written(tmp_path / "roads.json", elsewhere)])


def test_fine_fuel_tiles_in_another_crs_are_averaged(tmp_path):
    tiles = []
    for name, west, codes in (("w", -0.02, [20]), ("e", 0, [20, 80, 80])):
        grid = Affine(1e-4, 0, BASE.lon + west, 0, -1e-4, BASE.lat + 0.02)
        values = np.resize(np.array(codes, np.uint8), (400, 200))
        tiles.append(write_tif(tmp_path / f"{name}.tif", values, grid, "EPSG:4326"))
    risk = index(tmp_path, fuel=tiles, weights={"slope": 0, "aspect": 0}).raster
    np.testing.assert_allclose(risk.nearest(at([-99, 99], 0)), [SHRUB, SHRUB / 3], atol=0.05)


def test_codes_of_tiles_that_do_not_line_up_are_never_blended(tmp_path):
    codes = np.resize([10, 30, 30], (60, 31))
    places = place(SHAPE), moved(place(SHAPE), 0.5, 29.5)
    tiles = [write_tif(tmp_path / f"{n}.tif", codes, grid) for n, grid in enumerate(places)]
    assert set(index(tmp_path, fuel=tiles).legend.fuels) == {10, 30}


def test_water_has_no_risk_and_unknown_ground_no_value(tmp_path):
    def holed(x, y):
        return np.where(np.hypot(x - 500, y) < 100, np.nan, hills(x, y))

    east, north = metres(SHAPE, place(SHAPE))
    fuel = write_tif(tmp_path / "f.tif", np.select([east < -400, north > 400], [80, 0], 10))
    lake, forest, hole, gap = index(tmp_path, holed, [fuel]).raster.nearest(
        at([-600, 0, 500, 0], [0, 0, 0, 600])
    )
    assert lake == 0 and forest > 0 and np.isnan([hole, gap]).all()


@pytest.mark.parametrize(
    ("codes", "scheme"),
    [((102, 165, 91), "scott-burgan"), ((2, 102, 625), "fbp"), ((10, 80), "worldcover")],
)
def test_the_scheme_is_told_from_the_codes(tmp_path, codes, scheme):
    assert classes(tmp_path, *codes).legend.scheme == scheme


def test_grass_in_one_scheme_is_water_in_another(tmp_path):
    with pytest.raises(InputError, match=r"scott-burgan and fbp.*--scheme"):
        classes(tmp_path, 101, 102)
    assert classes(tmp_path, 101, 102, scheme="scott-burgan").raster.values.min() > 0
    with pytest.raises(InputError, match="Nothing on the fuel map burns"):
        classes(tmp_path, 101, 102, scheme="fbp")


@pytest.mark.parametrize(
    ("codes", "settings", "cause"),
    [
        ((311, 312), {}, "fit none.*--fuel-table"),
        ((2, 165), {"scheme": "fbp"}, "not in fbp: 165"),
        ((0.5, 2), {}, "does not hold class codes"),
        ((0,), {}, "only nodata"),
    ],
)
def test_codes_that_are_not_understood_are_refused(tmp_path, codes, settings, cause):
    with pytest.raises(InputError, match=cause):
        classes(tmp_path, *codes, **settings)


def test_a_rare_stray_code_is_only_reported(tmp_path):
    risk = classes(tmp_path, *[10] * 199, 77)
    assert "77" in risk.warnings[0] and np.isnan(risk.raster.values).sum() == 18


HABITS = {
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "percent": lambda text: text.replace("0.5", "50%").replace(",0,", ",0%,"),
}


@pytest.mark.parametrize("save", (RESAVED | HABITS).values(), ids=RESAVED | HABITS)
def test_the_user_s_table_however_it_was_saved(tmp_path, save):
    risk = classes(tmp_path, 1, 2, fuel_table=written(tmp_path / "t.csv", save(TABLE)))
    assert risk.legend.fuels == {1: ("forêt", 0.5), 2: ("lake", 0)}


def test_the_user_s_table_overrules_a_scheme_that_all_codes_fit(tmp_path):
    table = written(tmp_path / "t.csv", "code,hazard\n2,0.1")
    fuels = classes(tmp_path, 2, 102, fuel_table=table).legend.fuels
    assert (fuels[2].hazard, fuels[102].name) == (0.1, "water")


def test_a_code_missing_from_the_user_s_own_scheme_is_not_guessed(tmp_path):
    table = written(tmp_path / "t.csv", "code,hazard\n8,0.1\n9,0.2")
    with pytest.raises(InputError, match=r"not in t\.csv: 2"):
        classes(tmp_path, 2, 8, 9, fuel_table=table)


@pytest.mark.parametrize(
    ("row", "cause"), [("3,7,x", "not from 0"), ("1,0.9,x", "listed twice"), ("3.5,1,x", "whole")]
)
def test_a_bad_table_names_its_line(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"line 4.*{cause}"):
        classes(tmp_path, 1, 2, fuel_table=written(tmp_path / "t.csv", TABLE + row))


def test_maps_of_different_ground_are_refused(tmp_path):
    for cols in (61, 3000):
        fuel = write_tif(tmp_path / "f.tif", np.full(SHAPE, 10), moved(place(SHAPE), 0, cols))
        with pytest.raises(InputError, match="not overlap"):
            index(tmp_path, fuel=[fuel])


def test_national_maps_need_a_base(tmp_path):
    grid = {"shape": (140, 140), "pixel": 5000, "crs": UTM}
    with pytest.raises(InputError, match="Give --base"):
        index(tmp_path, grid=grid)
    assert max(index(tmp_path, grid=grid, reach=Reach((BASE,), 25_000)).raster.grid.shape) < 20

import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.shutil import copy
from rasterio.vrt import WarpedVRT

from firepatrol.core.errors import InputError
from firepatrol.formats.gis import mosaic
from firepatrol.geo.frame import Position
from geodata import (
    BASE,
    RESAVED,
    UTM,
    ascii_grid,
    at,
    hills,
    metres,
    moved,
    place,
    surroundings,
    vrt,
    write_surface,
    write_tif,
    written,
)  # fmt: skip

SHAPE = (160, 160)
PLACE = place(SHAPE)
GROUND = hills(*metres(SHAPE, PLACE))
EAST, NORTH = np.random.default_rng(0).uniform(-1500, 1500, (2, 2000))


def assert_hills(*files, base=BASE, within_m=0.6, **settings):
    site = surroundings(base, dem=files, **settings)
    found = site.terrain.elevation(at(EAST, NORTH, base))
    np.testing.assert_allclose(found, hills(EAST, NORTH), atol=within_m)
    return site


def middle_of(path, **settings):
    site = surroundings(dem=[path], **settings)
    return site.terrain.elevation(BASE), " ".join(site.warnings)


@pytest.mark.parametrize(
    ("crs", "pixel", "turn_deg"),
    [
        (UTM, 30, 0),
        (UTM, 30, 33),
        ("EPSG:4326", 4e-4, 0),
        ("EPSG:3857", 40, 0),
        ("EPSG:5070", 30, 0),
    ],
)
def test_any_grid_gives_the_same_ground(tmp_path, crs, pixel, turn_deg):
    dem = write_surface(tmp_path / "dem.tif", hills, pixel=pixel, crs=crs, turn_deg=turn_deg)
    assert not assert_hills(dem).warnings


@pytest.mark.parametrize("name", ["forêt (2024) #1?.TIF", "a.zip!b.tif", "-50%20.tif", "no suffix"])
def test_a_file_s_name_is_only_a_name(tmp_path, name):
    assert_hills(write_tif(tmp_path / "dem.tif", GROUND).rename(tmp_path / name))


def test_a_south_up_grid_is_not_mirrored(tmp_path):
    upward = Affine(30, 0, PLACE.c, 0, 30, PLACE.f - 160 * 30)
    assert_hills(write_tif(tmp_path / "dem.tif", GROUND[::-1], upward))


def test_longitudes_from_0_to_360(tmp_path):
    grid = place(SHAPE, 4e-4, "EPSG:4326")
    ground = hills(*metres(SHAPE, grid, "EPSG:4326"))
    assert_hills(write_tif(tmp_path / "dem.tif", ground, moved(grid, 0, 360 / 4e-4), "EPSG:4326"))


def test_scale_and_offset_apply(tmp_path):
    stored = np.round((GROUND - 1200) * 10).astype(np.int16)
    assert_hills(write_tif(tmp_path / "dem.tif", stored, scales=[0.1], offsets=[1200]))


@pytest.mark.parametrize(
    "stated",
    [
        {"units": ["ft"]},
        {"units": ["US survey foot"]},
        {"tags": {"UNITS": "Feet"}},
        {"crs": "EPSG:32611+6360"},
    ],
    ids=str,
)
def test_feet_that_the_file_states_become_metres_through_vrts_too(tmp_path, stated):
    assert_hills(write_tif(tmp_path / "dem.tif", GROUND / 0.3048, **stated))
    for name, source in (("a.vrt", "dem.tif"), ("b.vrt", "a.vrt")):
        assert_hills(written(tmp_path / name, vrt([(source, SHAPE, (0, 0))], SHAPE, PLACE)))


def test_feet_that_the_user_states_become_metres(tmp_path):
    assert_hills(write_tif(tmp_path / "dem.tif", GROUND / 0.3048), dem_unit="ft")


def test_a_vrt_of_tiles_in_different_units_is_refused(tmp_path):
    write_tif(tmp_path / "a.tif", GROUND[:80] / 0.3048, units=["ft"])
    write_tif(tmp_path / "b.tif", GROUND[80:], units=["m"])
    both = vrt([("a.tif", (80, 160), (0, 0)), ("b.tif", (80, 160), (80, 0))], SHAPE, PLACE)
    with pytest.raises(InputError, match="different units"):
        middle_of(written(tmp_path / "dem.vrt", both))


def test_a_vrt_keeps_the_scale_and_the_nodata_of_its_tiles(tmp_path):
    stored = np.round(GROUND * 10).astype(np.int16)
    stored[:5, :5] = 7777
    write_tif(tmp_path / "a.tif", stored, nodata=7777, scales=[0.1])
    dem = written(tmp_path / "dem.vrt", vrt([("a.tif", SHAPE, (0, 0))], SHAPE, PLACE))
    assert np.isnan(assert_hills(dem).terrain.raster.values[:5, :5]).all()


def test_unstated_feet_are_noticed(tmp_path):
    with pytest.raises(InputError, match=r"too high for metres.*--dem-unit ft"):
        middle_of(write_tif(tmp_path / "high.tif", (GROUND + 1500) / 0.3048))
    steep = write_tif(tmp_path / "steep.tif", (2 * GROUND - 1000) / 0.3048)
    assert "if they are feet" in middle_of(steep)[1]


def test_a_crs_in_feet_must_say_what_its_heights_are(tmp_path):
    dem = write_surface(
        tmp_path / "dem.tif", lambda *xy: hills(*xy) / 0.3048, pixel=100, crs="EPSG:2256"
    )
    with pytest.raises(InputError, match=r"CRS in feet.*--dem-unit"):
        middle_of(dem)
    assert_hills(dem, dem_unit="ft")


@pytest.mark.parametrize("mark", [np.nan, -9999, -32768, -3.4e38, 0, -1, 9999, 32767, 65535])
@pytest.mark.parametrize("declared", [True, False])
def test_a_hole_is_never_read_as_ground(tmp_path, mark, declared):
    ground = GROUND.copy()
    ground[75:85, 75:85] = mark
    site = surroundings(
        dem=[write_tif(tmp_path / "dem.tif", ground, nodata=mark if declared else None)]
    )
    in_hole, at_rim, beside = site.terrain.elevation(at([0, 155, 300], 0))
    assert np.isnan([in_hole, at_rim]).all()
    assert beside == pytest.approx(hills(300, 0), abs=0.5)


def test_a_mask_band_hides_ground(tmp_path):
    dem = write_tif(tmp_path / "dem.tif", GROUND)
    with rasterio.open(dem, "r+") as file:
        file.write_mask(np.hypot(*metres(SHAPE, PLACE)) > 200)
    assert np.isnan(middle_of(dem)[0])


def test_a_ragged_edge_of_zeros_is_unknown_but_the_sea_is_not(tmp_path):
    east, north = metres(SHAPE, PLACE)
    ragged = np.where(east + north / 3 > 400, GROUND, 0)
    height, warning = middle_of(write_tif(tmp_path / "ragged.tif", ragged))
    assert np.isnan(height) and "exactly 0" in warning
    assert middle_of(write_tif(tmp_path / "coast.tif", (east / 10 - 40).clip(0))) == (0, "")


def test_beyond_the_edge_is_unknown(tmp_path):
    terrain = surroundings(dem=[write_tif(tmp_path / "dem.tif", GROUND)]).terrain
    assert np.isnan(terrain.elevation([at(2600, 0), (np.nan, np.nan), (-46.7, 65.8)])).all()


def test_tiles_join_without_a_seam(tmp_path):
    tiles = [
        write_tif(tmp_path / f"{r}-{c}.tif", GROUND[r : r + 80, c : c + 80], moved(PLACE, r, c))
        for r in (0, 80)
        for c in (0, 80)
    ]
    far = write_tif(tmp_path / "far.tif", GROUND, moved(PLACE, 9000, 0))
    assert set(assert_hills(far, *tiles).inputs) == {far, *tiles}


def test_tiles_of_different_grids_join(tmp_path):
    north = write_tif(tmp_path / "north.tif", GROUND[:80], PLACE)
    other = write_surface(tmp_path / "all.tif", hills, pixel=6e-4, crs="EPSG:4326")
    assert_hills(north, other, within_m=1.5)


def test_abutting_tiles_with_different_pixels_leave_no_gap(tmp_path):
    tiles = []
    for name, width, top in (("north", 6e-4, BASE.lat + 0.024), ("south", 4e-4, BASE.lat)):
        grid, shape = Affine(width, 0, BASE.lon - 0.03, 0, -3e-4, top), (80, round(0.06 / width))
        ground = hills(*metres(shape, grid, "EPSG:4326"))
        tiles.append(write_tif(tmp_path / f"{name}.tif", ground, grid, "EPSG:4326"))
    assert_hills(*tiles, within_m=1.5)


def test_tiles_on_both_sides_of_180_join(tmp_path):
    base, tiles = Position(-16.8, 179.999), []
    for west in (179.97, -180):
        grid = Affine(3e-4, 0, west, 0, -3e-4, -16.776)
        ground = hills(*metres((160, 100), grid, "EPSG:4326", base))
        tiles.append(write_tif(tmp_path / f"{west}.tif", ground, grid, "EPSG:4326"))
    assert_hills(*tiles, base=base)
    assert_hills(*tiles[::-1], base=base)


def test_an_srtm_tile_is_placed_by_its_name(tmp_path):
    rows, cols = np.indices((1201, 1201))
    heights = (1000 + rows + cols // 2).astype(">i2")
    heights[300, 900] = -32768
    tile = written(tmp_path / "N46W115.hgt", heights.tobytes())
    terrain = surroundings(reach_m=9000, dem=[tile]).terrain
    assert terrain.elevation(BASE) == pytest.approx(1000 + 360 + 480, abs=0.01)
    assert np.isnan(terrain.elevation((46.75, -114.25)))
    with pytest.raises(InputError, match="keep its name"):
        middle_of(tile.rename(tmp_path / "terrain.hgt"))


def test_a_vrt_joins_tiles_and_leaves_its_gaps_unknown(tmp_path):
    write_tif(tmp_path / "a.tif", GROUND[:80], PLACE)
    written(tmp_path / "b.asc", ascii_grid(GROUND[80:150], moved(PLACE, 80, 0)))
    whole = vrt([("a.tif", (80, 160), (0, 0)), ("b.asc", (70, 160), (80, 0))], SHAPE, PLACE)
    site = assert_hills(written(tmp_path / "dem.vrt", whole))
    assert np.isnan(site.terrain.raster.values[150:]).all()
    assert {path.name for path in site.inputs} >= {"a.tif", "b.asc", "dem.vrt"}


def test_a_vrt_does_not_hide_a_damaged_ascii_tile(tmp_path):
    written(tmp_path / "a.asc", ascii_grid(GROUND, PLACE).replace(f"{GROUND[9, 9]:.2f}", "x", 1))
    with pytest.raises(InputError, match="'x' where a number should be"):
        middle_of(written(tmp_path / "dem.vrt", vrt([("a.asc", SHAPE, (0, 0))], SHAPE, PLACE)))


def test_vrts_as_gdal_writes_them(tmp_path):
    source = write_tif(tmp_path / "a.tif", GROUND / 0.3048, nodata=-9999, units=["ft"])
    copy(source, tmp_path / "plain.vrt", driver="VRT")
    with rasterio.open(source) as file, WarpedVRT(file, crs="EPSG:4326", resampling=1) as warped:
        copy(warped, tmp_path / "warped.vrt", driver="VRT")
    assert_hills(tmp_path / "plain.vrt")
    assert_hills(tmp_path / "warped.vrt", within_m=1.5)


@pytest.mark.parametrize("save", RESAVED.values(), ids=RESAVED)
def test_an_ascii_grid_however_it_was_saved(tmp_path, save):
    assert_hills(written(tmp_path / "dem.asc", save(ascii_grid(GROUND, PLACE))), crs=UTM)


@pytest.mark.parametrize(
    "change",
    [
        str.upper,
        lambda text: text.replace(".", ","),
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace(f"xllcorner {PLACE.c}", f"xllcenter {PLACE.c + 15}"),
    ],
    ids=["upper case", "decimal commas", "tabs", "centres"],
)
def test_an_ascii_grid_in_other_habits(tmp_path, change):
    assert_hills(written(tmp_path / "dem.txt", change(ascii_grid(GROUND, PLACE))), crs="32611")


@pytest.mark.parametrize(
    "prj",
    [
        rasterio.CRS.from_string(UTM).to_wkt(version="WKT1_ESRI"),
        "Projection UTM\nZone 11\nDatum WGS84\nSpheroid WGS84\nUnits METERS\nParameters\n",
    ],
    ids=["wkt", "arcinfo"],
)
def test_an_ascii_grid_takes_the_prj_beside_it(tmp_path, prj):
    written(tmp_path / "dem.prj", prj)
    assert_hills(written(tmp_path / "dem.asc", ascii_grid(GROUND, PLACE)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:-900], "cut short"),
        (lambda text: text.replace("cellsize 30.0\n", ""), "no cellsize"),
        (lambda text: text.replace(f"{GROUND[9, 9]:.2f}", "n/a", 1), "'n/a' where a number"),
        (lambda text: text.replace("nrows 160", "nrows many"), "not a number"),
    ],
)
def test_a_damaged_ascii_grid_is_refused(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        middle_of(written(tmp_path / "dem.asc", change(ascii_grid(GROUND, PLACE))), crs=UTM)


def test_a_missing_crs_is_asked_for_and_a_stated_one_is_kept(tmp_path):
    bare = write_tif(tmp_path / "bare.tif", GROUND, crs=None)
    with pytest.raises(InputError, match=r"states no CRS.*--crs"):
        middle_of(bare)
    with pytest.raises(InputError, match=r"does not overlap.*CRS"):
        middle_of(bare, crs="EPSG:32612")
    with pytest.raises(InputError, match="Cannot use the CRS"):
        middle_of(bare, crs="EPSG:99999")
    assert_hills(bare, crs=UTM)
    assert_hills(write_tif(tmp_path / "stated.tif", GROUND), crs="EPSG:32612")


def test_a_band_is_chosen_or_named_but_not_guessed(tmp_path):
    bands = [GROUND * 0 + 7, GROUND]
    plain = write_tif(tmp_path / "plain.tif", bands)
    with pytest.raises(InputError, match=r"several bands.*--dem-band"):
        middle_of(plain)
    with pytest.raises(InputError, match="no band 3"):
        middle_of(plain, dem_band=3)
    assert_hills(plain, dem_band=2)
    assert_hills(write_tif(tmp_path / "named.tif", bands, descriptions=["canopy height", "Elev"]))


def test_a_canopy_height_is_not_taken_for_the_ground(tmp_path):
    bands = write_tif(tmp_path / "lc.tif", [GROUND, GROUND / 50], descriptions=["z", "tree height"])
    with pytest.raises(InputError, match="several bands"):
        middle_of(bands)


def test_a_farsite_landscape_in_feet(tmp_path):
    source = write_tif(tmp_path / "a.tif", np.round([GROUND / 0.3048] * 5).astype(np.int16))
    copy(source, tmp_path / "land.lcp", driver="LCP", ELEVATION_UNIT="FEET", LINEAR_UNIT="METER")
    assert_hills(tmp_path / "land.lcp")


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.random.default_rng(0).choice([91, 102, 122, 145, 165, 188], SHAPE), "class codes"),
        (np.random.default_rng(0).random(SHAPE), "looks like a risk map"),
        (np.full(SHAPE, np.nan), "all of it is nodata"),
        (np.ones((3, *SHAPE), np.uint8), "colour picture"),
    ],
)
def test_what_is_no_dem_is_refused(tmp_path, values, cause):
    with pytest.raises(InputError, match=cause):
        middle_of(write_tif(tmp_path / "dem.tif", values))


def test_a_constant_dem_and_a_sea_bed_are_remarked(tmp_path):
    assert "constant" in middle_of(write_tif(tmp_path / "level.tif", np.full(SHAPE, 300)))[1]
    assert "sea bed" in middle_of(write_tif(tmp_path / "bed.tif", GROUND - 1200))[1]


def test_a_tiff_that_is_cut_short_or_has_no_place_is_refused(tmp_path):
    whole = write_tif(tmp_path / "dem.tif", GROUND).read_bytes()
    with pytest.raises(InputError, match="damaged or cut short"):
        middle_of(written(tmp_path / "short.tif", whole[:50_000]))
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning):
        write_tif(tmp_path / "picture.tif", GROUND, Affine.identity(), None)
    with pytest.raises(InputError, match="not georeferenced"):
        middle_of(tmp_path / "picture.tif")


def test_a_dem_too_large_to_hold_keeps_its_exact_peaks(tmp_path, monkeypatch):
    ground = GROUND.copy()
    ground[79:81, 79:81] += 200
    dem = write_tif(tmp_path / "dem.tif", ground)
    exact = surroundings(dem=[dem]).terrain
    monkeypatch.setattr(mosaic, "MAX_HELD_PIXELS", 2000)
    terrain = surroundings(dem=[dem]).terrain
    points = np.r_[at(EAST, NORTH), [BASE]]
    assert terrain.raster.values.size < 2000
    np.testing.assert_allclose(terrain.elevation(points), exact.elevation(points), atol=1e-3)
    assert terrain.highest.nearest([BASE])[0] >= ground[79:81, 79:81].min()

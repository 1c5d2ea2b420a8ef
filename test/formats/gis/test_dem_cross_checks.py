"""Pictures, tiles that disagree, files beside a grid, and heights above the ellipsoid."""

import numpy as np
import pytest
import rasterio

from firepatrol.core.errors import InputError
from firepatrol.geo import geoid
from geodata import (
    BASE,
    UTM,
    ascii_grid,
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

SHAPE = (100, 100)
PLACE = place(SHAPE)
GROUND = hills(*metres(SHAPE, PLACE))
SHARE = (GROUND - GROUND.min()) / np.ptp(GROUND)
RIDGES = np.random.default_rng(0).normal(size=SHAPE)
WKT = rasterio.CRS.from_string(UTM).to_wkt(version="WKT1_ESRI")
ARCINFO = "Projection UTM\nZone 11\nDatum WGS84\nSpheroid WGS84\nUnits METERS\n{}\nParameters\n"


def base_height(*files, **settings):
    site = surroundings(dem=files, **settings)
    return float(site.terrain.elevation(BASE)), " ".join(site.warnings)


def right(*files, **settings):
    return base_height(*files, **settings) == (pytest.approx(hills(0, 0), abs=0.5), "")


PICTURES = {
    "grey": np.round(SHARE * 255).astype(np.uint8),
    "clipped at 2 and 98 %": (SHARE * 300 - 20).clip(1, 254).astype(np.uint8),
    "saved as floats": np.round(SHARE * 255),
    "with transparency": np.array([SHARE * 255] * 3 + [SHARE * 0 + 255], np.uint8),
    "hillshade": (180 + 15 * RIDGES).clip(100, 240).astype(np.uint8),
    "16 bits": (SHARE * 65_535).astype(np.uint16),
}


@pytest.mark.parametrize("values", PICTURES.values(), ids=PICTURES)
def test_a_picture_of_a_dem_is_refused(tmp_path, values):
    with pytest.raises(InputError, match="picture"):
        base_height(write_tif(tmp_path / "dem.tif", values))


def test_a_picture_with_a_palette_or_behind_a_vrt_or_among_tiles_is_refused(tmp_path):
    tinted = write_tif(tmp_path / "tinted.tif", (SHARE * 40).astype(np.uint8))
    with rasterio.open(tinted, "r+") as file:
        file.write_colormap(1, {n: (n, 200, 0, 255) for n in range(41)})
    grey = write_tif(tmp_path / "grey.tif", PICTURES["grey"])
    virtual = written(tmp_path / "dem.vrt", vrt([("grey.tif", SHAPE, (0, 0))], SHAPE, PLACE))
    for files in ([tinted], [virtual], [write_tif(tmp_path / "dem.tif", GROUND), grey]):
        with pytest.raises(InputError, match="picture"):
            base_height(*files)


def test_a_true_8_bit_dem_can_be_used(tmp_path):
    low = write_tif(tmp_path / "low.tif", np.round(SHARE * 90 + 5).astype(np.uint8))
    height, warning = base_height(low)
    assert height == pytest.approx(SHARE[49:51, 49:51].mean() * 90 + 5, abs=0.6)
    assert "--dem-unit m" in warning
    assert base_height(low, dem_unit="m") == (height, "")
    assert (
        "picture" in base_height(write_tif(tmp_path / "a.tif", PICTURES["grey"]), dem_unit="m")[1]
    )
    scaled = {"scales": [np.ptp(GROUND) / 255], "offsets": [GROUND.min()]}
    assert right(write_tif(tmp_path / "scaled.tif", PICTURES["grey"], **scaled))


def test_a_map_of_aspects_is_refused(tmp_path):
    aspect = np.degrees(np.arctan2(*np.gradient(GROUND))) % 360
    with pytest.raises(InputError, match="aspect"):
        base_height(write_tif(tmp_path / "dem.tif", aspect))


def layouts(folder, shift):
    """Pairs of tiles, the first of which is `shift` too high."""

    def raised(east, north):
        return hills(east, north) + shift

    whole, south = (
        write_tif(folder / f"public-{row}.tif", GROUND[row:], moved(PLACE, row, 0))
        for row in (0, 50)
    )
    fine = place((300, 600), 5.0, centre=BASE)
    fine = moved(fine, -150, 0)
    collar = np.where(np.indices(SHAPE).sum(axis=0) < 90, GROUND + shift, np.nan)
    rest = write_tif(folder / "public.tif", np.where(np.isnan(collar), GROUND, np.nan))
    return {
        "a fine patch": (write_surface(folder / "survey-a.tif", raised, (200, 200), 1.0), whole),
        "in degrees": (
            write_surface(folder / "survey-b.tif", raised, (30, 30), 2e-4, "EPSG:4326"),
            whole,
        ),
        "abutting": (write_tif(folder / "survey-c.tif", GROUND[:50] + shift, PLACE), south),
        "finer and abutting": (
            write_tif(folder / "survey-d.tif", raised(*metres((300, 600), fine)), fine),
            south,
        ),
        "a slanting seam": (write_tif(folder / "survey-e.tif", collar), rest),
    }


@pytest.mark.parametrize(("shift", "side"), [(45, "45 m above"), (-16, "16 m below")])
def test_tiles_on_different_datums_are_refused_with_their_offset(tmp_path, shift, side):
    for pair in layouts(tmp_path, shift).values():
        with pytest.raises(InputError, match=f"{pair[0].name} lies {side} {pair[1].name}"):
            base_height(*pair)


def test_tiles_that_agree_pass_and_a_small_step_is_named(tmp_path):
    for shift in (0, 7):
        for layout, pair in layouts(tmp_path, shift).items():
            assert ("lies 7 m above" in base_height(*pair)[1]) == bool(shift), layout
            assert shift or not base_height(*pair[::-1])[1], layout


def test_the_tiles_of_a_vrt_are_compared_too(tmp_path):
    write_tif(tmp_path / "a.tif", GROUND[:50] + 30, PLACE)
    write_tif(tmp_path / "b.tif", GROUND[50:], moved(PLACE, 50, 0))
    both = vrt([("a.tif", (50, 100), (0, 0)), ("b.tif", (50, 100), (50, 0))], SHAPE, PLACE)
    with pytest.raises(InputError, match=r"a\.tif lies 30 m above b\.tif"):
        base_height(written(tmp_path / "dem.vrt", both))


def aux(inner):
    return f'<PAMDataset><PAMRasterBand band="1">{inner}</PAMRasterBand></PAMDataset>'


FEET = GROUND / 0.3048
VERTICAL = (
    ',VERTCS["NAVD_1988",VDATUM["North_American_Vertical_Datum_1988"],'
    'PARAMETER["Vertical_Shift",0.0],PARAMETER["Direction",1.0],UNIT["Foot_US",0.3048006096012192]]'
)
BESIDE = {
    "unit in aux.xml": (FEET, ".aux.xml", aux("<UnitType>ft</UnitType>")),
    "tag in aux.xml": (FEET, ".AUX.XML", aux('<Metadata><MDI key="UNITS">Feet</MDI></Metadata>')),
    "scale and offset": (
        (GROUND - 900) * 10,
        ".aux.xml",
        aux("<Offset>900</Offset><Scale>0.1</Scale>"),
    ),
    "zunits": (FEET, ".prj", ARCINFO.format("Zunits FEET")),
    "zunits as a number": (GROUND * 100, ".prj", ARCINFO.format("Zunits 100")),
    "no zunits": (GROUND, ".prj", ARCINFO.format("Zunits NO")),
    "a vertical crs": (FEET, ".prj", WKT + VERTICAL),
    "fgdc": (FEET, ".xml", "<metadata><altsys><altunits>feet</altunits></altsys></metadata>"),
}


@pytest.mark.parametrize("kind", ["asc", "tif"])
@pytest.mark.parametrize(("values", "end", "text"), BESIDE.values(), ids=BESIDE)
def test_a_unit_or_scale_stated_beside_the_grid_applies(tmp_path, kind, values, end, text):
    dem = tmp_path / f"dem.{kind}"
    written(dem, ascii_grid(values, PLACE)) if kind == "asc" else write_tif(dem, values)
    beside = written(tmp_path / ("dem.prj" if end == ".prj" else dem.name + end), text)
    assert right(dem, crs=UTM)
    assert beside in surroundings(dem=[dem], crs=UTM).inputs


def test_a_vrt_keeps_the_unit_beside_its_ascii_tile(tmp_path):
    written(tmp_path / "a.asc", ascii_grid(FEET, PLACE))
    written(tmp_path / "a.prj", ARCINFO.format("Zunits FEET"))
    assert right(written(tmp_path / "dem.vrt", vrt([("a.asc", SHAPE, (0, 0))], SHAPE, PLACE)))
    assert right(write_tif(tmp_path / "a.tif", GROUND))  # converted, and left beside the old .prj


def test_units_that_disagree_are_refused_and_a_note_on_units_is_named(tmp_path):
    dem = write_tif(tmp_path / "dem.tif", GROUND)
    written(tmp_path / "dem.txt", "Vertical units are US survey feet.")
    assert "dem.txt speaks of a unit" in base_height(dem)[1]
    assert right(dem, dem_unit="m")
    written(tmp_path / "dem.prj", ARCINFO.format("Zunits FEET"))
    with pytest.raises(InputError, match=r"two units.*--dem-unit"):
        base_height(write_tif(dem, GROUND, units=["m"]))


def test_ellipsoid_heights_become_sea_level_or_are_named(tmp_path, monkeypatch):
    dem = write_surface(tmp_path / "dem.tif", lambda *xy: hills(*xy) - 15, SHAPE, 4e-4, "EPSG:4979")
    with monkeypatch.context() as installed:
        installed.setattr(geoid, "geoid_height_m", lambda at: np.full(np.shape(at)[:-1], -15.0))
        assert right(dem)
        assert right(dem, write_tif(tmp_path / "public.tif", GROUND))
    monkeypatch.setattr(geoid, "grid_file", lambda: None)
    height, warning = base_height(dem)
    assert height == pytest.approx(hills(0, 0) - 15, abs=0.5)
    assert "above the ellipsoid" in warning

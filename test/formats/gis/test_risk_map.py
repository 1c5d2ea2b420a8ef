import numpy as np
import pytest
from pyproj import Transformer

from firepatrol.core.errors import InputError
from firepatrol.geo.frame import Position
from geodata import (
    BASE,
    GEOD,
    RESAVED,
    UTM,
    at,
    danger,
    hills,
    metres,
    moved,
    place,
    site_of,
    write_surface,
    write_tif,
    written,
)  # fmt: skip

SHAPE = (160, 160)
RISK = danger(*metres(SHAPE, place(SHAPE)))
POINTS = """latitude,longitude,risk,name
46.701,-114.201,0.25,Crête
46.71,-114.21,0.5,B
46.69,-114.18,0.75,C
"""


def cells(site):
    return np.c_[site.targets.xy, site.targets.risk].tolist()


def from_points(tmp_path, content, **settings):
    return site_of(written(tmp_path / "risk.csv", content), riskiest_share=1, **settings)


def test_targets_lie_where_the_risk_is(tmp_path):
    spot = write_surface(tmp_path / "r.tif", lambda x, y: 1.0 * (np.hypot(x - 900, y + 400) < 300))
    site = site_of(spot)
    middle = np.average(site.targets.xy, 0, site.targets.risk)
    assert np.hypot(*(middle - site.frame.to_xy(at(900, -400)))) < 10
    assert site.targets.risk.sum() / 20 * 125**2 == pytest.approx(np.pi * 300**2, rel=0.03)


def test_the_unit_of_risk_and_the_base_do_not_matter(tmp_path):
    clean = cells(site_of(write_tif(tmp_path / "a.tif", RISK)))
    assert cells(site_of(write_tif(tmp_path / "b.tif", RISK * 128))) == clean
    assert cells(site_of(tmp_path / "a.tif", Position(*at(900, 900)))) == clean


def test_an_undeclared_255_is_not_the_highest_risk(tmp_path):
    percent = np.round(RISK * 100).astype(np.uint8)
    percent[:30] = 255
    declared = site_of(write_tif(tmp_path / "a.tif", percent, nodata=255))
    site = site_of(write_tif(tmp_path / "b.tif", percent))
    assert cells(site) == cells(declared)
    assert "255" in site.warnings[0]


def test_class_codes_and_constants_are_noticed(tmp_path):
    def classes(*codes):
        return write_tif(tmp_path / "r.tif", np.random.default_rng(0).choice(codes, SHAPE))

    with pytest.raises(InputError, match=r"fuel class codes.*firepatrol risk"):
        site_of(classes(91, 102, 122, 165))
    assert "land cover" in site_of(classes(10, 20, 30, 50, 80, 95)).warnings[0]
    assert "--rule levels" in site_of(classes(1, 2, 3, 4, 5)).warnings[0]
    assert "constant" in site_of(classes(0.5)).warnings[0]
    assert not site_of(classes(91, 102, 122, 165), rule="quantile").warnings


def test_the_dem_given_as_the_risk_map_is_noticed(tmp_path):
    dem = write_surface(tmp_path / "dem.tif", hills)
    assert "same as the DEM" in site_of(dem, dem=[dem]).warnings[-1]


def test_a_dem_of_other_ground_is_refused_and_a_partial_one_remarked(tmp_path):
    risk, ground = write_tif(tmp_path / "r.tif", RISK), hills(*metres(SHAPE, place(SHAPE)))

    def with_dem(cols):
        return site_of(
            risk, dem=[write_tif(tmp_path / "d.tif", ground, moved(place(SHAPE), 0, cols))]
        )

    for cols in (300, 5000):
        with pytest.raises(InputError, match="not overlap"):
            with_dem(cols)
    assert "no elevation under" in with_dem(80).warnings[0]


@pytest.mark.parametrize(
    ("base", "hint"),
    [
        ((8.5, 47.2), "swapped; latitude comes first: 47.20000,8.50000"),
        ((47.2, -8.5), "west is negative"),
        ((-47.2, 8.5), "south is negative"),
        ((40, 20), "Check the position"),
    ],
)
def test_a_base_off_the_map_is_refused_with_a_hint(tmp_path, base, hint):
    risk = write_surface(tmp_path / "r.tif", danger, crs="EPSG:32632", centre=Position(47.2, 8.5))
    with pytest.raises(InputError, match=hint):
        site_of(risk, Position(*base))


def test_a_large_map_is_cut_to_the_reach(tmp_path):
    site = site_of(write_surface(tmp_path / "r.tif", danger, (400, 400), 200), reach_m=5000)
    away = np.hypot(*(site.targets.xy - site.frame.to_xy(BASE)).T)
    assert 4800 < away.max() < 6000


def test_each_point_becomes_the_cell_that_holds_it(tmp_path):
    site = from_points(tmp_path, POINTS)
    order = np.argsort(site.targets.risk)
    given = site.frame.to_xy([(46.701, -114.201), (46.71, -114.21), (46.69, -114.18)])
    assert np.abs(site.targets.xy[order] - given).max() <= 62.5
    assert site.targets.risk[order].tolist() == [7, 14, 20]


HABITS = {
    "semicolons and decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "tabs": lambda t: t.replace(",", "\t"),
    "spaces": lambda t: t.replace(",", "  "),
    "quoted": lambda t: '"' + t.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "upper case": str.upper,
    "short names with units": lambda t: t.replace("latitude,longitude", " Lat (°N) , LNG [deg]"),
    "a title": lambda t: "Risk by latitude and longitude, 2024\n,,,\n" + t,
    "excel's separator line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "empty rows": lambda t: t.replace("\n", "\n,,,\n\n"),
    "percent": lambda t: t.replace("0.25", "25%").replace("0.5", "50 %").replace("0.75", "75%"),
    "letters": lambda t: t.replace(",-114.21,", " N,114°12'36\"W,"),
    "typographic minus": lambda t: t.replace("-", "−"),
    "longitude first": lambda t: "\n".join(
        ",".join(row.split(",")[::-1]) for row in t.splitlines()
    ),
    "chinese": lambda t: t.replace("latitude,longitude,risk", "纬度,经度,风险").encode("gb18030"),
}


@pytest.mark.parametrize("save", (RESAVED | HABITS).values(), ids=RESAVED | HABITS)
def test_points_however_they_were_saved(tmp_path, save):
    assert cells(from_points(tmp_path, save(POINTS))) == cells(from_points(tmp_path, POINTS))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (POINTS.replace("latitude,longitude", "longitude,latitude"), "swapped"),
        (POINTS.replace(".", ","), "line 2, has 7 values under 4 headings"),
        (POINTS.replace("0.5", "high"), "line 3: risk 'high' is not a number"),
        (POINTS.replace("46.71,", ","), "line 3: latitude has no value"),
        (POINTS.replace("risk,name", "a,b"), "--risk-column"),
        (POINTS.replace("risk", "success_rate"), "--invert"),
        (POINTS.replace("0.5", "50%"), "only some"),
        (POINTS.partition("\n")[2], "no header line"),
        (POINTS.partition("\n")[0], "no risk values"),
        ("x,y,risk\n714000,5175000,1\n", "--crs"),
        ('lat,lon,risk\n46.7,-114.2,"1,300"\n', "decimal comma or a thousands mark"),
        (b"PK\x03\x04 a workbook", "Save the table as CSV"),
    ],
)
def test_points_in_doubt_are_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        from_points(tmp_path, content)


def test_points_in_map_coordinates(tmp_path):
    rows = np.array([row.split(",")[:3] for row in POINTS.splitlines()[1:]], float)
    x, y = Transformer.from_crs(4326, UTM).transform(rows[:, 0], rows[:, 1])
    text = "X,Y,risk\n" + "".join(
        f"{a},{b},{c}\n" for a, b, c in zip(x, y, rows[:, 2], strict=True)
    )
    assert cells(from_points(tmp_path, text, crs=UTM)) == cells(from_points(tmp_path, POINTS))


def test_a_raster_exported_as_points_gives_the_raster_s_targets(tmp_path):
    latlon = at(*metres(SHAPE, place(SHAPE))).reshape(-1, 2)
    np.savetxt(tmp_path / "r.csv", np.c_[latlon, RISK.ravel()], "%.6f", ",", header="lat,lon,risk")
    points, raster = site_of(tmp_path / "r.csv"), site_of(write_tif(tmp_path / "r.tif", RISK))
    assert points.targets.rule == "concentration"
    assert points.targets.risk.sum() == pytest.approx(raster.targets.risk.sum(), rel=0.02)
    shared = {*map(tuple, points.targets.xy)} & {*map(tuple, raster.targets.xy)}
    assert len(shared) > 0.93 * len(raster.targets)


def test_a_list_of_cells_with_levels_keeps_them_all(tmp_path):
    east, north = np.meshgrid(np.arange(20) * 125.0, np.arange(20) * 125.0)
    table = np.c_[at(east, north).reshape(-1, 2), np.arange(400) % 20 + 1]
    np.savetxt(tmp_path / "r.csv", table, "%.6f", ",", header="lat,lon,R")
    targets = site_of(tmp_path / "r.csv", rule="levels").targets
    assert len(targets) == pytest.approx(400, abs=4)
    assert targets.risk.sum() == pytest.approx(table[:, 2].sum(), rel=0.02)


@pytest.mark.parametrize(
    ("crs", "pixel", "turn_deg", "decimals"),
    [(UTM, 30, 0, 4), (UTM, 90, 40, 6), ("EPSG:4326", 1e-3, 0, 6), (UTM, 500, 0, 3)],
)
def test_a_grid_of_points_covers_its_ground_without_gaps(tmp_path, crs, pixel, turn_deg, decimals):
    grid = place((40, 40), pixel, crs, turn_deg=turn_deg)
    latlon = at(*metres((40, 40), grid, crs)).reshape(-1, 2)
    table = np.c_[latlon, np.full(1600, 20)]
    np.savetxt(tmp_path / "r.csv", table, f"%.{decimals}f", ",", header="lat,lon,risk")
    raster = write_tif(tmp_path / "r.tif", np.full((40, 40), 20), grid, crs)
    points, pixels = (site_of(path, rule="levels") for path in (tmp_path / "r.csv", raster))
    assert points.targets.risk.sum() == pytest.approx(pixels.targets.risk.sum(), rel=0.04)


def test_points_across_180(tmp_path):
    text = "lat,lon,risk\n-16.8,179.995,1\n-16.8,-179.995,2\n"
    site = from_points(tmp_path, text, base=Position(-16.8, 180))
    apart = GEOD.inv(179.995, -16.8, -179.995, -16.8)[2]
    assert np.hypot(*np.ptp(site.targets.xy, axis=0)) == pytest.approx(apart, abs=125)

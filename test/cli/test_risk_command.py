import json

import numpy as np
import pytest
import rasterio
from scipy.stats import spearmanr

from geodata import BASE, danger, hills, write_surface


@pytest.fixture
def maps(tmp_path):
    fuel = write_surface(tmp_path / "fuel.tif", lambda *xy: np.where(danger(*xy) > 0.5, 145, 183))
    return ["--dem", write_surface(tmp_path / "dem.tif", hills), "--fuel", fuel]


def test_plan_takes_the_map_and_repeats_that_it_is_a_heuristic(cli, maps, tmp_path):
    code, out, _ = cli("risk", *maps, "--weights", "slope=0,6; aspect=0", "--out", tmp_path / "map")
    assert code == 0
    assert "hazard × (0.40 + 0.60 × slope + 0.00 × aspect)" in out and "heuristic" in out
    account = json.loads((tmp_path / "map/risk.tif.json").read_text())
    assert (account["format_version"], account["method"]) == (1, "heuristic")
    code, _, warnings = cli(
        "plan", "--risk", tmp_path / "map/risk.tif", *maps[:2], "--base", f"{BASE.lat},{BASE.lon}",
        "--range-km", 6, "--planner", "nhrf", "--out", tmp_path / "plan",
    )  # fmt: skip
    assert code == 0 and "heuristic" in warnings


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--weights", "slop=1"], "Did you mean 'slope'"),
        (["--weights", "slope"], "Cannot read the weights"),
        (["--weights", "slope=-1"], "greater than or equal to 0"),
        (["--weights", "fuel=0,slope=0,aspect=0"], "weight above 0"),
        (["--weights", "remoteness=1"], "--roads"),
        (["--scheme", "corine"], "worldcover"),
        (["--escape-ha", "4"], "--fires"),
        (["--base", "-114.2,46.7"], "swapped"),
        (["--out", "dem.tif"], "is an input"),
        (["--out", "risk.asc"], "GeoTIFF"),
    ],
)
def test_bad_input_changes_nothing(cli, maps, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, out, error = cli("risk", *maps, "--out", "risk.tif", *flags)
    assert (code, out) == (2, "") and cause in error
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("command", [[], ["plan"], ["risk"]])
def test_help_names_the_datum_and_warns_of_gcj_02(cli, command):
    text = " ".join(cli(*command, "--help")[1].split())
    assert "WGS 84" in text and "GCJ-02" in text


@pytest.mark.parametrize(
    ("dem", "fuel", "scheme", "inert"),
    [
        ("lolo/dem.tif", "lolo/fuel.tif", "scott-burgan", (91, 92, 93, 98, 99)),
        ("napa/dem.tif", "napa/fuel.tif", "scott-burgan", (91, 93, 98, 99)),
        ("banff/dem.tif", "banff/fuel.tif", "fbp", (101,)),
        ("dogrib/elevation.asc", "dogrib/fuels.asc", "fbp", (101, 102)),
    ],
)
def test_real_fuel_maps(cli, data, tmp_path, dem, fuel, scheme, inert):
    dem, fuel, out = data / "sites" / dem, data / "sites" / fuel, tmp_path / "r.tif"
    _, text, _ = cli(
        "risk", "--dem", dem, "--fuel", fuel, "--crs", "EPSG:3400", "--out", out, "--json"
    )
    assert (json.loads(text)["scheme"], json.loads(text)["warnings"]) == (scheme, [])
    with rasterio.open(fuel) as source, rasterio.open(out) as result:
        codes, risk = source.read(1), result.read(1)
        assert result.transform == source.transform
    known = ~np.isnan(risk)
    assert known.mean() > 0.99 and not (codes[known] == -9999).any()
    np.testing.assert_array_equal(risk[known] == 0, np.isin(codes[known], inert))
    if (derived := dem.with_name("risk.tif")).exists():
        with rasterio.open(derived) as other:
            assert spearmanr(risk[known][::20], other.read(1)[known][::20])[0] > 0.6


def test_a_landscape_file_serves_as_both_maps(cli, data, tmp_path):
    lolo = data / "sites/lolo"
    for name, dem, fuel in (("a", "dem", "fuel"), ("b", "landscape", "landscape")):
        cli(
            "risk",
            "--dem",
            lolo / f"{dem}.tif",
            "--fuel",
            lolo / f"{fuel}.tif",
            "--out",
            tmp_path / name,
        )
    assert (tmp_path / "a/risk.tif").read_bytes() == (tmp_path / "b/risk.tif").read_bytes()


def test_banff_has_too_few_fires(cli, data, tmp_path):
    banff = data / "sites/banff"
    code, out, warnings = cli(
        "risk", "--dem", banff / "dem.tif", "--fuel", banff / "fuel.tif",
        "--fires", banff / "fires.csv", "--out", tmp_path,
    )  # fmt: skip
    assert code == 0 and "AUC" in out and "baseline" in out and "too few to trust" in warnings
    account = json.loads((tmp_path / "risk.tif.json").read_text())
    # The file lists each of its fires three times.
    assert [account[key] for key in ("rows", "fires", "escapes", "trusted")] == [120, 40, 3, False]

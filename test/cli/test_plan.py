import json

import pytest
import shapely

from firepatrol.formats.missions import read_mission
from landscape import Landscape, mountains

LAND = Landscape(mountains(1), (shapely.box(560, -900, 562, 900),))
QUICK = ("--iterations", 10, "--workers", 1, "--range-km", 12)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return LAND.write(tmp_path_factory.mktemp("site"))


def summary(out):
    return json.loads((out / "summary.json").read_text())


def test_plan_writes_safe_missions_a_summary_and_a_report(cli, site, tmp_path):
    code, said, told = cli("plan", *site, *QUICK, "--wind", "270,5", "--out", tmp_path)
    assert code == 0 and "Risk covered" in said and "Searching" in told
    figures = summary(tmp_path)
    (sortie,) = figures["sorties"]
    assert figures["format_version"] == 1 and figures["targets"] > sortie["cells"] > 0
    assert 0 < figures["risk_collected"] == sortie["risk"] < figures["risk_total"]
    assert sortie["duration_s"] > sortie["length_m"] / 10
    assert sortie["safe_return_amsl_m"] > sortie["home_amsl_m"] + 50
    for name in (sortie["file"], "sortie-01.waypoints"):
        LAND.assert_safe(read_mission(tmp_path / name), 12_000)
    assert {".geojson", ".kml", ".html"} < {path.suffix for path in tmp_path.iterdir()}


def test_a_new_run_leaves_no_stale_sortie_and_a_failed_one_changes_nothing(cli, site, tmp_path):
    cli("plan", *site, *QUICK, "--drones", 2, "--out", tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert "sortie-02.plan" in before
    assert cli("plan", *site, *QUICK, "--wind", "0,30", "--out", tmp_path)[0] == 2
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before
    (tmp_path / "sortie-02-edited.plan").write_text("the pilot's own")
    cli("plan", *site, *QUICK, "--out", tmp_path)
    assert [path.name for path in tmp_path.glob("sortie-02*")] == ["sortie-02-edited.plan"]


def test_without_a_dem_the_warning_is_loud_and_stays_with_the_plan(cli, site, tmp_path):
    code, _, told = cli("plan", *site[:2], *site[4:], *QUICK, "--out", tmp_path)
    assert code == 0 and "THERE IS NO DEM" in told
    assert "THERE IS NO DEM" in summary(tmp_path)["warnings"][0]
    code, said, _ = cli("check", tmp_path / "sortie-01.plan", *site[2:4])
    assert code == 1 and "UNSAFE" in said


def test_the_range_flag_applies_to_a_named_profile(cli, site, tmp_path):
    cli("plan", *site, *QUICK, "--vehicle", "paper", "--out", tmp_path)
    (sortie,) = summary(tmp_path)["sorties"]
    assert (sortie["vehicle"], sortie["budget_m"]) == ("paper", 12_000)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--wind", "west"], "--wind 270,6"),
        (["--wind", "270,-3"], "speed_m_s"),
        (["--band", "120,90"], "above lowest_m"),
        (["--range-km", "nan"], "--range-km"),
        (["--drones", 0], "drones"),
        (["--max-items", 2], "max_items"),
        (["--planner", "best"], "imocpo-plus"),
        (["--vehicle", "glider"], "no vehicle profile"),
        (["--time-limit", 1, "--iterations", 5], "not both"),
        (["--base", "27.835,102.252", "--drones", 1], "too many"),
    ],
)
def test_a_bad_flag_gets_one_message_and_nothing_is_written(cli, site, tmp_path, flags, cause):
    code, said, told = cli("plan", *site, *flags, "--out", tmp_path / "out")
    assert (code, said) == (2, "")
    assert told.count("Error") == 1 and cause in told
    assert not (tmp_path / "out").exists()

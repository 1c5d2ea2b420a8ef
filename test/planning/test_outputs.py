"""What a plan writes, and what can be read back from it."""

import json

import numpy as np
import pytest
import rasterio

from firepatrol import InputError, load_settings, plan_patrol, write_patrol
from firepatrol.formats.missions import read_mission
from landscape import BASE, Landscape, cells, ridge

LAND = Landscape(ridge(200), xy=cells(-250, 250) + np.array([1750, 0]))


def written(out, **sections):
    sections["fleet"] = {"bases": [BASE]} | sections.get("fleet", {})
    quick = {"search": {"iterations": 5, "workers": 1}, "vehicle": {"range_km": 14}}
    return write_patrol(plan_patrol(load_settings(None, quick | sections), site=LAND.site), out)


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    out = tmp_path_factory.mktemp("plan")
    return out, written(out)


def test_the_summary_says_when_the_link_drops_and_names_the_stored_parameters(usual):
    out, summary = usual
    (sortie,) = summary["sorties"]
    (gap,) = sortie["link_gaps"]
    assert 0.4 < sortie["out_of_sight_share"] < 0.9 and "seen_share" not in summary
    assert 0 < gap["start_s"] < gap["end_s"] < sortie["duration_s"]
    stored = read_mission(out / "sortie-01.plan").intent.failsafes
    assert stored == sortie["failsafes"]["parameters"] == sortie["px4_parameters"]
    assert (type(stored["RTL_TYPE"]), type(stored["RTL_RETURN_ALT"])) == (int, float)


def test_a_plan_of_format_1_is_not_strict_and_a_lost_limit_is_refused(usual, tmp_path):
    plan = json.loads((usual[0] / "sortie-01.plan").read_text())
    del plan["firepatrol"]["strict_ceiling"]
    (tmp_path / "a.plan").write_text(json.dumps(plan))
    with pytest.raises(InputError, match="strict_ceiling is missing"):
        read_mission(tmp_path / "a.plan")
    plan["firepatrol"]["format_version"] = 1
    (tmp_path / "a.plan").write_text(json.dumps(plan))
    assert not read_mission(tmp_path / "a.plan").intent.limits.strict_ceiling


def test_a_dji_camera_plan_writes_a_kmz_and_the_seen_ground_and_the_next_removes_them(tmp_path):
    fleet = {"cameras": ["smoke-gimbal"], "profiles": ["m3t"]}
    summary = written(tmp_path, fleet=fleet, mission={"firmware": "dji"})
    assert summary["seen_share"] == summary["sorties"][0]["seen_share"] > 0.9
    assert read_mission(tmp_path / "sortie-01.plan").intent.camera.pan_limit_deg == 0
    with rasterio.open(tmp_path / "seen.tif") as seen:
        assert 0 < seen.read(1, masked=True).max() < summary["sorties"][0]["duration_s"]
    assert read_mission(tmp_path / "sortie-01.kmz").firmware == "dji"
    written(tmp_path)
    assert not {"seen.tif", "sortie-01.kmz"} & {file.name for file in tmp_path.iterdir()}

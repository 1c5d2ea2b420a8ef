"""The executor with the embedded simulator and no ROS, as the demo runs where there is none."""

import json
import time
from contextlib import closing

import pytest

from firepatrol.app.execution.executor import PatrolExecutor
from firepatrol.app.execution.inputs import PlannerInputs, RiskMapInput
from firepatrol.app.execution.local_vehicle import LocalVehicle
from firepatrol.config.settings_file import load_settings
from landscape import BASE, LEVEL, Landscape


@pytest.mark.slow
def test_a_patrol_flies_and_its_report_repeats_the_plans_warnings(tmp_path):
    Landscape(LEVEL).write(tmp_path)
    values = {
        "site": {"risk": tmp_path / "risk.tif"},
        "fleet": {"bases": [f"{BASE.lat},{BASE.lon}"]},
        "vehicle": {"range_km": 2.0},
        "search": {"iterations": 5, "workers": 1},
        "link": {"speed_factor": 200.0, "ground_station_port": 0},
        "ros": {"out": tmp_path, "dated_folders": False, "stale_s": 60.0},
    }
    settings, inputs = load_settings(None, values), PlannerInputs()
    inputs.risk_map = RiskMapInput(warnings=["The map is last year's."])
    with closing(LocalVehicle(settings)) as vehicle:
        patrol = PatrolExecutor(1, settings, [vehicle], inputs, lambda *event: None)
        patrol.run(wait_until=time.monotonic() + 240)
    assert patrol.error is None
    replay = (tmp_path / "flight/replay.json").read_text()
    assert json.loads(replay)["planned_share"] >= 0.99
    assert patrol.message.count("The map is last year's.") == 1
    assert "THERE IS NO DEM" in patrol.message

"""How well `calibrate` does on a simulated aircraft, and on real flights.

    python benchmarks/calibration.py [FOLDER]

FOLDER is a checkout of github.com/YujiaoHu/AMOVFLY-Dataset, a public set of real flights.
"""

import csv
import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from calibration_flights import AIRCRAFT, recorded, true_stop_s
from firepatrol.analysis.calibration import calibrate
from firepatrol.formats.logs import read_log
from firepatrol.geo.frame import Frame, Position
from firepatrol.mission.track import Track
from firepatrol.mission.vehicle import VehicleProfile

COLUMNS = "time", "gps_x", "gps_y", "gps_z", "battery_remain", "battery_current", "battery_voltage"


def simulated():
    for name, aircraft in AIRCRAFT.items():
        with tempfile.TemporaryDirectory() as folder:
            logs = [recorded(Path(folder), aircraft, seed) for seed in range(200, 204)]
            result = calibrate([read_log(log)[0] for log in logs], VehicleProfile())
        misses = {key: value / getattr(aircraft, key) - 1 for key, value in result.figures.items()}
        del misses["acceleration_m_s2"]  # it stands for the time lost at a stop
        misses["stop_s"] = result.stop_s / true_stop_s(aircraft, result.figures["cruise_m_s"]) - 1
        print(name, *(f"{key} {miss:+.1%}" for key, miss in misses.items()), sep="\n  ")
        print("  left out:", *(f"{error:+.1%}" for _, error in result.errors), result.unsettled)


def track_of(path):
    with path.open() as file:
        rows = np.array(
            [tuple(float(row[key] or "nan") for key in COLUMNS) for row in csv.DictReader(file)],
            [(key, float) for key in COLUMNS],
        )
    rows = rows[np.r_[True, np.diff(rows["time"]) > 0]]
    count, airborne = len(rows), rows["gps_z"] > 2
    return Track(
        rows["time"], np.full(count, np.nan),
        Frame(Position(34.03, 108.757)).to_latlon(np.c_[rows["gps_x"], rows["gps_y"]]),
        rows["gps_z"], airborne, airborne, rows["battery_remain"], np.full(count, -1),
        np.full(count, ""), np.diff(rows["time"]) < 3, source=path.name,
        current_a=rows["battery_current"], voltage_v=rows["battery_voltage"],
    )  # fmt: skip


def real(folder):
    """One fit for each aircraft and payload."""
    groups = defaultdict(list)
    for path in sorted(folder.glob("*/*/Uav*.csv")):
        if named := re.match(r"Uav\w_P\d+", path.name):
            groups[named[0]].append(path)
    every = []
    for name, paths in sorted(groups.items()):
        result = calibrate([track_of(path) for path in paths], VehicleProfile())
        errors = [error for _, error in result.errors]
        every += errors
        print(name, len(errors), "flights", result.figures, list(result.unsettled))
        print(f"  {np.abs(errors).mean():.1%} off, {min(errors):+.1%} to {max(errors):+.1%}")
    print(f"{len(every)} flights: {np.abs(every).mean():.1%} off, bias {np.mean(every):+.1%}")
    print("5th and 95th percentile, worst:", np.quantile(every, [0.05, 0.95, 0]).round(3))


if __name__ == "__main__":
    real(Path(sys.argv[1])) if sys.argv[1:] else simulated()

"""Logs that PX4 itself wrote."""

import numpy as np
import pytest
from pymavlink import mavutil
from pyulog import ULog

from firepatrol.analysis.review import review
from firepatrol.formats.logs import read_log
from firepatrol.formats.missions import read_mission


def test_a_log_with_older_field_names_reads_above_the_sea_not_the_ellipsoid(data):
    (track,) = read_log(data / "logs/sample_log_small.ulg")
    assert (round(track.amsl_m.min()), round(track.amsl_m.max())) == (63, 67)
    assert (track.simulated, track.remarks) == (None, ())


@pytest.mark.parametrize("with_mission", [True, False])
def test_both_logs_of_one_flight_agree(data, with_mission):
    mission = read_mission(data / "logs/px4_sih_flight.plan") if with_mission else None
    radio, onboard = (
        review(read_log(data / f"logs/px4_sih_flight.{kind}")[0], mission)
        for kind in ("tlog", "ulg")
    )
    for measure in ("duration_s", "length_m", "lowest_m", "highest_m", "battery_left"):
        assert getattr(radio, measure) == pytest.approx(getattr(onboard, measure), rel=0.025)
    for measured in (radio, onboard):
        assert measured.length_m == pytest.approx(800, abs=10)
        assert 0.3 < measured.errors_m.mean() < 2
        assert (measured.faults, measured.warnings) == ((), ())
        assert "Mode changed to Return" in [event.text for event in measured.events]


def test_the_telemetry_log_reads_as_pymavlink_reads_it(data):
    path = data / "logs/px4_sih_flight.tlog"
    log = mavutil.mavlogfile(str(path))
    fixes = list(iter(lambda: log.recv_match(type="GLOBAL_POSITION_INT"), None))
    log.close()
    (track,) = read_log(path)
    expected = np.array([(fix.lat / 1e7, fix.lon / 1e7, fix.alt / 1e3) for fix in fixes])
    assert np.c_[track.latlon, track.amsl_m] == pytest.approx(expected, abs=1e-9)


def test_the_ulog_reads_as_pyulog_reads_it_unfiltered(data):
    path = data / "logs/px4_sih_flight.ulg"
    fixes = ULog(str(path)).get_dataset("vehicle_global_position").data
    (track,) = read_log(path)
    assert track.latlon == pytest.approx(np.c_[fixes["lat"], fixes["lon"]], abs=1e-9)
    assert track.simulated == "PX4 SITL"


@pytest.mark.parametrize(
    "name", ["px4_sih_flight.tlog", "px4_sih_flight.ulg", "sample_log_small.ulg"]
)
def test_each_still_reads_when_cut_short_and_corrupt(data, tmp_path, name):
    sound = (data / "logs" / name).read_bytes()
    middle = len(sound) // 2
    noise = np.random.default_rng(0).bytes(2000)
    (tmp_path / name).write_bytes(sound[:middle] + noise + sound[middle + 700 : middle * 3 // 2])
    (whole,), (part,) = read_log(data / "logs" / name), read_log(tmp_path / name)
    assert 0.5 < len(part.time_s) / len(whole.time_s) < 0.9
    assert np.isin(part.amsl_m, whole.amsl_m).all()
    assert len(part.remarks) == 2

"""`firepatrol calibrate` on flights of a simulated aircraft whose figures are known."""

from dataclasses import replace

import pytest
from pytest import approx

from calibration_flights import AIRCRAFT, recorded, true_stop_s
from firepatrol.analysis.calibration import calibrate
from firepatrol.config.settings_file import load_profile
from firepatrol.formats.logs import read_log
from firepatrol.mission.vehicle import VehicleProfile

HEAVY = AIRCRAFT["heavy"]
FITTED = "cruise_m_s", "climb_m_s", "descent_m_s", "cruise_power_w", "hover_share", "climb_cost"


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    return [recorded(tmp_path_factory.mktemp("logs"), HEAVY, seed) for seed in range(3)]


@pytest.fixture(scope="module")
def tracks(logs):
    return [read_log(log)[0] for log in logs]


def test_the_written_profile_is_the_aircraft(cli, logs, tmp_path):
    code, out, _ = cli("calibrate", *logs, "--out", tmp_path / "ours.yaml")
    assert code == 0 and "NOT SETTLED" not in out and "Energy of 3 flights, each left out" in out
    profile = load_profile(tmp_path / "ours.yaml")
    for name in (*FITTED, "battery_wh", "range_m"):
        assert getattr(profile, name) == approx(getattr(HEAVY, name), rel=0.05), name


def test_the_time_lost_at_a_stop_is_found(tracks):
    result = calibrate(tracks, VehicleProfile())
    assert result.stop_s == approx(true_stop_s(HEAVY, result.figures["cruise_m_s"]), rel=0.1)


def test_a_flight_unlike_the_others_shows_in_its_own_error(tracks):
    laden = replace(tracks[0], current_a=tracks[0].current_a * 1.25, source="laden")
    errors = dict(calibrate([*tracks[1:], laden], VehicleProfile()).errors)
    assert errors["laden"] == approx(-0.2, abs=0.04)


def test_a_flight_without_climbs_does_not_settle_their_cost(tracks):
    level = [track.part(*_level_rows(track)) for track in tracks]
    result = calibrate(level, VehicleProfile(climb_cost=2.2))
    assert "climb_cost" in result.unsettled
    assert result.applied_to(VehicleProfile(climb_cost=2.2)).climb_cost == 2.2


def _level_rows(track):
    on_way = (track.item >= 3) & (track.item <= 4)
    return on_way.argmax(), len(on_way) - on_way[::-1].argmax()


@pytest.mark.parametrize("reading", [float("nan"), 0.0])
def test_no_current_settles_nothing_electrical(tracks, reading):
    silent = [replace(track, current_a=track.current_a * 0 + reading) for track in tracks]
    result = calibrate(silent, VehicleProfile())
    assert set(result.unsettled) == {"cruise_power_w", "hover_share", "climb_cost", "battery_wh"}
    assert not result.gives_range and not result.errors


def test_no_range_is_made_up(cli, tmp_path):
    log, out = recorded(tmp_path, VehicleProfile(cruise_m_s=8), 0), tmp_path / "ours.yaml"
    code, _, error = cli("calibrate", log, "--out", out)
    assert (code, out.exists()) == (2, False)
    assert "no log has the battery's current" in error and "--range-km" in error
    code, text, _ = cli("calibrate", log, "--out", out, "--range-km", 12)
    assert code == 0 and "AS YOU STATED" in text
    assert (load_profile(out).range_km, load_profile(out).cruise_m_s) == approx((12, 8), rel=0.02)


def test_a_log_is_never_overwritten(cli, logs):
    before = logs[0].read_bytes()
    assert cli("calibrate", logs[0], "--out", logs[0])[0] == 2
    assert logs[0].read_bytes() == before

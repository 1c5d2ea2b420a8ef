import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from firepatrol.analysis.review import review
from firepatrol.config.settings_file import load_camera
from firepatrol.core.errors import InputError
from firepatrol.coverage import watching
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.fleet.history import priorities, record
from firepatrol.fleet.history_file import read_flights
from firepatrol.formats.logs import read_log
from firepatrol.geo.frame import Frame, Position
from firepatrol.mission.track import Track
from firepatrol.site.targets import Targets
from landscape import LEVEL, Landscape, cells

LAND = Landscape(LEVEL, xy=cells(-1000, 1000), risk=np.full(17 * 17, 10.0))
X, Y = LAND.xy.T
JUNE = datetime(2025, 6, 1, 12, tzinfo=UTC)
DAY = timedelta(days=1)


def flight(y, when=JUNE, land=LAND, **changes):
    """The review of a flight along one row of cells, from west to east at 10 m/s."""
    x = np.arange(-1000, 1001, 10.0)
    flags, time_s = np.ones(len(x), bool), (x + 1000) / 10
    track = Track(
        time_s, when.timestamp() + time_s, land.frame.to_latlon(np.c_[x, np.full(len(x), y)]),
        np.full(len(x), 1100.0), flags, flags, np.full(len(x), 0.8), np.full(len(x), -1),
        np.full(len(x), "Mission"), flags[1:], source="flight.tlog",
    )  # fmt: skip
    return review(replace(track, **changes))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "history.json"


def test_without_a_file_priority_is_risk(path):
    np.testing.assert_array_equal(priorities(path, LAND.site), LAND.risk)
    assert not path.exists()


def test_priority_grows_with_risk_and_with_the_time_unwatched(path):
    record(path, [flight(0), flight(125, JUNE + 2 * DAY), flight(250, JUNE + 4 * DAY)])
    worth = priorities(path, LAND.site, JUNE + 5 * DAY)
    by_row = [worth[y == Y].mean() for y in (250, 125, 0, 500)]
    assert by_row == pytest.approx([10 * (days / 6) ** 2 for days in (1, 3, 5, 6)], rel=0.01)
    riskier = replace(LAND.site, targets=replace(LAND.site.targets, risk=2 * LAND.risk))
    np.testing.assert_allclose(priorities(path, riskier, JUNE + 5 * DAY), 2 * worth)


def test_the_latest_look_counts_whatever_the_order_of_recording(path, tmp_path):
    flights = [flight(0), flight(0, JUNE + 3 * DAY)]
    for one, other in zip(flights, flights[::-1], strict=True):
        record(path, [one])
        record(tmp_path / "other.json", [other])
    assert path.read_bytes() == (tmp_path / "other.json").read_bytes()
    assert priorities(path, LAND.site, JUNE + 3 * DAY)[Y == 0].max() < 0.001


def watched(path, site=LAND.site):
    return priorities(path, site, JUNE + DAY / 24) < 0.1 * site.targets.risk


def test_only_what_was_really_overflown_counts(path):
    steps = np.arange(201)
    airborne, joined = steps >= 50, (steps[1:] < 105) | (steps[1:] > 145)
    record(path, [flight(20, airborne=airborne, joined=joined), flight(280)])
    expected = (Y == 0) & (X >= -500) & ((X <= 0) | (X >= 500))
    np.testing.assert_array_equal(watched(path), expected)


def test_it_stays_valid_under_a_new_map_with_other_cells(path):
    record(path, [flight(0)])
    frame = Frame(Position(28, 102.5))
    xy = np.stack(np.meshgrid(np.arange(-900, 901, 60.0), np.arange(-300, 301, 20.0)), -1)
    xy = xy.reshape(-1, 2)
    targets = Targets(frame.to_xy(LAND.frame.to_latlon(xy)), np.arange(len(xy)) + 1.0, 20, "levels")
    site = replace(LAND.site, frame=frame, targets=targets)
    np.testing.assert_array_equal(watched(path, site), np.abs(xy[:, 1]) <= 20)


@pytest.mark.filterwarnings("error")
def test_one_file_serves_sites_far_apart(path):
    fiji = Landscape(LEVEL, xy=LAND.xy, risk=LAND.risk, base=Position(-16.8, 180))
    record(path, [flight(0), flight(125, land=fiji)])
    np.testing.assert_array_equal(watched(path), Y == 0)
    np.testing.assert_array_equal(watched(path, fiji.site), Y == 125)


def test_recording_a_flight_twice_changes_nothing(path):
    assert record(path, [flight(0), flight(0)]).flights == 1
    before = path.read_bytes(), path.stat().st_ino
    again = record(path, [flight(0, source="copy.tlog")])
    assert (again.flights, again.repeated) == (0, 1)
    assert (path.read_bytes(), path.stat().st_ino) == before


def test_writers_at_the_same_time_lose_nothing(path):
    flights = [flight(125.0 * row) for row in range(-8, 9)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda one: record(path, [one]), flights))
    assert len(json.loads(path.read_text())["flights"]) == len(flights)


def test_a_failed_write_leaves_the_file_as_it_was(path, monkeypatch):
    record(path, [flight(0)])
    before = path.read_bytes()

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        record(path, [flight(125)])
    assert path.read_bytes() == before


def test_a_link_to_a_shared_history_stays_a_link(path, tmp_path):
    (link := tmp_path / "link.json").symlink_to(path)
    record(link, [flight(0)])
    assert link.is_symlink()
    assert watched(path).any()


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"utc_s": np.full(201, np.nan)}, "does not tell the date"),
        ({"when": datetime.now(UTC) + 400 * DAY}, "in the future"),
        ({"airborne": np.zeros(201, bool)}, "never flew"),
    ],
)
def test_a_log_that_cannot_count_is_left_out_with_the_reason(path, changes, reason):
    assert reason in record(path, [flight(0, **changes)]).text
    assert not path.exists()


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda text: text[:-20], "not valid JSON"),
        (lambda text: '{"format_version": 1, "sorties": []}', "not a patrol history"),
        (lambda text: text.replace('"format_version": 2', '"format_version": 3'), "newer"),
        (lambda text: text.replace("[[27.", "[[127."), "damaged at flights.0.track.0.0"),
    ],
)
def test_any_other_file_is_refused_and_left_alone(path, spoil, reason):
    record(path, [flight(0)])
    path.write_text(spoilt := spoil(path.read_text()))
    with pytest.raises(InputError, match=reason):
        priorities(path, LAND.site)
    with pytest.raises(InputError, match=reason):
        record(path, [flight(125)])
    assert path.read_text() == spoilt


def test_a_flight_of_real_px4_is_kept_in_a_few_rows(data, path):
    (flown,) = map(review, read_log(data / "logs/px4_sih_flight.tlog"))
    assert record(path, [flown]).flights == 1
    rows = json.loads(path.read_text())["flights"][0]["track"]
    assert 4 <= len(rows) < len(flown.track.time_s) / 10


def test_planning_with_a_history_goes_elsewhere_and_writes_nothing_to_it(cli, path, tmp_path):
    yesterday = datetime.now(UTC) - DAY / 24
    record(path, [flight(y, yesterday) for y in np.arange(0, 1100, 40.0)])
    before, out = path.read_bytes(), tmp_path / "out"
    flags = [*LAND.write(tmp_path), "--range-km", 5, "--iterations", 20, "--rule", "levels"]
    assert cli("plan", *flags, "--history", path, "--out", out)[0] == 0
    planned = np.array(json.loads(Path(out, "sortie-01.plan").read_text())["firepatrol"]["cells"])
    assert (LAND.frame.to_xy(planned[:, :2])[:, 1] < 0).mean() > 0.85
    assert path.read_bytes() == before


def with_camera(one, name="smoke"):
    return replace(one, camera=load_camera(name))


def test_a_camera_flight_counts_what_was_in_its_pictures(path):
    north = {"heading_deg": np.full(201, 90.0), "gimbal_yaw_deg": np.zeros(201)}
    flown = with_camera(flight(0, home_amsl_m=1000.0, **north), "smoke-gimbal")
    record(path, [flown])
    [stored] = json.loads(path.read_text())["flights"]
    assert stored["camera"]["name"] == "smoke-gimbal"
    assert stored["poses"] == [[1100, 0, 15]] * 2
    live = watching.watched(LAND.site, [CameraPath.of_track(flown.track, flown.camera)])
    worth = priorities(path, LAND.site, JUNE + DAY / 24)
    np.testing.assert_allclose(worth, LAND.risk * (1 - live.share), atol=0.05)
    assert watched(path)[Y >= 250].all() and not watched(path)[Y <= 0].any()


def test_thinning_keeps_every_turn_of_the_camera(path):
    pan = np.where(np.arange(201) // 25 % 2, 350.0, 170.0)
    flown = with_camera(
        flight(0, gimbal_yaw_deg=pan, amsl_m=1100 + 20 * np.sin(np.arange(201) / 9))
    )
    record(path, [flown])
    [stored] = read_flights(path)
    assert len(stored.track) < 50
    before, after = (
        CameraPath.of_track(flown.track, flown.camera).pictures(),
        stored.path.pictures(),
    )
    np.testing.assert_allclose(after[:, 2], before[:, 2], atol=5)
    np.testing.assert_allclose(after[:, 3] % 360, before[:, 3])


def test_a_file_of_format_1_keeps_its_flights_when_more_are_added(path):
    ends = LAND.frame.to_latlon([(-1000, 0), (1000, 0)]).round(6).tolist()
    old = {"start": "2025-06-01T12:00:00Z", "track": [[*ends[0], 0.0], [*ends[1], 200.0]]}
    path.write_text(
        json.dumps({"format": "firepatrol-history", "format_version": 1, "flights": [old]})
    )
    assert record(path, [flight(0)]).repeated == 1
    assert record(path, [with_camera(flight(500), "thermal")]).flights == 1
    stored = json.loads(path.read_text())
    assert stored["format_version"] == 2 and old in stored["flights"]
    worth = priorities(path, LAND.site, JUNE + DAY / 24)
    assert worth[Y == 0].max() < 0.1
    assert np.median(worth[Y == 500]) == pytest.approx(5, abs=0.1)  # half of each cell is seen

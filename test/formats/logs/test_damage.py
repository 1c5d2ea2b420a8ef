"""Logs cut short or corrupt, of every kind, and files that are no logs."""

import gzip
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firepatrol.analysis.review import review
from firepatrol.analysis.summary import summary_of
from firepatrol.formats.logs import MAX_BYTES, dataflash_messages, read_log, tlog_records
from firepatrol.formats.logs.errors import UnreadableLog
from flight_logs import Dataflash, flown, telemetry, upload, write_tlog, write_ulog


@pytest.fixture(scope="module", params=["tlog", "ulg", "bin"])
def log(request, tmp_path_factory, square):
    """The sound bytes, and a function that reads changed ones."""
    path, flight = tmp_path_factory.mktemp("log") / "flight", flown(square)
    if request.param == "ulg":
        write_ulog(path, flight)
    elif request.param == "bin":
        log = Dataflash().add_flight(flight)
        log.add_mission(1, square)
        log.write(path)
    else:
        write_tlog(path, telemetry(flight), upload(1, square))

    def read(data):
        path.write_bytes(data)
        return read_log(path)[0]

    return path.read_bytes(), read


def test_a_log_cut_short_gives_the_flight_so_far_and_says_so(log, flight):
    data, read = log
    track = read(data[: len(data) // 2 + 4])
    assert track.latlon == pytest.approx(flight.latlon[: len(track.latlon)], abs=1e-7)
    assert len(track.latlon) == pytest.approx(len(flight.latlon) / 2, abs=10)
    texts = " ".join(warning.text for warning in review(track).warnings)
    assert "ends in the air" in texts
    assert "cut short" in texts


@pytest.mark.parametrize(
    "filler",
    [bytes(4096), b"\xff" * 4096, np.random.default_rng(1).bytes(4096)],
    ids=["zeros", "ones", "noise"],
)
def test_a_bad_block_costs_only_its_own_stretch(log, flight, filler):
    data, read = log
    track = read(data[:20_000] + filler + data[24_096:])
    lost = len(flight.time_s) - len(track.time_s)
    assert lost == pytest.approx(4096 / len(data) * len(flight.time_s), abs=3)
    assert [event.kind for event in track.events] == ["takeoff", "gap", "landing"]
    assert "damaged" in track.remarks[0].lower()


def test_zeros_after_the_end_lose_nothing(log, flight):
    data, read = log
    assert len(read(data + bytes(100_000)).time_s) >= len(flight.time_s) - 1


@settings(max_examples=40)
@given(seed=st.integers(0, 2**32), flips=st.sampled_from([0, 1, 30, 1000]), kept=st.floats(0, 1))
def test_any_damage_gives_figures_or_one_clear_error(log, plain, seed, flips, kept):
    data, read = log
    random, changed = np.random.default_rng(seed), np.frombuffer(data, np.uint8).copy()
    changed[random.integers(len(data), size=flips)] = random.integers(256, size=flips)
    try:
        track = read(changed[: round(kept * len(data))].tobytes())
    except UnreadableLog:
        assert kept < 0.1 or flips > 1
        return
    measured = review(track, site=plain.site)
    json.dumps(summary_of([measured]), allow_nan=False)
    assert (np.diff(track.time_s) > 0).all()
    # Onboard logs have no checksums, so many flipped bytes leave plausible but wrong positions.
    assert measured.length_m < (2400 if flips <= 30 else 150 * track.time_s[-1] + 2400)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"time,lat,lon\n1,2,3\n" * 100, "neither"),
        (gzip.compress(b"ULog"), "compressed"),
        (b"\xa3\x95\x80\x80YFMT\0", "no position fix"),
        (b"FMT, 128, 89, FMT, BBnNZ", "as text"),
        (b"ULogEnc\x01", "encrypted"),
        (b"ULog\x01\x12", "damaged"),
        (b"ULog\x01\x12\x35\x01" + bytes(8), "no position fix"),
    ],
)
def test_a_file_that_is_no_usable_log_is_named_for_what_it_is(tmp_path, content, cause):
    (tmp_path / "flight.ulg").write_bytes(content)
    with pytest.raises(UnreadableLog, match=cause):
        read_log(tmp_path / "flight.ulg")


def test_a_log_over_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "flight.bin").open("wb") as file:
        file.write(b"\xa3\x95\x80")
        file.truncate(MAX_BYTES + 1)  # sparse, so it takes no room
    with pytest.raises(UnreadableLog, match="limit of 4 GiB"):
        read_log(tmp_path / "flight.bin")


@pytest.mark.parametrize("log", ["tlog", "bin"], indirect=True)
def test_the_search_through_endless_false_starts_is_given_up(log, flight, monkeypatch):
    monkeypatch.setattr(tlog_records, "MOST_TRIES", 1000)
    monkeypatch.setattr(dataflash_messages, "MOST_SKIPS", 1000)
    data, read = log
    middle = len(data) // 2
    track = read(data[:middle] + b"\xfe\xa3\x95" * 2000 + data[middle:])
    assert len(track.time_s) == pytest.approx(len(flight.time_s) / 2, abs=15)
    assert "cut short" in track.remarks[-1]

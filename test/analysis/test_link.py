"""Gaps in a log against the gaps that the terrain predicts."""

from dataclasses import replace

import numpy as np
import pytest

from firepatrol.analysis.headline import headline_of
from firepatrol.analysis.review import review
from firepatrol.analysis.summary import summary_of
from firepatrol.formats.logs import read_log
from firepatrol.mission.items import Intent
from flight_logs import Dataflash, flown, telemetry, write_tlog
from landscape import Landscape, ridge

# From a mast 2 m high, a ridge 70 m high at 600 m hides a drone at 100 m from 865 m on.
SHADOW_M = 600 * 98 / 68


@pytest.fixture(scope="module")
def land():
    return Landscape(ridge(70, at_m=600))


@pytest.fixture(scope="module")
def mission(land):
    points = (300, 0, 100), (600, 0, 165), (900, 0, 100), (2500, 0, 100)
    return replace(land.mission(*points, *points[-2::-1], (0, 0, 100)), intent=Intent())


@pytest.fixture
def reviewed(land, mission, tmp_path):
    def of(flight):
        (track,) = read_log(write_tlog(tmp_path / "flight.tlog", telemetry(flight)))
        return review(track, mission, land.site)

    return of


def east_m(land, flight):
    return land.frame.to_xy(flight.latlon)[:, 0]


@pytest.mark.parametrize("slowness", [1, 1.15])
def test_a_predicted_gap_is_no_warning_and_is_neither_safe_nor_watched(
    land, mission, reviewed, slowness
):
    flight = flown(mission, 1)
    flight.time_s *= slowness
    hidden = east_m(land, flight) > 900
    measured = reviewed(flight[~hidden])
    (silence,) = measured.link.logged
    assert silence.expected
    assert measured.link.predicted[0] == pytest.approx(silence.span, abs=20)
    assert (measured.faults, measured.warnings) == ((), ())
    assert headline_of([measured])[:2] == ("caution", "No fault in what was logged")
    assert land.frame.to_xy(measured.watched.latlon)[:, 0].max() == pytest.approx(875)
    vehicle = summary_of([measured])["vehicles"][0]
    assert vehicle["unlogged_s"] == pytest.approx((hidden.sum() + 1) * slowness, abs=0.1)
    assert vehicle["link"]["lost"][0]["expected"] is True


def test_a_gap_in_plain_sight_is_a_warning(land, mission, reviewed):
    flight = flown(mission, 1)
    outbound = flight.time_s < flight.time_s[-1] / 2
    measured = reviewed(flight[~(outbound & (np.abs(east_m(land, flight) - 250) < 150))])
    assert [silence.expected for silence in measured.link.logged] == [False]
    assert "link" in [warning.kind for warning in measured.warnings]
    assert headline_of([measured]).title == "Check this flight"


def test_a_link_that_never_comes_back_is_only_partly_explained(land, mission, reviewed):
    flight = flown(mission, 1)
    lost = np.logical_or.accumulate(east_m(land, flight) > 2400) & flight.airborne
    measured = reviewed(flight[~lost])
    (silence,) = measured.link.logged
    assert silence.explained_s == pytest.approx((2600 - SHADOW_M) / 10 + 20, abs=25)
    assert [warning.kind for warning in measured.warnings] == ["log", "link"]
    assert measured.battery_left == pytest.approx(flight.battery[-1], abs=0.006)


def test_a_log_that_ends_behind_the_ridge_says_so(land, mission, reviewed):
    flight = flown(mission, 1)
    measured = reviewed(flight[: np.argmax(east_m(land, flight) > 900)])
    assert "where the link was predicted to drop" in measured.warnings[0].text


def test_an_onboard_log_of_a_mission_that_went_on_is_safe(land, mission, tmp_path):
    flight = flown(mission, 1)
    start_s, end_s = flight.time_s[east_m(land, flight) > 900][[0, -1]]
    log = Dataflash().add_flight(flight)
    log.add(start_s, "MSG", b"GCS Failsafe - Continuing Auto Mode")
    log.add(start_s, "ERR", 8, 1)
    log.add(end_s, "ERR", 8, 0)
    (track,) = read_log(log.write(tmp_path / "1.BIN"))
    measured = review(track, mission, land.site)
    assert [silence.expected for silence in measured.link.logged] == [True]
    assert headline_of([measured]).title == "Flown safely"

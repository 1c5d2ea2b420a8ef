"""What a flight's camera saw, from the heading and the gimbal in its log."""

from dataclasses import replace

import pytest

from firepatrol.analysis.review import review
from firepatrol.analysis.summary import summary_of
from firepatrol.config.settings_file import load_camera
from firepatrol.formats.logs import read_log
from firepatrol.mission.items import Intent
from flight_logs import Sender, flown, quaternion, telemetry, write_tlog
from landscape import LEVEL, Landscape, ridge

SMOKE, GIMBAL = load_camera("smoke"), load_camera("smoke-gimbal")
# One target is ahead of a flight to the east, three are to its north, and four are out of range.
XY = [(1750, 0), *((x, 1000) for x in (125, 250, 375)), *((x, -2500) for x in range(0, 500, 125))]


@pytest.fixture(scope="module")
def land():
    return Landscape(LEVEL, xy=XY, risk=[10] * len(XY))


@pytest.fixture(scope="module")
def mission(land):
    return replace(land.mission((500, 0, 100), (0, 0, 100)), intent=Intent(camera=SMOKE))


@pytest.fixture
def track(mission, tmp_path):
    def of(*records, rows=slice(None), **options):
        flight = telemetry(flown(mission)[rows], **options)
        return read_log(write_tlog(tmp_path / "flight.tlog", flight, *records))[0]

    return of


def gimbal(yaw_deg):
    q = quaternion(yaw_deg, -15)
    return [Sender(1, 154)(0, "gimbal_device_attitude_status", 0, 0, 0, 64, q, 0, 0, 0, 0)]


def test_the_plans_camera_sees_what_lies_ahead(track, mission, land):
    summary = summary_of([review(track(), mission, land.site)])
    assert summary["seen_share"] == summary["planned_seen_share"] == 1 / 8
    assert (summary["planned_share"], summary["vehicles"][0]["camera"]) == (1, "smoke")


def test_the_logged_heading_counts_and_not_the_planned_one(track, mission, land):
    measured = review(track(heading_deg=0), mission, land.site)
    assert (measured.seen.seen_share, measured.planned_share) == (3 / 8, 0)
    assert [warning.kind for warning in measured.warnings] == ["coverage"]


def test_a_gimbal_is_followed_and_one_that_is_not_logged_is_named(track, land):
    turned, silent = (review(one, None, land.site, GIMBAL) for one in (track(gimbal(0)), track()))
    assert (turned.seen.seen_share, turned.warnings) == (3 / 8, ())
    assert "where the gimbal pointed" in silent.warnings[0].text


def test_a_second_drone_adds_only_what_is_new(track, land):
    east, north = (review(track(heading_deg=way), None, land.site, SMOKE) for way in (90, 0))
    assert summary_of([east, north, north])["seen_share"] == 4 / 8


def test_terrain_and_a_gap_in_the_log_hide_ground(track, mission, land):
    hilly = Landscape(ridge(200, at_m=1200), xy=XY, risk=[10] * len(XY))
    assert review(track(), mission, hilly.site).seen.seen_share == 0
    near_home = land.frame.to_xy(flown(mission).latlon)[:, 0] < 200
    assert review(track(rows=near_home), mission, land.site).seen.seen_share == 0


def test_without_targets_or_a_camera_no_share_is_claimed(track, mission, land):
    unmapped = review(track(), mission)
    assert summary_of([unmapped])["seen_share"] is None
    assert "not measured" in unmapped.warnings[0].text
    assert summary_of([review(track(), mission, land.site, None)])["seen_share"] is None


@pytest.mark.parametrize(("north_m", "outcome"), [(0, "was seen at"), (1000, "was not seen")])
def test_a_hotspot_is_inspected_by_seeing_it(track, mission, land, north_m, outcome):
    note = Sender(255, 190).text(30, "Hotspot {:.6f},{:.6f}".format(*land.at(1000, north_m)))
    assert outcome in review(track(note), mission, land.site).events[1].text

from dataclasses import replace

import numpy as np
import pytest
import shapely

from firepatrol.analysis.headline import headline_of
from firepatrol.analysis.multi_log import read_logs
from firepatrol.analysis.review import review
from firepatrol.analysis.summary import summary_of
from firepatrol.formats.logs import read_log
from firepatrol.geo.frame import Position
from firepatrol.mission.items import Intent
from firepatrol.site.zones import Height
from flight_logs import UTC_S, Sender, flown, telemetry, upload, write_tlog
from landscape import LEVEL, Landscape, ridge


@pytest.fixture
def track(tmp_path):
    def of(flight, *records):
        return read_log(write_tlog(tmp_path / "flight.tlog", telemetry(flight), *records))[0]

    return of


def kinds(findings):
    return [finding.kind for finding in findings]


def shifted(flight, plain, east_m, north_m):
    xy = plain.frame.to_xy(flight.latlon) + np.array([east_m, north_m])
    return replace(flight, latlon=plain.frame.to_latlon(xy))


def test_a_flight_as_planned(track, flight, square, plain):
    measured = review(track(flight), square, plain.site)
    on_square = np.isclose(np.abs(plain.xy - 250).max(axis=1), 250)
    assert len(measured.watched) == len(measured.planned) == 16
    assert measured.watched.risk.sum() == plain.risk[on_square].sum()
    assert measured.planned_share == 1
    assert measured.length_m == pytest.approx(2000, abs=8)
    assert measured.duration_s == pytest.approx(flight.airborne.sum() / 2, abs=1)
    assert (measured.lowest_m, measured.highest_m) == pytest.approx((100, 100), abs=0.01)
    assert measured.errors_m.max() < 0.1
    assert measured.battery_left == pytest.approx(flight.battery[-1], abs=0.006)
    assert (measured.faults, measured.warnings) == ((), ())


@pytest.mark.parametrize(("aside_m", "cells"), [(24, 5), (26, 0)])
def test_a_cell_is_watched_within_25_m_of_its_centre(track, plain, aside_m, cells):
    line = plain.mission((500, 0, 100), (0, 0, 100))
    measured = review(track(shifted(flown(line), plain, 0, aside_m)), line, plain.site)
    assert len(measured.watched) == cells
    assert measured.errors_m.mean() == pytest.approx(aside_m, abs=0.1)
    assert ("coverage" in kinds(measured.warnings)) == (cells == 0)


def test_cells_between_sparse_fixes_count_and_those_in_a_gap_do_not(track, square, plain):
    assert len(review(track(flown(square, 0.25)), square, plain.site).watched) == 16
    flight = flown(square)
    east_side = plain.frame.to_xy(flight.latlon)[:, 0] > 460
    measured = review(track(flight[~east_side]), square, plain.site)
    assert len(measured.watched) == 11
    assert kinds(measured.warnings) == ["coverage", "link"]


def test_standing_on_a_cell_does_not_watch_it(track, flight, plain):
    measured = review(track(flight[:8]), site=plain.site)
    assert len(measured.watched) == 0
    assert "never left the ground" in measured.warnings[0].text


def test_a_mission_of_ours_needs_no_site_and_counts_only_its_own_cells(
    track, flight, square, plain
):
    cells = np.array([[*plain.at(250, 0), 3], [*plain.at(250, 250), 1]])
    measured = review(track(flight), replace(square, intent=Intent(cells=cells)))
    assert measured.planned_share == 0.75


def test_the_mission_in_the_log_is_used_when_none_is_given(track, flight, square, plain):
    assert review(track(flight), site=plain.site).planned is None
    assert review(track(flight, upload(1, square)), site=plain.site).planned_share == 1


def test_another_flights_mission_is_noticed(track, flight, plain):
    measured = review(track(flight), plain.mission((-900, -900, 100), (0, 0, 100)))
    assert "belong together" in measured.warnings[0].text


def test_after_a_replan_the_track_is_held_to_the_new_mission(track, square, plain):
    short = plain.mission((500, 0, 100), (500, -250, 100), (0, -250, 100), (0, 0, 100))
    measured = review(track(flown(short), upload(1, square), upload(60, short)), square, plain.site)
    assert [plan.replaced for plan in measured.plans] == [True, False]
    assert measured.errors_m.max() < 0.1
    assert (measured.planned_share, len(measured.dropped)) == (1, 11)
    assert [event.kind for event in measured.events] == ["takeoff", "replan", "landing"]
    assert kinds(measured.warnings) == ["replan"]


@pytest.mark.parametrize(
    ("ridge_m", "ours", "faults", "warnings"),
    [(40, True, [], []), (70, True, ["height"], []), (70, False, [], []),
     (95, False, [], ["terrain"]), (130, False, ["height"], [])],
)  # fmt: skip
def test_the_least_height_is_measured_against_the_dem(track, ridge_m, ours, faults, warnings):
    land = Landscape(ridge(ridge_m, at_m=600))
    mission = replace(land.mission((1000, 0, 100), (0, 0, 100)), intent=Intent() if ours else None)
    measured = review(track(flown(mission)), mission, land.site)
    assert measured.lowest_m == pytest.approx(100 - ridge_m, abs=1.5)
    assert (kinds(measured.faults), kinds(measured.warnings)) == (faults, warnings)


def test_flying_over_the_ceiling_or_off_the_dem_is_a_warning(track, plain):
    high = replace(plain.mission((500, 0, 140), (3500, 0, 100), (0, 0, 100)), intent=Intent())
    assert kinds(review(track(flown(high)), high, plain.site).warnings) == ["ceiling", "terrain"]


@pytest.mark.parametrize(("simulated", "kind"), [(None, "datum"), ("PX4 SITL", "simulator")])
def test_a_take_off_far_from_the_dems_ground_is_noticed(track, flight, plain, simulated, kind):
    flight.amsl_m += 18
    (warning,) = review(replace(track(flight), simulated=simulated), site=plain.site).warnings
    assert warning.kind == kind
    assert "18 m above the DEM" in warning.text


def test_a_zone_thinner_than_a_step_between_fixes_is_a_fault(track, square):
    land = Landscape(LEVEL, zones=(shapely.box(300, -50, 300.5, 50), shapely.box(99, 99, 400, 400)))
    measured = review(track(flown(square, 0.5)), square, land.site)
    (fault,) = measured.faults
    assert "zone 1" in fault.text
    assert [event.kind for event in measured.events] == ["takeoff", "fault", "landing"]


@pytest.mark.parametrize(("edge_m", "safe"), [(490, False), (510, True)])
def test_leaving_the_keep_in_area_is_a_fault(track, flight, edge_m, safe):
    land = Landscape(LEVEL, keep_in=shapely.box(-100, -100, edge_m, 600))
    assert review(track(flight), site=land.site).safe == safe


def test_a_fall_is_a_crash_even_if_the_autopilot_never_said_so(track, flight):
    flight = flight[flight.time_s < 104]
    falling = flight.time_s > 100
    flight.amsl_m[falling] -= 4.9 * (flight.time_s[falling] - 100) ** 2
    assert kinds(review(track(flight)).faults) == ["crash"]


def test_the_battery_is_read_at_touchdown_before_a_simulator_refills_it(track, flight, square):
    flight.battery = np.where(flight.airborne & (flight.time_s > 100), 0.12, 1.0)
    measured = review(track(flight), replace(square, intent=Intent()))
    assert (measured.battery_left, kinds(measured.warnings)) == (0.12, ["battery"])


@pytest.mark.parametrize(("north_m", "outcome"), [(480, "was overflown at"), (900, "400 m away")])
def test_a_hotspot_says_whether_it_was_overflown(track, flight, plain, north_m, outcome):
    note = Sender(255, 190).text(30, "Hotspot {:.6f},{:.6f}".format(*plain.at(250, north_m)))
    assert outcome in review(track(flight, note)).events[1].text


@pytest.mark.parametrize("note", ["Cancelled by the operator", "Replan failed: no answer"])
def test_what_the_ground_station_gave_up_on_is_a_warning(track, flight, note):
    (warning,) = review(track(flight, Sender(255, 190).text(60, note))).warnings
    assert note in warning.text


def test_a_flight_across_the_180th_meridian(track):
    land = Landscape(LEVEL, base=Position(-16.8, 179.999))
    mission = land.mission((500, 0, 100), (0, 0, 100))
    measured = review(track(flown(mission)), mission, land.site)
    assert (len(measured.watched), measured.warnings) == (5, ())
    assert measured.length_m == pytest.approx(1000, abs=8)


def test_several_logs_share_a_clock_find_their_missions_and_count_a_cell_once(
    tmp_path, square, plain
):
    missions = [plain.mission((500, 0, 100), (-250, 0, 100), (0, 0, 100)), square]
    logs = [
        write_tlog(
            tmp_path / f"{late_s}.tlog", telemetry(flown(mission), Sender(utc_s=UTC_S + late_s))
        )
        for mission, late_s in zip(missions, (45, 0), strict=True)
    ]
    reviews = [review(one, missions[::-1], plain.site) for one in read_logs([*logs, logs[0]])]
    assert [one.track.time_s[0] for one in reviews] == pytest.approx([45, 0])
    assert [one.plans[0].mission for one in reviews] == missions
    summary = summary_of(reviews)
    assert [vehicle["cells_watched"] for vehicle in summary["vehicles"]] == [7, 16]
    assert (summary["cells_watched"], summary["planned_share"]) == (18, 1)


def test_a_long_wait_on_the_ground_is_left_out_and_what_was_said_is_not(tmp_path, flight, square):
    rows = np.r_[np.zeros(400, int), np.arange(len(flight.time_s)), np.full(400, -1)]
    waited = replace(flight[rows], time_s=np.arange(len(rows)) / 2)
    said = Sender().text(5, "Compass error", 3) + Sender(255).text(400, "Monitor: Landing.")
    (track,) = read_logs(
        [write_tlog(tmp_path / "a.tlog", telemetry(waited), said, upload(1, square))]
    )
    assert [(e.time_s, e.text) for e in track.events[:2]] == [
        (0, "Compass error"),
        (30, "Took off"),
    ]
    assert track.time_s[-1] - track.events[-1].time_s == pytest.approx(30, abs=1)
    measured = review(track)
    assert (len(measured.plans), measured.warnings) == (1, ())


@pytest.mark.parametrize("ours", [True, False])
@pytest.mark.parametrize(("height_m", "title"), [(120, "Flown safely"), (121, "Over the ceiling")])
def test_time_over_the_ceiling_is_never_called_safe(track, plain, ours, height_m, title):
    mission = plain.mission((100, 0, height_m), (1100, 0, height_m), (1200, 0, 100), (0, 0, 100))
    mission = replace(mission, intent=Intent() if ours else None)
    measured = review(track(flown(mission)), mission, plain.site)
    assert headline_of([measured]).title == title
    assert measured.over_ceiling_s == pytest.approx(105 * (height_m > 120), abs=10)


def test_a_climb_over_the_base_counts_against_the_ceiling(track, plain):
    mission = plain.mission((0, 0, 200), (0, 0, 100), (500, 0, 100), (0, 0, 100))
    measured = review(track(flown(mission)), mission, plain.site)
    assert measured.highest_m == pytest.approx(200, abs=1)
    assert kinds(measured.warnings) == ["ceiling"]


@pytest.mark.parametrize(
    ("limit", "faults", "warnings"),
    [({"floor": Height(110, True)}, [], []), ({"floor": Height(97, True)}, [], ["ceiling"]),
     ({"floor": Height(1080, False)}, ["zone"], []), ({"top": Height(75, True)}, [], []),
     ({"top": Height(90, True)}, ["zone"], [])],
)  # fmt: skip
def test_a_zone_with_a_floor_or_a_top_is_judged_by_height(track, square, limit, faults, warnings):
    site = Landscape(LEVEL, zones=(shapely.box(300, -50, 304, 50),)).site
    site = replace(site, zones=(replace(site.zones[0], **limit),))
    measured = review(track(flown(square, 0.5)), square, site)
    assert (kinds(measured.faults), kinds(measured.warnings)) == (faults, warnings)


def test_what_the_console_warned_of_is_a_warning_once(track, flight):
    text = (
        "Pre-arm failsafe: RTL_RETURN_ALT is 30 m, and the hills need 900 m, so a Return may crash."
    )
    say = Sender(255, 190).text
    measured = review(track(flight, say(0, f"Warning: {text}"), say(90, f"Warning: {text}")))
    assert [(warning.kind, warning.text) for warning in measured.warnings] == [("console", text)]
    assert measured.faults == ()


def test_a_replan_whose_take_off_was_moved_starts_from_home(track, square, plain):
    short = plain.mission((500, 0, 100), (500, -250, 100), (0, -250, 100), (0, 0, 100))
    moved = replace(short.items[0], lat=plain.at(400, 300).lat, lon=plain.at(400, 300).lon)
    sent = replace(short, items=(moved, *short.items[1:]))
    measured = review(track(flown(short), upload(1, square), upload(45, sent)), square, plain.site)
    assert measured.errors_m.max() < 0.1

"""What the reports say, read from their HTML."""

import html
import json
import re
from dataclasses import replace

import numpy as np
import pytest

from firepatrol.app.patrol import plan_patrol
from firepatrol.config.settings_file import load_settings
from firepatrol.geo.frame import Position
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.findings import Finding
from firepatrol.report import plan_report, words, write_replay
from firepatrol.report.briefing import headline
from firepatrol.report.labels import Label, placed
from flight_logs import Dataflash, Sender, flown, telemetry, write_tlog
from landscape import LEVEL, Landscape, X, mountains

QUICK = {"planner": "nhrf"}


def section(page, name):
    return text_of(re.search(rf'<section id="{name}".*?>(.*?)</section>', page, re.S)[1])


def text_of(inside):
    return " ".join(html.unescape(re.sub("<.*?>", " ", inside, flags=re.S)).split())


def with_verdict(patrol, **changes):
    first, second = patrol.sorties
    return replace(
        patrol, sorties=(first, replace(second, verdict=replace(second.verdict, **changes)))
    )


def test_the_verdict_gives_the_patrols_figures(plan_page, patrol):
    text, verdicts = (
        section(plan_page.read_text("utf-8"), "figures"),
        [s.verdict for s in patrol.sorties],
    )
    end_s = max(s.start_s + s.verdict.prediction.duration_s for s in patrol.sorties)
    assert f"Risk overflown {100 * patrol.risk_collected / patrol.risk_total:.1f} %" in text
    assert f"Flight time {end_s / 60:.0f} min" in text
    assert f"Battery on landing {int(100 * min(v.battery_left for v in verdicts))} %" in text


def test_one_sorties_fault_makes_the_whole_patrol_unsafe(patrol):
    faulty = with_verdict(patrol, faults=(Finding("height", "A leg is too low.", 4),))
    page = plan_report(faulty)
    assert section(page, "verdict").startswith("Not safe: do not fly")
    assert "Fault. Sortie 2. A leg is too low. Show where" in section(page, "warnings")


def test_what_was_not_judged_is_not_called_safe(patrol):
    page = plan_report(with_verdict(patrol, unjudged=(Finding("unjudged", "Item 3 is odd."),)))
    assert section(page, "verdict").startswith("Not fully checked")


def test_a_plan_without_a_dem_is_not_called_safe():
    land = Landscape(LEVEL)
    land.site = replace(land.site, terrain=Terrain.flat())
    text = section(plan_report(land.plan(4, search=QUICK)), "verdict")
    assert text.startswith("Terrain not checked")


def test_a_site_across_180_degrees_with_a_hole_in_its_dem_is_drawn_whole():
    land = Landscape(np.where(X < -900, np.nan, mountains(2, 100)), base=Position(-16.8, 179.999))
    page = plan_report(land.plan(4, search=QUICK))
    data = json.loads(re.search('type="application/json">(.*?)</script>', page)[1])
    assert np.ptp(data["focusBox"][::2]) < 2000
    assert "Contours" in page
    assert not re.search(r'[ "M](nan|inf)\b', page)


def test_a_flight_with_a_failsafe_asks_for_a_look(replay):
    page = replay.page.read_text("utf-8")
    assert section(page, "verdict").startswith("Check this flight")
    assert "100 % of the plan" in section(page, "verdict")
    assert "Flight 1. Failsafe at 6:" in section(page, "warnings")
    assert json.loads(replay.page.with_name("replay.json").read_text()) == replay.summary


def test_a_flood_of_messages_stays_out_of_the_page(patrol, tmp_path):
    flood = [r for n in range(1000) for r in Sender().text(20 + n / 50, f"Compass error {n}", 3)]
    flight = telemetry(flown(patrol.sorties[0].mission, 0.5)[:50])
    result = write_replay([write_tlog(tmp_path / "a.tlog", flight, flood)], tmp_path)
    assert section(result.page.read_text("utf-8"), "events").count("Compass error") == 100
    assert json.dumps(result.summary).count("Compass error") == 1000


def test_three_sorties_on_napa_stay_under_2_mb(data):
    site = {"risk": data / "sites/napa/risk.tif", "dem": [data / "sites/napa/dem.tif"]}
    fleet = {"bases": ["38.55149,-122.50493"], "drones": 3}
    patrol = plan_patrol(load_settings(None, {"site": site, "fleet": fleet, "search": QUICK}))
    assert len(patrol.sorties) == 3
    assert len(plan_report(patrol).encode()) < 2e6


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (words.percent(0.9999, 1), "99.9 %"),
        (words.percent(0.199), "19 %"),
        (words.percent(0.29), "29 %"),
        (words.duration(3599), "1 h 00 min"),
        (words.duration(59.7), "1 min"),
        (words.heights(-4, 12), "-4 to 12 m"),
        (words.metres(None), "–"),
    ],
)
def test_numbers_neither_flatter_nor_confuse(text, expected):
    assert text == expected


def test_the_briefing_opens_with_the_failsafes_the_link_and_the_return(camera_page, camera_patrol):
    page, verdict = camera_page.read_text("utf-8"), camera_patrol.sorties[0].verdict
    assert page.index('id="verdict"') < page.index("Before take-off") < page.index('id="warnings"')
    steps = text_of(re.search('<ol class="checklist">.*?</ol>', page, re.S)[0])
    report = verdict.failsafes
    for name, value in report.parameters.items():
        assert f"{name} {value:.7g} " in steps
    for sentence in (verdict.radio.sentence, report.link_sentence, report.switch_sentence):
        assert sentence in steps
    assert "breaks the ceiling: first if begun at" in steps
    assert "The DEM puts it at 1000 m above sea level" in steps
    assert section(page, "link").count("no link for") == len(verdict.radio.gaps) > 0
    assert "ceiling 120 m" in section(page, "explorer")
    assert "That range is not measured" in section(page, "camera")
    assert f"seen {100 * camera_patrol.seen_share:.1f} %" in section(page, "figures")


def test_every_warning_of_the_checker_is_on_the_page(plan_page, patrol):
    listed = section(plan_page.read_text("utf-8"), "warnings")
    warnings = [warning for sortie in patrol.sorties for warning in sortie.verdict.warnings]
    assert len(warnings) > 0
    assert [warning for warning in warnings if warning.text not in listed] == []


def test_the_briefing_repeats_the_base_and_the_zones(plan_page, patrol):
    text = section(plan_page.read_text("utf-8"), "site")
    assert f"{patrol.sorties[0].mission.home_amsl_m:.0f} m above sea level" in text
    assert f"{patrol.site.zones[0].name} at all heights; 424 m across" in text


def test_only_a_plan_that_keeps_the_ceiling_every_way_is_green():
    level = Landscape(LEVEL).plan(4, search=QUICK)
    (sortie,) = level.sorties
    report = sortie.verdict.failsafes

    def title(**changes):
        changed = replace(sortie, verdict=replace(sortie.verdict, **changes))
        return headline(replace(level, sorties=(changed,)))[:2]

    assert title() == ("safe", "Safe to fly")
    assert title(highest_case_m=121) == ("caution", "May break the ceiling")
    high = replace(report, over_ceiling=True, highest_m=300)
    assert title(failsafes=high) == ("caution", "Safe route, high Return")
    assert title(warnings=(Finding("return", "It crosses a zone."),)) == (
        "caution",
        "Safe route, risky Return",
    )
    hazard = replace(report, hazards=(Finding("failsafe", "It meets the ground."),))
    assert title(failsafes=hazard) == ("unsafe", "No safe failsafe")


@pytest.mark.parametrize(
    ("simulated", "named"), [(None, True), ("ArduPilot SITL", True), ("our own simulator", False)]
)
def test_the_report_names_the_firmware_that_really_flew(patrol, tmp_path, simulated, named):
    log = Dataflash().add_flight(flown(patrol.sorties[0].mission, 0.5)[:50])
    logs = [log.write(tmp_path / "1.BIN")]
    result = write_replay(logs, tmp_path, simulated=simulated, warnings=["Mind the mast."])
    page = result.page.read_text("utf-8")
    assert ("ArduPilot 4.6.2" in page) == named
    assert "Mind the mast." in section(page, "warnings")


def test_no_two_labels_overlap_at_any_zoom():
    places = np.random.default_rng(0).uniform(0, 5000, (300, 2)).round()
    labels = placed([Label(f"{n:05}", x, y, "place") for n, (x, y) in enumerate(places)], 0.5)
    counts = []
    for metres_a_pixel in (1, 4, 16, 64):
        shown = np.array([one[1:3] for one in labels if one.until > metres_a_pixel])
        apart_px = np.abs(shown - shown[:, None]) / metres_a_pixel
        assert (apart_px < (40, 15)).all(axis=2).sum() == len(shown)  # each only with itself
        counts.append(len(shown))
    assert 290 < counts[0] > counts[1] > counts[2] > counts[3] > 0

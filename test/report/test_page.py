"""The page in headless Chromium. `visit` fails any test on a console line or a request."""

import io
import re

import numpy as np
import pytest
from PIL import Image

from firepatrol.coverage.watching import watch_times
from firepatrol.planning.seen import camera_paths
from firepatrol.report import site_page, write_replay
from firepatrol.report.briefing import headline
from firepatrol.site.overlay import MapFeature
from flight_logs import flown, write_ulog

SOUTHWARDS = np.array([1, -1])


def view_box(page):
    return np.array(page.get_attribute("#map", "viewBox").split(), float)


def place_of(element):
    found = re.match(r"translate\((\S+) (\S+?)\)", element.get_attribute("transform"))
    return np.array(found.groups(), float)


def watched(page):
    return int(page.inner_text("#watched").split()[0])


def on_screen(page, xy):
    box, (west, north, width, _) = page.locator("#map").bounding_box(), view_box(page)
    return ((xy - (west, north)) * box["width"] / width + (box["x"], box["y"])).tolist()


def test_a_plan_opens_on_its_verdict_with_names_as_text(visit, plan_page, patrol, markup):
    page = visit(plan_page)
    assert page.inner_text("h2 >> nth=0") == headline(patrol).title
    assert page.inner_text("h1") == patrol.site.name
    assert page.title().startswith(patrol.site.name)
    assert f"Mind {markup}" in page.inner_text("#warnings")
    assert page.text_content("#zones text") == patrol.site.zones[0].name
    assert page.locator("#injected, img").count() == 0


def test_a_flight_shows_file_names_and_log_texts_as_text(visit, replay, markup):
    page = visit(replay.page)
    assert f"{markup}.tlog" in page.inner_text("#table")
    assert f"Replan: </script>{markup}" in page.inner_text("#events")
    assert "Simulated flight, on a test" in page.inner_text("header")
    assert page.locator("#injected, img").count() == 0


def test_the_slider_moves_each_drone_and_fills_in_the_cells(visit, replay, patrol):
    page, counts = visit(replay.page), []
    assert watched(page) == replay.summary["cells_watched"]
    for time_s in (0, 250, 500):
        page.fill("#time", str(time_s))
        counts.append(watched(page))
    assert 0 == counts[0] < counts[1] < counts[2] < replay.summary["cells_watched"]
    assert page.inner_text("#clock") == "8:20"
    for drone, review in zip(page.locator(".drone").all(), replay.reviews, strict=True):
        there = review.track.latlon[np.searchsorted(review.track.time_s, 499.9)]
        assert place_of(drone) == pytest.approx(patrol.site.frame.to_xy(there) * SOUTHWARDS, abs=2)
    page.fill("#time", "60")
    assert [d.get_attribute("visibility") for d in page.locator(".drone").all()] == [
        "visible",
        "hidden",
    ]


def test_play_runs_the_clock_and_an_event_jumps_to_its_moment(visit, replay):
    page = visit(replay.page)
    page.select_option("#speed", "1")
    page.click("#play")
    page.wait_for_selector("#clock:text-matches('^0:(0[1-9]|[1-5])')")
    page.click("#play")
    assert page.get_attribute("#play", "aria-label") == "Play"
    assert page.locator(".marks button").count() == 2
    page.click("#events button:has-text('Failsafe on')")
    assert float(page.input_value("#time")) == pytest.approx(400, abs=2)


def test_the_map_zooms_and_pans_and_its_scale_stays_true(visit, plan_page):
    page = visit(plan_page)
    first, unmoved = view_box(page), page.get_attribute("#map", "viewBox")
    page.mouse.move(900, 300)
    page.mouse.wheel(0, -200)
    page.wait_for_selector(f"#map:not([viewBox='{unmoved}'])")
    page.click("#zoom-in")
    zoomed = view_box(page)
    assert zoomed[2] < first[2] / 2
    metres_a_pixel = zoomed[2] / page.locator("#map").bounding_box()["width"]
    value, unit = page.inner_text("#scale").split()
    bar_m = page.locator("#scale").bounding_box()["width"] * metres_a_pixel
    assert bar_m == pytest.approx(float(value) * {"m": 1, "km": 1000}[unit], rel=0.01)

    page.mouse.move(900, 300)
    page.mouse.down()
    page.mouse.move(800, 340)
    page.mouse.up()
    assert (view_box(page) - zoomed)[:2] / metres_a_pixel == pytest.approx([100, -40], abs=1)
    page.click("#fit-focus")
    assert view_box(page) == pytest.approx(first)


def test_the_profiles_and_the_map_point_at_each_other(visit, plan_page, patrol):
    page, path = visit(plan_page, (1440, 1500)), patrol.sorties[1].verdict.prediction
    page.click(".chooser button[data-choose='1']")
    xy = patrol.site.frame.to_xy(path.latlon) * SOUTHWARDS
    row = np.argmax(np.hypot(*(xy - xy[0]).T))
    chart = page.locator("#explorer .profile:visible").bounding_box()
    across = chart["x"] + chart["width"] * path.time_s[row] / path.duration_s
    page.mouse.move(across, chart["y"] + 50)
    assert place_of(page.locator("#probe")) == pytest.approx(xy[row], abs=20)

    page.mouse.move(chart["x"] + 5, chart["y"] + 50)
    page.mouse.move(*on_screen(page, xy[row]))
    assert page.locator(".cursor:visible").bounding_box()["x"] == pytest.approx(across, abs=4)
    altitude = re.search(r"(\d+) m above sea level", page.inner_text("#readout"))[1]
    assert int(altitude) == pytest.approx(path.amsl_m[row], abs=3)
    assert "sortie-02.plan" in page.inner_text(".before:visible")


def test_unwatched_risk_and_watched_cells_are_painted_where_they_lie(visit, plan_page, patrol):
    page, targets = visit(plan_page), patrol.site.targets
    for layer in page.locator(".legend input:not([data-layer=risk], [data-layer=cells])").all():
        layer.uncheck()
    pixels = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)
    xy = targets.xy * SOUTHWARDS
    west, north, width, height = view_box(page)
    inside = (np.abs(xy - (west + width / 2, north + height / 2)) < (width / 3, height / 2.5)).all(
        1
    )
    cols, rows = np.array(on_screen(page, xy[inside]), int).T
    blue = pixels[rows, cols, 2] > pixels[rows, cols, 0] + 15
    planned = np.isin(np.flatnonzero(inside), np.concatenate([s.cells for s in patrol.sorties]))
    assert planned.sum() > 30
    assert (blue == planned).mean() > 0.98  # symbols cover a few
    redness = pixels[rows, cols, 0] - pixels[rows, cols, 1]
    assert np.corrcoef(redness[~planned], targets.risk[inside][~planned])[0, 1] > 0.8


@pytest.mark.parametrize("size", [(768, 1024), (390, 844)], ids=["tablet", "phone"])
def test_a_small_screen_needs_no_sideways_scrolling(visit, replay, size):
    page = visit(replay.page, size, has_touch=True)
    assert page.evaluate("document.documentElement.scrollWidth") == size[0]
    verdict, chart = (page.locator(part).bounding_box() for part in ("#verdict", "#map"))
    assert verdict["y"] < size[1] / 2
    assert verdict["y"] < chart["y"]
    assert chart["width"] > 0.9 * size[0]
    assert page.locator(".toolbar").bounding_box()["y"] >= chart["y"] + chart["height"] - 1
    table = page.locator("#table .scroll")
    assert table.evaluate("table => table.scrollWidth <= table.clientWidth")
    before = view_box(page)
    page.tap("#zoom-in")
    assert view_box(page)[2] < before[2]
    assert page.locator("#zoom-in").bounding_box()["height"] >= 44


def test_it_prints_as_an_overview_and_a_sheet_for_each_pilot(visit, plan_page, patrol):
    page = visit(plan_page)
    assert page.locator(".sheet:visible").count() == 0
    for paper in ("A4", "Letter"):  # the overview may take two pages, and each sheet takes one
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) in (3, 4)
    page.emulate_media(media="print")
    assert page.locator("button:visible, #time:visible").count() == 0
    for sheet, sortie in zip(page.locator(".sheet").all(), patrol.sorties, strict=True):
        height_m = sortie.verdict.failsafes.parameters["RTL_RETURN_ALT"]
        assert re.search(rf"RTL_RETURN_ALT\s+{height_m:g}\b", sheet.inner_text())
        assert sheet.locator(".map").is_visible()


def test_without_scripts_the_map_and_the_profiles_still_show(visit, plan_page):
    page = visit(plan_page, java_script_enabled=False)
    assert page.locator(".map:visible").count() == page.locator(".profile:visible").count() + 1 == 3


@pytest.mark.parametrize("fixes", [1, 100])
def test_a_bare_log_plays_without_a_mission_or_a_map(visit, patrol, tmp_path, fixes):
    log = write_ulog(tmp_path / "bare.ulg", flown(patrol.sorties[0].mission, 0.5)[:fixes])
    page = visit(write_replay([log], tmp_path).page)
    page.fill("#time", "0.5")
    assert page.inner_text("h1") == "bare.ulg"
    assert "above take-off" in page.inner_text("#readout")
    assert not re.search("NaN|nan|undefined|null|None", page.inner_text("main"))


def blue_at(page, xy):
    pixels = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)
    cols, rows = np.array(on_screen(page, xy * SOUTHWARDS), int).T
    return pixels[rows, cols, 2] > pixels[rows, cols, 0] + 15


def test_seen_ground_is_painted_as_the_flight_plays(visit, camera_page, camera_patrol):
    page, site = visit(camera_page), camera_patrol.site
    for layer in ("route", "link", "overlay", "contours"):
        page.uncheck(f"[data-layer={layer}]")
    low, high = np.reshape(page.evaluate("data.focusBox"), (2, 2))
    xy = np.random.default_rng(0).uniform(low, high, (600, 2)) * SOUTHWARDS
    first_s, _ = watch_times(site, camera_paths(camera_patrol.sorties), xy)
    assert (blue_at(page, xy) == ~np.isnan(first_s)).mean() > 0.95  # edges and symbols cost a few
    assert page.inner_text("#watched").startswith(f"{100 * camera_patrol.seen_share:.1f} %")
    time_s = round(np.nanmedian(first_s))
    page.fill("#time", str(time_s))
    assert page.locator(".footprint").bounding_box()["width"] > 50
    page.add_style_tag(content=".footprint { display: none }")
    assert 0.2 < (first_s <= time_s).mean() < (~np.isnan(first_s)).mean() - 0.2
    assert (blue_at(page, xy) == (first_s <= time_s)).mean() > 0.95


def test_contours_and_the_overlay_are_named(visit, camera_page, camera_patrol):
    page = visit(camera_page)
    assert set(page.locator("#overlay-names text").all_text_contents()) == {
        feature.name for feature in camera_patrol.site.overlay
    }
    assert {"1050", "1100"} <= set(page.locator("#contour-names text").all_text_contents())
    assert page.locator("img").count() == 0


def test_a_page_gives_one_length_and_one_battery(visit, camera_page):
    page = visit(camera_page)
    texts = [page.inner_text(part) for part in ("#figures", "#readout", "#table table")]
    for pattern in (r"([\d.]+) km", r"(?<![\d.])(\d+) %"):
        assert len({re.search(pattern, text)[1] for text in texts}) == 1


def test_a_site_page_shows_its_facts_as_text(visit, patrol, tmp_path, markup):
    shapes = [MapFeature("tile", patrol.site.zones[0].shape.envelope.buffer(0.01))]
    path = tmp_path / "inspect.html"
    path.write_text(site_page(patrol.site, [(markup, [f"It is {markup}"])], shapes), "utf-8")
    page = visit(path)
    assert page.inner_text(".subject").split("\n") == [markup, "", f"It is {markup}"]
    assert "tile" in page.locator("#zones text").all_text_contents()
    assert page.locator("#injected, img").count() == 0

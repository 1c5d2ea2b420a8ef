import shutil
from dataclasses import replace

import pytest
import shapely

from firepatrol.config.settings_file import load_camera
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.planning.patrol import Departure
from firepatrol.report import plan_report, write_replay
from firepatrol.site.overlay import MapFeature
from flight_logs import UTC_S, Sender, flown, telemetry, write_tlog
from landscape import Landscape, cells, mountains, ridge

# No slash, so that it can name a file.
MARKUP = "<img src=x onerror=alert(1)><b id=injected>&amp;\"'<!--<script>"


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="session")
def patrol():
    """Two drones in the hills, with markup in every name that a user supplies."""
    land = Landscape(mountains(1, 200), zones=(shapely.box(300, 300, 600, 600),))
    vehicle = VehicleProfile(range_km=8, name=MARKUP)
    departures = [Departure(land.base, vehicle, drone) for drone in (1, 2)]
    planned = land.plan(departures=departures, search={"planner": "nhrf"})
    zones = (replace(land.site.zones[0], name="<b id=injected>zone</b></svg></script>"),)
    site = replace(land.site, name=f"</title>{MARKUP}", zones=zones)
    sorties = (planned.sorties[0], replace(planned.sorties[1], start_s=120.0))
    return replace(planned, site=site, sorties=sorties, warnings=(f"Mind {MARKUP}",))


@pytest.fixture(scope="session")
def plan_page(patrol, tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "report.html"
    path.write_text(plan_report(patrol), "utf-8")
    return path


@pytest.fixture(scope="session")
def replay(patrol, tmp_path_factory):
    """The same patrol flown, with a replan note and a failsafe on the first drone."""
    folder, missions = tmp_path_factory.mktemp("flight"), [s.mission for s in patrol.sorties]
    notes = Sender(255).text(200, f"Replan: </script>{MARKUP}") + Sender().text(400, "Failsafe on")
    second = telemetry(flown(missions[1], 0.5), Sender(2, utc_s=UTC_S + 120))
    logs = [
        write_tlog(folder / f"{MARKUP}.tlog", telemetry(flown(missions[0], 0.5)), notes),
        write_tlog(folder / "second.tlog", second),
    ]
    return write_replay(logs, folder, missions=missions, site=patrol.site, simulated="a test")


@pytest.fixture(scope="session")
def camera_patrol():
    """One drone with a camera, over a ridge that hides it from the base, and a road."""
    land = Landscape(ridge(150, at_m=700, width_m=500), xy=cells(1250, 2500))
    departure = Departure(land.base, VehicleProfile(range_km=9), camera=load_camera("smoke"))
    planned = land.plan(departures=[departure], search={"planner": "nhrf"})
    road = land.in_degrees(shapely.LineString([(-500, 900), (2500, 2900)]))
    overlay = (
        MapFeature(MARKUP[:38], road),
        MapFeature("Hut", land.in_degrees(shapely.Point(0, 1500))),
    )
    return replace(planned, site=replace(land.site, overlay=overlay))


@pytest.fixture(scope="session")
def camera_page(camera_patrol, tmp_path_factory):
    path = tmp_path_factory.mktemp("camera") / "report.html"
    path.write_text(plan_report(camera_patrol), "utf-8")
    return path


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        started = playwright.chromium.launch(executable_path=program)
        yield started
        started.close()


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails if it logs anything, throws, alerts or asks for another file."""
    contexts, complaints = [], []

    def open_page(path, size=(1440, 1000), **options):
        viewport = dict(zip(("width", "height"), size, strict=True))
        contexts.append(browser.new_context(viewport=viewport, offline=True, **options))
        page, url = contexts[-1].new_page(), path.as_uri()
        page.set_default_timeout(40_000)
        page.on("console", lambda line: complaints.append(line.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == url or complaints.append(request.url))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert complaints == []

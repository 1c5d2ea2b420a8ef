"""Files that any version wrote must open for ever, and their figures must keep their names."""

import json
from datetime import datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from firepatrol.analysis import summary as replay_summary
from firepatrol.analysis.review import review
from firepatrol.app.patrol import plan_patrol, summary_of
from firepatrol.config.settings_file import load_camera, load_profile, load_settings
from firepatrol.coverage.watching import watched
from firepatrol.fleet.history import priorities
from firepatrol.fleet.history_file import read_flights
from firepatrol.formats.gis.snapshot import open_site
from firepatrol.formats.missions import mission_text, read_mission
from firepatrol.mission.items import Command
from firepatrol.mission.track import Track
from landscape import BASE

V1, V2 = (Path(__file__).parent / "samples" / version for version in ("v1", "v2"))
SUMMARY = json.loads((V1 / "summary.json").read_text())


def fields(node, path=""):
    """Every place in a JSON document that holds a value, with the kind of that value."""
    if isinstance(node, dict):
        return {field for key, child in node.items() for field in fields(child, f"{path}.{key}")}
    if isinstance(node, list):
        return {(path, list)}.union(*(fields(child, path) for child in node if type(child) is dict))
    return set() if node is None else {(path, float if type(node) is int else type(node))}


def test_the_plan_opens_and_passes_the_check_on_the_site_beside_it(cli):
    mission, (sortie,) = read_mission(V1 / "sortie-01.plan"), SUMMARY["sorties"]
    assert (mission.home, len(mission.items), len(mission.fence)) == (BASE, sortie["items"], 1)
    assert mission.intent.cells[:, 2].sum() == sortie["risk"]
    assert (mission.intent.wind.from_deg, mission.intent.vehicle.range_m) == (270, 4000)
    assert cli("check", V1 / "sortie-01.plan")[0] == 0


def test_the_waypoints_hold_the_same_items():
    plan, listed = (read_mission(V1 / f"sortie-01.{suffix}") for suffix in ("plan", "waypoints"))
    assert repr(listed.items) == repr(plan.items)


def test_the_site_opens():
    site = open_site(V1 / "site.npz")
    assert (len(site.targets), site.targets.risk.sum()) == (49, SUMMARY["risk_total"])
    assert site.terrain.elevation(np.array(BASE)) == SUMMARY["sorties"][0]["home_amsl_m"]
    assert [zone.name for zone in site.zones] == ["zone 1"]


def test_the_history_knows_the_cells_that_the_replay_counted():
    site, history = open_site(V1 / "site.npz"), V1 / "history.json"
    flown = datetime.fromisoformat(json.loads(history.read_text())["flights"][0]["start"])
    watched = priorities(history, site, flown + timedelta(hours=1)) < 0.1 * site.targets.risk
    assert watched.sum() == json.loads((V1 / "replay.json").read_text())["cells_watched"] > 0


def test_the_settings_and_the_profile_open():
    settings = load_settings(V1 / "settings.yaml")
    assert (settings.fleet.bases, settings.fleet.history) == ((BASE,), V1 / "history.json")
    assert load_profile(settings.fleet.profiles[0]).range_m == pytest.approx(4000)


def test_a_new_summary_has_every_field_of_the_old():
    patrol = plan_patrol(load_settings(V1 / "settings.yaml"), site=open_site(V1 / "site.npz"))
    assert fields(SUMMARY) <= fields(json.loads(json.dumps(summary_of(patrol))))


def test_a_new_replay_summary_has_every_field_of_the_old():
    rows = np.array(json.loads((V1 / "history.json").read_text())["flights"][0]["track"])
    count, time_s = len(rows), 20.0 * np.arange(len(rows))
    flags = np.ones(count, bool)
    track = Track(
        time_s, 1.7e9 + time_s, rows[:, :2], np.full(count, 1300.0), flags, flags,
        np.full(count, 0.5), np.full(count, -1), np.full(count, "Mission"), flags[1:],
        simulated="a test",
    )  # fmt: skip
    flown = review(track, read_mission(V1 / "sortie-01.plan"), open_site(V1 / "site.npz"))
    old = json.loads((V1 / "replay.json").read_text())
    old["vehicles"][0] |= {"events": [], "warnings": []}  # these depend on the flight
    assert fields(old) <= fields(json.loads(json.dumps(replay_summary.summary_of([flown]))))


def test_new_map_files_have_every_field_of_the_old():
    mission = read_mission(V1 / "sortie-01.plan")
    old = json.loads((V1 / "sortie-01.geojson").read_text())
    assert fields(old) <= fields(json.loads(mission_text(mission, ".geojson")))
    texts = (V1 / "sortie-01.kml").read_text(), mission_text(mission, ".kml")
    old_names, new_names = (
        {name.text for name in ElementTree.fromstring(text).iterfind(".//{*}name")}
        for text in texts
    )
    assert {"home", "route", "keep-out"} <= old_names <= new_names


@pytest.mark.parametrize("suffix", ["plan", "waypoints"])
def test_version_1_is_not_held_to_the_strict_ceiling(cli, suffix):
    assert not read_mission(V1 / "sortie-01.plan").intent.limits.strict_ceiling
    assert not load_settings(V1 / "settings.yaml").mission.strict_ceiling
    assert cli("check", V1 / f"sortie-01.{suffix}")[0] == 0


def test_a_version_2_plan_keeps_its_limits_camera_and_failsafes(cli):
    intent = read_mission(V2 / "sortie-01.plan").intent
    limits = intent.limits
    assert (limits.strict_ceiling, limits.radio_km, limits.antenna_m) == (True, 2, 6)
    assert intent.camera == load_camera(V2 / "camera.yaml")
    assert (intent.camera.mount, intent.camera.reach_m) == ("gimbal", 1400)
    assert (intent.failsafes["COM_RCL_EXCEPT"], intent.failsafes["RTL_RETURN_ALT"]) == (1, 55)
    assert cli("check", V2 / "sortie-01.plan")[0] == 0


def test_a_version_2_site_keeps_its_height_limits_and_overlay():
    site = open_site(V2 / "site.npz")
    assert [(zone.name, zone.floor, zone.top) for zone in site.zones] == [
        ("zone 1", None, None), ("shelf", (130, True), None), ("power line", None, (35, True)),
    ]  # fmt: skip
    assert [feature.name for feature in site.overlay] == ["Ridge road"]


def test_a_version_2_history_knows_what_the_camera_saw():
    paths = [flight.path for flight in read_flights(V2 / "history.json")]
    seen_share = json.loads((V2 / "replay.json").read_text())["seen_share"]
    assert watched(open_site(V2 / "site.npz"), paths).seen_share == seen_share > 0.9


def test_a_new_camera_summary_has_every_field_of_the_old():
    sections = {
        "fleet": {"bases": BASE, "cameras": str(V2 / "camera.yaml")},
        "vehicle": {"range_km": 4},
        "search": {"iterations": 10, "workers": 1},
    }
    summary = summary_of(
        plan_patrol(load_settings(None, sections), site=open_site(V2 / "site.npz"))
    )
    old = json.loads((V2 / "summary.json").read_text())
    old["sorties"][0]["failsafes"]["parameters"] = {}  # these depend on the route
    assert fields(old) <= fields(json.loads(json.dumps(summary)))


def test_a_dji_route_opens_as_its_plan():
    plan, route = (read_mission(V2 / f"dji/sortie-01.{suffix}") for suffix in ("plan", "kmz"))
    planned, read = (
        [(i.lat, i.lon, i.alt) for i in mission.items if i.command == Command.WAYPOINT]
        for mission in (plan, route)
    )
    assert np.allclose(read[-len(planned) :], planned, rtol=0, atol=[1e-7, 1e-7, 0.1])
    assert plan.intent.limits.firmware == "dji"

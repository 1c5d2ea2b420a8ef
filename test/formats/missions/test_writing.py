"""What firepatrol writes, read back by its own readers and by other people's."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from pymavlink import mavwp

from firepatrol.autopilot.flight_styles import STYLES
from firepatrol.formats.missions import SUFFIXES, mission_text, read_mission
from firepatrol.geo.frame import Position
from firepatrol.mission.items import (
    NO_POSITION,
    SEA_LEVEL,
    Command,
    FenceCircle,
    FencePolygon,
    Intent,
    Item,
)
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.planning.patrol import Departure
from firepatrol.safety.check import check_mission
from landscape import BASE, LEVEL, Landscape, mountains

MISSION_FILES, MAP_FILES = (".plan", ".waypoints"), (".geojson", ".kml")


@pytest.fixture(scope="module")
def land():
    return Landscape(mountains(2), (shapely.box(300, -200, 700, 400),))


@pytest.fixture(scope="module")
def missions(land):
    departures = [Departure(BASE, VehicleProfile(range_km=9, cruise_m_s=9.5))] * 2
    return [sortie.mission for sortie in land.plan(departures=departures).sorties]


@pytest.fixture
def again(tmp_path):
    def through(mission, suffix):
        (path := tmp_path / f"sortie{suffix}").write_bytes(mission_text(mission, suffix).encode())
        return read_mission(path)

    return through


def table(mission):
    return np.array([(i.command, i.frame, *i.params, i.lat, i.lon, i.alt) for i in mission.items])


def drawn(mission, suffix):
    """The parts of the route in a map file, each as rows of longitude, latitude and altitude."""
    text = mission_text(mission, suffix)
    if suffix == ".geojson":
        (route,) = (f for f in json.loads(text)["features"] if f["properties"]["kind"] == "route")
        parts = shapely.get_parts(shapely.geometry.shape(route["geometry"]))
        return [shapely.get_coordinates(part, include_z=True) for part in parts]
    lines = ElementTree.fromstring(text).iterfind(".//{*}LineString/{*}coordinates")
    return [np.array([point.split(",") for point in line.text.split()], float) for line in lines]


@pytest.mark.parametrize("suffix", MISSION_FILES)
def test_a_mission_read_back_is_the_same_and_still_follows_the_terrain(
    land, missions, again, suffix
):
    back = again(missions[0], suffix)
    np.testing.assert_array_equal(table(back), table(missions[0]))
    assert (back.home, back.home_amsl_m, back.remarks) == (BASE, missions[0].home_amsl_m, ())
    land.assert_safe(back, 9000)


@pytest.mark.parametrize("suffix", MAP_FILES)
def test_a_map_file_follows_the_terrain_between_waypoints_too(land, missions, suffix):
    (rows,) = drawn(missions[0], suffix)
    corners = np.c_[land.frame.to_xy(rows[:, 1::-1]), rows[:, 2]][1:-1]
    samples = np.linspace(corners[:-1], corners[1:], 200).reshape(-1, 3)
    heights = samples[:, 2] - land.elevation(samples[:, :2])
    assert 89.9 <= heights.min() <= heights.max() <= 120.1
    assert suffix != ".kml" or "<altitudeMode>absolute" in mission_text(missions[0], suffix)


@pytest.mark.parametrize("suffix", MISSION_FILES)
def test_the_two_altitude_frames_differ_by_exactly_the_home_elevation(land, again, suffix):
    home, sea = (
        again(land.plan(6, mission={"altitude_frame": frame}).sorties[0].mission, suffix)
        for frame in ("home", "sea-level")
    )
    placed = table(home)[:, 1] != NO_POSITION
    assert set(table(home)[placed, 1]) == {3}
    assert set(table(sea)[placed, 1]) == {0}
    np.testing.assert_allclose((table(sea) - table(home))[placed, -1], home.home_amsl_m, atol=1e-9)


@pytest.mark.parametrize("suffix", MAP_FILES)
def test_map_files_are_above_sea_level_whatever_the_frame(missions, suffix):
    in_both = (drawn(one, suffix)[0] for one in (missions[0], missions[0].in_frame(SEA_LEVEL)))
    np.testing.assert_allclose(*in_both, atol=1e-3)


def test_a_plan_without_a_dem_is_not_drawn_under_the_ground(missions):
    flat = replace(missions[0], intent=replace(missions[0].intent, over_terrain=False))
    assert "absolute" not in mission_text(flat, ".kml")
    assert drawn(flat, ".kml")[0][0, 2] == 0


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_coordinates_keep_seven_decimals(missions, again, suffix):
    if suffix in MAP_FILES:
        lon, lat, _ = drawn(missions[0], suffix)[0][0]
    else:
        lat, lon = table(again(missions[0], suffix))[0, -3:-1]
    assert (lat, lon) == (27.8345678, 102.2512345)


def test_pymavlink_finds_home_in_row_0_and_every_item_after_it(missions, tmp_path):
    (path := tmp_path / "a.waypoints").write_text(mission_text(missions[0], ".waypoints"))
    loader = mavwp.MAVWPLoader()
    loader.load(str(path))
    home, *rows = loader.wpoints
    assert (home.frame, home.x, home.y, home.z) == (0, *BASE, missions[0].home_amsl_m)
    theirs = [(row.command, row.frame, row.x, row.y, row.z) for row in rows]
    np.testing.assert_array_equal(theirs, table(missions[0])[:, [0, 1, -3, -2, -1]])


@pytest.mark.parametrize("suffix", MISSION_FILES)
def test_every_sorties_file_stands_alone(land, missions, again, suffix):
    assert len(missions) == 2
    for back in (again(mission, suffix) for mission in missions):
        takeoff, speed, *_, landing = back.items
        assert (takeoff.command, landing.command) == (Command.TAKEOFF, Command.LAND)
        assert (speed.command, speed.params[1]) == (Command.SPEED, 9.5)
        assert check_mission(back, land.terrain, land.site.zones).safe


def test_a_plan_keeps_fence_rally_points_and_intent(missions, again):
    triangle = (Position(27.8, 102.2), Position(27.9, 102.2), Position(27.85, 102.3012345))
    fence = (FencePolygon(triangle, keep_in=True), FenceCircle(Position(27.84, 102.24), 35.5))
    vehicle = VehicleProfile(battery_wh=500, cruise_power_w=400)
    intent = replace(
        missions[0].intent, vehicle=vehicle, wind=Wind(from_deg=270, speed_m_s=4), start_s=95.0
    )
    back = again(replace(missions[0], fence=fence, rally=((BASE, 30.0),), intent=intent), ".plan")
    assert (back.fence, back.rally) == (fence, ((BASE, 30.0),))
    np.testing.assert_array_equal(back.intent.cells, intent.cells)
    assert vars(back.intent) | {"cells": 0} == vars(intent) | {"cells": 0}


@pytest.mark.parametrize("suffix", MISSION_FILES)
def test_a_jump_keeps_its_target(missions, again, suffix):
    items = (*missions[0].items[:5], Item(177, NO_POSITION, (2, 3, 0, 0)), missions[0].items[-1])
    assert again(replace(missions[0], items=items), suffix).items[5].params[:2] == (2, 3)


def test_a_plan_has_what_qgroundcontrol_requires(missions):
    document = json.loads(mission_text(missions[0], ".plan"), parse_constant=pytest.fail)
    assert (document["fileType"], document["version"]) == ("Plan", 1)
    assert {document[key]["version"] for key in ("mission", "geoFence", "rallyPoints")} == {2}
    assert document["geoFence"]["polygons"]
    for number, entry in enumerate(document["mission"]["items"], 1):
        assert (entry["type"], entry["doJumpId"], len(entry["params"])) == ("SimpleItem", number, 7)
        assert entry.get("Altitude", entry["params"][6]) == entry["params"][6]
    assert document["mission"]["items"][2]["params"][3] is None  # a yaw of 0 would face north


@pytest.mark.parametrize("suffix", MAP_FILES)
def test_a_route_across_the_180th_meridian_is_not_drawn_round_the_world(suffix):
    fiji = Landscape(LEVEL, base=Position(-16.8, 179.995))
    mission = fiji.mission((2000, 0, 100), (2000, 500, 100), (0, 0, 100))
    mission = replace(mission, fence=(FenceCircle(Position(-16.81, 180), 200),))
    parts = drawn(mission, suffix)
    assert len(parts) == 3
    assert all(np.ptp(part[:, 0]) < 0.1 and np.abs(part[:, 0]).max() <= 180 for part in parts)
    fence = json.loads(mission_text(mission, ".geojson"))["features"][-1]["geometry"]
    assert shapely.geometry.shape(fence).area < 1e-4


@pytest.mark.parametrize("name", ["<script>alert(1)</script> & ]]>", '"[\n 1,\n 2]\\', "巡逻 \x07"])
def test_a_vehicles_name_stays_text(missions, again, name):
    vehicle = VehicleProfile(name=name)
    mission = replace(missions[0], intent=Intent(vehicle=vehicle))
    assert again(mission, ".plan").intent.vehicle.name == name
    route = json.loads(mission_text(mission, ".geojson").encode())["features"][1]
    assert route["properties"]["vehicle"] == name
    kml = ElementTree.fromstring(mission_text(mission, ".kml").encode())
    for description in kml.iterfind(".//{*}description"):
        assert "<" not in (description.text or "").replace("<br/>", "")


@pytest.mark.parametrize(("firmware", "code"), [("px4-1.15", 12), ("ardupilot", 3), ("dji", 0)])
def test_a_plan_names_its_autopilot_to_ground_stations(tmp_path, firmware, code):
    intent = Intent(limits=MissionSettings(firmware=firmware))
    mission = replace(Landscape(LEVEL).mission((500, 0, 100)), intent=intent)
    document = json.loads(mission_text(mission, ".plan"))
    assert document["mission"]["firmwareType"] == code
    (path := tmp_path / "ours.plan").write_text(json.dumps(document))
    assert read_mission(path).style == STYLES[firmware]
    del document["firepatrol"]  # as when QGroundControl saves it again
    path.write_text(json.dumps(document))
    assert read_mission(path).firmware == ("ardupilot" if code == 3 else None)

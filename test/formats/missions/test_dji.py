"""DJI's WPML. Written files are read here with ElementTree, and files to read are typed out."""

import io
import math
import re
import zipfile
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firepatrol.autopilot.flight_styles import DJI
from firepatrol.core.errors import InputError
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.formats.missions import MAX_BYTES, kmz_warnings, mission_bytes, read_mission
from firepatrol.geo import geoid
from firepatrol.mission.camera import Camera
from firepatrol.mission.energy import predict
from firepatrol.mission.items import NO_POSITION, Command, Intent, Item
from firepatrol.mission.path import flight_path
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.safety.check import check_mission
from landscape import BASE, LEVEL, Landscape, mountains

LAND = Landscape(LEVEL)
SQUARE = (0, 500, 100), (500, 500, 110.5), (500, 0, 90), (0, 0, 100)
FAILSAFES = {"exitOnRCLost": 1, "executeRCLostAction": 2, "globalRTHHeight": 140.0}
SMOKE = Camera(across_deg=70, tall_deg=43, down_deg=15, range_m=1400, pictures_per_s=0.25)


def planned(*points, name="m30t", hold_s=0.0, **intent):
    vehicle, limits = VehicleProfile(name=name), MissionSettings(firmware="dji")
    intent = Intent(vehicle, limits=limits, failsafes=FAILSAFES, **intent)
    return replace(LAND.mission(*points or SQUARE, hold_s=hold_s), intent=intent, style=DJI)


def looking(mission, before, yaw_deg, flags=0):
    turn = Item(1000, NO_POSITION, (-20.0, yaw_deg, math.nan, math.nan), lat=flags)
    return replace(mission, items=(*mission.items[:before], turn, *mission.items[before:]))


def written(mission, name="waylines.wpml"):
    archive = zipfile.ZipFile(io.BytesIO(mission_bytes(mission, ".kmz")))
    assert archive.namelist() == ["wpmz/template.kml", "wpmz/waylines.wpml"]
    return ElementTree.fromstring(archive.read(f"wpmz/{name}"))


def texts(root, tag):
    return [element.text for element in root.iterfind(f".//{{*}}{tag}")]


def numbers(root, tag):
    return [float(text) for text in texts(root, tag)]


def packed(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return data.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("dji") / "route.kmz"

    def from_content(content):
        if isinstance(content, str):
            content = {"wpmz/waylines.wpml": content}
        path.write_bytes(content if isinstance(content, bytes) else packed(content))
        return read_mission(path)

    return from_content


@pytest.fixture
def geoid_of_30_m(monkeypatch):
    monkeypatch.setattr(geoid, "geoid_height_m", lambda places: np.full(len(places), 30.0))


@pytest.mark.parametrize(
    ("name", "tag"), [("waylines.wpml", "executeHeight"), ("template.kml", "height")]
)
@pytest.mark.parametrize("frame", [0, 3])
def test_both_files_hold_the_route_above_the_take_off_point(name, tag, frame):
    root = written(planned().in_frame(frame), name)
    lonlat = [[float(word) for word in text.split(",")] for text in texts(root, "coordinates")]
    expected = [BASE, *(LAND.at(x, y) for x, y, _ in SQUARE)]
    assert np.array(lonlat)[:, ::-1] == pytest.approx(np.array(expected), abs=1e-8)
    assert numbers(root, tag) == [100, 100, 110.5, 90, 100]
    assert numbers(root, "index") == [0, 1, 2, 3, 4]
    assert texts(root, "executeHeightMode") + texts(root, "heightMode") == ["relativeToStartPoint"]
    config = {e.tag.rpartition("}")[2]: e.text for e in root.find(".//{*}missionConfig")}
    assert (
        config.items()
        >= {
            "finishAction": "autoLand",
            "takeOffSecurityHeight": "100",
            "exitOnRCLost": "executeLostAction",
            "executeRCLostAction": "goBack",
            "globalRTHHeight": "140",
        }.items()
    )


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("DJI Mavic 3T", [77, 1, 67]),
        ("m30t", [67, 1, 53]),
        ("Matrice-4T (north)", [99, 1, 89]),
        ("M350 RTK", [89, 0, 43]),
    ],
)
def test_the_profiles_name_chooses_the_model(name, codes):
    root = written(mission := planned(name=name))
    tags = "droneEnumValue", "droneSubEnumValue", "payloadEnumValue"
    assert [numbers(root, tag)[0] for tag in tags] == codes
    assert kmz_warnings(mission) == []


@pytest.mark.parametrize("name", ["quad", "m3td", "farm350"])
def test_another_name_is_warned_of(name):
    assert "names no DJI model" in kmz_warnings(planned(name=name))[0]


def test_each_leg_is_longer_than_its_two_turns_and_the_ends_are_stops():
    root = written(planned((0, 500, 100), (8, 500, 100), (8, 900, 100), (0, 0, 100)))
    assert numbers(root, "waypointTurnDampingDist") == [0, 3.6, 3.6, 10, 0]
    assert [mode == "coordinateTurn" for mode in texts(root, "waypointTurnMode")] == [0, 1, 1, 1, 0]


def test_a_hold_is_a_stop_and_a_hover():
    root = written(planned(hold_s=3.0))
    assert "coordinateTurn" not in texts(root, "waypointTurnMode")
    assert numbers(root, "hoverTime") == [3] * 4


@pytest.mark.parametrize(("camera", "pitch", "every_s"), [(None, -90, 6.25), (SMOKE, -15, 4)])
def test_pictures_are_timed_from_the_first_waypoint_to_the_last(camera, pitch, every_s):
    root = written(planned(camera=camera))
    assert texts(root, "actionTriggerType") == ["reachPoint", "multipleTiming"]
    assert texts(root, "actionActuatorFunc") == ["gimbalRotate", "gimbalRotate", "takePhoto"]
    assert numbers(root, "gimbalPitchRotateAngle") == [pitch, pitch]
    assert numbers(root, "actionTriggerParam") == [every_s]
    assert numbers(root, "actionGroupEndIndex") == [0, 4]


def test_a_gimbal_angle_from_the_nose_is_written_from_north_for_each_leg():
    mission = looking(planned(camera=SMOKE), 3, 45.0)  # for the legs east, south and west
    root = written(mission)
    assert numbers(root, "gimbalYawRotateEnable") == [0, 0, 1, 1, 1]
    assert numbers(root, "gimbalYawRotateAngle")[2:] == pytest.approx([135, -135, -45], abs=0.1)
    assert numbers(root, "gimbalPitchRotateAngle") == [-15, -15, -20, -20, -20]
    assert numbers(root, "actionGroupId") == [0, 1, 2, 3, 4]
    assert kmz_warnings(mission) == []


def test_an_aircraft_whose_gimbal_does_not_pan_stops_and_turns_itself():
    mission = looking(planned(name="m3t", camera=SMOKE), 3, -60.0, flags=16)
    root = written(mission)
    assert numbers(root, "aircraftHeading") == [-60]
    assert texts(root, "aircraftPathMode") == ["counterClockwise"]
    assert texts(root, "waypointHeadingMode")[:4] == ["followWayline", "fixed", "fixed", "fixed"]
    assert numbers(root, "waypointTurnDampingDist") == [0, 0, 10, 10, 0]
    assert not any(numbers(root, "gimbalYawRotateEnable"))
    assert "stops to turn at 1 more" in kmz_warnings(mission)[0]


@pytest.mark.parametrize("name", ["m3t", "m30t", "m350"])
@pytest.mark.parametrize("yaw_deg", [0.0, 45.0, -130.0])
def test_the_camera_looks_the_same_way_when_read_back(read, name, yaw_deg):
    camera = SMOKE.model_copy(update={"mount": "gimbal", "pictures_per_s": 0.5})
    mission = looking(planned(name=name, camera=camera), 3, yaw_deg)
    looks = []
    for one in mission, read(mission_bytes(mission, ".kmz")):
        flight = predict(one, one.intent.vehicle, one.intent.wind)
        pictures = CameraPath.of_mission(one, camera, flight).pictures(2.0)
        xy = LAND.frame.to_xy(pictures[:, :2])
        middles = [np.hypot(*(xy - at).T).argmin() for at in ((0, 250), (250, 500), (500, 250))]
        looks.append(np.c_[np.exp(1j * np.radians(pictures[middles, 3])), pictures[middles, 4]])
    assert looks[1] == pytest.approx(looks[0], abs=0.01)
    assert np.degrees(np.angle(looks[1][1, 0])) == pytest.approx(90 + yaw_deg, abs=0.2)


def test_our_own_file_reads_back_whole(read):
    mission = planned(name="m30t --> <b>", camera=SMOKE, cells=np.array([[27.9, 102.3, 5.0]]))
    again = read(mission_bytes(mission, ".kmz"))
    assert (again.home, again.home_amsl_m, again.remarks) == (BASE, 1000, ())
    assert (again.intent.vehicle, again.intent.camera) == (mission.intent.vehicle, SMOKE)
    assert (again.intent.failsafes, again.style) == (FAILSAFES, DJI)


def test_a_plan_over_mountains_is_as_safe_when_read_back(read):
    land = Landscape(mountains(1))
    mission = land.plan(mission={"firmware": "dji"}).sorties[0].mission
    again = read(mission_bytes(mission, ".kmz"))
    before, after = (check_mission(one, land.terrain) for one in (mission, again))
    assert after.safe and not after.unjudged
    assert after.prediction.duration_s == pytest.approx(before.prediction.duration_s, rel=0.01)


corners = st.tuples(st.integers(-2000, 2000), st.integers(1, 2000), st.integers(-300, 900))


@settings(max_examples=40)
@given(st.lists(corners, min_size=1, max_size=8, unique=True), st.sampled_from([0.0, 0.1, 2.0]))
def test_any_route_is_flown_the_same_when_read_back(read, points, hold_s):
    mission = planned(*points, (0, 0, 100), hold_s=hold_s)
    before, after = map(flight_path, (mission, read(mission_bytes(mission, ".kmz"))))
    assert after.latlon == pytest.approx(before.latlon, abs=1e-8)
    assert after.amsl_m == pytest.approx(before.amsl_m, abs=0.01)
    assert after.hold_s[2:-2].tolist() == before.hold_s[2:-2].tolist()
    turns = numbers(written(mission), "waypointTurnDampingDist")
    legs = np.linalg.norm(np.diff([(0, 0, 100), *points, (0, 0, 100)], axis=0), axis=1)
    assert all(a + b < leg for (a, b), leg in zip(pairwise(turns), legs, strict=True))


def document(folder, config=""):
    return (
        '<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:wpml="http://www.dji.com/wpmz/1.0.6">'
        "<Document><wpml:missionConfig><wpml:finishAction>goHome</wpml:finishAction>"
        f"<wpml:takeOffSecurityHeight>20</wpml:takeOffSecurityHeight>{config}</wpml:missionConfig>"
        f"<Folder><wpml:autoFlightSpeed>7</wpml:autoFlightSpeed>{folder}</Folder></Document></kml>"
    )


def placemarks(tag, extra=""):
    return "".join(
        f"<Placemark><Point><coordinates>\n 102.2{k + 5},27.83 \n</coordinates></Point>"
        f"<wpml:index>{k}</wpml:index><wpml:{tag}>{height}</wpml:{tag}>{extra}</Placemark>"
        for k, height in enumerate((80, 95.5))
    )


def waylines(mode="relativeToStartPoint", extra=""):
    mode = f"<wpml:executeHeightMode>{mode}</wpml:executeHeightMode>"
    return document(mode + placemarks("executeHeight", extra))


def template(mode="relativeToStartPoint", extra="", config=""):
    return document(
        "<wpml:templateType>waypoint</wpml:templateType><wpml:globalHeight>60</wpml:globalHeight>"
        f"<wpml:waylineCoordinateSysParam><wpml:heightMode>{mode}</wpml:heightMode>"
        f"</wpml:waylineCoordinateSysParam>{placemarks('height', extra)}",
        config,
    )


def heights(mission):
    return [(item.frame, item.alt) for item in mission.items if item.command == Command.WAYPOINT]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (waylines(), [(3, 80), (3, 95.5)]),
        (waylines("WGS84"), [(0, 50), (0, 65.5)]),
        (waylines("realTimeFollowSurface"), [(10, 80), (10, 95.5)]),
        ({"wpmz/template.kml": template("EGM96")}, [(0, 80), (0, 95.5)]),
        ({"template.kml": template("aboveGroundLevel")}, [(10, 80), (10, 95.5)]),
        (template(extra="<wpml:useGlobalHeight>1</wpml:useGlobalHeight>").encode(), [(3, 60)] * 2),
        ({"My route\\WPMZ\\Waylines.wpml": waylines().encode("utf-16")}, [(3, 80), (3, 95.5)]),
    ],
    ids=range(7),
)
def test_every_height_mode(read, geoid_of_30_m, content, expected):
    mission = read(content)
    assert heights(mission) == expected
    assert (mission.firmware, mission.items[-1].command) == ("dji", Command.RETURN)


def test_without_a_geoid_ellipsoid_heights_are_not_judged(read, monkeypatch):
    monkeypatch.setattr(geoid, "grid_file", lambda: None)
    mission = read(waylines("WGS84"))
    assert any("ellipsoid and cannot be judged" in remark for remark in mission.remarks)
    assert check_mission(mission, LAND.terrain).unjudged
    assert texts(written(planned(), "template.kml"), "takeOffRefPoint") == []


def test_the_reference_point_is_home_and_is_above_the_ellipsoid(read, geoid_of_30_m):
    point = "<wpml:takeOffRefPoint>27.8,102.2,1030</wpml:takeOffRefPoint>"
    mission = read({"waylines.wpml": waylines(), "template.kml": template(config=point)})
    assert (mission.home, mission.home_amsl_m) == ((27.8, 102.2), 1000)
    assert texts(written(planned(), "template.kml"), "takeOffRefPoint") == [
        "27.8345678,102.2512345,1030"
    ]


SLOPING = "<wpml:flyToWaylineMode>pointToPoint</wpml:flyToWaylineMode>"


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (("", ""), [0, 80, 80]),
        ((">20<", ">120<"), [0, 120, 120, 80]),
        (("<wpml:fin", f"{SLOPING}<wpml:fin"), [0, 20, 80]),
    ],
)
def test_the_way_to_the_first_waypoint(read, change, expected):
    mission = replace(read(waylines().replace(*change)), home=BASE)
    assert flight_path(mission).amsl_m[: len(expected)].tolist() == expected


@pytest.mark.parametrize(
    ("finish", "lon", "lands"),
    [("autoLand", 102.26, True), ("gotoFirstWaypoint", 102.25, False), ("noAction", 102.26, False)],
)
def test_how_the_route_ends(read, finish, lon, lands):
    mission = read(waylines().replace("goHome", finish))
    assert (mission.items[-1].lon, flight_path(mission).lands) == (lon, lands)


def test_a_curved_leg_is_not_judged(read):
    curve = (
        "<wpml:waypointTurnParam><wpml:waypointTurnMode>toPointAndPassWithContinuityCurvature"
        "</wpml:waypointTurnMode></wpml:waypointTurnParam><wpml:useStraightLine>0"
        "</wpml:useStraightLine>"
    )
    assert "curve" in flight_path(read(waylines(extra=curve))).unjudged[0].text
    assert not flight_path(read(waylines(extra=curve.replace(">0<", ">1<")))).unjudged


def test_what_is_left_out_is_named(read):
    moved = template().replace("102.26", "102.27")
    members = {"waylines.wpml": waylines(), "template.kml": moved, "res/dsm.tif": "x"}
    remarks = " ".join(read(members).remarks)
    assert "template.kml differ" in remarks and "res/dsm.tif" in remarks


REFUSALS = {
    "without DJI's waylines.wpml": {"doc.kml": "<kml/>"},
    "without DJI's missionConfig": b"<kml><Document/></kml>",
    "more than one waylines": {"a/waylines.wpml": waylines(), "b/waylines.wpml": waylines()},
    "area to survey": {"template.kml": template().replace(">waypoint<", ">mapping2d<")},
    "executeHeightMode of the route is 'feet'": waylines("feet"),
    "executeHeightMode of the route is missing": waylines(""),
    "not numbered from 0 to 1": waylines().replace("index>1<", "index>0<"),
    "'95,5'. Give 1 number": waylines().replace("95.5", "95,5"),
    "waypoint 1 of the route has no height": waylines().replace("95.5", ""),
    "longitude first": waylines().replace("102.25,27.83", "27.83,102.25"),
    "executeHeight twice": waylines(extra="<wpml:executeHeight>1</wpml:executeHeight>"),
    "more than 200 routes": waylines().replace("<Folder>", "<Folder/>" * 200 + "<Folder>"),
    "not valid XML": waylines()[:-30],
    "Cannot unpack": packed({"waylines.wpml": waylines()})[:-30],
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_faulty_file_is_refused_with_its_cause(read, cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSALS[cause])


def test_an_archive_that_expands_past_the_limit_is_refused(read):
    with pytest.raises(InputError, match="more than 30 MB"):
        read(" " * (MAX_BYTES + 1))


OURS = zipfile.ZipFile(io.BytesIO(mission_bytes(planned(hold_s=2.0), ".kmz")))
OUR_TEXTS = {name: OURS.read(name).decode() for name in OURS.namelist()}
VALUES = [
    (name, found.span(1))
    for name, text in OUR_TEXTS.items()
    for found in re.finditer(r">([^<\s]+)</", text)
]


@settings(max_examples=200)
@given(st.sampled_from(VALUES), st.sampled_from(["", "x", "0", "-1", "nan", "1e30", "1,2", "7.5"]))
def test_a_file_with_any_value_replaced_is_refused_or_has_a_finite_path(read, value, typed):
    name, (first, last) = value
    text = OUR_TEXTS[name]
    try:
        path = flight_path(read(OUR_TEXTS | {name: text[:first] + typed + text[last:]}))
    except InputError as error:
        assert error.code == "UNREADABLE_MISSION"
    else:
        assert len(path.amsl_m) >= 7 and path.speed_m_s.min() > 0
        assert np.isfinite([*path.latlon.T, path.amsl_m, path.hold_s]).all()


def test_the_m3t_sample(data):
    mission = read_mission(data / "missions" / "dji_waypoint.kmz")
    assert heights(mission) == [(3, pytest.approx(54.35, abs=0.01))] * 6
    assert (mission.items[2].lat, mission.items[2].lon) == (22.578839083348, 113.938831009663)
    assert mission.home == (22.581243, 113.938206)
    assert mission.failsafes == {
        "exitOnRCLost": 0,
        "executeRCLostAction": 2,
        "globalRTHHeight": 100,
    }
    assert not any("differ" in remark for remark in mission.remarks)


def test_the_m30t_survey_agrees_with_its_own_height_above_sea_level(data):
    if geoid.grid_file() is None:
        pytest.skip(geoid.MISSING)
    mission = read_mission(data / "missions" / "dji_mapping3d.kmz")
    assert heights(mission) == [(0, pytest.approx(330.87, abs=0.1))] * 33
    assert any("5 routes" in remark for remark in mission.remarks)

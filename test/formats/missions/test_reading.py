"""Other tools' missions, and files that have been through editors and spreadsheets."""

import json
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firepatrol.core.errors import InputError
from firepatrol.formats.missions import MAX_BYTES, mission_text, read_mission
from firepatrol.mission.items import FenceCircle, FencePolygon, Intent
from firepatrol.safety.check import check_mission
from landscape import BASE, LEVEL, Landscape

HOME = "0\t1\t0\t16\t0\t0\t0\t0\t27.8345678\t102.2512345\t1520.5\t1"
ROWS = [
    "0\t3\t22\t0\t0\t0\t0\t27.8345678\t102.2512345\t100\t1",
    "0\t3\t16\t0.1\t0\t0\t0\t27.84\t102.26\t110.25\t1",
    "0\t3\t21\t0\t0\t0\t0\t27.8345678\t102.2512345\t0\t1",
]


def numbered(rows, first=1):
    return [f"{number}\t{row}" for number, row in enumerate(rows, first)]


WAYPOINTS = "\n".join(["QGC WPL 110", HOME, *numbered(ROWS)]) + "\n"
TRIANGLE = FencePolygon(((27.9, 102.3), (27.91, 102.3), (27.9, 102.31)))
PLAN = mission_text(
    replace(
        Landscape(LEVEL).mission((500, 0, 100)),
        fence=(TRIANGLE, FenceCircle((27.7, 102.2), 50.0)),
        rally=((BASE, 20.0),),
        intent=Intent(),
    ),
    ".plan",
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("missions") / "mission"

    def from_content(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_mission(path)

    return from_content


# File: the count of each command, the frames, and home with its altitude.
REAL = {
    "ardupilot_terrain.waypoints": ({22: 1, 16: 2, 20: 1}, {3, 10}, (-35.36326, 149.16524, 985)),
    "mavros_fence_rally.plan": ({22: 1, 16: 8, 20: 1}, {2, 3}, (-35.36326, 149.16524, 585)),
    "mavsdk_rally.plan": ({22: 1, 16: 3, 20: 1}, {2, 3}, (47.39776, 8.54560, None)),
    "mavsdk_survey.plan": ({530: 1, 16: 8, 206: 4}, {2, 3}, (47.39802, 8.54515, 483.42611)),
    "px4_mc_box.plan": ({22: 1, 16: 4, 21: 1}, {3}, (47.39774, 8.54559, 488)),
    "qgc_missionplanner.waypoints": ({16: 5}, {3}, (47.66046, -122.10317, 5.21)),
    "qgc_section_old.plan": ({22: 1, 16: 3, 205: 1}, {2, 3}, (47.63339, -122.09076, 20)),
}


@pytest.mark.parametrize("name", REAL)
def test_a_real_mission_is_read_and_survives_both_formats(data, read, name):
    commands, frames, home = REAL[name]
    mission = read_mission(data / "missions" / name)
    assert Counter(item.command for item in mission.items) == commands
    assert {item.frame for item in mission.items} == frames
    assert (*mission.home, mission.home_amsl_m) == pytest.approx(home, abs=1e-5)
    for suffix in (".plan", ".waypoints"):
        back = read(mission_text(mission, suffix))
        assert repr(back.items) == repr(mission.items)
        assert (back.home, back.home_amsl_m or None) == (mission.home, mission.home_amsl_m)


def test_a_real_mission_of_829_rows_loses_none(data):
    path = data / "missions/qgc_800.waypoints"
    rows = [line.split() for line in path.read_text().splitlines()[2:]]
    places = [(item.lat, item.lon, item.alt) for item in read_mission(path).items]
    assert places == [tuple(map(float, row[8:11])) for row in rows]
    assert len(places) == 828


def test_a_real_fence_and_rally_points_are_read(data):
    mission = read_mission(data / "missions/mavros_fence_rally.plan")
    assert [(type(shape), shape.keep_in) for shape in mission.fence] == [
        (FencePolygon, True),
        (FenceCircle, True),
    ]
    assert mission.rally[0] == ((-35.36270731, 149.16440413), 0)
    assert len(mission.rally) == 3


def test_a_real_pattern_without_stored_waypoints_is_refused_with_the_reason(data):
    with pytest.raises(InputError, match=r"StructureScan.*does not store its waypoints"):
        read_mission(data / "missions/mavsdk_structure_scan.plan")


@pytest.mark.parametrize(
    "resaved",
    [
        WAYPOINTS.replace("\n", "\r\n").encode("utf-8-sig"),
        WAYPOINTS.replace("\n", "\r").encode("utf-16"),
        WAYPOINTS.replace("\t", "   "),
        WAYPOINTS.replace("\t", ","),
        WAYPOINTS.replace("\t", ", "),
        WAYPOINTS.replace(".", ","),
        WAYPOINTS.replace("\t", ";").replace(".", ","),
        WAYPOINTS.replace("\n", "\t\t\n\n"),
        "# From the office\n" + WAYPOINTS.lower().replace("\t1\n", "\t1 # checked\n"),
    ],
    ids=range(9),
)
def test_a_resaved_list_gives_the_same_mission(read, resaved):
    assert vars(read(resaved)) == vars(read(WAYPOINTS))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_resaved_plan_gives_the_same_mission(read, encoding):
    assert mission_text(read(PLAN.replace("\n", "\r\n").encode(encoding)), ".plan") == PLAN


@pytest.mark.parametrize("first_number", [0, 1])
@pytest.mark.parametrize("rows", [ROWS, ROWS[1:]], ids=["take-off first", "waypoint first"])
def test_a_list_without_home_loses_no_row(read, rows, first_number):
    mission = read("\n".join(["QGC WPL 110", *numbered(rows, first_number)]))
    assert (len(mission.items), mission.home) == (len(rows), None)
    assert "kept as the first item" in mission.remarks[0]


def test_a_first_row_that_could_be_home_or_a_waypoint_is_pointed_out(read):
    text = "\n".join(["QGC WPL 110", HOME, *numbered(ROWS[1:])])
    assert "was taken as home" in read(text).remarks[0]
    assert len(read(text.replace("WPL 110", "WPL 120")).items) == 3


def test_a_missing_row_is_pointed_out(read):
    lines = WAYPOINTS.splitlines()
    assert "some may be missing" in read("\n".join(lines[:3] + lines[4:])).remarks[0]


def changed(*keys, to):
    document = node = json.loads(PLAN)
    for key in keys[:-1]:
        node = node[key]
    node[keys[-1]] = to
    return json.dumps(document)


REFUSALS = {
    "is empty": "",
    "neither JSON nor a list": "latitude,longitude\n27.8,102.2\n",
    "not a text file": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\1\1\1\1\1\1\1\1",
    "no mission items": f"QGC WPL 110\n{HOME}\n",
    "version 130": WAYPOINTS.replace("WPL 110", "WPL 130"),
    "line 5 has 10 columns": WAYPOINTS[:-8],
    "line 4 has 'high'": WAYPOINTS.replace("110.25", "high"),
    "line 6 has 2 columns": "\n\n\n\nQGC WPL 110\n1 2",
    "latitude first": WAYPOINTS.replace("27.84\t102.26", "102.26\t27.84"),
    "jumps to number 9": WAYPOINTS + "4\t0\t2\t177\t9\t1\t0\t0\t0\t0\t0\t1",
    "more than 65535 items": WAYPOINTS + f"4\t{ROWS[1]}\n" * 66_000,
    "not valid JSON": PLAN[:-50],
    "holds no QGroundControl mission": '{"type": "FeatureCollection"}',
    "levels deep": "[" * 100_000 + "]" * 100_000,
    "not a usable number": changed("mission", "items", 2, "params", 6, to="100"),
    "has 3 params": changed("mission", "items", 2, "params", to=[0, 0, 0]),
    "must be true or false": changed("geoFence", "polygons", 0, "inclusion", to=None),
    "no radius": changed("geoFence", "circles", 0, "circle", "radius", to=-5),
    "of version 3": changed("mission", "version", to=3),
    "a newer firepatrol": changed("firepatrol", "format_version", to=3),
    "firepatrol.vehicle.reserve": changed("firepatrol", "vehicle", "reserve", to=2),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_bad_file_is_refused_with_its_cause(read, cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSALS[cause])


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(path := tmp_path / "huge.plan", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 30 MB"):
        read_mission(path)


def places_in(node, keys=()):
    children = dict(enumerate(node)) if isinstance(node, list) else node
    for key, child in children.items() if isinstance(children, dict) else ():
        yield (*keys, key)
        yield from places_in(child, (*keys, key))


ODD = [None, True, -1, 0, 0.5, 177, 1e30, 10**400, "", "x", [], [[]], [1, 2], {}, {"a": 1}]


@settings(max_examples=150)
@given(st.sampled_from(list(places_in(json.loads(PLAN)))), st.sampled_from(ODD))
def test_a_plan_with_any_value_replaced_is_refused_or_can_be_checked(read, keys, value):
    try:
        mission = read(changed(*keys, to=value))
    except InputError as error:
        assert error.code == "UNREADABLE_MISSION" and str(error).startswith("Cannot read")
    else:
        assert check_mission(mission, None).prediction.duration_s > 0


@pytest.mark.parametrize("value", ["x", True, [1, 2], {"a": 1}, 10**400])
@pytest.mark.parametrize("param", range(7))
def test_a_param_that_is_no_usable_number_is_refused(read, param, value):
    with pytest.raises(InputError, match=f"param{param + 1} of item 2"):
        read(changed("mission", "items", 1, "params", param, to=value))

"""One graph serves every test here, so each also shows that the nodes outlived the last."""

import json
import math
from pathlib import Path

import pytest

from ros_graph import LAND, graph, latched, srv  # isort: split

from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from sensor_msgs.msg import BatteryState, NavSatFix

from firepatrol.formats.missions import read_mission
from firepatrol.geo.frame import Position
from landscape import BASE

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("patrol")


@pytest.fixture(scope="module")
def probe(folder):
    settings = {
        "ros": {"geoid_m": -30.0},
        "fleet": {"history": "history.json"},
        "link": {"speed_factor": 200.0, "sim_drain_factor": 0.1},
    }
    with graph(folder, viewer=True, **settings) as probe:
        yield probe


def at_base(status):
    return not status.armed and Position(status.latitude, status.longitude).distance_m(BASE) < 5


@pytest.fixture(scope="module")
def flown(probe):
    """The reply to an empty call, once that patrol is over."""
    probe.next(PoseStamped, "pose")
    reply = probe.plan()
    probe.end_of(reply)
    return reply


def test_an_empty_call_plans_flies_and_lands(probe, folder, flown):
    reply = flown
    assert reply.success, reply.message
    [sent] = reply.missions
    mission = read_mission(Path(sent.file))
    LAND.assert_safe(mission, 5000)
    assert [(i.latitude, i.longitude) for i in sent.items] == pytest.approx(
        [(i.lat, i.lon) for i in mission.items], abs=1e-7
    )
    assert (sent.home_latitude, sent.home_longitude) == pytest.approx(BASE, abs=1e-7)

    end = probe.end_of(reply)
    assert end.success, end.message
    assert end.risk_watched >= reply.measures.risk_collected > 0
    assert Path(end.report).is_file() and Path(reply.report).is_file()
    replay = json.loads(Path(end.report).with_name("replay.json").read_text())
    assert replay["planned_share"] >= 0.99
    assert at_base(probe.status())
    assert (folder / "history.json").is_file()
    assert max(pose.pose.position.z for pose in probe.heard["pose"]) > 50


def test_the_next_patrol_turns_to_what_history_says_is_unwatched(probe, flown):
    def cells(reply):
        return set(map(tuple, read_mission(Path(reply.missions[0].file)).intent.cells[:, :2]))

    assert len(cells(flown) & cells(probe.plan(plan_only=True))) < len(cells(flown)) / 2


def test_viewers_get_standard_messages(probe):
    status = probe.status(lambda status: status.ready)
    fix = probe.next(NavSatFix, "fix")
    assert (fix.latitude, fix.longitude) == pytest.approx(BASE, abs=1e-4)
    assert fix.altitude == pytest.approx(status.altitude_amsl_m - 30, abs=0.5)
    assert 0.2 < probe.next(BatteryState, "battery").percentage <= 1
    assert probe.diagnosis("link").level == DiagnosticStatus.OK
    grid = probe.next(OccupancyGrid, "risk_grid", qos=latched())
    assert (grid.header.frame_id, max(grid.data)) == ("map", 100)
    assert grid.info.origin.position.x == pytest.approx(-3015, abs=30)


def test_the_action_reports_progress_until_the_landing(probe):
    routes = probe.listen(PathMessage, "route", latched())
    handle, feedback = probe.goal(range_km=3.0)
    ended = probe.result(handle)
    assert ended.status == GoalStatus.STATUS_SUCCEEDED, ended.result.message
    assert ended.result.measures.length_m < 3000
    assert Path(ended.result.logs[0]).is_file()
    assert feedback and all(step.stage and 0 <= step.progress <= 1 for step in feedback)
    last = probe.until(lambda: routes)[-1].poses[-1].pose.position
    assert math.hypot(last.x, last.y, last.z) < 5


def test_while_it_plans_it_answers_that_it_is_busy_and_can_be_cancelled(probe):
    flights = probe.status().flight
    handle, feedback = probe.goal(time_limit_s=3600.0)
    probe.until(lambda: any(step.stage == "Searching" for step in feedback))
    assert probe.plan().error_code == "BUSY"
    assert probe.result(probe.goal()[0]).result.error_code == "BUSY"
    handle.cancel_goal_async()
    ended = probe.result(handle)
    assert (ended.status, ended.result.error_code) == (GoalStatus.STATUS_CANCELED, "CANCELLED")
    assert probe.status().flight == flights


@pytest.mark.parametrize(
    "options",
    [{"range_km": -1.0}, {"range_km": math.nan}, {"seed": -7}, {"time_limit_s": math.inf}],
    ids=str,
)
def test_a_bad_request_is_refused_by_name(probe, options):
    reply = probe.plan(**options)
    assert (reply.success, reply.error_code) == (False, "BAD_SETTING")


def test_the_vehicle_refuses_orders_that_hold_no_mission(probe, tmp_path):
    (junk := tmp_path / "junk.plan").write_bytes(bytes(range(256)))
    for order in ({}, {"step": 9, "file": str(junk)}, {"file": str(junk)}, {"file": str(tmp_path)}):
        reply = probe.call(srv.FlyMission, "fly_mission", srv.FlyMission.Request(**order))
        assert not reply.success and reply.error_code not in ("", "INTERNAL_ERROR"), order

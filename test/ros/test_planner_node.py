"""The planner alone, with this process standing in for the map's publisher and the vehicle."""

import math
from pathlib import Path

import numpy as np
import pytest

from ros_graph import LAND, graph, latched, msg  # isort: split

from rcl_interfaces.srv import SetParameters
from rclpy.duration import Duration
from rclpy.parameter import Parameter

from firepatrol.formats.missions import read_mission
from firepatrol.geo.raster import Raster
from firepatrol.ros.convert import risk_map_message
from firepatrol.ros.vehicle_topics import unknown_status

pytestmark = pytest.mark.slow
HOME = LAND.at(400, -300)


class Peers:
    def __init__(self, probe):
        self.probe = probe
        self._maps = probe.publisher(msg.RiskMap, "risk_map", latched())
        self._statuses = probe.publisher(msg.VehicleStatus, "vehicle_status")
        self.before_any_map = probe.plan().error_code
        self.map()
        self.before_any_status = self.refusal("STALE_STATUS", status=False)

    def map(self, **faults):
        values = np.random.default_rng(0).integers(1, 21, LAND.ground.shape).astype(np.float32)
        message = risk_map_message(Raster(values, LAND.place, LAND.crs))
        for name, value in faults.items():
            setattr(message, name, value)
        self._maps.publish(message)

    def status(self, age_s=0.0, **changes):
        status = unknown_status()
        stamp = self.probe.node.get_clock().now() - Duration(seconds=age_s)
        status.header.stamp = stamp.to_msg()
        status.home_latitude, status.home_longitude = HOME
        for name, value in ({"connected": True, "ready": True, "battery": 1.0} | changes).items():
            setattr(status, name, value)
        self._statuses.publish(status)

    def refusal(self, code, status=True, plan_only=True, **changes):
        """Asks until the planner has heard the latest messages and answers with this code."""

        def attempt():
            if status:
                self.status(**changes)
            reply = self.probe.plan(plan_only=plan_only)
            assert reply.error_code != "INTERNAL_ERROR", reply.message
            return reply.error_code == code and reply

        return self.probe.until(attempt)

    def plan(self, **changes):
        self.refusal("STALE_STATUS", connected=False)
        return self.refusal("", **changes)


@pytest.fixture(scope="module")
def peers(tmp_path_factory):
    with graph(
        tmp_path_factory.mktemp("planner"), only=["planner"], ros={"patience_s": 0}
    ) as probe:
        yield Peers(probe)


def test_it_names_what_it_lacks(peers):
    assert peers.before_any_map == "NO_RISK_MAP"
    assert "vehicle_status" in peers.before_any_status.message


def test_the_base_and_the_battery_come_from_the_status(peers):
    full, half = peers.plan(), peers.plan(battery=0.6)
    assert full.missions[0].file != half.missions[0].file
    for reply, range_m in ((full, 5000), (half, 2500)):
        mission = read_mission(Path(reply.missions[0].file))
        assert mission.home == pytest.approx(HOME, abs=1e-7)
        assert range_m / 5 < reply.measures.length_m <= range_m
    assert full.measures.length_m > 2500


@pytest.mark.parametrize(
    ("code", "changes", "words"),
    [
        ("STALE_STATUS", {"age_s": 600.0}, "has not been heard for"),
        ("VEHICLE_NOT_READY", {"home_latitude": math.nan}, "no home"),
    ],
)
def test_a_vehicle_that_cannot_fly_is_refused_by_name(peers, code, changes, words):
    peers.probe.until(lambda: words in peers.refusal(code, **changes).message)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"width": 7}, "values for 7 by"),
        ({"crs": "moon"}, "'moon'"),
        ({"transform": [math.nan] * 6}, "transform"),
        ({"crs": "EPSG:4326"}, "off the globe"),
    ],
)
def test_a_malformed_map_is_refused_until_a_good_one_comes(peers, fault, words):
    peers.map(**fault)
    peers.probe.until(lambda: words in peers.refusal("BAD_RISK_MAP").message)
    peers.map()
    assert peers.refusal("").success


def test_parameters_are_checked_as_they_are_set(peers):
    def put(name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, None, value).to_parameter_msg()]
        )
        return peers.probe.call(SetParameters, "planner/set_parameters", request).results[0]

    assert "wind.speed_m_s" in put("wind.speed_m_s", -3.0).reason
    assert "when this node starts" in put("link.arm", True).reason
    assert put("wind.speed_m_s", 4.0).successful
    assert read_mission(Path(peers.plan().missions[0].file)).intent.wind.speed_m_s == 4
    assert put("wind.speed_m_s", 0.0).successful

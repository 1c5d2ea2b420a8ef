import json
from itertools import combinations
from pathlib import Path

import pytest

from ros_graph import graph  # isort: split

from firepatrol.fleet.separation import conflicts
from firepatrol.formats.missions import read_mission
from firepatrol.geo.frame import Position
from landscape import BASE

pytestmark = pytest.mark.slow
DRONES = ("drone1/", "drone2/", "drone3/")


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    settings = {"fleet": {"drones": 3}, "link": {"speed_factor": 50.0, "sim_drain_factor": 0.2}}
    with graph(tmp_path_factory.mktemp("fleet"), **settings) as probe:
        yield probe


def test_three_drones_fly_in_their_own_namespaces(probe):
    reply = probe.plan(range_km=3.0)
    end = probe.end_of(reply)
    assert end.success, end.message
    missions = [read_mission(Path(mission.file)) for mission in reply.missions]
    assert [mission.drone for mission in reply.missions] == [1, 2, 3]
    assert not conflicts(missions, 100)
    for one, other in combinations(missions, 2):
        assert not set(map(tuple, one.intent.cells)) & set(map(tuple, other.intent.cells))
    replay = json.loads(Path(end.report).with_name("replay.json").read_text())
    assert sorted(vehicle["system_id"] for vehicle in replay["vehicles"]) == [1, 2, 3]
    assert replay["planned_share"] >= 0.99


def test_a_cancel_brings_every_drone_home(probe):
    reply = probe.plan(range_km=15.0)
    assert reply.success, reply.message
    probe.status(lambda status: status.in_air, "drone2/")
    assert probe.trigger("cancel_patrol").success
    end = probe.end_of(reply)
    assert end.error_code == "CANCELLED", end.message
    assert end.risk_watched < reply.measures.risk_collected / 2
    for drone in DRONES:
        status = probe.status(drone=drone)
        assert not status.armed
        assert Position(status.latitude, status.longitude).distance_m(BASE) < 5

import json
from itertools import combinations
from pathlib import Path

import pytest

from ros_graph import graph  # isort: split

from firepatrol.fleet.separation import conflicts
from firepatrol.formats.missions import read_mission

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    settings = {"fleet": {"drones": 2}, "link": {"speed_factor": 100.0, "sim_drain_factor": 0.2}}
    with graph(tmp_path_factory.mktemp("fleet"), **settings) as probe:
        yield probe


def test_two_drones_fly_in_their_own_namespaces(probe):
    reply = probe.plan(range_km=2.0)
    end = probe.end_of(reply)
    assert end.success, end.message
    missions = [read_mission(Path(mission.file)) for mission in reply.missions]
    assert [mission.drone for mission in reply.missions] == [1, 2]
    assert not conflicts(missions, 100)
    for one, other in combinations(missions, 2):
        assert not set(map(tuple, one.intent.cells)) & set(map(tuple, other.intent.cells))
    replay = json.loads(Path(end.report).with_name("replay.json").read_text())
    assert sorted(vehicle["system_id"] for vehicle in replay["vehicles"]) == [1, 2]
    assert replay["planned_share"] >= 0.99

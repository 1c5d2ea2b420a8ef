"""News that reaches a drone in the air, through real nodes."""

import json
from pathlib import Path

import numpy as np
import pytest

from ros_graph import LAND, graph, msg  # isort: split

from firepatrol.formats.gis.raster_file import write_raster
from firepatrol.formats.logs import read_log
from firepatrol.formats.missions import read_mission
from firepatrol.geo.raster import Raster
from landscape import X

pytestmark = pytest.mark.slow
HEADER = "latitude,longitude,acq_date,acq_time,confidence\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replanning")
    (folder / "firms.csv").write_text(HEADER + "-33.9,151.2,2024-08-01,0827,h\n")
    return folder


@pytest.fixture(scope="module")
def probe(folder):
    settings = {
        "vehicle": {"range_km": 10.0},
        "link": {"speed_factor": 40.0},
        "ros": {"hotspots": "firms.csv"},
    }
    with graph(folder, **settings) as probe:
        yield probe


def off_the_route(file):
    """The place, of some near the base, that is farthest from the mission."""
    corners = LAND.corners(read_mission(Path(file)))[:, :2]
    route = np.linspace(corners[:-1], corners[1:], 30).reshape(-1, 2)
    ring = 700 * np.c_[np.cos(np.arange(12) / 2), np.sin(np.arange(12) / 2)]
    apart = np.linalg.norm(ring[:, None] - route, axis=-1).min(axis=1)
    assert apart.max() > 200
    return ring[apart.argmax()]


def test_a_hotspot_is_overflown_and_the_drone_lands_with_its_reserve(probe, folder):
    hotspots = probe.publisher(msg.Hotspot, "hotspots")
    reply = probe.plan()
    assert reply.success, reply.message
    xy = off_the_route(reply.missions[0].file)
    fire, far = LAND.at(*xy), LAND.at(0, 20_000)
    probe.status(lambda status: status.in_air and status.mission_item > 1)
    for _ in range(5):
        hotspots.publish(msg.Hotspot(latitude=fire.lat, longitude=fire.lon))
    probe.event(reply, msg.PatrolEvent.REPLANNED)
    with (folder / "firms.csv").open("a") as file:
        file.write(f"{far.lat},{far.lon},2024-08-01,0831,h\n")

    end = probe.end_of(reply)
    assert end.success, end.message
    events = probe.heard["patrol_events"]
    assert [event.kind for event in events].count(msg.PatrolEvent.REPLANNED) == 1
    [unreached] = [e for e in events if e.kind == msg.PatrolEvent.HOTSPOT_OUT_OF_REACH]
    assert f"{far.lat:.6f}" in unreached.message

    [track] = read_log(Path(reply.missions[0].file).with_suffix(".tlog"))
    assert np.linalg.norm(LAND.frame.to_xy(track.latlon) - xy, axis=1).min() < 25
    [flown] = json.loads(Path(end.report).with_name("replay.json").read_text())["vehicles"]
    assert flown["landed"] and flown["battery_left"] >= 0.2
    assert {"hotspot", "replan"} <= {event["kind"] for event in flown["events"]}
    assert flown["planned_share"] >= 0.99


def test_a_rewritten_risk_map_changes_the_mission_in_the_air(probe, folder):
    reply = probe.plan()
    assert reply.success, reply.message
    side = -np.sign(LAND.corners(read_mission(Path(reply.missions[0].file)))[:, 0].mean())
    values = np.where(side * X > 200, 20, 0).astype(np.float32)
    write_raster(Raster(values, LAND.place, LAND.crs), folder / "risk.tif")

    probe.event(reply, msg.PatrolEvent.REPLANNED)
    [file] = Path(reply.missions[0].file).parent.glob("replan-*.plan")
    cells = LAND.frame.to_xy(read_mission(file).intent.cells[:, :2])
    assert (side * cells[:, 0] > 100).mean() > 0.5

"""What reaches a drone in the air through real nodes. test/app tests what is made of it.

The sortie would last longer than any test waits, so no test races its end.
"""

from pathlib import Path

import numpy as np
import psutil
import pytest

from ros_graph import LAND, alive, graph, msg  # isort: split

from diagnostic_msgs.msg import DiagnosticStatus

from firepatrol.formats.gis.raster_file import write_raster
from firepatrol.geo.raster import Raster
from landscape import X

pytestmark = pytest.mark.slow
Event = msg.PatrolEvent


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("in_flight")
    (folder / "firms.csv").write_text("latitude,longitude\n-33.9,151.2\n")
    return folder


@pytest.fixture(scope="module")
def probe(folder):
    settings = {
        "vehicle": {"range_km": 20.0},
        "link": {"speed_factor": 4.0},
        "ros": {"hotspots": "firms.csv"},
    }
    with graph(folder, **settings) as probe:
        yield probe


@pytest.fixture(scope="module")
def patrol(probe):
    reply = probe.plan()
    probe.status(lambda status: status.in_air)
    return reply


def test_a_hotspot_on_the_topic_reaches_the_vehicle_as_a_new_mission(probe, patrol):
    missions, fire = probe.listen(msg.Mission, "mission"), LAND.at(-610, 830)
    hotspots = probe.publisher(msg.Hotspot, "hotspots")
    hotspots.publish(msg.Hotspot(latitude=float("nan")))
    hotspots.publish(msg.Hotspot(latitude=fire.lat, longitude=fire.lon))
    assert "1 hotspot" in probe.event(patrol, Event.REPLANNED).message
    assert probe.until(lambda: [m for m in missions if m.items != patrol.missions[0].items])
    assert list(Path(patrol.missions[0].file).parent.glob("replan-*.plan"))


def test_a_new_row_in_the_hotspot_file_is_a_hotspot(probe, patrol, folder):
    far = LAND.at(0, 20_000)
    with (folder / "firms.csv").open("a") as file:
        file.write(f"{far.lat},{far.lon}\n")
    assert f"{far.lat:.6f}" in probe.event(patrol, Event.HOTSPOT_OUT_OF_REACH).message


def test_a_rewritten_risk_map_is_replanned_on(probe, patrol, folder):
    events = probe.heard["patrol_events"]
    values = np.where(X > 2200, 20, 0).astype(np.float32)  # east of every earlier target
    write_raster(Raster(values, LAND.place, LAND.crs), folder / "risk.tif")
    assert probe.until(lambda: [event for event in events if "new risk map" in event.message])


def test_a_cancel_turns_the_drone_and_a_killed_simulator_is_replaced(probe, patrol):
    def simulators():
        children = alive(psutil.Process().children(recursive=True))
        return [child for child in children if "firepatrol.sim.process" in child.cmdline()]

    assert probe.trigger("cancel_patrol").success
    probe.status(lambda status: status.flight_state == "returning")
    [simulator] = simulators()
    simulator.kill()
    end = probe.end_of(patrol)
    assert end.error_code == "FLIGHT_FAILED" and "simulator" in end.message
    assert probe.diagnosis("flight").level == DiagnosticStatus.ERROR
    probe.until(simulators)
    assert probe.status(lambda status: status.ready and not status.armed).flight == 1

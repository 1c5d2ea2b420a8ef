"""A vehicle that the node did not start, which it must treat as a real one."""

import random
import socket
from contextlib import contextmanager

import pytest

from ros_graph import LAND, graph, msg, srv  # isort: split

from diagnostic_msgs.msg import DiagnosticStatus

from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.sim.launcher import start_simulator
from firepatrol.sim.setup import SimSetup
from landscape import BASE

pytestmark = pytest.mark.slow
SETUP = SimSetup(
    BASE,
    float(LAND.elevation([0, 0])[0]),
    LAND.terrain,
    VehicleProfile(range_km=2),
    speed_factor=100,
)


@contextmanager
def linked(folder, arm, **fleet):
    with start_simulator(SETUP) as simulator:
        link = {"url": simulator.url, "arm": arm}
        with graph(folder, link=link, vehicle={"range_km": 2.0}, fleet=fleet) as probe:
            yield probe, simulator


def test_without_consent_it_uploads_but_never_arms_and_it_outlives_a_bad_link(tmp_path):
    with linked(tmp_path, arm=False) as (probe, simulator):
        reply = probe.plan()
        assert reply.success and "not started" in reply.message
        [mission] = reply.missions
        start = srv.FlyMission.Request(step=srv.FlyMission.Request.START, file=mission.file)
        assert probe.call(srv.FlyMission, "fly_mission", start).error_code == "ARMING_NOT_ALLOWED"
        assert not probe.status(lambda status: status.mission_items == len(mission.items)).armed

        port = int(simulator.url.rpartition(":")[2])
        with socket.socket(type=socket.SOCK_DGRAM) as noise:
            for size in range(1, 200):
                noise.sendto(b"\xfd" + random.Random(size).randbytes(size), ("127.0.0.1", port))
        probe.diagnosis(
            "link", lambda link: {v.key: v.value for v in link.values}["bad_bytes"] != "0"
        )
        assert probe.plan().success

        simulator.stop()
        probe.diagnosis("link", lambda link: link.level == DiagnosticStatus.ERROR)
        assert probe.plan().error_code == "STALE_STATUS"


def test_a_second_battery_waits_for_the_crew(tmp_path):
    with linked(tmp_path, arm=True, batteries=2) as (probe, _):
        reply = probe.plan()
        assert len(reply.missions) == 2, reply.message
        assert not probe.trigger("next_sortie").success
        probe.event(reply, msg.PatrolEvent.WAITING)
        later = probe.status(lambda status: status.battery == 1)
        assert (later.flight, later.armed) == (1, False)
        probe.until(lambda: probe.trigger("next_sortie").success)
        end = probe.end_of(reply)
        assert end.success, end.message
        assert probe.status().flight == 2

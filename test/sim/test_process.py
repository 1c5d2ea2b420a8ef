"""The simulator as its own process, over UDP."""

import contextlib
import os
import select
import subprocess
import sys

import numpy as np
import pytest
from affine import Affine
from pytest import approx

from conformance.station import HOME, Station, land, speed, takeoff, waypoint
from conformance.wires import UdpWire
from firepatrol.geo.frame import Position
from firepatrol.geo.raster import Grid
from firepatrol.geo.terrain import PATCH, FineDem, Terrain
from firepatrol.sim.launcher import SimulatorFailed, start_simulator
from firepatrol.sim.setup import BadSimSetup, Faults, SimSetup
from landscape import LEVEL, Landscape

BASE = Position(*HOME)


@contextlib.contextmanager
def running(**setup):
    """The simulator, a station on its API link and one on its ground-station link."""
    with (
        UdpWire() as api,
        UdpWire() as watching,
        start_simulator(
            SimSetup(BASE, **setup), port=api.port, ground_station_port=watching.port
        ) as simulator,
    ):
        yield simulator, Station(api), Station(watching)


def test_a_ground_station_watches_a_flight_that_another_client_started():
    with running(speed_factor=50) as (simulator, vehicle, watcher):
        vehicle.patience = watcher.patience = 1000
        vehicle.wait_ready()
        assert vehicle.wire.peer[0] == "127.0.0.1"
        vehicle.upload([takeoff(), speed(12), waypoint(300, 0), land()])
        vehicle.until(lambda: vehicle.progress.mission_state == 2)
        assert vehicle.command(300, 0) == 0
        watcher.until(lambda: watcher.fixes and watcher.fix.east > 280)
        watcher.until(lambda: not watcher.armed)
        assert len(watcher.download()) == 4
    assert not simulator.running


def test_faults_spoil_the_api_link_only():
    with running(speed_factor=50, faults=Faults(loss=0.5)) as (_, vehicle, watcher):
        steps = [np.diff([s.receive().get_seq() for _ in range(100)]) for s in (vehicle, watcher)]
    assert [np.mean(step % 256) for step in steps] == [approx(2, abs=0.5), 1]


def test_it_stands_on_the_exact_pixels_of_a_dem_too_fine_to_hold():
    means = Landscape(LEVEL, base=BASE).terrain.raster
    grid = Grid((6000, 6000), Affine(1, 0, -3000, 0, -1, 3000), means.crs)
    fine = FineDem(grid, lambda *_: np.full((PATCH + 1,) * 2, 1007, np.float32), means, means)
    with running(terrain=Terrain(means, fine=fine)) as (_, vehicle, _):
        vehicle.wait_ready()
    assert vehicle.last["HOME_POSITION"].altitude == 1_007_000


@pytest.mark.skipif(not hasattr(os, "pidfd_open"), reason="needs Linux to watch a grandchild")
def test_it_ends_when_its_parent_is_killed():
    script = (
        "from firepatrol.sim.launcher import *\n"
        "simulator = start_simulator(SimSetup((0, 0)))\n"
        "print(simulator.pid, flush=True)\n"
        "input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as parent:
        child = os.pidfd_open(int(parent.stdout.readline()))
        parent.kill()
    assert select.select([child], [], [], 60)[0]
    os.close(child)


def test_a_process_that_dies_at_once_is_an_error(monkeypatch):
    monkeypatch.setattr(sys, "executable", "false")
    with pytest.raises(SimulatorFailed, match="did not start"):
        start_simulator(SimSetup(BASE))


def test_a_port_out_of_range_is_refused():
    with pytest.raises(BadSimSetup, match="70000"):
        start_simulator(SimSetup(BASE), ground_station_port=70_000)

"""Starts and stops the embedded simulator's process."""

import contextlib
import itertools
import os
import pickle
import select
import socket
import subprocess
import sys
from dataclasses import replace
from typing import Self

from firepatrol.core.errors import FirepatrolError
from firepatrol.sim.process import LOOPBACK, READY, ExactGround
from firepatrol.sim.setup import BadSimSetup, SimSetup

_START_S = 120.0


class SimulatorFailed(FirepatrolError):
    """The embedded simulator did not start."""

    code = "SIMULATOR_FAILED"


class Simulator:
    """A running embedded simulator. It also ends when the process that started it does."""

    def __init__(self, process: subprocess.Popen[bytes], url: str) -> None:
        self._process = process
        self.url = url

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        self._process.kill()  # it has nothing to save
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            if pipe:
                with contextlib.suppress(BrokenPipeError):
                    pipe.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def start_simulator(
    setup: SimSetup, *, port: int | None = None, ground_station_port: int | None = None
) -> Simulator:
    """The simulator sends to `port` on loopback, a free one unless given; listen at its `url`."""
    for given in (port, ground_station_port):
        if given is not None and not 0 < given < 65536:
            raise BadSimSetup(f"The simulator cannot send to port {given}. Give 1 to 65535.")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as placeholder:
        if port is None:  # held during start-up, so that nobody else is given it meanwhile
            placeholder.bind((LOOPBACK, 0))
            port = placeholder.getsockname()[1]
        ports = [port] if ground_station_port is None else [port, ground_station_port]
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "firepatrol.sim.process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C must leave the parent a vehicle to send home
        )
        simulator = Simulator(process, f"udpin:{LOOPBACK}:{port}")
        try:
            _hand_over(process, pickle.dumps((*_packed(setup), ports)))
        except BaseException:
            simulator.stop()
            raise
    return simulator


def _packed(setup: SimSetup) -> tuple[SimSetup, ExactGround | None]:
    """A very fine DEM stays in its file. The simulator gets block means, and pixels round home."""
    terrain = setup.terrain
    if terrain is None or terrain.fine is None:
        return setup, None
    from firepatrol.geo.terrain import PATCH

    row, col = (int((pixel - 0.5) // PATCH) for pixel in terrain.fine.grid.to_pixels(setup.home))
    keys = itertools.product(range(row - 1, row + 2), range(col - 1, col + 2))
    patches = {key: terrain.fine.patch(*key) for key in keys}
    return replace(setup, terrain=terrain.coarse), (terrain.fine.grid, patches)


def _hand_over(process: subprocess.Popen[bytes], orders: bytes) -> None:
    assert process.stdin and process.stdout
    with contextlib.suppress(BrokenPipeError):
        process.stdin.write(orders)
        process.stdin.flush()
        if (
            select.select([process.stdout], [], [], _START_S)[0]
            and process.stdout.readline() == READY
        ):
            return
    raise SimulatorFailed(
        "The embedded simulator did not start. If it printed an error above, that is the cause; "
        "otherwise the machine is too busy."
    )

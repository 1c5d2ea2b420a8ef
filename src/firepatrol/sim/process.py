"""The embedded simulator's own process: the autopilot between UDP sockets on loopback.

The launcher writes its orders to standard input and keeps that open. When it closes, for whatever
reason, the process ends.
"""

import contextlib
import os
import pickle
import select
import socket
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from firepatrol.sim.autopilot import Autopilot
from firepatrol.sim.radio import Radio
from firepatrol.sim.setup import Faults, SimSetup

if TYPE_CHECKING:
    from firepatrol.geo.raster import Grid, Values

ExactGround = tuple["Grid", dict[tuple[int, int], "Values | None"]]

LOOPBACK = "127.0.0.1"
READY = b"ready\n"
_TICK_S = 0.02  # it wakes no more often than this, except for a packet
_LONGEST_SLEEP_S = 0.25
_MOST_FLIGHT_S = 20.0  # in one go, so that packets are answered between
_DATAGRAM_BYTES = 1200


class _Port:
    """Sends to a fixed port until someone writes to it, then to that peer for good, as PX4 does."""

    def __init__(self, remote_port: int, faults: Faults) -> None:
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind((LOOPBACK, 0))
        self.socket.setblocking(False)
        self.up, self.down = Radio(faults, 0), Radio(faults, 1)
        self._peer, self._answered = (LOOPBACK, remote_port), False

    def read(self, now: float) -> list[bytes]:
        with contextlib.suppress(OSError):  # nothing more to read
            for _ in range(1000):
                datagram, sender = self.socket.recvfrom(65536)
                if not self._answered:
                    self._peer, self._answered = sender, True
                self.up.send(datagram, now)
        return self.up.arrivals(now)

    def write(self, packets: Sequence[bytes], now: float) -> None:
        for packet in packets:
            self.down.send(packet, now)
        for datagram in _bundles(self.down.arrivals(now)):
            with contextlib.suppress(OSError):  # a full buffer loses packets, as a radio does
                self.socket.sendto(datagram, self._peer)


def _bundles(packets: Sequence[bytes]) -> Iterator[bytes]:
    """A receiver's buffer holds few datagrams, however small, so packets share them."""
    bundle = b""
    for packet in packets:
        if len(bundle) + len(packet) > _DATAGRAM_BYTES:
            yield bundle
            bundle = b""
        bundle += packet
    if bundle:
        yield bundle


def _unpacked(setup: SimSetup, exact: ExactGround | None) -> SimSetup:
    if not (exact and setup.terrain and (means := setup.terrain.raster)):
        return setup
    from firepatrol.geo.terrain import FineDem

    grid, patches = exact
    fine = FineDem(grid, lambda *key: patches.get(key), means, means)
    return replace(setup, terrain=replace(setup.terrain, fine=fine))


def serve(setup: SimSetup, exact: ExactGround | None, remote_ports: Sequence[int]) -> None:
    parent = os.getppid()
    # Faults are for the API link; a watching ground station is spared them.
    ports = [_Port(port, Faults() if n else setup.faults) for n, port in enumerate(remote_ports)]
    now, before = 0.0, time.monotonic()
    autopilot = Autopilot(_unpacked(setup, exact), lambda: now, len(ports))
    os.write(sys.stdout.fileno(), READY)
    # A fork of the parent can keep the pipe open after the parent has gone.
    while os.getppid() == parent:
        due = min(autopilot.next_due, *(min(p.up.next_due, p.down.next_due) for p in ports))
        most_s = _MOST_FLIGHT_S / setup.speed_factor if autopilot.armed else _LONGEST_SLEEP_S
        wait_s = min(max(due - now, _TICK_S), most_s, _LONGEST_SLEEP_S)
        wait_s = max(wait_s - (time.monotonic() - before), 0)
        readable, _, _ = select.select([sys.stdin, *(p.socket for p in ports)], [], [], wait_s)
        if sys.stdin in readable:
            return
        # Time that a busy machine withheld is dropped, so no timer runs out on unread packets.
        wall = time.monotonic()
        now, before = now + min(wall - before, most_s, _LONGEST_SLEEP_S), wall
        for link, port in enumerate(ports):
            for datagram in port.read(now):
                autopilot.receive(datagram, link)
        for link, port in enumerate(ports):
            port.write(autopilot.poll(link), now)


if __name__ == "__main__":
    with contextlib.suppress(EOFError, BrokenPipeError):  # the parent went away during start-up
        serve(*pickle.load(sys.stdin.buffer))

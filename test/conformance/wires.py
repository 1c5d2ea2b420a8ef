"""The two ways in which a Station reaches a vehicle."""

import contextlib
import socket
import sys

from conformance.station import HOME, HOME_AMSL_M, Station
from firepatrol.geo.frame import Position
from firepatrol.sim.autopilot import Autopilot
from firepatrol.sim.setup import SimSetup

_SO_RCVBUFFORCE = 33


class FakeClockWire:
    """The embedded simulator's core, which moves on whenever the station waits."""

    def __init__(self, setup):
        self.now = 0.0
        self.autopilot = Autopilot(setup, lambda: self.now)

    def write(self, packet):
        self.autopilot.receive(bytes(packet))

    def read(self):
        while not (packets := self.autopilot.poll()):
            self.now = self.autopilot.next_due
        return packets


class UdpWire:
    """Datagrams that start with an `ignored` message are not decoded, to keep up with PX4."""

    def __init__(self, port=0, ignored=()):
        self._ignored = ignored
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        if sys.platform == "linux":
            with contextlib.suppress(PermissionError):  # past the system's cap, where allowed
                self.socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 1 << 24)
        self.socket.bind(("127.0.0.1", port))
        self.socket.settimeout(60)
        self.port, self.peer = self.socket.getsockname()[1], None

    def write(self, packet):
        self.socket.sendto(packet, self.peer)

    def read(self):
        datagram, self.peer = self.socket.recvfrom(65536)
        return [] if int.from_bytes(datagram[7:10], "little") in self._ignored else [datagram]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()


def embedded(**setup):
    """A station on a ready embedded simulator."""
    setup = SimSetup(Position(*HOME), HOME_AMSL_M, **setup)
    station = Station(FakeClockWire(setup), setup.speed_factor)
    station.wait_ready()
    return station

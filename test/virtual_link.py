"""The embedded simulator and a bad radio on a fake clock, so that hours of link take no time."""

import math
import threading

from firepatrol.flight import Vehicle
from firepatrol.geo.frame import Position
from firepatrol.mavlink.codec import Encoder, Packet
from firepatrol.mavlink.connection import Connection
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.mavlink.transport import Transport
from firepatrol.mavlink.wire import WireItem
from firepatrol.sim.autopilot import Autopilot
from firepatrol.sim.radio import Radio
from firepatrol.sim.setup import Faults, SimSetup

HOME = Position(27.8345678, 102.2512345)


def waypoints(count, north=0):
    lat, lon = round(HOME.lat * 1e7) + north, round(HOME.lon * 1e7)
    return tuple(
        WireItem(3, 16, 1, 0.5, 0, 0, math.nan, lat + 1001 * n, lon + 7 * n, 100.0 + n % 20)
        for n in range(count)
    )


def bad_radio(seed):
    return Faults(loss=0.2, delay_s=0.6, jitter_s=0.3, repeat=0.1, seed=seed)


def without_ids(packet):
    """As firmware before v1.15 sends it: MISSION_ACK, COUNT and CURRENT with no checksum."""
    if size := {47: 4, 44: 5, 42: 6}.get(packet.id):
        return Encoder(packet.system, packet.component).frame(packet.id, packet.payload[:size])
    return packet.raw


class Air(Transport):
    """`up` and `down` may be replaced, to drop or alter packets on their way."""

    def __init__(self, setup, kind=Autopilot):
        super().__init__()
        self.now, self.sent, self.next_due = 0.0, [], lambda: math.inf
        self.up = self.down = lambda packet: packet.raw
        self._setup, self._radios = setup, (Radio(setup.faults, 0), Radio(setup.faults, 1))
        self._station = Encoder(255, 190)
        self._kind = kind
        self.reboot()

    def reboot(self):
        self.autopilot = self._kind(self._setup, lambda: self.now)

    def station(self, message):
        """Another ground station, with a perfect link."""
        self.autopilot.receive(self._station.pack(message))

    def inject(self, raw):
        self._radios[1].send(raw, self.now)

    def send(self, raw, system):
        self.sent.append(packet := Packet(raw))
        if raw := self.up(packet):
            self._radios[0].send(raw, self.now)

    def receive(self, timeout_s):
        up, down = self._radios
        due = min(up.next_due, down.next_due, self.autopilot.next_due, self.next_due())
        self.now = max(due, self.now + 1e-4)
        for raw in up.arrivals(self.now):
            self.autopilot.receive(raw)
        for raw in self.autopilot.poll():
            if raw := self.down(Packet(raw)):
                down.send(raw, self.now)
        return self.parser.feed(b"".join(down.arrivals(self.now)), whole=True)

    def close(self):
        pass


class VirtualLink(Connection):
    """Time passes only while somebody waits."""

    def __init__(self, system=None, home=HOME, kind=Autopilot, **setup):
        self.air = Air(SimSetup(home, **setup), kind)
        super().__init__(self.air, system, lambda: self.air.now)
        self.air.next_due = lambda: self.session.next_due

    def start(self):
        pass

    def pause(self):
        self.step()

    def wait(self, seconds):
        end = self.air.now + seconds
        while self.air.now < end:
            self.step()

    def until(self, condition, seconds=5000):
        end = self.air.now + seconds
        while not condition():
            assert self.air.now < end, "it never happened"
            self.step()

    def met(self):
        self.until(lambda: self.session.connected and self.session.telemetry.reports, 60)
        return self

    def vehicle(self, **settings):
        return Vehicle(self, LinkSettings(**{"arm": True} | settings))

    def sent(self, message_id):
        return [packet.message for packet in self.air.sent if packet.id == message_id]


def cancel(flight):
    """The cancel's own thread drives the clock until it has had its way."""
    flight.cancel()
    for thread in threading.enumerate():
        if thread.name == "cancel":
            thread.join()

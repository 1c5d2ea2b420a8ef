"""The embedded simulator without its sockets: bytes in, bytes out, on a given clock."""

import math
from collections.abc import Callable
from typing import NamedTuple

from firepatrol.mavlink.codec import Packet, mavlink
from firepatrol.mavlink.wire import Kind, WireItem
from firepatrol.sim.airframe import STEP_S
from firepatrol.sim.announcer import Announcer
from firepatrol.sim.channel import CRITICAL, Channel
from firepatrol.sim.commander import Commander
from firepatrol.sim.commands import obey, set_mode
from firepatrol.sim.mission_server import MissionServer
from firepatrol.sim.setup import SimSetup
from firepatrol.sim.telemetry import TelemetryStreams

_COMMANDS = (mavlink.MAVLINK_MSG_ID_COMMAND_LONG, mavlink.MAVLINK_MSG_ID_COMMAND_INT)
_PARAMETERS = (
    mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_LIST,
    mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_READ,
    mavlink.MAVLINK_MSG_ID_PARAM_SET,
)
_OUR_COMPONENTS = (0, mavlink.MAV_COMP_ID_AUTOPILOT1)
_AFTER_TRANSFER_S = 0.3  # a client needs a moment between an upload and its read-back


class _Link(NamedTuple):
    channel: Channel
    server: MissionServer
    telemetry: TelemetryStreams


class Autopilot:
    """Flight time runs `speed_factor` times as fast as the clock; the links' timers do not.

    So a transfer is as reliable at any speed as it is in real time. Link 0 is the API link,
    and the only one that goes silent when the radio is down.
    """

    def __init__(self, setup: SimSetup, clock: Callable[[], float], links: int = 1) -> None:
        self._setup, self._clock = setup, clock
        self._now = clock()
        self._flight_s = 0.0
        self._step_due = math.inf
        self._transfer_seen = -math.inf
        channels = [Channel(setup.system_id, self._now) for _ in range(links)]
        self.commander = commander = Commander(
            setup, Announcer(channels, self._boot_ms), lambda: self._now
        )
        self._links = [
            _Link(
                channel,
                MissionServer(
                    channel, commander.storage, lambda: commander.navigator.seq, setup.v1_15
                ),
                TelemetryStreams(channel, commander, self._boot_ms, full=setup.telemetry),
            )
            for channel in channels
        ]
        self.next_due = self._now
        """When the vehicle next acts of its own accord."""

    @property
    def armed(self) -> bool:
        return self.commander.armed

    def held(self, kind: Kind = Kind.MISSION) -> tuple[WireItem, ...]:
        """A list as it was uploaded."""
        return self.commander.storage.lists[kind]

    def receive(self, datagram: bytes, link: int = 0) -> None:
        self._catch_up()
        if self._links[link].channel.blocked:
            return
        for packet in self._links[link].channel.parser.feed(datagram, whole=True):
            self._handle(packet, self._links[link])
        self._act()

    def poll(self, link: int = 0) -> list[bytes]:
        """The packets sent on a link since it was last polled."""
        self._catch_up()
        channel = self._links[link].channel
        packets, channel.outbox = channel.outbox, []
        return packets

    def _boot_ms(self) -> int:
        return round(self._flight_s * 1000) % 2**32

    def _speed(self) -> float:
        """A transfer in the air takes as much of the flight as it would in real time."""
        factor = self._setup.speed_factor
        if self.commander.moving and self._now - self._transfer_seen < _AFTER_TRANSFER_S:
            return min(factor, 1.0)
        return factor

    def _catch_up(self) -> None:
        now = self._clock()
        while self.next_due <= now:
            self._move_to(self.next_due)
            self._act()
        self._move_to(now)

    def _move_to(self, now: float) -> None:
        if now > self._now:
            if self._step_due == math.inf:  # in flight, time goes in whole steps
                self._flight_s += (now - self._now) * self._setup.speed_factor
            self._now = now
            for link in self._links:
                link.channel.now = now

    def _act(self) -> None:
        commander, now = self.commander, self._now
        if commander.next_due <= now:
            commander.run_timers()
        if self._step_due <= now:
            self._flight_s += STEP_S
            commander.step()
        self._links[0].channel.blocked = commander.radio.down
        due, heard = math.inf, -math.inf
        speed = self._speed()
        for channel, server, telemetry in self._links:
            if server.busy:
                self._transfer_seen = now
                server.run_timers()
            telemetry.run(speed)
            due = min(due, server.next_due, math.inf if commander.moving else telemetry.next_due)
            heard = max(heard, channel.station_heard)
        commander.failsafes.station_silent_s = now - heard
        if not commander.moving:
            self._step_due = math.inf
        elif not now < self._step_due < math.inf:
            self._step_due = now + STEP_S / speed
        self.next_due = min(due, self._step_due, commander.next_due)

    def _handle(self, packet: Packet, link: _Link) -> None:
        if packet.id not in mavlink.mavlink_map:
            return
        message, commander = packet.message, self.commander
        if packet.id == mavlink.MAVLINK_MSG_ID_HEARTBEAT and message.type == mavlink.MAV_TYPE_GCS:
            link.channel.station_heard = self._now
        system = getattr(message, "target_system", None)
        component = getattr(message, "target_component", 0)
        if packet.id in _COMMANDS:
            if system in (0, self._setup.system_id) and component in _OUR_COMPONENTS:
                result = obey(message, commander, link.telemetry)
                fields = message.command, result, 0, 0, packet.system, packet.component
                link.channel.send(mavlink.MAVLink_command_ack_message(*fields))
        elif system != self._setup.system_id:
            return
        elif packet.id in link.server.handlers:
            if component in (*_OUR_COMPONENTS, mavlink.MAV_COMP_ID_MISSIONPLANNER):
                link.server.handle(packet)
        elif component not in _OUR_COMPONENTS:
            return
        elif packet.id in _PARAMETERS:
            commander.parameters.handle(packet, link.channel)
        elif packet.id == mavlink.MAVLINK_MSG_ID_SET_MODE:
            set_mode(commander, message.custom_mode >> 16 & 255, message.custom_mode >> 24)
        elif packet.id == mavlink.MAVLINK_MSG_ID_MISSION_SET_CURRENT and not link.server.busy:
            if message.seq < len(self.held()):
                commander.go_to_item(message.seq)
            else:
                link.channel.say(CRITICAL, "WPM: WP CURR CMD: Not in list\t")

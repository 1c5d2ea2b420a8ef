"""The conversation with one vehicle. It has no socket, thread or clock of its own.

An exchange, such as an upload, is a state machine written as a generator. It yields the time at
which it wants to be woken, and is resumed with each packet from the vehicle, or with None once that
time has come. Its one exit is to return or to raise.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, TypeVar

from firepatrol.mavlink.codec import AUTOPILOT_COMPONENT, Encoder, Message, Packet, mavlink
from firepatrol.mavlink.telemetry import Listener, Telemetry

T = TypeVar("T")
Steps = Generator[float, Packet | None, T]

OWN_SYSTEM, OWN_COMPONENT = 252, 190  # QGroundControl is system 255 and MAVSDK 245
HEARTBEAT_S = 1.0
SILENCE_S = 5.0
_WINDOW = 512
# What a gimbal or a camera sends in its own name, and a replay needs.
_PAYLOAD_REPORTS = (
    mavlink.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS,
    mavlink.MAVLINK_MSG_ID_MOUNT_ORIENTATION,
    mavlink.MAVLINK_MSG_ID_CAMERA_IMAGE_CAPTURED,
)
_HEARTBEAT = mavlink.MAVLink_heartbeat_message(
    mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE, 3
)


@dataclass(eq=False)
class Job:
    """An exchange under way."""

    steps: Steps[Any]
    background: bool = False  # it never ends, and nobody waits for it
    due: float = math.inf
    over: bool = False
    result: Any = None
    error: Exception | None = None

    def resume(self, event: Packet | Exception | None) -> None:
        try:
            throwing = isinstance(event, Exception)
            self.due = self.steps.throw(event) if throwing else self.steps.send(event)  # type: ignore[arg-type]
        except StopIteration as stop:
            self.result, self.over = stop.value, True
        except Exception as error:  # raised again in whoever waits for the job
            self.error, self.over = error, True


class Session:
    """Without a `system`, it takes the first autopilot that it hears."""

    def __init__(
        self,
        send: Callable[[bytes, int | None], None],
        clock: Callable[[], float],
        system: int | None = None,
    ) -> None:
        self.clock = clock
        self.system, self.component = system, AUTOPILOT_COMPONENT
        self.autopilots: set[int] = set()  # every one heard, ours too
        self.listener = Listener()
        self.encoder = Encoder(OWN_SYSTEM, OWN_COMPONENT)
        self.record: Callable[[bytes], None] | None = None
        self.connected_at = math.inf
        self.packets = 0
        self.item_s = 0.0  # what an item took in the last upload of a mission
        self._send = send
        self._jobs: list[Job] = []
        self._heartbeat_due = -math.inf
        self._seq, self._heard = 0, 2**_WINDOW - 1

    @property
    def telemetry(self) -> Telemetry:
        return self.listener.telemetry

    @property
    def target(self) -> tuple[int, int]:
        return self.system or 0, self.component

    @property
    def age_s(self) -> float:
        return self.clock() - self.telemetry.heard_at

    @property
    def connected(self) -> bool:
        return self.telemetry.autopilot is not None and self.age_s < SILENCE_S

    @property
    def loss(self) -> float:
        """The share of the latest packets that did not arrive."""
        return 1 - self._heard.bit_count() / _WINDOW

    @property
    def idle(self) -> bool:
        return all(job.over or job.background for job in self._jobs)

    @property
    def next_due(self) -> float:
        return min([self._heartbeat_due, *(job.due for job in self._jobs if not job.over)])

    def send(self, message: Message) -> None:
        raw = self.encoder.pack(message)
        self._send(raw, self.system)
        if self.record:
            self.record(raw)

    def start(self, steps: Steps[Any], *, background: bool = False) -> Job:
        job = Job(steps, background)
        job.resume(None)
        self._jobs = [*self._jobs, job]
        return job

    def receive(self, packet: Packet) -> None:
        if packet.id == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            self._identify(packet)
        if packet.system != self.system:
            return
        if self.record and (packet.component == self.component or packet.id in _PAYLOAD_REPORTS):
            self.record(packet.raw)
        if packet.component != self.component:
            return
        self._count(packet)
        self.listener.hear(packet, self.clock())
        for job in self._jobs:
            if not job.over:
                job.resume(packet)

    def tick(self) -> None:
        """Runs the timers."""
        now = self.clock()
        if now >= self._heartbeat_due:  # without it PX4 sends no STATUSTEXT
            self._heartbeat_due = now + HEARTBEAT_S
            self.send(_HEARTBEAT)
        for job in self._jobs:
            if not job.over and now >= job.due:
                job.resume(None)
        self._jobs = [job for job in self._jobs if not job.over]

    def fail(self, error: Exception) -> None:
        for job in self._jobs:
            if not job.over:
                job.resume(error)

    def is_for_us(self, packet: Packet, *message_ids: int) -> bool:
        """Whether it is one of these messages, and not a reply to another ground station."""
        return (
            packet.id in message_ids
            and packet.message.target_system in (0, OWN_SYSTEM)
            and packet.message.target_component in (0, OWN_COMPONENT)
        )

    def expect(self, seconds: float, wanted: Callable[[Packet], bool]) -> Steps[Packet | None]:
        """The next such packet, or None after that long."""
        deadline = self.clock() + seconds
        while (packet := (yield deadline)) is not None:
            if wanted(packet):
                return packet
        return None

    def sleep(self, seconds: float) -> Steps[None]:
        yield from self.expect(seconds, lambda _: False)

    def until(self, seconds: float, condition: Callable[[], object]) -> Steps[bool]:
        """Whether the telemetry came to meet a condition in that time."""
        return bool(condition() or (yield from self.expect(seconds, lambda _: bool(condition()))))

    def _identify(self, packet: Packet) -> None:
        message = packet.message
        if packet.component != self.component:
            return  # cameras, gimbals and companion computers share the id, and may name PX4 too
        if message.autopilot == mavlink.MAV_AUTOPILOT_INVALID or message.type == _HEARTBEAT.type:
            return
        self.autopilots.add(packet.system)
        if self.telemetry.autopilot is None and self.system in (None, packet.system):
            self.system = packet.system
            self._heartbeat_due, self.connected_at = -math.inf, self.clock()

    def _count(self, packet: Packet) -> None:
        """A bit for each of the latest sequence numbers, so that a late packet is no lost one."""
        step = (packet.seq - self._seq) % 256 if self.packets else 0
        self.packets += 1
        if step < 128:
            self._seq, self._heard = packet.seq, (self._heard << step | 1) % 2**_WINDOW
        else:
            self._heard |= 1 << 256 - step

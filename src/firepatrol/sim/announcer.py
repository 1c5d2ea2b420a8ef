"""What the vehicle tells every link: texts, and the events that PX4 sends in their place."""

import struct
from collections.abc import Callable, Sequence

from firepatrol.mavlink.codec import EVENT
from firepatrol.sim.channel import Channel

_AUTOPILOT = 1 << 24
_ERROR_LEVELS = 6 << 4 | 3


def event_id(name: str) -> int:
    """PX4 numbers an event by the FNV-1a hash of its name."""
    value = 0x811C9DC5
    for byte in name.encode():
        value = (value ^ byte) * 0x01000193 & 0xFFFFFFFF
    return _AUTOPILOT | value & 0xFFFFFF


class Announcer:
    def __init__(self, channels: Sequence[Channel], boot_ms: Callable[[], int]) -> None:
        self._channels, self._boot_ms = channels, boot_ms
        self._events = 0

    def say(self, severity: int, text: str) -> None:
        for channel in self._channels:
            channel.say(severity, text)

    def event(self, name: str, arguments: bytes = b"") -> None:
        self._events = (self._events + 1) % 65536
        head = struct.pack("<IIH2xB", event_id(name), self._boot_ms(), self._events, _ERROR_LEVELS)
        for channel in self._channels:
            channel.frame(EVENT, head + arguments)

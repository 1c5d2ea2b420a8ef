"""The records of a telemetry log: each is 8 bytes of UTC microseconds, then a MAVLink packet.

A long flight has millions that replay has no need of. They are stepped over by their length alone.
"""

import mmap
from collections.abc import Collection, Iterator
from functools import cache, lru_cache
from struct import Struct
from typing import Any

from firepatrol.core.progress import Progress
from firepatrol.mavlink.codec import PACKET_START, Packet, mavlink, peek

STAMP, HEADER = 8, 10
STRIDE = 1 << 20  # bytes between progress reports, and the most that may precede the first packet
MOST_TRIES = 2_000_000  # to find a packet in damage; a file that needs more ends there
# Sent again and again, and of interest only when they change.
STATES = {
    getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
    for name in ("HEARTBEAT", "EXTENDED_SYS_STATE", "MISSION_CURRENT", "HOME_POSITION")
}


@lru_cache(1 << 16)
def _peek(header: bytes) -> tuple[int, int]:
    """A log repeats the same few thousand headers."""
    return peek(header, 0)


@cache
def _layout(message_id: int) -> tuple[Struct, list[str]]:
    kind = mavlink.mavlink_map[message_id]
    return kind.unpacker, [
        name if count == 1 else f"{name}{index}"
        for name, count in zip(kind.ordered_fieldnames, kind.lengths, strict=True)
        for index in range(count)
    ]


def fields(packet: Packet) -> dict[str, Any]:
    """A message's fields by name, several times faster than `packet.message`. Arrays: q0, q1, …"""
    layout, names = _layout(packet.id)
    # MAVLink 2 leaves trailing zeros out, and a newer sender may add fields.
    values = layout.unpack_from(packet.payload.ljust(layout.size, b"\0"))
    return dict(zip(names, values, strict=False))


class TlogRecords:
    """Iterates over the intact packets of the wanted kinds, stepping over damage."""

    def __init__(self, data: mmap.mmap, wanted: Collection[int], progress: Progress) -> None:
        self._data, self._wanted, self._progress = data, frozenset(wanted), progress
        self.found = False
        self.damaged = self._tries = 0
        self.cut_short = False

    def stamp_s(self, offset: int) -> float:
        """When the packet at this offset was recorded."""
        return int.from_bytes(self._data[max(offset - STAMP, 0) : offset]) / 1e6

    def __iter__(self) -> Iterator[tuple[int, Packet]]:
        """Yields each packet with its offset in the file."""
        data, wanted, size = self._data, self._wanted, len(self._data)
        at = previous = self._next_intact(STAMP, min(size, STRIDE))
        self.found = at < size
        report_at, latest = STRIDE, dict[tuple[int, int, int], bytes]()
        while at + 8 <= size:
            message_id, length = _peek(data[at : at + HEADER])
            if not length or at + length > size:
                # The last packet's length may be what was damaged, so search from inside it.
                at = previous = self._recover(previous + 1)
                continue
            if message_id in wanted:
                packet = Packet(data[at : at + length])
                state = message_id in STATES and (message_id, packet.system, packet.component)
                if not state or latest.get(state) != packet.payload:
                    if not packet.intact():
                        at = previous = self._recover(at + 1)
                        continue
                    if state:
                        latest[state] = packet.payload
                    yield at, packet
            previous, at = at, at + length + STAMP
            if at > report_at:
                self._progress("Reading the log", min(at / size, 1))
                report_at += 8 * STRIDE
                if hasattr(mmap, "MADV_DONTNEED"):  # or all that was read would count as memory
                    data.madvise(mmap.MADV_DONTNEED)
        self.cut_short |= self.found and at not in (size, size + STAMP)

    def _recover(self, start: int) -> int:
        at = self._next_intact(start, len(self._data))
        if at < len(self._data):
            self.damaged += 1
        else:
            self.cut_short = True
        return at

    def _next_intact(self, start: int, stop: int) -> int:
        """The offset of the next packet with a right checksum, or the file's size."""
        for match in PACKET_START.finditer(self._data, start, stop):
            at, self._tries = match.start(), self._tries + 1
            if self._tries > MOST_TRIES:
                break
            end = at + peek(self._data, at)[1]
            if at < end <= len(self._data) and Packet(self._data[at:end]).intact():
                return at
        return len(self._data)

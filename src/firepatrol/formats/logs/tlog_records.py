"""The records of a telemetry log: each is 8 bytes of UTC microseconds, then a MAVLink packet.

A long flight has millions that replay has no need of. They are stepped over by their length alone.
"""

import mmap
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

from firepatrol.core.progress import Progress
from firepatrol.mavlink.codec import PACKET_START, Packet, mavlink, peek

STAMP = 8
STRIDE = 1 << 20  # bytes between progress reports, and the most that may precede the first packet


@cache
def _names(message_id: int) -> list[str]:
    kind = mavlink.mavlink_map[message_id]
    return [
        name if count == 1 else f"{name}{index}"
        for name, count in zip(kind.ordered_fieldnames, kind.lengths, strict=True)
        for index in range(count)
    ]


def fields(packet: Packet) -> dict[str, Any]:
    """A message's fields by name, several times faster than `packet.message`. Arrays: q0, q1, …"""
    layout = mavlink.mavlink_map[packet.id].unpacker
    # MAVLink 2 leaves trailing zeros out, and a newer sender may add fields.
    values = layout.unpack_from(packet.payload.ljust(layout.size, b"\0"))
    return dict(zip(_names(packet.id), values, strict=True))


class TlogRecords:
    """Iterates over the intact packets of the wanted kinds, stepping over damage."""

    def __init__(self, data: mmap.mmap, wanted: Collection[int], progress: Progress) -> None:
        self._data, self._wanted, self._progress = data, frozenset(wanted), progress
        self.found = False
        self.damaged = 0
        self.cut_short = False

    def stamp_s(self, offset: int) -> float:
        """When the packet at this offset was recorded."""
        return int.from_bytes(self._data[max(offset - STAMP, 0) : offset]) / 1e6

    def __iter__(self) -> Iterator[tuple[int, Packet]]:
        """Yields each packet with its offset in the file."""
        data, wanted, size = self._data, self._wanted, len(self._data)
        at = previous = self._next_intact(STAMP, min(size, STRIDE))
        self.found = at < size
        report_at = STRIDE
        while at + 8 <= size:
            message_id, length = peek(data, at)
            if not length:
                # The last packet's length may be what was damaged, so search from inside it.
                at = previous = self._recover(previous + 1)
                continue
            if message_id in wanted:
                if not (packet := self._intact(at, length)):
                    at = previous = self._recover(at + 1)
                    continue
                yield at, packet
            previous, at = at, at + length + STAMP
            if at > report_at:
                self._progress("Reading the log", min(at / size, 1))
                report_at += 8 * STRIDE
                if hasattr(mmap, "MADV_DONTNEED"):  # or all that was read would count as memory
                    data.madvise(mmap.MADV_DONTNEED)
        self.cut_short |= self.found and at not in (size, size + STAMP)

    def _intact(self, at: int, length: int) -> Packet | None:
        raw = self._data[at : at + length]
        return packet if 0 < length == len(raw) and (packet := Packet(raw)).intact() else None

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
            if self._intact(match.start(), peek(self._data, match.start())[1]):
                return match.start()
        return len(self._data)

"""The packets of a telemetry log: each is 8 bytes of UTC microseconds, then a MAVLink frame.

pymavlink supplies the layouts and the checksum. Its parser is not used, because it builds an object
for every message, and a long flight has millions that replay has no need of.
"""

import mmap
import re
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink  # the common set, and more

from firepatrol.core.progress import Progress

STAMP = 8
V1, V2 = mavlink.PROTOCOL_MARKER_V1, mavlink.PROTOCOL_MARKER_V2
MARKER = re.compile(b"[%c%c]" % (V1, V2))
STRIDE = 1 << 20  # bytes between progress reports, and the most that may precede the first packet
SEEDS = {number: bytes([kind.crc_extra]) for number, kind in mavlink.mavlink_map.items()}


@cache
def _names(message_id: int) -> list[str]:
    kind = mavlink.mavlink_map[message_id]
    counted = zip(kind.ordered_fieldnames, kind.lengths, strict=True)
    return [name for name, count in counted for _ in range(count)]


def fields(message_id: int, payload: bytes) -> dict[str, Any]:
    """A message's fields by name. An array is represented by its last element."""
    layout = mavlink.mavlink_map[message_id].unpacker
    # MAVLink 2 leaves trailing zeros out, and a newer sender may add fields.
    values = layout.unpack_from(payload.ljust(layout.size, b"\0"))
    return dict(zip(_names(message_id), values, strict=True))


class Packets:
    """Iterates over the sound packets of the wanted kinds, stepping over damage."""

    def __init__(self, data: mmap.mmap, wanted: Collection[int], progress: Progress) -> None:
        self._data, self._wanted, self._progress = data, frozenset(wanted), progress
        self.found = False
        self.damaged = 0
        self.cut_short = False

    def stamp_s(self, offset: int) -> float:
        """When the packet at this offset was recorded."""
        return int.from_bytes(self._data[max(offset - STAMP, 0) : offset]) / 1e6

    def __iter__(self) -> Iterator[tuple[int, int, int, int, bytes]]:
        """Yields offset, message id, system, component and payload."""
        data, wanted, size = self._data, self._wanted, len(self._data)
        at = previous = self._next_sound(STAMP, min(size, STRIDE))
        self.found = at < size
        report_at = STRIDE
        while at + 8 <= size:
            marker = data[at]
            if marker == V2 and at + 10 <= size:
                body, sender = at + 10, at + 5
                message_id = data[at + 7] | data[at + 8] << 8 | data[at + 9] << 16
                tail = STAMP + (15 if data[at + 2] & 1 else 2)  # the checksum, and any signature
            elif marker == V1:
                body, sender, message_id, tail = at + 6, at + 3, data[at + 5], STAMP + 2
            else:
                # The last frame's length may be what was damaged, so search from inside it.
                at = previous = self._recover(previous + 1)
                continue
            end = body + data[at + 1]
            if message_id in wanted:
                if not self._checks(at, end, message_id):
                    at = previous = self._recover(at + 1)
                    continue
                yield at, message_id, data[sender], data[sender + 1], data[body:end]
            previous, at = at, end + tail
            if at > report_at:
                self._progress("Reading the log", min(at / size, 1))
                report_at += 8 * STRIDE
                if hasattr(mmap, "MADV_DONTNEED"):  # or all that was read would count as memory
                    data.madvise(mmap.MADV_DONTNEED)
        self.cut_short |= self.found and at not in (size, size + STAMP)

    def _checks(self, at: int, end: int, message_id: int) -> bool:
        crc = mavlink.x25crc(self._data[at + 1 : end] + SEEDS[message_id]).crc
        return bool(self._data[end : end + 2] == crc.to_bytes(2, "little"))

    def _recover(self, start: int) -> int:
        at = self._next_sound(start, len(self._data))
        if at < len(self._data):
            self.damaged += 1
        else:
            self.cut_short = True
        return at

    def _next_sound(self, start: int, stop: int) -> int:
        """The offset of the next frame with a right checksum, or the file's size."""
        data = self._data
        while match := MARKER.search(data, start, stop):
            at = match.start()
            head = data[at : at + 10].ljust(10, b"\0")
            v2 = head[0] == V2
            message_id = int.from_bytes(head[7:10], "little") if v2 else head[5]
            end = at + (10 if v2 else 6) + head[1]
            if message_id in SEEDS and self._checks(at, end, message_id):
                return at
            start = at + 1
        return len(data)

"""Cuts a ULog of any size down to the little that replay reads.

pyulog holds every sample of a topic, and the position alone can be logged at 250 Hz for hours. It
also says nothing of a log cut short. So this walks the messages first, and pyulog decodes the rest.
"""

import re
import struct
from collections.abc import Collection
from dataclasses import dataclass
from typing import BinaryIO

from firepatrol.core.progress import Progress

FILE_HEADER = 16
CHUNK = 1 << 22
LONGEST = 10_000  # pyulog takes a longer message for damage, too
CHAIN = 3  # messages in a row that prove the end of some damage
PERIOD_US = 100_000
BUDGET = 8 << 20  # a sampled topic's rate is halved each time it has filled this many bytes

_HEAD = re.compile(rb".[\x00-\x27][A-Z]", re.DOTALL)  # size and type
_STAMP = struct.Struct("<Q")


@dataclass
class _Topic:
    sampled: bool
    stamp_first: bool
    last: int | bytes = -1
    filled: int = 0

    def wants(self, message: bytes) -> bool:
        """Of a measurement, ten a second; of a state, each change."""
        if not self.stamp_first or len(message) < 13:
            return True
        now: int | bytes
        if self.sampled:
            now = _STAMP.unpack_from(message, 5)[0] // (PERIOD_US << self.filled // BUDGET)
        else:
            now = message[13:]
        if now == self.last:
            return False
        self.last = now
        self.filled += len(message)
        return True


class UlogFilter:
    """`kept` becomes a valid ULog of the named topics, the named settings and all texts."""

    def __init__(
        self, sampled: Collection[str], states: Collection[str], keys: Collection[str]
    ) -> None:
        self.kept = bytearray()
        self.damaged = False
        self.cut_short = False
        self._sampled, self._states = sampled, states
        self._keys = re.compile("|".join(keys).encode())
        self._stamp_first: set[str] = set()
        self._topics: dict[bytes, _Topic] = {}  # by message id
        # By a data message's first five bytes (size, type, id): its length and any wanted topic.
        self._known_headers: dict[bytes, tuple[int, _Topic | None]] = {}
        self._in_damage = False

    def read(self, file: BinaryIO, size: int, progress: Progress) -> None:
        self.kept += file.read(FILE_HEADER)
        rest = b""
        while chunk := file.read(CHUNK):
            progress("Reading the log", min(file.tell() / size, 1))
            data = rest + chunk
            rest = data[self._walk(data, len(data) - CHAIN * (LONGEST + 3)) :]
        self.cut_short = self._walk(rest, len(rest)) != len(rest) or self._in_damage

    def _walk(self, data: bytes, stop: int) -> int:
        """Takes the messages that begin before `stop`; returns where the next one begins."""
        known, kept = self._known_headers.get, self.kept
        at = self._recover(data, 0, stop) if self._in_damage else 0
        previous, taken, kept_before = at, -1, 0
        while at < stop:
            if found := known(data[at : at + 5]):  # millions of times, so nothing else goes here
                length, topic = found
                previous, at = at, at + length
                if topic and topic.wants(message := data[previous:at]) and at <= len(data):
                    taken, kept_before = previous, len(kept)
                    kept += message
            elif (end := _end_of(data, at)) and data[at + 2 : at + 3] == b"D":
                self._known_headers[data[at : at + 5]] = (
                    end - at,
                    self._topics.get(data[at + 3 : at + 5]),
                )
            elif end:
                if end <= len(data):
                    taken, kept_before = at, len(kept)
                    self._take(data[at:end])
                previous, at = at, end
            else:
                if taken == previous:  # the damage may have begun inside it
                    del kept[kept_before:]
                previous = at = self._recover(data, previous + 1, stop)
        return at

    def _recover(self, data: bytes, start: int, stop: int) -> int:
        while (match := _HEAD.search(data, start)) and (at := match.start()) < stop:
            # Noise can pass for a header that ends on a real message, but not for a known one.
            if (
                data[at : at + 5] in self._known_headers or not self._known_headers
            ) and _chain_begins(data, at):
                self._in_damage, self.damaged = False, True
                return at
            start = at + 1
        self._in_damage = True
        return max(stop, 0)

    def _take(self, message: bytes) -> None:
        kind, body = message[2:3], message[3:]
        if kind == b"F":
            name, _, fields = body.decode(errors="replace").partition(":")
            if fields.startswith("uint64_t timestamp;"):
                self._stamp_first.add(name)
            self.kept += message
        elif kind == b"A":
            name = body[3:].decode(errors="replace")
            if name in self._sampled or name in self._states:
                self._topics[body[1:3]] = _Topic(name in self._sampled, name in self._stamp_first)
                self._known_headers.clear()
                self.kept += message
        elif kind == b"B" and len(self.kept) == FILE_HEADER:
            # Its offsets of appended data mean nothing in the shorter file.
            self.kept += message[:19].ljust(len(message), b"\0")
        elif (kind in b"LC" and len(body) > 11) or (kind in b"IP" and self._keys.search(body)):
            self.kept += message


def _end_of(data: bytes, at: int) -> int:
    """Where the message that begins here ends, or 0 if none begins here."""
    size = int.from_bytes(data[at : at + 2], "little")
    return at + 3 + size if 0 < size <= LONGEST and _HEAD.match(data, at) else 0


def _chain_begins(data: bytes, at: int, messages: int = CHAIN) -> bool:
    end = _end_of(data, at)
    return bool(end) and (messages == 1 or _chain_begins(data, end, messages - 1))

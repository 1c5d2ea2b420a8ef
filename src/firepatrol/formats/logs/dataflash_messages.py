"""The messages of ArduPilot's onboard log, as a table for each wanted kind.

Each message is two start bytes, a type and fields that an earlier FMT message describes. There is
no checksum. pymavlink's reader builds an object for every message and indexes them all, so this
walks the file itself, and takes only the field types from there.
"""

import mmap
import struct
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.progress import Progress

Table = dict[str, NDArray[Any]]

START = b"\xa3\x95"
FMT = struct.Struct("<3xBB4s16s64s")  # type, length, name, field types, field names
FMT_HEADER = START + b"\x80"
PERIOD_US = 100_000
MOST_ROWS = 500_000  # of one kind: 14 hours at ten a second
MOST_SKIPS = 1_000_000  # over damage; a file that needs more is no log from there on
STRIDE = 8 << 20  # bytes between progress reports
_TIME = struct.Struct("<3xQB")  # and the byte after it, which numbers a battery or a receiver


@dataclass
class _Kind:
    layout: np.dtype[np.void]
    scales: dict[str, float]
    sampled: bool
    numbered: bool
    rows: bytearray = field(default_factory=bytearray)
    ticks: dict[int, int] = field(default_factory=dict)  # the last that was kept, by instance

    def add(self, message: bytes) -> None:
        """Of a measurement, ten a second."""
        if self.sampled:
            time_us, instance = _TIME.unpack_from(message)
            instance *= self.numbered
            if self.ticks.get(instance) == time_us // PERIOD_US:
                return
            self.ticks[instance] = time_us // PERIOD_US
        if not self.full:
            self.rows += message[3:]

    @property
    def full(self) -> bool:
        return len(self.rows) >= MOST_ROWS * self.layout.itemsize

    def table(self) -> Table:
        rows = np.frombuffer(self.rows, self.layout)
        columns = {name: rows[name] for name in self.layout.names or ()}
        return columns | {name: rows[name] * scale for name, scale in self.scales.items()}


class DataflashMessages:
    """Only kinds that begin with TimeUS are read, as all do since 2015."""

    def __init__(self, sampled: Collection[str], whole: Collection[str]) -> None:
        self.damaged = False
        self.cut_short = False
        self._sampled, self._wanted = sampled, {*sampled, *whole}
        self._kinds: dict[str, _Kind] = {}
        self._headers: dict[bytes, tuple[int, _Kind | None]] = {FMT_HEADER: (FMT.size, None)}

    @property
    def too_long(self) -> bool:
        return any(kind.full for kind in self._kinds.values())

    def read(self, data: mmap.mmap, progress: Progress) -> dict[str, Table]:
        at, size, report_at, known = 0, len(data), 0, self._headers.get
        skips = 0
        while 0 <= at < size:
            found = known(header := data[at : at + 3])
            end = at + found[0] if found else at
            # A message is whole only if the next one starts where it ends.
            if found and end <= size and START.startswith(data[end : end + 2]):
                if kind := found[1]:
                    kind.add(data[at:end])
                elif header == FMT_HEADER:
                    self._define(*FMT.unpack_from(data, at))
                at = end
            else:
                skips += 1
                at = data.find(START, at + 1) if skips < MOST_SKIPS else -1
                self.damaged |= at >= 0 and end <= size
                self.cut_short = at < 0
            if at > report_at:
                progress("Reading the log", at / size)
                report_at += STRIDE
                if hasattr(mmap, "MADV_DONTNEED"):  # or all that was read would count as memory
                    data.madvise(mmap.MADV_DONTNEED)
        return {name: kind.table() for name, kind in self._kinds.items() if kind.rows}

    def _define(self, number: int, length: int, *texts: bytes) -> None:
        name, types, names = (text.split(b"\0")[0].decode(errors="replace") for text in texts)
        header, columns = START + bytes([number]), names.split(",")
        if header in self._headers or length < 3:
            return
        kind = None
        if name in self._wanted and name not in self._kinds and columns[0] == "TimeUS":
            kind = _kind(types, columns, name in self._sampled)
            if kind and kind.layout.itemsize == length - 3:
                self._kinds[name] = kind
            else:
                kind, self.damaged = None, True
        self._headers[header] = length, kind


def _kind(types: str, columns: list[str], sampled: bool) -> _Kind | None:
    """None for a description that makes no sense."""
    from pymavlink.DFReader import FORMAT_TO_STRUCT  # slow to import

    if not (1 < len(types) == len(columns) == len(set(columns) - {""}) and types[0] == "Q"):
        return None
    layout, scales = [], {}
    for column, letter in zip(columns, types, strict=True):
        code, scale, _ = FORMAT_TO_STRUCT.get(letter, ("", None, None))
        if not code or code.endswith("s") != (column in ("Name", "Message")):
            return None
        layout.append((column, f"S{code[:-1]}" if code.endswith("s") else f"<{code}"))
        if scale:
            scales[column] = scale
    return _Kind(np.dtype(layout), scales, sampled, columns[1] in ("I", "Inst", "Instance"))

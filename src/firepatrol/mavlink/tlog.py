"""The telemetry log: every packet in both directions, each after its time in microseconds."""

import os
import time
from pathlib import Path
from typing import BinaryIO

from firepatrol.core.output import CannotWrite
from firepatrol.mavlink.codec import Encoder, mavlink

_PIECE = 50


class Tlog:
    """Gathers packets until it has a file, so that a refused flight leaves none behind.

    Only whole records are written, and at once: the file is readable if the process is killed.
    """

    def __init__(self) -> None:
        self.fault = ""
        self._file: BinaryIO | None = None
        self._waiting = bytearray()
        self._notes = 0

    def open(self, path: Path) -> Path:
        """Returns the name that it took. An earlier log is never overwritten."""
        name, number = path, 1
        try:
            while os.path.lexists(name):
                number += 1
                name = path.with_stem(f"{path.stem}-{number}")
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = name.open("xb", buffering=0)
        except OSError as error:
            raise CannotWrite(
                f"Cannot write the flight log {name}: {error.strerror}. Choose another place."
            ) from None
        return name

    def add(self, raw: bytes) -> None:
        if not self.fault:
            self._waiting += (time.time_ns() // 1000).to_bytes(8, "big") + raw

    def note(self, text: str, encoder: Encoder) -> None:
        """A STATUSTEXT of our own, which only the log sees."""
        data, self._notes = text.encode()[: 250 * _PIECE], self._notes % 0xFFFF + 1
        for piece, start in enumerate(range(0, len(data) + 1, _PIECE)):
            message = mavlink.MAVLink_statustext_message(
                mavlink.MAV_SEVERITY_NOTICE, data[start : start + _PIECE], self._notes, piece
            )
            self.add(encoder.pack(message))

    def flush(self) -> None:
        """A full disk ends the log, and not the monitoring of the vehicle."""
        try:
            while self._file and self._waiting:
                del self._waiting[: os.write(self._file.fileno(), self._waiting)]
        except OSError as error:
            self.fault = f"The flight log ends early: {error.strerror}."
            self._waiting.clear()

    def close(self) -> None:
        self.flush()
        file, self._file = self._file, None
        if file:
            file.close()

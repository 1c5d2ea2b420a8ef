"""One of the vehicle's MAVLink links, seen from the vehicle."""

import math

from firepatrol.mavlink.codec import Encoder, Message, Parser, mavlink

EMERGENCY, CRITICAL, WARNING, INFO = 0, 2, 4, 6  # MAV_SEVERITY
_TEXT_PIECE = 50
_STATION_SILENCE_S = 2.5


class Channel:
    """Collects what is to be sent. `now` is the clock that the link's timers follow."""

    def __init__(self, system_id: int, now: float) -> None:
        self.now = now
        self.parser = Parser()
        self.outbox: list[bytes] = []
        self.blocked = False
        self.station_heard = -math.inf
        self._encoder = Encoder(system_id, mavlink.MAV_COMP_ID_AUTOPILOT1)
        self._texts = 0

    def send(self, message: Message, extension: bytes = b"") -> None:
        self._emit(self._encoder.pack(message, extension))

    def frame(self, message_id: int, payload: bytes) -> None:
        self._emit(self._encoder.frame(message_id, payload))

    def _emit(self, packet: bytes) -> None:
        if not self.blocked:
            self.outbox.append(packet)

    def say(self, severity: int, text: str) -> None:
        """PX4 sends texts only to a link with a ground station on it."""
        if self.now - self.station_heard > _STATION_SILENCE_S:
            return
        self._texts = self._texts % 65535 + 1
        raw = text.encode()
        # A text that fills its last piece is closed by an empty one.
        for piece, start in enumerate(range(0, len(raw) + 1, _TEXT_PIECE)):
            part = raw[start : start + _TEXT_PIECE]
            self.send(mavlink.MAVLink_statustext_message(severity, part, self._texts, piece))

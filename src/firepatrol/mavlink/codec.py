"""Bytes to MAVLink packets and back.

pymavlink packs and decodes the messages. The framing is done here, because pymavlink's parser
skips good packets after a damaged one, decodes every message whether wanted or not, and lacks the
newest extension fields.
"""

import mmap
import re
import struct
from typing import Any

from fastcrc.crc16 import mcrf4xx
from pymavlink.dialects.v20 import ardupilotmega as mavlink  # the common set, and more

__all__ = [
    "AUTOPILOT_COMPONENT",
    "EVENT",
    "PACKET_START",
    "Encoder",
    "Message",
    "Packet",
    "Parser",
    "mavlink",
    "peek",
]

Message = Any  # pymavlink generates its classes without types
AUTOPILOT_COMPONENT = mavlink.MAV_COMP_ID_AUTOPILOT1
EVENT = 410  # not in pymavlink 2.4.50

_V1, _V2, _SIGNATURE_BYTES = 0xFE, 0xFD, 13
PACKET_START = re.compile(b"[\xfd\xfe]")
_CRC_SEEDS = {EVENT: b"\xa0"} | {
    number: bytes([kind.crc_extra]) for number, kind in mavlink.mavlink_map.items()
}
_DECODER = mavlink.MAVLink(None)


def _crc(body: bytes, message_id: int) -> bytes:
    return mcrf4xx(body + _CRC_SEEDS[message_id], 0xFFFF).to_bytes(2, "little")


class Packet:
    """One frame as it was sent. Its message is decoded only when asked for."""

    __slots__ = ("_message", "_start", "component", "id", "raw", "seq", "system")

    def __init__(self, raw: bytes) -> None:
        self.raw = raw
        self._message: Message = None
        if raw[0] == _V2:
            self.seq, self.system, self.component = raw[4:7]
            self.id, self._start = int.from_bytes(raw[7:10], "little"), 10
        else:
            self.seq, self.system, self.component, self.id = raw[2:6]
            self._start = 6

    @property
    def message(self) -> Message:
        if self._message is None:
            self._message = _DECODER.decode(bytearray(self.raw))
        return self._message

    @property
    def payload(self) -> bytes:
        return self.raw[self._start : self._start + self.raw[1]]

    def u32(self, offset: int) -> int:
        """A field that pymavlink does not know; 0 where the sender left it out."""
        return int.from_bytes(self.payload[offset : offset + 4], "little")

    def intact(self) -> bool:
        """Whether the checksum is right. That of an unknown message cannot be tested."""
        end = self._start + self.raw[1]
        return self.id in _CRC_SEEDS and self.raw[end : end + 2] == _crc(self.raw[1:end], self.id)


class Parser:
    """Finds the packets in a stream, and picks up again right after anything damaged."""

    def __init__(self) -> None:
        self.bad_bytes = 0
        self._rest = b""
        self._senders: set[tuple[int, int]] = set()

    def feed(self, data: bytes, *, whole: bool = False) -> list[Packet]:
        """The packets that `data` completes. `whole` marks a datagram, which nothing continues."""
        data, packets, at, used = self._rest + data, [], 0, 0
        self._rest = b""
        while start := PACKET_START.search(data, at):
            at = start.start()
            end = at + peek(data, at)[1]
            if end > len(data) and not whole:
                self._rest = data[at:]
                break
            if at < end <= len(data) and self._accepts(packet := Packet(data[at:end]), data, end):
                packets.append(packet)
                used, at = used + end - at, end
            else:
                at += 1
        self.bad_bytes += len(data) - used - len(self._rest)
        return packets

    def _accepts(self, packet: Packet, data: bytes, end: int) -> bool:
        sender = packet.system, packet.component
        if packet.id not in _CRC_SEEDS:
            # Another dialect's checksum cannot be tested. Go by the sender, by what follows, and
            # by there being no other packet's header inside.
            inner = rb"\xfd.\0\0." + re.escape(bytes(sender))
            return (
                sender in self._senders
                and _V2 not in packet.raw[7:10]
                and (end == len(data) or data[end] in b"\xfd\xfe")
                and not re.search(inner, packet.raw[1:], re.DOTALL)
            )
        if intact := packet.intact():
            self._senders.add(sender)
        return intact


def peek(data: bytes | mmap.mmap, at: int) -> tuple[int, int]:
    """The message id and length of the packet that starts here, unchecked. Length 0 if none can."""
    head = data[at : at + 10].ljust(10, b"\0")
    if head[0] == _V2 and head[2] <= 1:
        return head[7] | head[8] << 8 | head[9] << 16, head[1] + 12 + head[2] * _SIGNATURE_BYTES
    return head[5], head[1] + 8 if head[0] == _V1 else 0


class Encoder:
    """Packs MAVLink 2 for one sender, numbering the packets."""

    def __init__(self, system: int, component: int) -> None:
        self._link = mavlink.MAVLink(None, system, component)

    def pack(self, message: Message, extension: bytes = b"") -> bytes:
        """`extension` holds fields after the last one that pymavlink knows."""
        if extension:
            message.pack(self._link)
            known = bytes(message.get_payload()).ljust(message.unpacker.size, b"\0")
            return self.frame(message.id, known + extension)
        raw: bytes = message.pack(self._link)
        self._link.seq = (self._link.seq + 1) % 256
        return raw

    def frame(self, message_id: int, payload: bytes) -> bytes:
        """A packet round a payload that is already packed."""
        link, payload = self._link, payload.rstrip(b"\0") or b"\0"
        head = struct.pack("<BxxBBB", len(payload), link.seq, link.srcSystem, link.srcComponent)
        body = head + message_id.to_bytes(3, "little") + payload
        link.seq = (link.seq + 1) % 256
        return bytes([_V2]) + body + _crc(body, message_id)

"""The vehicle's side of the mission protocol on one link, with PX4's quirks."""

import math
import struct
from collections.abc import Callable
from enum import Enum, auto

from firepatrol.autopilot.px4 import rules
from firepatrol.mavlink.codec import Message, Packet, mavlink
from firepatrol.mavlink.wire import Kind, WireItem, checksum
from firepatrol.mission.items import NO_POSITION
from firepatrol.sim.channel import CRITICAL, INFO, Channel
from firepatrol.sim.storage import Storage

RETRY_S, GIVE_UP_S = 0.25, 5.0
_CANCELLED, _ALL_KINDS = 15, 255
_CAPACITY = {0: rules.MAX_MISSION_ITEMS, 1: rules.MAX_FENCE_ITEMS, 2: rules.MAX_RALLY_POINTS}
_REQUEST = struct.Struct("<HBBB")
_INT_FRAMES = (5, 6)

Peer = tuple[int, int]


class TransferState(Enum):
    IDLE = auto()
    RECEIVING = auto()
    SENDING = auto()


class MissionServer:
    """`current` tells which mission item is being flown."""

    def __init__(
        self, channel: Channel, storage: Storage, current: Callable[[], int], v1_15: bool
    ) -> None:
        self._v1_15 = v1_15
        self._channel, self._storage, self._current = channel, storage, current
        self._state = TransferState.IDLE
        self._partner: Peer = (0, 0)
        self._kind = self._count = self._seq = 0
        self._items: list[WireItem] = []
        self._flagged: int | None = None
        self._as_int = True
        self._heard = self._sent = 0.0
        self.handlers = {
            mavlink.MAVLINK_MSG_ID_MISSION_ACK: self._on_ack,
            mavlink.MAVLINK_MSG_ID_MISSION_CLEAR_ALL: self._on_clear,
            mavlink.MAVLINK_MSG_ID_MISSION_COUNT: self._on_count,
            mavlink.MAVLINK_MSG_ID_MISSION_ITEM: self._on_item,
            mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT: self._on_item,
            mavlink.MAVLINK_MSG_ID_MISSION_REQUEST: self._on_request,
            mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_INT: self._on_request,
            mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_LIST: self._on_list,
        }

    @property
    def busy(self) -> bool:
        return self._state is not TransferState.IDLE

    @property
    def next_due(self) -> float:
        if self._state is TransferState.IDLE:
            return math.inf
        if self._state is TransferState.SENDING and self._seq > 0:
            return self._heard + GIVE_UP_S
        return min(self._heard + GIVE_UP_S, self._sent + RETRY_S)

    def run_timers(self) -> None:
        if self._channel.now < self.next_due:
            return
        if self._channel.now >= self._heard + GIVE_UP_S:
            self._channel.say(CRITICAL, "Mission sync timeout\t")
            self._end()
        elif self._state is TransferState.RECEIVING:
            self._request()
        else:
            self._send_count()

    def handle(self, packet: Packet) -> None:
        self.handlers[packet.id](packet.message, (packet.system, packet.component))

    def _on_count(self, message: Message, peer: Peer) -> None:
        if self._state is TransferState.RECEIVING:
            self._heard = self._channel.now
            if peer == self._partner and self._seq == 0:
                return self._request()
            return self._ack(rules.ERROR, peer)
        if self.busy or self._storage.uploading:
            return self._ack(rules.ERROR, peer)
        self._partner, self._kind, self._items = peer, message.mission_type, []
        if message.count > _CAPACITY.get(self._kind, 0):
            return self._ack(rules.NO_SPACE, peer)
        if message.count == 0:
            if self._kind in _CAPACITY:
                self._storage.store(Kind(self._kind), (), 0)
            return self._ack(rules.ACCEPTED, peer)
        self._begin(TransferState.RECEIVING, message.count)
        self._storage.uploading, self._flagged = True, None
        return self._request()

    def _on_item(self, message: Message, peer: Peer) -> None:
        self._as_int = message.id == mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT
        if peer != self._partner:
            self._channel.say(CRITICAL, "REJ. MIS ITEM: partner id mismatch\t")
        elif message.mission_type != self._kind or self._state is TransferState.SENDING:
            self._ack(rules.ERROR, peer)
        elif self._state is TransferState.RECEIVING:
            self._heard = self._channel.now
            if message.seq == self._seq:
                self._take(message)
        elif message.seq + 1 == self._seq:
            # PX4 assumes that its last ACK was lost, even after a transfer that it gave up.
            self._ack(rules.ACCEPTED, peer, checksum(self._items))
        else:
            self._channel.say(CRITICAL, "IGN MISSION_ITEM: No transfer\t")
            self._ack(rules.ERROR, peer)

    def _take(self, message: Message) -> None:
        item = WireItem.from_message(message)
        if not self._as_int:
            item = _from_floats(item)
        refusal = rules.item_refusal(item.to_item(), in_mission=self._kind == Kind.MISSION)
        result = refusal.ack if refusal else rules.ACCEPTED
        if self._v1_15 and result > rules.BAD_PARAM + 1:  # it minds no unused param
            result = rules.ACCEPTED
        if not self._as_int and item.frame in _INT_FRAMES:
            result = rules.BAD_FRAME
        if result != rules.ACCEPTED:
            self._channel.say(CRITICAL, "IGN MISSION_ITEM: Invalid item\t")
            self._ack(result, self._partner)
            return self._end()
        self._items.append(item)
        if message.current:
            self._flagged = self._seq
        self._seq += 1
        if self._seq < self._count:
            return self._request()
        self._end()
        self._ack(rules.ACCEPTED, self._partner, checksum(self._items))
        return self._storage.store(Kind(self._kind), tuple(self._items), self._flagged)

    def _on_list(self, message: Message, peer: Peer) -> None:
        again = (peer, message.mission_type) == (self._partner, self._kind)
        if self.busy and not (
            self._state is TransferState.SENDING and (again or self._seq == self._count)
        ):
            return self._channel.say(INFO, "Mission download request ignored, already active\t")
        self._partner, self._kind = peer, message.mission_type
        self._begin(TransferState.SENDING, self._held())
        return self._send_count()

    def _on_request(self, message: Message, peer: Peer) -> None:
        self._as_int = message.id == mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_INT
        if (self._state, peer, message.mission_type) != (
            TransferState.SENDING,
            self._partner,
            self._kind,
        ):
            return
        self._heard, seq = self._channel.now, message.seq
        if seq == self._seq < self._count:
            self._seq += 1
        if seq == self._seq - 1 and seq < self._held():
            self._send_item(seq)
        else:
            self._end()
            self._ack(rules.ERROR, peer)
            self._channel.say(CRITICAL, "WPM: REJ. CMD: Req. WP was unexpected\t")

    def _on_ack(self, message: Message, peer: Peer) -> None:
        if peer != self._partner:
            return
        if self._state is TransferState.SENDING and message.mission_type == self._kind:
            self._end()
        elif self._state is TransferState.RECEIVING and message.type == rules.UNSUPPORTED:
            self._as_int = not self._as_int
            self._request()
        elif self._state is TransferState.RECEIVING and message.type == _CANCELLED:
            self._end()

    def _on_clear(self, message: Message, peer: Peer) -> None:
        if self.busy:
            return self._channel.say(CRITICAL, "WPM: IGN CLEAR CMD: Busy\t")
        self._kind = message.mission_type
        for kind in Kind:
            if self._kind in (kind, _ALL_KINDS):
                self._storage.store(kind, (), 0)
        return self._ack(rules.ACCEPTED, peer)

    def _held(self) -> int:
        return len(self._storage.lists[Kind(self._kind)]) if self._kind in _CAPACITY else 0

    def _begin(self, state: TransferState, count: int) -> None:
        self._state, self._count, self._seq, self._heard = state, count, 0, self._channel.now

    def _end(self) -> None:
        if self._state is TransferState.RECEIVING:
            self._storage.uploading = False
        self._state = TransferState.IDLE

    def _request(self) -> None:
        self._sent = self._channel.now
        message_id = (
            mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_INT
            if self._as_int
            else mavlink.MAVLINK_MSG_ID_MISSION_REQUEST
        )
        self._channel.frame(message_id, _REQUEST.pack(self._seq, *self._partner, self._kind))

    def _ack(self, result: int, peer: Peer, list_id: int = 0) -> None:
        payload = struct.pack("<4BI", *peer, result, self._kind, list_id)
        self._channel.frame(mavlink.MAVLINK_MSG_ID_MISSION_ACK, payload)

    def _send_count(self) -> None:
        self._sent = self._channel.now
        list_id = self._storage.ids[Kind(self._kind)] if self._kind in _CAPACITY else 0
        payload = struct.pack("<H3BI", self._count, *self._partner, self._kind, list_id)
        self._channel.frame(mavlink.MAVLINK_MSG_ID_MISSION_COUNT, payload)

    def _send_item(self, seq: int) -> None:
        item = self._storage.read_back(Kind(self._kind), seq, as_int=self._as_int)
        head = *self._partner, seq, item.frame, item.command, seq == self._current()
        body = item.autocontinue, *item.params
        place: tuple[float, float]
        if self._as_int:
            form, place = mavlink.MAVLink_mission_item_int_message, (item.x, item.y)
        else:
            plain = item.to_item()
            form, place = mavlink.MAVLink_mission_item_message, (plain.lat, plain.lon)
        self._channel.send(form(*head, *body, *place, item.z, self._kind))


def _from_floats(item: WireItem) -> WireItem:
    """The old MISSION_ITEM carries plain degrees."""
    scale, most = 1 if item.frame == NO_POSITION else 1e7, 2**31 - 1
    x, y = (round(v * scale) if abs(v * scale) < most else most for v in (item.x, item.y))
    return item._replace(x=x, y=y)

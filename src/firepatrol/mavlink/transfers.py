"""Download and upload of a mission, a fence or a rally list. An upload of nothing clears one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from firepatrol.core.errors import FirepatrolError
from firepatrol.core.progress import Progress, silent
from firepatrol.mavlink.codec import Message, Packet, mavlink
from firepatrol.mavlink.errors import MissionRefused, TransferFailed
from firepatrol.mavlink.reasons import mission_result
from firepatrol.mavlink.session import Session, Steps
from firepatrol.mavlink.wire import Kind, WireItem, checksum, same_list

REPLY_S, ITEM_S = 1.5, 0.5
STALL_S = 8.0  # PX4 gives up after 5 s, and does not say so
ATTEMPTS = 4
UPLOADING = "Uploading"
MORE_ATTEMPTS = 6  # after ones that the vehicle broke off: a fast simulator is quick to give up

ACK, _COUNT = mavlink.MAVLINK_MSG_ID_MISSION_ACK, mavlink.MAVLINK_MSG_ID_MISSION_COUNT
_ITEM = mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT
# After one float item from anybody, PX4 asks with MISSION_REQUEST. Both get whole numbers.
REQUESTS = mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_INT, mavlink.MAVLINK_MSG_ID_MISSION_REQUEST
# ERROR is no refusal: a repeated packet draws one too, and the transfer goes on.
_NOT_REFUSALS = (
    mavlink.MAV_MISSION_ACCEPTED,
    mavlink.MAV_MISSION_ERROR,
    mavlink.MAV_MISSION_INVALID_SEQUENCE,
    mavlink.MAV_MISSION_OPERATION_CANCELLED,
)


class ListInfo(NamedTuple):
    """The length and the checksum of a list on the vehicle. Older firmware has no checksum."""

    size: int
    checksum: int


class Transfer:
    """The requests and replies that every transfer uses."""

    def __init__(self, session: Session, kind: Kind, progress: Progress) -> None:
        self.session, self.kind, self.progress = session, kind, progress
        self.held_id = 0  # the vehicle's own id of the list that was last read
        self.quickest_s = STALL_S  # from a request to its item

    def about(self, packet: Packet, *message_ids: int) -> bool:
        ours = self.session.is_for_us(packet, *message_ids)
        return ours and packet.message.mission_type == self.kind

    def end(self, result: int = mavlink.MAV_MISSION_OPERATION_CANCELLED) -> None:
        """A transfer that is left open blocks the next one for 5 s."""
        ack = mavlink.MAVLink_mission_ack_message(*self.session.target, result, self.kind)
        self.session.send(ack)

    def send_item(self, seq: int, item: WireItem, current: bool = False) -> None:
        fields = seq, item.frame, item.command, current, *item[2:], self.kind
        self.session.send(mavlink.MAVLink_mission_item_int_message(*self.session.target, *fields))

    def ask(
        self, request: Message, wanted: Callable[[Packet], bool], every_s: float
    ) -> Steps[Packet | None]:
        for _ in range(round(STALL_S / every_s)):
            self.session.send(request)
            if packet := (yield from self.session.expect(every_s, wanted)):
                return packet
        return None

    def info(self) -> Steps[ListInfo | None]:
        """Opens a download."""
        request = mavlink.MAVLink_mission_request_list_message(*self.session.target, self.kind)
        packet = yield from self.ask(request, lambda p: self.about(p, _COUNT), 1.0)
        return ListInfo(packet.message.count, packet.u32(5)) if packet else None

    def item(self, seq: int, patience: int) -> Steps[WireItem | None]:
        def wanted(packet: Packet) -> bool:
            return self.about(packet, _ITEM) and packet.message.seq == seq

        request = mavlink.MAVLink_mission_request_int_message(*self.session.target, seq, self.kind)
        session, began = self.session, self.session.clock()
        packet = yield from self.ask(request, wanted, ITEM_S)
        self.quickest_s = min(self.quickest_s, took_s := session.clock() - began)
        if packet and took_s >= ITEM_S:
            # PX4 ends a download when a repeated request is overtaken by the next: let it arrive.
            lead_s = min(patience * self.quickest_s / 2, REPLY_S) - took_s % ITEM_S
            yield from session.sleep(max(lead_s, 0))
        return WireItem.from_message(packet.message) if packet else None

    def download(
        self, expected: Sequence[WireItem] | None, attempts: int = ATTEMPTS, first: int = 0
    ) -> Steps[tuple[WireItem, ...]]:
        """The list from item `first` on. It is not fetched if its checksum is the expected one."""
        try:
            for attempt in range(1, attempts + 1):
                if (info := (yield from self.info())) is None:
                    continue
                self.held_id = info.checksum
                if expected and info == (len(expected), checksum(expected)):
                    self.end()
                    return tuple(expected[first:])
                items: list[WireItem] = []
                while (seq := first + len(items)) < info.size:
                    if (item := (yield from self.item(seq, attempt))) is None:
                        break
                    items.append(item)
                    self.progress(f"Reading the {self.kind.noun} back", (seq + 1) / info.size)
                if seq >= info.size:
                    self.end(mavlink.MAV_MISSION_ACCEPTED)
                    return tuple(items)
                self.end()
        except FirepatrolError:
            self.end()
            raise
        raise TransferFailed(f"The {self.kind.noun} could not be read from the vehicle.")


class _Upload(Transfer):
    def __init__(
        self,
        session: Session,
        kind: Kind,
        progress: Progress,
        items: Sequence[WireItem],
        current: int | None,
        guard: Callable[[], None],
        unchanged: int,
    ) -> None:
        super().__init__(session, kind, progress)
        self.stack = stack = session.telemetry.stack
        self.unchanged = unchanged
        # Read back from here on: not what the vehicle held already, nor the home that it fills in.
        self.first = max(unchanged, stack.first_seq) if kind is Kind.MISSION else 0
        self.overwrites = kind is Kind.MISSION and not stack.atomic_upload and not unchanged
        self.opened = False
        self.items, self.current, self.guard = items, current, guard
        self.checksum = checksum(items)
        self.old_id = (session.telemetry.mission_id, session.telemetry.fence_id, 0)[kind]
        self.asked = -1  # the highest item that the vehicle has asked for in this attempt
        self.committed = False  # the last item went out, so the vehicle may have stored the list
        self.garbled = False  # what it held was once read back, and was something else
        self.broken_off = 0
        self.trouble = ""

    def run(self) -> Steps[int]:
        attempts = 0
        while attempts < ATTEMPTS + min(self.broken_off, MORE_ATTEMPTS):
            if (attempts := attempts + 1) > 1:  # let the last attempt's packets die away
                self.end()
                yield from self.session.sleep(REPLY_S)
            self.guard()
            ack = yield from self.offer()
            if self.asked < len(self.items) - 1:
                continue
            # PX4 also accepts after a transfer that timed out, so its word alone is not enough.
            if ack and self.items and ack.u32(4) == self.checksum:
                return self.checksum
            if ack is None:
                self.end()
            held = yield from self.download(self.items, first=self.first)
            if same_list(self.items[self.first :], held, self.stack):
                return self.held_id
            self.committed, self.garbled = False, True
            self.trouble = "what was read back differs from what was sent"
        raise TransferFailed(
            f"The {self.kind.noun} upload failed {attempts} times: {self.trouble}."
        )

    def offer(self) -> Steps[Packet | None]:
        """One attempt. Returns the acceptance that follows the last item."""
        session, size = self.session, len(self.items)
        self.asked, advanced_at, objected = -1, session.clock(), False
        asked_at, text_mark = advanced_at, session.listener.text_count
        self.send(self.asked)
        while session.clock() - advanced_at < STALL_S:
            packet = yield from session.expect(REPLY_S, lambda p: self.about(p, ACK, *REQUESTS))
            if packet is None:
                if objected and self.asked >= 0 and session.clock() - asked_at >= 2 * REPLY_S:
                    self.broken_off += self.asked < size - 1
                    break
                self.send(self.asked)
            elif packet.id != ACK:
                if (seq := packet.message.seq) >= size:
                    continue
                asked_at = session.clock()
                if seq > self.asked:
                    self.asked, advanced_at, objected = seq, session.clock(), False
                    self.progress(f"{UPLOADING} the {self.kind.noun}", seq / size)
                self.send(seq)
            elif packet.message.type not in _NOT_REFUSALS:
                self.committed = False
                self.opened &= self.asked >= 0
                raise MissionRefused(self.refusal(packet.message.type))
            elif packet.message.type != mavlink.MAV_MISSION_ACCEPTED:
                objected = True
            elif self.asked == size - 1:
                return packet
        where = f"at item {self.asked + 1} of {size}" if self.asked >= 0 else "at the start"
        what = "was busy, or broke off" if objected else "stopped hearing or answering"
        texts = "".join(f' ("{text}")' for text in session.listener.warnings_since(text_mark)[:1])
        self.trouble = f"{where}, the vehicle {what}{texts}"
        return None

    def send(self, seq: int) -> None:
        """An item, or the count for -1."""
        target, size = self.session.target, len(self.items)
        try:
            self.guard()
        except FirepatrolError:
            if self.committed:  # too late to call it off: stop pressing, and see what it holds
                return
            raise
        self.committed |= seq == size - 1
        if seq < 0:
            self.opened = True
            self.session.send(mavlink.MAVLink_mission_count_message(*target, size, self.kind))
            return
        self.send_item(seq, self.items[seq], seq == self.current)

    def refusal(self, code: int) -> str:
        noun, reason = self.kind.noun, mission_result(code)
        if code == mavlink.MAV_MISSION_NO_SPACE:
            return f"The vehicle has no room for a {noun} of {len(self.items)} items. Plan fewer."
        if self.asked < 0:
            return f"The vehicle refused the {noun}: {reason}."
        number = self.asked + 1 - (self.stack.first_seq if self.kind is Kind.MISSION else 0)
        return f"The vehicle refused item {number} of the {noun}: {reason}."

    def holding(self) -> Steps[str]:
        """Which list the vehicle is left with after a failure."""
        self.end()
        noun = self.kind.noun
        unchanged = f"The vehicle still holds the {noun} that it had before."
        if self.overwrites and self.opened:
            return "Its old mission is partly overwritten; upload again before flying."
        if self.unchanged or not (self.committed or self.garbled):
            return unchanged
        info = (yield from self.info()) if self.session.connected else None
        self.end()
        if info == (len(self.items), self.checksum):
            return f"The vehicle holds the new {noun}, but it was not confirmed as flyable."
        if info is None:
            return f"It is not known which {noun} the vehicle holds; upload again before flying."
        if info.checksum == self.old_id != 0:
            return unchanged
        return f"The vehicle holds an unverified {noun} of {info.size} items; do not fly it."


def download(
    session: Session,
    kind: Kind = Kind.MISSION,
    progress: Progress = silent,
    attempts: int = ATTEMPTS,
) -> Steps[tuple[WireItem, ...]]:
    return (yield from Transfer(session, kind, progress).download(None, attempts))


def upload(
    session: Session,
    items: Sequence[WireItem],
    kind: Kind = Kind.MISSION,
    *,
    current: int | None = 0,
    unchanged: int = 0,
    guard: Callable[[], None] = lambda: None,
    progress: Progress = silent,
) -> Steps[int]:
    """Returns the list's id, and only if the vehicle holds exactly these items. An error says what
    it holds instead.

    With no `current` item the vehicle keeps its index. `guard` may raise to call the upload off;
    once the last item has gone out, that only stops its being sent again. The first `unchanged`
    items are the whole list that the vehicle holds now, to which the rest is added.
    """
    transfer = _Upload(session, kind, progress, items, current, guard, unchanged)
    began = session.clock()
    try:
        held_id = yield from transfer.run()
    except FirepatrolError as error:
        holding = yield from transfer.holding()
        cure = " Check the link and try again." if type(error) is TransferFailed else ""
        raise type(error)(f"{error} {holding}{cure}") from None
    if items and kind is Kind.MISSION:
        session.item_s = (session.clock() - began) / len(items)
    return held_id

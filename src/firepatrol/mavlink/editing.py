"""Changing ArduPilot's mission in the air.

It writes an upload over the mission that it is flying, item by item. A link that broke halfway
would leave half of each mission, joined by a leg that nobody checked. So the new items go behind
the old mission's end, where they are never flown. Once they are read back, one jump to them is
written where the two missions part, and that single item either arrives or does not.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from firepatrol.core.errors import FirepatrolError
from firepatrol.core.progress import silent
from firepatrol.mavlink.codec import Packet, mavlink
from firepatrol.mavlink.errors import TransferFailed
from firepatrol.mavlink.session import Session, Steps
from firepatrol.mavlink.transfers import ACK, ATTEMPTS, REPLY_S, REQUESTS, Transfer
from firepatrol.mavlink.wire import Kind, WireItem, same_list
from firepatrol.mission.items import ABOVE_HOME, NO_POSITION, Command
from firepatrol.mission.path import JUMP, LOITER_FOREVER, PLACES

_DESTINATIONS = (*PLACES, Command.TAKEOFF, Command.LAND, Command.RETURN)
_ALWAYS = -1  # as a jump's count of repeats


class Layout(NamedTuple):
    """The list on the vehicle, and the seq in it of each item of the mission that is flown."""

    held: tuple[WireItem, ...]
    seqs: tuple[int, ...]
    copies: tuple[tuple[int, int], ...] = ()  # the seq of an added copy, and its original's index

    @property
    def indices(self) -> dict[int, int]:
        """Into the mission, by seq."""
        return {seq: index for index, seq in enumerate(self.seqs)} | dict(self.copies)

    def flies(self, seq: int) -> bool:
        """Whether the item with this number is part of the mission, or a jump within it."""
        return (
            seq in self.seqs
            or seq in dict(self.copies)
            or (seq < len(self.held) and self.held[seq].command == JUMP)
        )


class Edit(NamedTuple):
    extended: tuple[WireItem, ...]  # the old list and the new items, without the jump
    jump_seq: int
    jump: WireItem
    after: Layout


def plan_edit(before: Layout, items: Sequence[WireItem], shared: int) -> Edit:
    """For a new mission whose first `shared` items are the old one's."""
    extended = before.held
    if (last := extended[-1].command) != Command.LAND:  # only a landing stops a mission for good
        end = Command.LAND if last == Command.RETURN else LOITER_FOREVER
        extended += (WireItem(ABOVE_HOME, end, 1, 0, 0, 0, 0, 0, 0, 0),)
    target, jump_seq = len(extended), before.seqs[shared]
    copies = tuple(copy for copy in before.copies if copy[1] < shared)
    if items[shared].command not in _DESTINATIONS:
        # ArduPilot looks ahead for its next waypoint. If a jump leads to any other item, it looks
        # on from the jump's own place, and flies to the old route's waypoint there.
        index = max(n for n in range(shared) if items[n].command in _DESTINATIONS)
        extended += (items[index]._replace(command=Command.WAYPOINT, p1=0),)
        copies += ((target, index),)
    first = len(extended)
    extended += tuple(items[shared:])
    jump = WireItem(NO_POSITION, JUMP, 1, target, _ALWAYS, 0, 0, 0, 0, 0)
    held = *extended[:jump_seq], jump, *extended[jump_seq + 1 :]
    seqs = *before.seqs[:shared], *range(first, len(extended))
    return Edit(extended, jump_seq, jump, Layout(held, seqs, copies))


def read_item(session: Session, seq: int) -> Steps[WireItem | None]:
    return (yield from Transfer(session, Kind.MISSION, silent).item(seq, 0))


def write_item(
    session: Session, seq: int, item: WireItem, guard: Callable[[], None]
) -> Steps[None]:
    """Replaces one item. `guard` may raise to call that off, which it is asked until the last."""
    transfer = Transfer(session, Kind.MISSION, silent)
    opening = mavlink.MAVLink_mission_write_partial_list_message(*session.target, seq, seq, 0)

    def asks(packet: Packet) -> bool:
        return transfer.about(packet, *REQUESTS) and packet.message.seq == seq

    for _ in range(ATTEMPTS):
        guard()
        if not (yield from transfer.ask(opening, asks, REPLY_S)):
            continue
        try:
            guard()
        except FirepatrolError:
            transfer.end()
            raise
        transfer.send_item(seq, item)
        yield from session.expect(REPLY_S, lambda packet: transfer.about(packet, ACK))
        if (held := (yield from read_item(session, seq))) is None:
            raise TransferFailed(
                "The link failed as the new mission was switched on. The vehicle flies the old "
                "mission or the new one, whole."
            )
        if same_list([item], [held], session.telemetry.stack):
            return
    raise TransferFailed("The new mission could not be switched on, so the old one goes on.")

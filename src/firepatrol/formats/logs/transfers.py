"""The missions that crossed the link, pieced together from both sides of each transfer."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from firepatrol.formats.logs.recording import Recording
from firepatrol.mavlink.codec import mavlink
from firepatrol.mavlink.wire import WireItem
from firepatrol.mission.items import Command, Item, Mission
from firepatrol.mission.path import JUMP, TAKEOFFS, has_position

COUNT, ACK = mavlink.MAVLINK_MSG_ID_MISSION_COUNT, mavlink.MAVLINK_MSG_ID_MISSION_ACK
ITEM_INT, ITEM = mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT, mavlink.MAVLINK_MSG_ID_MISSION_ITEM
PARTIAL = mavlink.MAVLINK_MSG_ID_MISSION_WRITE_PARTIAL_LIST
MESSAGES = (COUNT, PARTIAL, ACK, ITEM_INT, ITEM)


def same_items(one: Mission, other: Mission) -> bool:
    """Whether two missions go to the same places, however the altitudes are referred.

    A take-off's place is left out: a replan for PX4 v1.15 moves it to where the vehicle is.
    """

    def table(mission: Mission) -> list[tuple[float, float, float]]:
        return [
            (i.command, i.lat, i.lon)
            if has_position(i) and i.command not in TAKEOFFS
            else (i.command, 0, 0)
            for i in mission.items
        ]

    return len(one.items) == len(other.items) and np.allclose(
        table(one), table(other), rtol=0, atol=2e-5
    )


@dataclass
class _Transfer:
    seqs: range
    partial: bool = False
    items: dict[int, Item] = field(default_factory=dict)


class Transfers:
    """Follows the uploads to one vehicle and the downloads from it."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._open: dict[bool, _Transfer] = {}  # by whether the vehicle sends
        self._held: list[Item] = []

    def add(self, key: int, message_id: int, message: dict[str, Any], from_vehicle: bool) -> None:
        if message["mission_type"] != mavlink.MAV_MISSION_TYPE_MISSION:
            return
        if message_id == COUNT:
            self._open[from_vehicle] = _Transfer(range(message["count"]))
        elif message_id == PARTIAL:
            seqs = range(message["start_index"], message["end_index"] + 1)
            if seqs.start >= 0 and seqs.stop <= len(self._held):
                self._open[from_vehicle] = _Transfer(seqs, partial=True)
        elif message_id == ACK:
            if from_vehicle and message["type"] == mavlink.MAV_MISSION_ACCEPTED:
                self._close(key, from_vehicle=False)
        elif transfer := self._open.get(from_vehicle):
            if message["seq"] in transfer.seqs:
                transfer.items[message["seq"]] = _item(message, scaled=message_id == ITEM_INT)
            if from_vehicle:
                self._close(key, from_vehicle=True)

    def _close(self, key: int, from_vehicle: bool) -> None:
        transfer = self._open.get(from_vehicle)
        if not transfer or not 0 < len(transfer.seqs) == len(transfer.items):
            return
        del self._open[from_vehicle]
        where = slice(transfer.seqs.start, transfer.seqs.stop if transfer.partial else None)
        self._held[where] = [transfer.items[seq] for seq in transfer.seqs]
        add_mission(self._recording, key, self._held, uploaded=not from_vehicle)


def add_mission(recording: Recording, key: float, held: list[Item], uploaded: bool) -> None:
    """`held` is the vehicle's whole list. The first that it gives is what it held all along."""
    items = tuple(_as_ardupilot_flies(held) if recording.autopilot == "ArduPilot" else held)
    mission, known = Mission(items, None, None), recording.missions
    if not items or (known and same_items(known[-1][1], mission)):
        return
    if known or uploaded:
        recording.mission_changes.append(key)
    known.append((key if known or uploaded else 0, mission))


def _as_ardupilot_flies(held: list[Item]) -> Iterator[Item]:
    """Item 0 is home, and a landing ends the mission.

    A replan leaves its items behind the landing, and an endless jump forward leads to them.
    """
    seq = 1
    while seq < len(held):
        item, (target, repeats, *_) = held[seq], held[seq].params
        if item.command == JUMP and repeats < 0 and seq < target < len(held):
            seq = max(int(target), seq + 1)
            continue
        yield replace(item, params=(target - 1, *item.params[1:])) if item.command == JUMP else item
        seq = len(held) if item.command == Command.LAND else seq + 1


def _item(message: dict[str, Any], scaled: bool) -> Item:
    item = WireItem.from_message(SimpleNamespace(**message)).to_item()
    return item if scaled else replace(item, lat=message["x"], lon=message["y"])

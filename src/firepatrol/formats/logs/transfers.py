"""The missions that crossed the link, pieced together from both sides of each transfer."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from firepatrol.formats.logs.recording import Recording
from firepatrol.mavlink.codec import mavlink
from firepatrol.mavlink.wire import WireItem
from firepatrol.mission.items import Item, Mission
from firepatrol.mission.path import has_position

COUNT, ACK = mavlink.MAVLINK_MSG_ID_MISSION_COUNT, mavlink.MAVLINK_MSG_ID_MISSION_ACK
ITEM_INT, ITEM = mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT, mavlink.MAVLINK_MSG_ID_MISSION_ITEM
MESSAGES = (COUNT, ACK, ITEM_INT, ITEM)


def same_items(one: Mission, other: Mission) -> bool:
    """Whether two missions go to the same places, however the altitudes are referred."""

    def table(mission: Mission) -> list[tuple[float, float, float]]:
        return [
            (i.command, i.lat, i.lon) if has_position(i) else (i.command, 0, 0)
            for i in mission.items
        ]

    return len(one.items) == len(other.items) and np.allclose(
        table(one), table(other), rtol=0, atol=2e-5
    )


class Transfers:
    """Follows the uploads to one vehicle and the downloads from it."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._open: dict[bool, tuple[int, dict[int, Item]]] = {}  # by whether the vehicle sends

    def add(self, key: int, message_id: int, message: dict[str, Any], from_vehicle: bool) -> None:
        if message["mission_type"] != mavlink.MAV_MISSION_TYPE_MISSION:
            return
        if message_id == COUNT:
            self._open[from_vehicle] = (message["count"], {})
        elif message_id == ACK:
            if from_vehicle and message["type"] == mavlink.MAV_MISSION_ACCEPTED:
                self._close(key, from_vehicle=False)
        elif from_vehicle in self._open:
            count, items = self._open[from_vehicle]
            if message["seq"] < count:
                items[message["seq"]] = _item(message, scaled=message_id == ITEM_INT)
            if from_vehicle:
                self._close(key, from_vehicle=True)

    def _close(self, key: int, from_vehicle: bool) -> None:
        count, items = self._open.get(from_vehicle, (0, {}))
        if not count or len(items) < count:
            return
        del self._open[from_vehicle]
        first = 1 if self._recording.autopilot == "ArduPilot" else 0  # its item 0 is home
        add_mission(self._recording, key, [items[n] for n in range(first, count)], not from_vehicle)


def add_mission(recording: Recording, key: float, items: list[Item], uploaded: bool) -> None:
    """A first list that the vehicle itself gives shows what it held all along."""
    mission, known = Mission(tuple(items), None, None), recording.missions
    if not items or (known and same_items(known[-1][1], mission)):
        return
    if known or uploaded:
        recording.mission_changes.append(key)
    known.append((key if known or uploaded else 0, mission))


def _item(message: dict[str, Any], scaled: bool) -> Item:
    item = WireItem.from_message(SimpleNamespace(**message)).to_item()
    return item if scaled else replace(item, lat=message["x"], lon=message["y"])

"""Mission, fence and rally items as they travel, and how two lists are compared."""

import math
import struct
import zlib
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple, Self

from firepatrol.geo.frame import Position
from firepatrol.geo.longitude import wrap_longitude
from firepatrol.mavlink.codec import Message
from firepatrol.mavlink.errors import UnsendableItem
from firepatrol.mavlink.flight_stacks import PX4, FlightStack
from firepatrol.mission.items import (
    ABOVE_HOME,
    NO_POSITION,
    SEA_LEVEL,
    Command,
    FenceCircle,
    FencePolygon,
    Item,
    Mission,
)
from firepatrol.mission.path import JUMP

_LAYOUT = struct.Struct("<BHB4f2if")
_UNSET = 2**31 - 1
_POLYGON_IN, _POLYGON_OUT, _CIRCLE_IN, _CIRCLE_OUT, _RALLY_POINT = 5001, 5002, 5003, 5004, 5100
_FENCE = (_POLYGON_IN, _POLYGON_OUT, _CIRCLE_IN, _CIRCLE_OUT)
_PLAIN_FRAME = {5: SEA_LEVEL, 6: ABOVE_HOME}
# PX4 stores only the parameters that it uses, and returns the others as 0.
_STORED = {16: (0, 1), 17: (2,), 19: (0, 2), 31: (1,), 177: (0, 1)} | dict.fromkeys(_FENCE, (0,))
_WITH_YAW = (16, 17, 21, 22)
# ArduPilot keeps fewer, most of them as whole numbers, and returns leftovers in the others.
_KEPT_BY_ARDUPILOT = {16: (0,), 19: (0,), 82: (0,), 93: (0,), 112: (0,), 115: (0, 3), 177: (0, 1)}
_KEPT_BY_ARDUPILOT |= {178: (1,), 205: (0, 2), 206: (0,), 1000: (0, 1), 2000: (1,)}
_KEPT_BY_ARDUPILOT |= dict.fromkeys(_FENCE, (0,))
_PLACED_BY_ARDUPILOT = (16, 17, 18, 19, 21, 22, 31, 82, 179, 195, 201, _RALLY_POINT)


class Kind(IntEnum):
    """MAV_MISSION_TYPE: the three lists that a vehicle holds."""

    MISSION = 0
    FENCE = 1
    RALLY = 2

    @property
    def noun(self) -> str:
        return ("mission", "geofence", "rally list")[self]


class WireItem(NamedTuple):
    """The fields of MISSION_ITEM_INT that make up an item, in the order of PX4's checksum."""

    frame: int
    command: int
    autocontinue: int
    p1: float
    p2: float
    p3: float
    p4: float
    x: int
    y: int
    z: float

    @classmethod
    def from_item(cls, item: Item) -> Self:
        scale, unset = (1, 0) if item.frame == NO_POSITION else (10**7, _UNSET)
        try:
            x, y = (unset if math.isnan(v) else round(v * scale) for v in (item.lat, item.lon))
            fields = item.frame, item.command, item.autocontinue, *item.params, x, y, item.alt
            return cls(*_LAYOUT.unpack(_LAYOUT.pack(*fields)))
        except (struct.error, OverflowError):
            raise UnsendableItem(
                f"An item with command {item.command} holds a number that MAVLink cannot carry. "
                "Correct it in the mission file."
            ) from None

    @classmethod
    def from_message(cls, m: Message) -> Self:
        params = m.param1, m.param2, m.param3, m.param4
        return cls(m.frame, m.command, m.autocontinue, *params, m.x, m.y, m.z)

    @property
    def params(self) -> tuple[float, float, float, float]:
        return self.p1, self.p2, self.p3, self.p4

    def to_item(self) -> Item:
        scale = 1 if self.frame == NO_POSITION else 10**7
        lat, lon = (math.nan if v == _UNSET else v / scale for v in (self.x, self.y))
        frame = _PLAIN_FRAME.get(self.frame, self.frame)
        return Item(self.command, frame, self.params, lat, lon, self.z, bool(self.autocontinue))


def wire_items(mission: Mission, kind: Kind = Kind.MISSION) -> tuple[WireItem, ...]:
    """One of the mission's three lists."""
    items: list[Item] = []
    if kind is Kind.MISSION:
        items += mission.items
    elif kind is Kind.RALLY:
        items += (Item(_RALLY_POINT, ABOVE_HOME, (0, 0, 0, 0), *at, up) for at, up in mission.rally)
    else:
        # PX4 misreads a polygon that comes after a circle.
        for shape in sorted(mission.fence, key=lambda shape: isinstance(shape, FenceCircle)):
            if isinstance(shape, FenceCircle):
                command = _CIRCLE_IN if shape.keep_in else _CIRCLE_OUT
                items.append(Item(command, SEA_LEVEL, (shape.radius_m, 0, 0, 0), *shape.centre))
            else:
                command = _POLYGON_IN if shape.keep_in else _POLYGON_OUT
                params = (len(shape.vertices), 0, 0, 0)
                items += (Item(command, SEA_LEVEL, params, *corner) for corner in shape.vertices)
    return tuple(map(WireItem.from_item, items))


def stored_form(items: Sequence[WireItem], stack: FlightStack) -> tuple[WireItem, ...]:
    """A mission as this flight stack numbers it. ArduPilot overwrites item 0 with its own home."""
    if not stack.first_seq:
        return tuple(items)
    home = WireItem(SEA_LEVEL, Command.WAYPOINT, 1, 0, 0, 0, 0, items[0].x, items[0].y, 0)
    shifted = (item._replace(p1=item.p1 + 1) if item.command == JUMP else item for item in items)
    # It reads 0, 0 as "where the vehicle is", and refuses the marker that PX4 takes for that.
    return tuple(i._replace(x=0, y=0) if _UNSET in (i.x, i.y) else i for i in (home, *shifted))


def rally_of(items: Sequence[WireItem], home_amsl_m: float) -> tuple[tuple[Position, float], ...]:
    """The points in a rally list, each with its height above home."""
    points = (item.to_item() for item in items if item.command == _RALLY_POINT)
    return tuple(
        (Position(p.lat, p.lon), p.alt - (home_amsl_m if p.frame == SEA_LEVEL else 0))
        for p in points
    )


def fence_of(items: Sequence[WireItem]) -> tuple[FencePolygon | FenceCircle, ...]:
    """The shapes in a fence list. Other items, and polygons without an area, are passed over."""
    shapes: list[FencePolygon | FenceCircle] = []
    places, at = [Position(item.x / 1e7, item.y / 1e7) for item in items], 0
    while at < len(items):
        first, count = items[at], 1
        if first.command in (_POLYGON_IN, _POLYGON_OUT) and 3 <= first.p1 <= len(items) - at:
            count = int(first.p1)
            corners = tuple(places[at : at + count])
            shapes.append(FencePolygon(corners, first.command == _POLYGON_IN))
        elif first.command in (_CIRCLE_IN, _CIRCLE_OUT) and 0 < first.p1 < math.inf:
            shapes.append(FenceCircle(places[at], first.p1, first.command == _CIRCLE_IN))
        at += count
    return tuple(shapes)


def checksum(items: Sequence[WireItem]) -> int:
    """PX4's opaque id: CRC-32 that starts from 0 and is not inverted at the end."""
    return zlib.crc32(b"".join(_LAYOUT.pack(*item) for item in items), 0xFFFFFFFF) ^ 0xFFFFFFFF


def shared_start(sent: Sequence[WireItem], held: Sequence[WireItem]) -> int:
    """How many items from the first on are the same, allowing for how PX4 returns them."""
    differing = (n for n, pair in enumerate(zip(sent, held, strict=False)) if not _same(*pair))
    return next(differing, min(len(sent), len(held)))


def same_list(sent: Sequence[WireItem], held: Sequence[WireItem], stack: FlightStack = PX4) -> bool:
    same = _same if stack is PX4 else _same_on_ardupilot
    return len(sent) == len(held) and all(map(same, sent, held))


def _same_on_ardupilot(a: WireItem, b: WireItem) -> bool:
    kept = _KEPT_BY_ARDUPILOT.get(a.command, ())
    if a.command != b.command or not all(abs(a.params[n] - b.params[n]) < 1 for n in kept):
        return False
    if a.command not in _PLACED_BY_ARDUPILOT:
        return a.command not in _FENCE or (a.x, a.y) == (b.x, b.y)
    step_m = 1 if a.command == _RALLY_POINT else 0.011  # it stores metres, or centimetres
    frames = {_PLAIN_FRAME.get(item.frame, item.frame) for item in (a, b)}
    return (a.x, a.y) == (b.x, b.y) and abs(a.z - b.z) < step_m and len(frames) == 1


def _same(a: WireItem, b: WireItem) -> bool:
    if (a.command, a.x, a.y) != (b.command, b.x, b.y):
        return False
    stored = _STORED.get(a.command, range(4) if a.frame == NO_POSITION else ())
    if not all(_close(a.params[n], b.params[n]) for n in stored):
        return False
    if a.command in _FENCE:
        return True
    if a.command in _WITH_YAW and not (_close(a.p4, b.p4) or _same_bearing(a.p4, b.p4)):
        return False
    frames = {_PLAIN_FRAME.get(item.frame, item.frame) for item in (a, b)}
    return len(frames) == 1 and a.autocontinue == b.autocontinue and _close(a.z, b.z)


def _close(a: float, b: float) -> bool:
    return (math.isnan(a) and math.isnan(b)) or math.isclose(a, b, abs_tol=1e-3)


def _same_bearing(a: float, b: float) -> bool:
    return abs(wrap_longitude(a - b)) < 0.01

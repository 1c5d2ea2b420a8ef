"""What the mission formats share: checked values, and jumps that name their target."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from firepatrol.autopilot.px4.rules import FLOWN_TO
from firepatrol.core.errors import InputError
from firepatrol.geo.frame import Position
from firepatrol.mission.items import HOME_FRAMES, SEA_LEVEL_FRAMES, TERRAIN_FRAMES, Item
from firepatrol.mission.path import JUMP

PLACED_FRAMES = SEA_LEVEL_FRAMES + HOME_FRAMES + TERRAIN_FRAMES
GIVE_A_MISSION = "Give a QGroundControl .plan, a .waypoints file or a DJI .kmz."
LARGEST = 3.4e38  # MAVLink carries values as 32-bit floats
MAX_ITEMS = 65_535  # and counts items in 16 bits


class UnreadableMission(InputError):
    """A file that is no mission, or that does not say what is to be flown."""

    code = "UNREADABLE_MISSION"


class Malformed(Exception):
    """Raised by the parsers, which do not know the file's name."""

    def __init__(self, cause: str, cure: str = "Mend it, or export it again.") -> None:
        super().__init__(cause)
        self.cause, self.cure = cause, cure


def require_few(count: int) -> None:
    if count > MAX_ITEMS:
        raise Malformed(f"it has more than {MAX_ITEMS} items", "Split it into several missions.")


def number(value: Any, what: str) -> float:
    """Null and NaN both stand for an unset value."""
    if value is None:
        return math.nan
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > LARGEST:
        raise Malformed(f"{what} is {reprlib.repr(value)}, which is not a usable number")
    return float(value)


def whole(value: Any, what: str, most: int) -> int:
    count = number(value, what)
    if not (0 <= count <= most and count.is_integer()):
        shown = "missing" if value is None else f"{count:g}"
        raise Malformed(f"{what} is {shown}; it must be a whole number from 0 to {most}")
    return int(count)


def position(lat: Any, lon: Any, what: str, first: str = "latitude") -> Position:
    place = Position(number(lat, what), number(lon, what))
    if not (abs(place.lat) <= 90 and abs(place.lon) <= 180):
        raise Malformed(
            f"{what} is at {place.lat:.10g}, {place.lon:.10g}, which is not on the globe",
            f"Give WGS 84 degrees, {first} first.",
        )
    return place


def home_at(lat: float, lon: float, alt: float) -> tuple[Position | None, float | None]:
    """Ground stations write zeros or nothing for a home that they do not know."""
    if (lat, lon) == (0, 0) or (math.isnan(lat) and math.isnan(lon)):
        return None, None
    return position(lat, lon, "home"), None if math.isnan(alt) else alt


def item_from(command: Any, frame: Any, values: Sequence[Any], go_on: bool, what: str) -> Item:
    """`values` are MAVLink's seven params."""
    one, two, three, four, lat, lon, alt = (
        number(value, f"param{index} of {what}") for index, value in enumerate(values, 1)
    )
    item = Item(
        whole(command, f"the command of {what}", 65535),
        whole(frame, f"the frame of {what}", 255),
        (one, two, three, four),
        lat,
        lon,
        alt,
        go_on,
    )
    if item.frame in PLACED_FRAMES and item.command in FLOWN_TO and not math.isnan(lat + lon):
        position(lat, lon, what)
    return item


def renumbered(item: Item, targets: Mapping[float, int], what: str) -> Item:
    """Files name a jump's target in their own numbering; PX4 counts items from 0."""
    if item.command != JUMP:
        return item
    if item.params[0] not in targets:
        raise Malformed(f"{what} jumps to number {item.params[0]:g}, which no single item has")
    return replace(item, params=(float(targets[item.params[0]]), *item.params[1:]))


def stored_params(item: Item) -> list[float]:
    """The seven params for a file, in which items count from 1."""
    values = [*item.params, item.lat, item.lon, item.alt]
    values[0] += item.command == JUMP
    return [float(value) for value in values]

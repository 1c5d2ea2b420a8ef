"""The three lists that the vehicle holds, and what comes back when one is read."""

import math
from collections.abc import Callable

from firepatrol.autopilot.px4.rules import FENCE_CIRCLES, FENCE_POLYGONS, Fence
from firepatrol.geo.frame import Position
from firepatrol.mavlink.wire import Kind, WireItem, checksum
from firepatrol.mission.items import HOME_FRAMES, NO_POSITION, FenceCircle, FencePolygon

# PX4 keeps only these params of an item with a position, counted from 0.
_KEPT = {16: (0, 1), 17: (2,), 19: (0, 1, 2, 3), 21: (0, 1), 31: (0, 1, 3)} | dict.fromkeys(
    FENCE_POLYGONS + FENCE_CIRCLES, (0,)
)
_WITH_YAW = (16, 17, 21, 22, 84, 85)
_CONDITION_DELAY, _DELAY = 112, 93


class Storage:
    """Shared by all links. `on_change` gets the list's kind and the item flagged current."""

    def __init__(self, on_change: Callable[[Kind, int | None], None]) -> None:
        self.lists: dict[Kind, tuple[WireItem, ...]] = dict.fromkeys(Kind, ())
        self.ids = dict.fromkeys(Kind, 0)
        self.uploading = False
        self._on_change = on_change

    def store(self, kind: Kind, items: tuple[WireItem, ...], current: int | None) -> None:
        """The same items again change nothing, not even the mission's progress."""
        if (new_id := checksum(items)) != self.ids[kind] or not items:
            self.lists[kind], self.ids[kind] = items, new_id
            self._on_change(kind, current)

    def read_back(self, kind: Kind, seq: int, *, as_int: bool) -> WireItem:
        item = self.lists[kind][seq]
        if item.frame == NO_POSITION:
            return item._replace(command=_DELAY) if item.command == _CONDITION_DELAY else item
        p1, p2, p3, p4 = (
            value if number in _KEPT.get(item.command, ()) else 0.0
            for number, value in enumerate(item.params)
        )
        if item.command in _WITH_YAW:
            p4 = item.p4 % 360 if math.isfinite(item.p4) else math.nan
        above_home = item.frame in HOME_FRAMES and kind is not Kind.FENCE
        frame = ((0, 3), (5, 6))[as_int][above_home]
        autocontinue = 0 if kind is Kind.FENCE else item.autocontinue
        return item._replace(frame=frame, autocontinue=autocontinue, p1=p1, p2=p2, p3=p3, p4=p4)

    def fence(self) -> Fence:
        items = [item.to_item() for item in self.lists[Kind.FENCE]]
        shapes: list[FencePolygon | FenceCircle] = []
        after_circle = False
        while items:
            first, count = items[0], 1
            if first.command in FENCE_POLYGONS:
                count = round(min(first.params[0], len(items)))
                corners = tuple(Position(item.lat, item.lon) for item in items[:count])
                shapes.append(FencePolygon(corners, first.command == FENCE_POLYGONS[0]))
            elif first.command in FENCE_CIRCLES:
                after_circle = True
                centre, keep_in = Position(first.lat, first.lon), first.command == FENCE_CIRCLES[0]
                shapes.append(FenceCircle(centre, first.params[0], keep_in))
            # Once past a circle, PX4 starts a new polygon at every vertex.
            del items[: 1 if after_circle else count]
        return shapes

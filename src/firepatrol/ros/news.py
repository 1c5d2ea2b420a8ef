"""What the planner hears of the ground: the risk map, and fires."""

import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from rclpy.node import Node

from firepatrol import msg
from firepatrol.core.errors import FirepatrolError
from firepatrol.formats.gis.hotspots import read_hotspots
from firepatrol.geo.frame import Position
from firepatrol.ros import convert
from firepatrol.ros.polled_file import PolledFile
from firepatrol.ros.running import latched

MOST_WAITING = 1000


def place_text(place: Position) -> str:
    return f"{place.lat:.6f},{place.lon:.6f}"


class News:
    """Hotspots wait here until a drone is in the air to take them."""

    def __init__(self, node: Node, announce: Callable[[str, str], None]) -> None:
        self.risk_map: msg.RiskMap | None = None
        self._log, self._announce = node.get_logger(), announce
        self._lock = threading.Lock()
        self._waiting: dict[Position, float] = {}  # with the time each came
        node.create_subscription(msg.RiskMap, "risk_map", self._on_map, latched())
        node.create_subscription(msg.Hotspot, "hotspots", self._on_hotspot, MOST_WAITING)

    def _on_map(self, message: msg.RiskMap) -> None:
        self.risk_map = message

    def _on_hotspot(self, hotspot: msg.Hotspot) -> None:
        if hotspot.source == msg.Hotspot.REPLAYED:
            return
        if place := convert.position(hotspot.latitude, hotspot.longitude):
            self.add([place])
            self._announce(msg.PatrolEvent.HOTSPOT, f"Hotspot reported at {place_text(place)}")
        else:
            self._log.warning(
                f"Ignored the hotspot {hotspot.latitude},{hotspot.longitude}, which is no place. "
                "Give WGS 84 degrees.",
                throttle_duration_sec=1,
            )

    def add(self, places: Iterable[Position]) -> None:
        with self._lock:
            for place in places:
                self._waiting.setdefault(place, time.monotonic())
            while len(self._waiting) > MOST_WAITING:
                del self._waiting[next(iter(self._waiting))]

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def take(self) -> dict[Position, float]:
        with self._lock:
            taken, self._waiting = self._waiting, {}
        return taken


class HotspotFile:
    """A FIRMS CSV that another program adds to or replaces. Each detection is given out once."""

    def __init__(self, path: Path) -> None:
        self._file = PolledFile(path)
        self._detections = read_hotspots(path)  # now, so that a wrong file stops the node's start
        self._given: set[object] = set()
        self._unread = True
        self.fault = ""

    def fresh(self, near: Callable[[Position], bool]) -> list[Position]:
        """A file may list a whole continent's fires; only those that are `near` count."""
        if self._file.changed():
            try:
                self._detections, self._unread, self.fault = (
                    read_hotspots(self._file.path),
                    True,
                    "",
                )
            except FirepatrolError as error:
                self.fault = str(error)
        if not self._unread:
            return []
        self._unread = False
        found = {(one.position, one.time): one.position for one in self._detections}
        new = [key for key, place in found.items() if key not in self._given and near(place)]
        self._given.update(new)
        return [found[key] for key in new]

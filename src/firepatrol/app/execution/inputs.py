"""What the planner hears of the ground: the risk map, and fires."""

import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from firepatrol.app.execution.ports import Clock
from firepatrol.geo.frame import Position
from firepatrol.geo.raster import Raster

MOST_WAITING = 1000


def place_text(place: Position) -> str:
    return f"{place.lat:.6f},{place.lon:.6f}"


@dataclass(frozen=True, eq=False)
class RiskMapInput:
    """`raster` raises for a malformed map. Its None stands for the file named in the settings."""

    raster: Callable[[], Raster | None] = lambda: None
    warnings: Sequence[str] = ()


class PlannerInputs:
    """Any thread may bring them. Hotspots wait here until a drone is in the air to take them."""

    def __init__(self, clock: Clock = time) -> None:
        self.risk_map: RiskMapInput | None = None
        self._clock, self._lock = clock, threading.Lock()
        self._waiting: dict[Position, float] = {}  # with the time each came

    def add(self, places: Iterable[Position]) -> None:
        self.add_back(dict.fromkeys(places, self._clock.monotonic()))

    def add_back(self, taken: dict[Position, float]) -> None:
        with self._lock:
            for place, since in taken.items():
                self._waiting.setdefault(place, since)
            while len(self._waiting) > MOST_WAITING:
                del self._waiting[next(iter(self._waiting))]

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def peek(self) -> list[Position]:
        with self._lock:
            return list(self._waiting)

    def take(self) -> dict[Position, float]:
        with self._lock:
            taken, self._waiting = self._waiting, {}
        return taken

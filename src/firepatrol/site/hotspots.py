"""A fire detection."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from firepatrol.geo.frame import Position

Confidence = Literal["low", "nominal", "high"]


@dataclass(frozen=True)
class Hotspot:
    """`time` is in UTC, and `power_mw` is the fire's radiative power."""

    position: Position
    time: datetime | None = None
    confidence: Confidence | None = None
    power_mw: float | None = None

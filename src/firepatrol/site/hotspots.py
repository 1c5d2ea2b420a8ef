"""Fire detections, and which of them are worth a detour."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Literal, NamedTuple, get_args

from firepatrol.geo.frame import Position

Confidence = Literal["low", "nominal", "high"]
MAX_AGE_H = 24.0
LEAST_CONFIDENCE: Confidence = "nominal"


@dataclass(frozen=True)
class Hotspot:
    """`time` is in UTC, and `power_mw` is the fire's radiative power."""

    position: Position
    time: datetime | None = None
    confidence: Confidence | None = None
    power_mw: float | None = None


class HotspotSelection(NamedTuple):
    """The detections that count, and how many were too old or of too little confidence."""

    kept: tuple[Hotspot, ...]
    old: int
    doubtful: int
    remark: str


def select_hotspots(
    hotspots: Iterable[Hotspot],
    now: datetime,
    max_age_h: float = MAX_AGE_H,
    least_confidence: Confidence = LEAST_CONFIDENCE,
) -> HotspotSelection:
    """A detection that states no time or no confidence passes that test. An age of 0 keeps all."""
    levels = get_args(Confidence)
    too_low = levels[: levels.index(least_confidence)]
    given = list(hotspots)
    recent = [one for one in given if not max_age_h or _age_h(one, now) <= max_age_h]
    kept = tuple(one for one in recent if one.confidence not in too_low)
    old, doubtful = len(given) - len(recent), len(recent) - len(kept)
    counts = {f"older than {max_age_h:g} h": old, f"of {' or '.join(too_low)} confidence": doubtful}
    skipped = " and ".join(f"{count} detection(s) {why}" for why, count in counts.items() if count)
    return HotspotSelection(kept, old, doubtful, skipped and f"Skipped {skipped}.")


def _age_h(hotspot: Hotspot, now: datetime) -> float:
    if hotspot.time is None:
        return 0.0
    # A file with dates and no clock times reads as midnight, but may mean the day's end.
    latest = hotspot.time + timedelta(days=hotspot.time.time() == time.min)
    return (now - latest) / timedelta(hours=1)

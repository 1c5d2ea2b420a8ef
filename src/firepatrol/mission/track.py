"""What one vehicle did, whichever kind of log recorded it."""

import math
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.arrays import Flags, Floats
from firepatrol.geo.frame import WGS84, Position
from firepatrol.mission.items import Mission

EventKind = Literal[
    "takeoff", "landing", "mode", "replan", "hotspot", "failsafe", "crash", "fault", "message",
    "cancel", "gap",
]  # fmt: skip
_OPTIONAL = ("heading_deg", "gimbal_pitch_deg", "gimbal_yaw_deg", "current_a", "voltage_v")
_PER_FIX = ("time_s", "utc_s", "latlon", "amsl_m", "airborne", "armed", "battery", "item", "mode")


def _not_logged() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True)
class Event:
    time_s: float
    kind: EventKind
    text: str
    position: Position | None = None  # of a hotspot; other events happen where the vehicle is


@dataclass(frozen=True, eq=False)
class Track:
    """A row for each position fix, at most ten a second. A log may hold several flights."""

    time_s: Floats  # by the vehicle's clock, from the first fix; always increasing
    utc_s: Floats  # POSIX time, NaN where the log has none; slower than time_s in a fast simulation
    latlon: Floats
    amsl_m: Floats
    airborne: Flags
    armed: Flags
    battery: Floats  # 0 to 1, NaN where unknown
    item: NDArray[np.int64]  # the mission item being flown to, or -1
    mode: NDArray[np.str_]
    joined: Flags  # one for each pair of fixes: false across a gap in the log
    system_id: int = 1
    autopilot: str = "PX4"
    simulated: str | None = None  # the simulator, where the log names one
    source: str = ""  # the log's file name
    home: Position | None = None
    home_amsl_m: float | None = None
    events: tuple[Event, ...] = ()
    missions: tuple[tuple[float, Mission], ...] = ()  # each with the time it was loaded
    remarks: tuple[str, ...] = ()  # what was wrong with the log
    firmware: str = ""  # such as "PX4 1.15.4", where the log tells the version
    onboard: bool = False  # written by the autopilot, so a lost link leaves no gap in it
    link_losses: tuple[tuple[float, float], ...] = ()  # start and end, as an onboard log noted them
    # These five are NaN wherever the log does not tell.
    heading_deg: Floats = field(default_factory=_not_logged)  # of the nose, from true north
    gimbal_pitch_deg: Floats = field(default_factory=_not_logged)  # negative is down
    gimbal_yaw_deg: Floats = field(default_factory=_not_logged)  # from true north
    current_a: Floats = field(default_factory=_not_logged)
    voltage_v: Floats = field(default_factory=_not_logged)

    def __post_init__(self) -> None:
        for name in _OPTIONAL:
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self.time_s), np.nan))

    def part(self, start: int, stop: int) -> "Track":
        """The fixes from `start` up to `stop`, with all of the events."""
        rows = {name: getattr(self, name)[start:stop] for name in (*_PER_FIX, *_OPTIONAL)}
        return replace(self, **rows, joined=self.joined[start : stop - 1])

    def later(self, seconds: float) -> "Track":
        """The same flight on a clock that started so much earlier."""
        return replace(
            self,
            time_s=self.time_s + seconds,
            events=tuple(replace(event, time_s=event.time_s + seconds) for event in self.events),
            missions=tuple((at + seconds, mission) for at, mission in self.missions),
            link_losses=tuple((start + seconds, end + seconds) for start, end in self.link_losses),
        )

    @property
    def start_utc(self) -> datetime | None:
        first = self.utc_s[0]
        return None if math.isnan(first) else datetime.fromtimestamp(first, UTC)

    @property
    def flown(self) -> Flags:
        """For each pair of fixes: whether the line between them is known to have been flown."""
        return self.joined & self.airborne[:-1] & self.airborne[1:]

    @property
    def gaps(self) -> tuple[tuple[float, float], ...]:
        """The start and the end of each time in the air that the log tells nothing of."""
        rows = np.flatnonzero(~self.joined & (self.airborne[:-1] | self.airborne[1:]))
        return tuple(zip(self.time_s[rows].tolist(), self.time_s[rows + 1].tolist(), strict=True))

    @property
    def flights(self) -> list[slice]:
        """The rows from each take-off to its landing."""
        return runs_of(self.airborne)

    @cached_property
    def steps_m(self) -> Floats:
        """East, north and up from each fix to the next."""
        return steps_between(self.latlon, self.amsl_m)

    @cached_property
    def velocity(self) -> Floats:
        """East, north and up in m/s at each fix."""
        return velocity_of(self.time_s, self.steps_m)


def runs_of(flags: Flags) -> list[slice]:
    """Every stretch of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


def steps_between(latlon: Floats, amsl_m: Floats) -> Floats:
    lat, lon = latlon.T
    if len(lat) < 2:
        return np.zeros((0, 3))
    bearing, _, length = WGS84.inv(*(v.tolist() for v in (lon[:-1], lat[:-1], lon[1:], lat[1:])))
    angle = np.radians(bearing)
    return np.stack([length * np.sin(angle), length * np.cos(angle), np.diff(amsl_m)], axis=-1)


def velocity_of(time_s: Floats, steps_m: Floats) -> Floats:
    """The mean over the second round each fix, since single steps are mostly noise."""
    path = np.vstack([np.zeros(3), np.cumsum(steps_m, axis=0)])
    before, after = (np.clip(time_s + shift, time_s[0], time_s[-1]) for shift in (-0.5, 0.5))
    moved = [np.interp(after, time_s, axis) - np.interp(before, time_s, axis) for axis in path.T]
    return np.stack(moved, axis=-1) / np.maximum(after - before, 1e-3)[:, None]

"""Where a drone will be and when, and how near two such predictions come.

Distances are horizontal, since PX4 does not promise its height between waypoints.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Transformer
from scipy.spatial import KDTree

from firepatrol.core.arrays import Floats
from firepatrol.geo.segments import nearest_share
from firepatrol.mission.energy import predict_path
from firepatrol.mission.items import Intent, Mission
from firepatrol.mission.path import flight_path

# A drone may be early or late by so many seconds, and by this share of the time it has flown.
SLIP_S, DRIFT = 8.0, 0.02
FINEST_STEP_M = 10.0
_GEOCENTRIC = Transformer.from_pipeline("+proj=cart +ellps=WGS84")


@dataclass(frozen=True, eq=False)
class Timeline:
    """A row for each corner. Its times grow less certain from the last moment that is known."""

    time_s: Floats
    points: Floats  # on the ellipsoid, in metres from the Earth's centre, so any two compare
    item: NDArray[np.int64]
    predicted_s: float = 0.0  # from that moment to the first row

    @classmethod
    def of(cls, mission: Mission) -> "Timeline":
        """From take-off at the mission's start time to touchdown."""
        intent, path = mission.intent or Intent(), flight_path(mission)
        leaves = predict_path(path, intent.vehicle, intent.wind).time_s
        arrives = np.maximum(leaves - path.hold_s, 0)
        time_s = np.maximum.accumulate(np.c_[arrives, leaves].ravel()) + intent.start_s
        return cls(time_s, on_ellipsoid(path.latlon).repeat(2, axis=0), path.item.repeat(2))

    @property
    def start_s(self) -> float:
        return float(self.time_s[0])

    @property
    def end_s(self) -> float:
        return float(self.time_s[-1])

    def at(self, time_s: ArrayLike) -> Floats:
        times = np.asarray(time_s, dtype=float)
        return np.stack([np.interp(times, self.time_s, axis) for axis in self.points.T], axis=-1)

    def item_at(self, time_s: float) -> int:
        return int(self.item[min(int(np.searchsorted(self.time_s, time_s)), len(self.item) - 1)])

    def starting(self, start_s: float) -> "Timeline":
        return replace(self, time_s=self.time_s - self.start_s + start_s)

    def after(self, time_s: float) -> "Timeline":
        """What is left to fly at that time."""
        later = self.time_s > time_s
        return Timeline(
            np.r_[time_s, self.time_s[later]],
            np.vstack([self.at(time_s), self.points[later]]),
            np.r_[self.item_at(time_s), self.item[later]],
            self.predicted_s + time_s - self.start_s,
        )

    @cached_property
    def _along_m(self) -> Floats:
        return np.r_[0, np.cumsum(np.linalg.norm(np.diff(self.points, axis=0), axis=1))]

    def pieces(self, step_m: float) -> tuple[Floats, Floats, Floats]:
        """The middles of pieces of at most `step_m`, and how early and late each may be flown."""
        marks = np.arange(0, self._along_m[-1], step_m)
        cuts = np.unique(np.r_[self.time_s, np.interp(marks, self._along_m, self.time_s)])
        cuts = np.r_[cuts, cuts[-1]]
        uncertainty = SLIP_S + DRIFT * (cuts[1:] - self.start_s + self.predicted_s)
        return self.at((cuts[:-1] + cuts[1:]) / 2), cuts[:-1] - uncertainty, cuts[1:] + uncertainty


class Approach(NamedTuple):
    distance_m: float
    time_s: float


def on_ellipsoid(latlon: ArrayLike) -> Floats:
    lat, lon = np.asarray(latlon, dtype=float).T
    return np.stack(_GEOCENTRIC.transform(lon, lat, np.zeros_like(lat)), axis=-1)


def closest_approach(one: Timeline, other: Timeline) -> Approach | None:
    """Exact for drones that keep their time. None if they are never in the air together."""
    first, last = max(one.start_s, other.start_s), min(one.end_s, other.end_s)
    if first > last:
        return None
    times = np.r_[np.unique(np.r_[one.time_s, other.time_s].clip(first, last)), last]
    apart = one.at(times) - other.at(times)
    share = nearest_share(np.zeros(3), apart[:-1], apart[1:])
    distances = np.linalg.norm(apart[:-1] + share[:, None] * np.diff(apart, axis=0), axis=1)
    k = int(distances.argmin())
    return Approach(float(distances[k]), float(times[k] + share[k] * (times[k + 1] - times[k])))


def unsafe_delays(one: Timeline, other: Timeline, separation_m: float) -> Floats:
    """Rows of (from, to): delays of `one` at which the two could meet, early or late."""
    if not separation_m:
        return np.zeros((0, 2))
    step_m = max(separation_m / 5, FINEST_STEP_M)
    (here, early, late), (there, other_early, other_late) = one.pieces(step_m), other.pieces(step_m)
    near = KDTree(here).sparse_distance_matrix(
        KDTree(there), separation_m + step_m, output_type="ndarray"
    )
    mine, theirs = near["i"], near["j"]
    return _merged(np.c_[other_early[theirs] - late[mine], other_late[theirs] - early[mine]])


def _merged(spans: Floats) -> Floats:
    if not len(spans):
        return spans
    starts, ends = spans[np.argsort(spans[:, 0])].T
    ends = np.maximum.accumulate(ends)
    gaps = np.flatnonzero(starts[1:] > ends[:-1])
    return np.c_[starts[np.r_[0, gaps + 1]], ends[np.r_[gaps, -1]]]

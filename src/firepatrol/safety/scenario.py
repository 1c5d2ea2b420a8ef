"""A mission in its surroundings, and points along its track."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import Frame
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.energy import Prediction
from firepatrol.mission.items import Mission
from firepatrol.mission.path import FlightPath
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.site.height_limits import HeightLimits
from firepatrol.site.zones import Forbidden

TRACK_STEP_M = 10.0
MOST_TRACK_POINTS = 20_000


class Samples(NamedTuple):
    """Points along a chain of legs, with both ends of each. A leg's points are adjacent."""

    leg: NDArray[np.int64]
    share: Floats
    first: NDArray[np.int64]  # the first point of each leg
    length_m: Floats  # of the track that each point stands for

    @classmethod
    def along(cls, lengths_m: Floats, step_m: float, most: int) -> "Samples":
        counts = np.ceil(lengths_m / max(step_m, lengths_m.sum() / most)).astype(np.int64) + 2
        first = np.cumsum(counts) - counts
        leg = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(leg)) - first[leg]) / (counts[leg] - 1)
        return cls(leg, share, first, (lengths_m / counts)[leg])

    def between(self, starts: Floats, ends: Floats) -> Floats:
        share = self.share.reshape(-1, *[1] * (starts.ndim - 1))
        return np.asarray(starts[self.leg] + share * (ends - starts)[self.leg])

    def of(self, corners: Floats) -> Floats:
        """A value at each point, from one at each corner."""
        return self.between(corners[:-1], corners[1:])


def altitude_range(path: FlightPath, samples: Samples) -> tuple[Floats, Floats]:
    """The lowest and highest altitude at which the firmware may pass each point."""
    if path.style.straight_slopes:
        return (samples.of(path.amsl_m),) * 2
    start, end = path.amsl_m[samples.leg], path.amsl_m[samples.leg + 1]
    return np.minimum(start, end), np.maximum(start, end)


class TrackPoints(NamedTuple):
    """Every place where something may fail: the whole track but the take-off and landing."""

    xy: Floats
    low_m: Floats  # above sea level, like `high_m`
    high_m: Floats
    time_s: Floats
    energy_m: Floats
    item: NDArray[np.int64]
    length_m: Floats

    def share(self, chosen: NDArray[np.bool_]) -> str:
        """As words for a message."""
        share = self.length_m[chosen].sum() / max(self.length_m.sum(), 1e-9)
        return f"{100 * share:.0f} % of the route's points" if share >= 0.01 else "a few points"


@dataclass(frozen=True, eq=False)
class Scenario:
    """`xy` holds the path's corners in the frame, whose origin is home."""

    mission: Mission
    path: FlightPath
    prediction: Prediction
    frame: Frame
    xy: Floats
    terrain: Terrain | None
    zones: Forbidden
    fence: Forbidden
    height_limits: HeightLimits
    limits: MissionSettings
    vehicle: VehicleProfile
    wind: Wind
    budget_m: float

    @property
    def home_amsl_m(self) -> float:
        return float(self.path.amsl_m[0])

    def battery_after(self, energy_m: Floats) -> Floats:
        """From 0 to 1, and below 0 where the battery would be empty before."""
        return self.vehicle.reserve + (self.budget_m - energy_m) / self.vehicle.capacity_m

    @property
    def flight_time_left_s(self) -> Floats:
        """At each track point, until the battery is empty."""
        level = self.battery_after(self.track.energy_m)
        return level * self.vehicle.capacity_m / self.vehicle.cruise_m_s

    @cached_property
    def track(self) -> TrackPoints:
        lengths_m = np.hypot(*np.diff(self.xy, axis=0).T)
        samples = Samples.along(lengths_m, TRACK_STEP_M, MOST_TRACK_POINTS)
        low, high = altitude_range(self.path, samples)
        columns = (
            samples.of(self.xy), low, high, samples.of(self.prediction.time_s),
            samples.of(self.prediction.energy_m), self.path.item[samples.leg + 1], samples.length_m,
        )  # fmt: skip
        flown = ~self.path.columns[samples.leg]
        return TrackPoints._make(column[flown] for column in columns)

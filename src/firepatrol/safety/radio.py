"""Where along a mission the radio link to the base is expected to drop."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firepatrol.core.arrays import Flags, Floats
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.line_of_sight import LineOfSight
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.energy import Prediction
from firepatrol.mission.findings import Finding
from firepatrol.mission.settings import MissionSettings
from firepatrol.safety.scenario import MOST_TRACK_POINTS, TRACK_STEP_M, Samples

BRIEF_CONTACT_S = 15.0  # two gaps that are closer than this count as one
HIDDEN_TOLERANCE = 0.005  # of the track


class LinkGap(NamedTuple):
    """Times count from take-off. The items are those that the drone is flying to."""

    start_s: float
    end_s: float
    first_item: int
    last_item: int


@dataclass(frozen=True, eq=False)
class LinkForecast:
    """The arrays have a row for each point along the track."""

    out_of_sight_share: float  # of the track's length
    gaps: tuple[LinkGap, ...]
    farthest_m: float
    latlon: Floats
    time_s: Floats
    hidden: Flags  # terrain, or the earth's curve, lies in the straight line to the antenna
    lost: Flags  # terrain lies too near that line for a radio, or the point is out of range

    def lost_at(self, time_s: float, margin_s: float = 0.0) -> bool:
        return any(gap.start_s - margin_s <= time_s <= gap.end_s + margin_s for gap in self.gaps)

    @property
    def sentence(self) -> str:
        if not self.gaps:
            return "The radio link is expected to hold for the whole flight."
        lengths_s = [gap.end_s - gap.start_s for gap in self.gaps]
        when = f"{_duration(self.gaps[0].start_s)} after take-off"
        if len(self.gaps) == 1:
            return f"The radio link is expected to drop {when}, for {_duration(lengths_s[0])}."
        return (
            f"The radio link is expected to drop {len(self.gaps)} times, first {when}: for "
            f"{_duration(sum(lengths_s))} in all, and {_duration(max(lengths_s))} at the longest."
        )


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} min" if seconds >= 90 else f"{max(seconds, 1):.0f} s"


def predict_link(prediction: Prediction, terrain: Terrain, limits: MissionSettings) -> LinkForecast:
    """For an antenna `limits.antenna_m` above the ground at the take-off point."""
    frame = Frame(Position(*prediction.latlon[0]))
    samples = Samples.along(np.diff(prediction.distance_m), TRACK_STEP_M, MOST_TRACK_POINTS)
    xy, time_s = samples.of(frame.to_xy(prediction.latlon)), samples.of(prediction.time_s)
    points = np.c_[xy, samples.of(prediction.amsl_m)]
    ground_m = float(terrain.elevation(prediction.latlon[0]))
    antenna = (0.0, 0.0, np.nan_to_num(ground_m, nan=prediction.amsl_m[0]) + limits.antenna_m)
    away_m = np.hypot(*xy.T)
    placed = ~np.isnan(points[:, 2])
    hidden = placed & ~LineOfSight(terrain, frame).clear(antenna, points)
    lost = placed & ~LineOfSight(terrain, frame, limits.radio_mhz).clear(antenna, points)
    lost |= away_m > 1000 * (limits.radio_km or np.inf)
    item = prediction.item[samples.leg + 1]
    gaps = tuple(
        LinkGap(float(time_s[a]), float(time_s[b]), int(item[a]), int(item[b]))
        for a, b in _spans(lost, time_s)
    )
    share = float(samples.length_m[hidden].sum() / max(samples.length_m.sum(), 1e-9))
    return LinkForecast(share, gaps, float(away_m.max()), frame.to_latlon(xy), time_s, hidden, lost)


def _spans(lost: Flags, time_s: Floats) -> Iterator[tuple[int, int]]:
    """The first and last point of each gap."""
    edges = np.flatnonzero(np.diff(np.r_[False, lost, False]))
    starts, ends = edges[::2], edges[1::2] - 1
    if len(starts):
        apart = time_s[starts[1:]] - time_s[ends[:-1]] > BRIEF_CONTACT_S
        yield from zip(starts[np.r_[True, apart]], ends[np.r_[apart, True]], strict=True)


def radio_faults(forecast: LinkForecast, limits: MissionSettings) -> Iterator[Finding]:
    """Only a mission that is held to `radio_km` has any."""
    if limits.radio_km is None:
        return
    if forecast.farthest_m > 1000 * limits.radio_km + 1:
        text = (
            f"The route goes {forecast.farthest_m / 1000:.2f} km from the antenna, and the radio's "
            f"range is {limits.radio_km:g} km."
        )
        yield Finding("radio", text)
    if forecast.out_of_sight_share > HIDDEN_TOLERANCE:
        text = (
            f"Terrain hides {100 * forecast.out_of_sight_share:.1f} % of the track from the "
            "antenna, and --radio-km asks for all of it to be in sight."
        )
        yield Finding("radio", text, forecast.gaps[0].first_item if forecast.gaps else None)

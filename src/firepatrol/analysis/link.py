"""The times that a flight had no radio link, against the times that its plan predicts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from firepatrol.analysis.plans import Plan
from firepatrol.core.arrays import Floats
from firepatrol.formats.logs.fixes import GAP_S
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.items import Intent
from firepatrol.mission.track import Track
from firepatrol.safety.radio import LinkForecast, predict_link

MARGIN_S = 20.0  # round a predicted gap: a radio fades, and takes time to reconnect
ENOUGH_PREDICTED = 0.7  # of a gap, for it to count as expected
DRIFT_M_S = 0.1  # how much a second off the schedule weighs, in placing a fix on the plan


class Silence(NamedTuple):
    """On the track's clock."""

    start_s: float
    end_s: float
    predicted_share: float | None  # None where no plan and DEM give a prediction

    @property
    def span(self) -> tuple[float, float]:
        return self.start_s, self.end_s

    @property
    def expected(self) -> bool | None:
        return None if self.predicted_share is None else self.predicted_share >= ENOUGH_PREDICTED

    @property
    def explained_s(self) -> float:
        return (self.end_s - self.start_s) * (self.predicted_share or 0)


@dataclass(frozen=True, eq=False)
class LinkReview:
    logged: tuple[Silence, ...] = ()
    predicted: tuple[tuple[float, float], ...] | None = None  # on the track's clock
    predicted_lines: tuple[Floats, ...] = ()  # where those gaps lie, as (lat, lon)
    ends_in_gap: bool = False  # the log ends in the air, where the link was predicted to drop

    @property
    def lost_s(self) -> float:
        return sum(one.end_s - one.start_s for one in self.logged)

    @property
    def explained_s(self) -> float:
        """How much of that was predicted."""
        return sum(one.explained_s for one in self.logged)

    @property
    def predicted_s(self) -> float:
        return sum(end - start for start, end in self.predicted or ())


def review_link(track: Track, plans: Sequence[Plan], terrain: Terrain | None) -> LinkReview:
    """A telemetry log shows a lost link as a gap. An onboard log goes on, and notes the loss."""
    # A shorter gap is a jump of the position, and no silence.
    silent = tuple(gap for gap in track.gaps if gap[1] - gap[0] > GAP_S[0])
    spans = track.link_losses if track.onboard else silent
    if terrain is None or not plans or not track.flights:
        return LinkReview(tuple(Silence(*span, None) for span in spans))
    # A mission that crossed the link states no antenna, but the one that it replaced may.
    limits = next((p.mission.intent for p in plans if p.mission.intent), Intent()).limits
    shares: dict[tuple[float, float], float] = {}
    predicted, lines, ends_in_gap = [], [], False
    for plan in plans:
        forecast = predict_link(plan.prediction, terrain, limits)
        frame = Frame(Position(*forecast.latlon[0]))
        on_the_plan = partial(_planned_s, track, forecast, frame, frame.to_xy(forecast.latlon))
        # One fix more, because the landing or the next mission may come in a gap.
        first_s, last_s = track.time_s[plan.rows.start : plan.rows.stop + 1][[0, -1]].tolist()
        for start_s, end_s in (span for span in spans if first_s <= span[0] < last_s):
            planned_s = on_the_plan(start_s) + np.linspace(0, end_s - start_s, 50)
            share = np.mean([forecast.lost_at(time_s, MARGIN_S) for time_s in planned_s.tolist()])
            shares[start_s, end_s] = float(share)
        if plan.rows.stop == len(track.time_s) and not track.onboard:
            ends_in_gap = forecast.lost_at(on_the_plan(last_s), MARGIN_S)
        # The plan's clock is stretched to agree with the flight at its ends and at each gap's.
        edges_s = [edge for span in spans for edge in span if first_s < edge < last_s]
        flown_s = [first_s, *edges_s, last_s]
        clock_s = np.maximum.accumulate([on_the_plan(at) for at in flown_s])
        for gap in forecast.gaps:
            start_s, end_s = max(gap.start_s, clock_s[0]), min(gap.end_s, clock_s[-1])
            if start_s < end_s:
                start, end = np.interp([start_s, end_s], clock_s, flown_s).tolist()
                predicted.append((start, end))
                lines.append(gap_line(forecast, start_s, end_s))
    logged = tuple(Silence(*span, shares.get(span)) for span in spans)
    return LinkReview(logged, tuple(predicted), tuple(lines), ends_in_gap)


def gap_line(forecast: LinkForecast, start_s: float, end_s: float) -> Floats:
    return forecast.latlon[(forecast.time_s >= start_s) & (forecast.time_s <= end_s)]


def _planned_s(
    track: Track, forecast: LinkForecast, frame: Frame, xy: Floats, time_s: float
) -> float:
    """The plan's time for the place of a fix. Time only decides between two passes of a place."""
    row = int(np.searchsorted(track.time_s, time_s))
    takeoff = max((rows.start for rows in track.flights if rows.start <= row), default=0)
    away_m = np.hypot(*(xy - frame.to_xy(track.latlon[row])).T)
    late_s = np.abs(time_s - track.time_s[takeoff] - forecast.time_s)
    return float(forecast.time_s[np.argmin(away_m + DRIFT_M_S * late_s)])

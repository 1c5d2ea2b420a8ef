"""Where a flown track went that it must not: too low, or into a zone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from firepatrol.analysis.measures import CEILING_SLACK_M, Review
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.segments import segment_lines
from firepatrol.site.height_limits import HeightLimits

HEIGHT_SLACK_M = 5.0  # an altimeter and a DEM agree no better than this
DATUM_SLACK_M = 15.0
STEP_M = 2.0  # between the points at which a wire or a ceiling is looked for


class Breach(NamedTuple):
    kind: str
    time_s: float
    text: str
    fault: bool = True  # false where the error of the heights could explain it


def breaches_of(review: Review) -> list[Breach]:
    return [*_too_low(review), *_in_zones(review), *_past_height_limits(review)]


def _too_low(review: Review) -> Iterator[Breach]:
    lowest_m, intent = review.lowest_m, review.intent
    if lowest_m is None or review.terrain is None:
        return
    time_s = float(review.track.time_s[np.nanargmin(review.heights_m)])
    if lowest_m < -DATUM_SLACK_M:
        yield Breach("height", time_s, f"The track runs {-lowest_m:.0f} m under the DEM")
    elif intent and lowest_m < intent.limits.floor_m - HEIGHT_SLACK_M:
        text = (
            f"The vehicle came down to {lowest_m:.0f} m above the ground, under the mission’s "
            f"floor of {intent.limits.floor_m:g} m"
        )
        yield Breach("height", time_s, text)


def _in_zones(review: Review) -> Iterator[Breach]:
    track, zones = review.track, [zone for zone in review.zones if zone.at_all_heights]
    rows = np.flatnonzero(track.flown)
    if not zones or not len(rows):
        return
    frame = Frame(Position(*track.latlon[0]))
    xy = frame.to_xy(track.latlon)
    # Lines, not fixes: a zone may be thinner than the step between two fixes.
    lines = shapely.STRtree(segment_lines(xy[rows], xy[rows + 1]))
    for zone in (zone for zone in zones if not zone.keep_in):
        if len(inside := lines.query(zone.outline(frame), "intersects")):
            time_s = float(track.time_s[rows[inside.min()]])
            yield Breach("zone", time_s, f"The vehicle entered the no-fly zone “{zone.name}”")
    if allowed := [zone.outline(frame) for zone in zones if zone.keep_in]:
        outside = np.delete(rows, lines.query(shapely.union_all(allowed), "covers"))
        if len(outside):
            time_s = float(track.time_s[outside[0]])
            yield Breach("zone", time_s, "The vehicle left the area it had to stay inside")


def _past_height_limits(review: Review) -> Iterator[Breach]:
    track = review.track
    frame, rows = Frame(Position(*track.latlon[0])), np.flatnonzero(track.flown)
    if not (limits := HeightLimits(review.zones, frame)) or not len(rows):
        return
    counts = np.ceil(np.hypot(*track.steps_m[rows, :2].T) / STEP_M).clip(1, 100).astype(int)
    within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    at = np.repeat(rows, counts) + within / np.repeat(counts, counts)
    ground_m = review.ground_m if review.terrain else np.full(len(track.time_s), np.nan)
    x, y, ground_m, amsl_m, time_s = (
        np.interp(at, np.arange(len(values)), values)
        for values in (*frame.to_xy(track.latlon).T, ground_m, track.amsl_m, track.time_s)
    )
    for zone, excess_m in limits.breaches(np.column_stack([x, y]), ground_m, amsl_m, amsl_m):
        worst = np.argmax(np.nan_to_num(excess_m, nan=-np.inf))
        if (most_m := float(excess_m[worst])) > CEILING_SLACK_M:
            fault, text = most_m > HEIGHT_SLACK_M, f"The track {zone.breach_text(most_m)}"
            kind = "zone" if fault else "ceiling" if zone.floor else "terrain"
            yield Breach(kind, float(time_s[worst]), text, fault)
        elif np.isnan(excess_m).any():
            text = f"Without the ground's height, the pass over “{zone.name}” cannot be judged"
            yield Breach("terrain", float(time_s[np.isnan(excess_m).argmax()]), text, False)

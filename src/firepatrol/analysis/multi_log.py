"""Several logs and missions as one patrol: one clock, and each mission with its flight."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from firepatrol.core.errors import InputError
from firepatrol.core.progress import Progress, silent
from firepatrol.formats.logs import read_log
from firepatrol.geo.frame import Position
from firepatrol.mission.items import Mission
from firepatrol.mission.path import start_of
from firepatrol.mission.track import Track
from firepatrol.site.site import Site

WAIT_S = 30.0  # kept of the time on the ground, before and after
SAME_REGION_M = 300_000.0
LONGEST_PAUSE_S = 60.0  # so that logs of different days still play one after another


class DifferentPlaces(InputError):
    """Files that cannot belong to one patrol."""

    code = "DIFFERENT_PLACES"


def read_logs(logs: Sequence[Path], progress: Progress = silent) -> list[Track]:
    """A track for each vehicle in each log, in the order given and on one clock."""
    once = {Path(log).resolve(): log for log in logs}
    tracks = [track for log in once.values() for track in read_log(log, progress)]
    return on_one_clock([_without_waiting(track) for track in tracks])


def _without_waiting(track: Track) -> Track:
    """A log may run for an hour before the take-off. What was said then moves to the new start."""
    if not track.flights:
        return track
    first_s, last_s = track.time_s[track.airborne][[0, -1]]
    start, stop = np.searchsorted(track.time_s, [first_s - WAIT_S, last_s + WAIT_S]).tolist()
    start, stop = (
        min(start, max(track.flights[0].start - 1, 0)),
        max(stop, track.flights[-1].stop + 1),
    )
    part = track.part(start, stop)
    span_s = part.time_s[[0, -1]]
    events = tuple(replace(e, time_s=float(np.clip(e.time_s, *span_s))) for e in track.events)
    return replace(part, events=events).later(-float(span_s[0]))


def require_one_region(
    tracks: Sequence[Track], missions: Sequence[Mission], site: Site | None
) -> None:
    places = [(track.source, Position(*track.latlon[0])) for track in tracks]
    places += [("the mission", start_of(mission)) for mission in missions]
    places += [("the site", site.frame.origin)] if site else []
    first, here = places[0]
    for name, there in places[1:]:
        if (away_m := here.distance_m(there)) > SAME_REGION_M:
            raise DifferentPlaces(
                f"{first} was recorded {away_m / 1000:.0f} km from {name}. Give the files of one "
                "patrol, and replay other flights apart."
            )


def on_one_clock(tracks: Sequence[Track]) -> list[Track]:
    """Counts time from the earliest log's start. A log without a date starts at 0."""
    shifts = np.zeros(len(tracks))
    dated = [index for index, track in enumerate(tracks) if track.start_utc]
    dated.sort(key=lambda index: tracks[index].utc_s[0])
    end_s = 0.0
    for before, index in pairwise(dated):
        earlier = tracks[before]
        end_s = max(end_s, shifts[before] + earlier.time_s[-1])
        # A simulation's clock runs faster than UTC, so ask the earlier log what time it was.
        utc_s = tracks[index].utc_s[0]
        later_s = np.interp(utc_s, np.maximum.accumulate(earlier.utc_s), earlier.time_s)
        later_s += max(utc_s - earlier.utc_s[-1], 0)
        shifts[index] = min(shifts[before] + later_s, end_s + LONGEST_PAUSE_S)
    return [track.later(shift) for track, shift in zip(tracks, shifts.tolist(), strict=True)]

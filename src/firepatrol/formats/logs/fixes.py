"""Telling real position fixes from the invalid ones that logs also hold."""

from bisect import bisect_right

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.arrays import Flags, Floats
from firepatrol.mission.track import steps_between

Rows = NDArray[np.intp]

FASTEST_M_S = 150.0
JUMP_SLACK_M = 50.0  # an estimator's reset may move the position this far at once
SHORTEST_RUN = 5  # fewer fixes than this between two jumps are a glitch
PERIOD_S = 0.1
ISOLATED_S = 600.0
GAP_S = (5.0, 15.0)  # three usual intervals, within these limits


def plausible(latlon: Floats, amsl_m: Floats) -> Flags:
    """Without GPS an autopilot reports latitude 0, or drifts about a made-up origin at 0, 0."""
    lat, lon = np.abs(latlon).T
    good = (lat <= 90) & (lon <= 180) & (np.abs(amsl_m) < 20_000) & ((lat > 0.01) | (lon > 0.01))
    for axis in (lat, lon):
        others = axis[good & (axis > 0)]
        if len(others) and others.min() > 0.01:  # so the flight is not on the equator or meridian
            good &= axis > 0
    return good


def in_order(time_s: Floats) -> Rows:
    """The rows to keep so that time only runs forward, at no more than ten fixes a second."""
    rows = consistent_stamps(time_s)
    tick = np.floor((time_s[rows] - time_s[rows[0]]) / PERIOD_S + 1e-6)
    return rows[np.diff(tick, prepend=-1) > 0]


def consistent_stamps(time_s: Floats) -> Rows:
    """The rows whose times fit the rest. No checksum covers a ULog, or a tlog's stamps."""
    rows = np.arange(len(time_s)) if (np.diff(time_s) >= 0).all() else _longest_increasing(time_s)
    # A wild stamp at either end is still in order, but it stands alone.
    stretches = np.split(rows, np.flatnonzero(np.diff(time_s[rows]) > ISOLATED_S) + 1)
    least = min(SHORTEST_RUN, max(map(len, stretches)))
    return np.concatenate([part for part in stretches if len(part) >= least])


def _longest_increasing(time_s: Floats) -> Rows:
    """The most rows that are in order, so that damaged stamps hide none of the good ones."""
    times = time_s.tolist()
    ends: list[int] = []  # for each length, the row that ends a rise of it soonest
    before = []
    for row, time in enumerate(times):
        length = bisect_right(ends, time, key=times.__getitem__)
        before.append(ends[length - 1] if length else -1)
        ends[length : length + 1] = [row]
    rows = [ends[-1]]
    while before[rows[-1]] >= 0:
        rows.append(before[rows[-1]])
    return np.array(rows[::-1])


def _jumps(time_s: Floats, latlon: Floats, amsl_m: Floats) -> Flags:
    length = np.linalg.norm(steps_between(latlon, amsl_m), axis=1)
    return length > JUMP_SLACK_M + FASTEST_M_S * np.diff(time_s)


def without_glitches(time_s: Floats, latlon: Floats, amsl_m: Floats) -> Flags:
    """False for the few fixes of a glitch, which no aircraft could have flown to and from."""
    run = np.concatenate([[0], np.cumsum(_jumps(time_s, latlon, amsl_m))])
    sizes = np.bincount(run)
    return sizes[run] >= min(SHORTEST_RUN, sizes.max())


def joined(time_s: Floats, latlon: Floats, amsl_m: Floats) -> Flags:
    """For each pair of fixes, whether a straight line is a fair guess of the way between."""
    intervals = np.diff(time_s)
    longest = np.clip(3 * np.median(intervals), *GAP_S) if len(intervals) else 0
    return (intervals <= longest) & ~_jumps(time_s, latlon, amsl_m)

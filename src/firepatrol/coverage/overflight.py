"""Which cells a flown track really passed over."""

import numpy as np
import shapely

from firepatrol.core.arrays import Flags, Floats
from firepatrol.geo.frame import Frame
from firepatrol.geo.segments import nearest_share, segment_lines
from firepatrol.mission.track import Track

WATCH_RADIUS_M = 25.0


def watch_times(track: Track, frame: Frame, xy: Floats) -> tuple[Floats, Floats]:
    """The first and the last time_s that each point was within WATCH_RADIUS_M; NaN for never.

    The lines between fixes count, except on the ground and across a gap in the log.
    """
    return passing_times(frame.to_xy(track.latlon), track.time_s, track.flown, xy)


def passing_times(path: Floats, time_s: Floats, flown: Flags, xy: Floats) -> tuple[Floats, Floats]:
    """The same for any path, of which only the `flown` lines count."""
    first, last = np.full((2, len(xy)), np.nan)
    placed = np.isfinite(path.sum(axis=1))  # a frame cannot hold the far side of the world
    rows = np.flatnonzero(flown & placed[:-1] & placed[1:])
    if not len(rows):
        return first, last
    starts, ends = path[rows], path[rows + 1]
    point, line = near_lines(xy, starts, ends)

    along = nearest_share(xy[point], starts[line], ends[line])
    times = time_s[rows[line]] + along * np.diff(time_s)[rows[line]]
    np.fmin.at(first, point, times)
    np.fmax.at(last, point, times)
    return first, last


def near_lines(xy: Floats, starts: Floats, ends: Floats) -> tuple[np.ndarray, np.ndarray]:
    """The indices of every point and line that are within WATCH_RADIUS_M of each other."""
    corners = np.vstack([starts, ends])
    low, high = corners.min(axis=0) - WATCH_RADIUS_M, corners.max(axis=0) + WATCH_RADIUS_M
    close = np.flatnonzero(((xy >= low) & (xy <= high)).all(axis=1))
    lines = segment_lines(starts, ends)
    line, point = shapely.STRtree(shapely.points(xy[close])).query(lines, "dwithin", WATCH_RADIUS_M)
    return close[point], line

"""Waypoints that the drone must fly to exactly, since cutting the corner would break a height."""

from dataclasses import replace

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.mission.airspace import Airspace
from firepatrol.mission.items import Command, Mission
from firepatrol.mission.path import FlightPath, flight_path
from firepatrol.mission.settings import MissionSettings
from firepatrol.routing.costs import Nodes
from firepatrol.site.site import Site

CHORD_SAMPLES = 9
REJOINS = 6  # a drone that turns early is back on its line within this many times that distance
EXACT_M = 2.0  # an acceptance radius that a multicopter reaches in wind: PX4 v1.15's stock value
REST_S = 1.5  # from there, to come to rest
SWING = 1.4  # how far it strays after a right angle, over the distance by which it turned early


def with_safe_corners(
    mission: Mission, kept: int, site: Site, airspace: Airspace, limits: MissionSettings
) -> Mission:
    """Such a waypoint gets a hold. If it had one, it gets a longer one and a small radius.

    The first `kept` items stay as they are.
    """
    style = mission.style
    if not (style.corner_m or (style.accepts_m and limits.strict_ceiling)):
        return mission
    path = flight_path(mission)
    rows, starts, ends = _chords(path, site) if style.corner_m else _early_turns(path, site)
    points = np.linspace(starts, ends, CHORD_SAMPLES).reshape(-1, 3)
    xy, amsl_m = points[:, :2], points[:, 2]
    ground = site.terrain.elevation(site.frame.to_latlon(xy))
    least, most = airspace.altitude_limits(xy, ground)
    safe = amsl_m <= np.minimum(most, ground + limits.highest_m)
    if style.corner_m:
        safe &= amsl_m >= np.maximum(least, ground + limits.lowest_m)
    items = list(mission.items)
    for index in path.item[rows][~safe.reshape(CHORD_SAMPLES, -1).all(axis=0)]:
        if index >= kept and items[index].command == Command.WAYPOINT:
            hold_s, radius_m, *others = items[index].params
            exact = (
                (style.stop_hold_s, radius_m) if style.corner_m else (max(hold_s, REST_S), EXACT_M)
            )
            items[index] = replace(items[index], params=(*exact, others[0], others[1]))
    return replace(mission, items=tuple(items))


def _chords(path: FlightPath, site: Site) -> tuple[Nodes, Floats, Floats]:
    """The corners that are rounded, and the two ends of the chord across each."""
    cut, rounded = path.cuts_m() > 0, path.rounded()
    first = (np.arange(len(cut)) + np.cumsum(cut) - cut)[cut]
    points = np.c_[site.frame.to_xy(rounded.latlon), rounded.amsl_m]
    return np.flatnonzero(cut), points[first], points[first + 1]


def _early_turns(path: FlightPath, site: Site) -> tuple[Nodes, Floats, Floats]:
    """A waypoint counts as reached early, hold or not, and the drone turns before it has stopped.

    It may then cut inside the corner or swing wide, so each corner gets a line on either side.
    """
    xy, early_m = site.frame.to_xy(path.latlon), path.style.accepts_m
    at = 1 + np.flatnonzero(~path.columns[:-1] & ~path.columns[1:])
    before, after = xy[at] - xy[at - 1], xy[at + 1] - xy[at]
    length_m = np.hypot(*after.T).clip(1e-9)[:, None]
    before, after = before / np.hypot(*before.T).clip(1e-9)[:, None], after / length_m
    aside = SWING * early_m * (before - after * (before * after).sum(axis=1, keepdims=True).clip(0))
    rejoined = xy[at] + after * np.minimum(length_m, REJOINS * early_m)
    amsl_m = np.maximum(path.amsl_m[at], path.amsl_m[at + 1])
    starts = np.vstack([np.c_[xy[at] + side * aside, amsl_m] for side in (-1, 1)])
    return np.tile(at, 2), starts, np.tile(np.c_[rejoined, amsl_m], (2, 1))

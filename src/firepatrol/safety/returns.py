"""Where an autopilot's own way home leads from every point of a track."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from firepatrol.autopilot.failsafes import ReturnRule
from firepatrol.core.arrays import Flags, Floats
from firepatrol.geo.frame import Position
from firepatrol.geo.segments import segment_lines
from firepatrol.mission.energy import leg_energy, vertical_time
from firepatrol.mission.items import Command
from firepatrol.safety.fence import fenced_off
from firepatrol.safety.legs import TOLERANCE_M
from firepatrol.safety.return_lines import STEP_M, LineProfiles, line_profiles
from firepatrol.safety.rtl import DRIFT_M
from firepatrol.safety.scenario import Samples, Scenario
from firepatrol.site.zones import Forbidden

Rally = Sequence[tuple[Position, float]]
Names = NDArray[np.object_]
FARTHEST_RALLY_M = 400_000.0


class Outcome(NamedTuple):
    """Of the way home from each track point. Heights are above the ground, or NaN."""

    lowest_m: Floats
    highest_m: Floats
    unknown: Flags
    zone: Names  # one that it enters, or ""
    energy_m: Floats


@dataclass(frozen=True, eq=False)
class ReturnPaths:
    """A straight return from each track point: up on the spot, level to `end`, and down."""

    time_s: Floats  # when it leaves the route, from take-off
    item: NDArray[np.int64]
    start: Floats  # latitude and longitude, like `end`
    end: Floats
    amsl_m: Floats
    climb_s: Floats
    cruise_s: Floats
    descent_s: Floats
    height_m: Floats  # the greatest above the ground
    to_rally: Flags

    @property
    def duration_s(self) -> Floats:
        return self.climb_s + self.cruise_s + self.descent_s


class StraightReturns:
    """The lines from a track to home, and to any rally points that the autopilot would choose."""

    def __init__(self, scenario: Scenario, rule: ReturnRule, rally: Rally) -> None:
        self.scenario, starts = scenario, scenario.track.xy
        home = scenario.frame.origin
        rally = [point for point in rally if point[0].distance_m(home) < FARTHEST_RALLY_M]
        places = scenario.frame.to_xy([home, *(position for position, _ in rally)])
        self.chosen = _destinations(starts, places, rule)
        self.ends = places[self.chosen]
        self.end_amsl_m = scenario.home_amsl_m + np.r_[0, [up for _, up in rally]][self.chosen]
        self.away_m = np.hypot(*(starts - self.ends).T)
        self.zone = _crossed([*scenario.zones, *scenario.fence], starts, self.ends)
        intent = scenario.mission.intent
        hotspots = fenced_off(intent.keep_out if intent else (), scenario.frame)
        self.over_hotspot = _crossed(hotspots, starts, self.ends) != ""
        columns, slope = np.zeros((5, len(starts))), 0.0
        for place in np.unique(self.chosen):
            mine = self.chosen == place
            found = line_profiles(scenario, starts[mine], places[place])
            columns[:, mine], slope = found[:5], max(slope, found.slope)
        peak, trough, least, most, unknown = columns
        self.ground = LineProfiles(peak, trough, least, most, unknown > 0, slope)

    def flown(self, rule: ReturnRule) -> tuple[ReturnPaths, Outcome]:
        scenario, ground, track = self.scenario, self.ground, self.scenario.track
        low, high = (
            rule.altitude(amsl_m, self.away_m, scenario.home_amsl_m, self.end_amsl_m)
            for amsl_m in (track.low_m, track.high_m)
        )
        speed_m_s = max(rule.speed_m_s, 0.1)  # a vehicle may hold any value
        rise = np.nan_to_num(low - track.low_m)
        drop = np.nan_to_num(high - np.fmin(self.end_amsl_m, scenario.home_amsl_m)).clip(0)
        paths = ReturnPaths(
            track.time_s, track.item, scenario.frame.to_latlon(track.xy),
            scenario.frame.to_latlon(self.ends), high, vertical_time(scenario.vehicle, rise),
            self.away_m / speed_m_s,
            vertical_time(scenario.vehicle, -drop) + scenario.path.style.landing_s,
            high - ground.trough, self.chosen > 0,
        )  # fmt: skip
        azimuth = np.degrees(np.arctan2(*(self.ends - track.xy).T))
        energy_m = leg_energy(
            scenario.vehicle, scenario.wind, self.away_m, rise, azimuth, speed_m_s,
            paths.duration_s,
        )  # fmt: skip
        zone = self.zone.copy()
        excess = np.fmax(ground.over_obstacles - low, high - ground.under_ceilings)
        if (breach := (excess > TOLERANCE_M) & (zone == "")).any():
            k = [int(np.where(breach, excess, -np.inf).argmax())]
            line = np.c_[track.xy[k], low[k], high[k]], np.c_[self.ends[k], low[k], high[k]]
            zone[breach] = _measure(scenario, *line).zone[0] or "a zone's height limit"
        return paths, Outcome(low - ground.peak, paths.height_m, ground.unknown, zone, energy_m)

    def descent_level(self, paths: ReturnPaths, spent: float | None = None) -> float:
        """The most battery that a landing takes from a return, or from its first `spent` of one."""
        scenario, track, vehicle = self.scenario, self.scenario.track, self.scenario.vehicle
        if scenario.terrain is None or spent is None:
            height_m = np.fmax.reduce(paths.height_m, initial=0)
            return float(_vertical_energy(scenario, -height_m) / vehicle.capacity_m)
        each = slice(None, None, 5)
        start, way = track.xy[each], (self.ends - track.xy)[each]
        from_m, rise = track.high_m[each], (paths.amsl_m - track.high_m)[each]
        climbing_m = _vertical_energy(scenario, rise)
        cruising_m = vehicle.hover_share * vehicle.cruise_m_s * paths.cruise_s[each]  # at least
        spent_m = spent * vehicle.capacity_m * np.linspace(0, 1, 9)[:, None]
        amsl_m = from_m + rise * (spent_m / climbing_m.clip(1e-9)).clip(0, 1)
        along = np.nan_to_num((spent_m - climbing_m) / cruising_m.clip(1e-9)).clip(0, 1)
        places = scenario.frame.to_latlon(start + along[..., None] * way)
        height_m = np.fmax.reduce((amsl_m - scenario.terrain.elevation(places)).ravel(), initial=0)
        return float(_vertical_energy(scenario, -height_m) / vehicle.capacity_m)


def _vertical_energy(scenario: Scenario, rise_m: Floats) -> Floats:
    seconds = vertical_time(scenario.vehicle, rise_m)
    return leg_energy(scenario.vehicle, scenario.wind, 0.0, rise_m, 0.0, 1.0, seconds)


def _destinations(starts: Floats, places: Floats, rule: ReturnRule) -> NDArray[np.intp]:
    """Rows of `places`, whose first is home."""
    away_m = np.linalg.norm(starts[:, None] - places, axis=2)
    away_m[:, 1:][away_m[:, 1:] > rule.rally_within_m] = np.inf
    if not rule.home_competes:
        away_m[:, 0] = 2 * FARTHEST_RALLY_M
    return np.asarray(away_m.argmin(axis=1))


def _crossed(forbidden: Forbidden, starts: Floats, ends: Floats) -> Names:
    names = np.full(len(starts), "", object)
    if forbidden:
        tree = shapely.STRtree(segment_lines(starts, ends))
        for name, shape in reversed(forbidden):
            names[tree.query(shape, "dwithin", DRIFT_M)] = name
    return names


def _measure(scenario: Scenario, starts: Floats, ends: Floats) -> Outcome:
    """Single lines, whose ends are rows of x, y and the lowest and highest altitude there."""
    lengths_m = np.hypot(*(ends - starts)[:, :2].T)
    samples = Samples.along(lengths_m, STEP_M / 2, 500_000)
    points, first = samples.between(starts, ends), samples.first
    xy, low, high = points[:, :2], points[:, 2], points[:, 3]
    ground = np.full(len(xy), np.nan)
    if scenario.terrain is not None:
        ground = scenario.terrain.elevation(scenario.frame.to_latlon(xy))
    zone = _crossed([*scenario.zones, *scenario.fence], starts[:, :2], ends[:, :2])
    for limit, excess in scenario.height_limits.breaches(xy, ground, low, high):
        name = f'the zone "{limit.name}" ({limit.limits_text})'
        zone[np.fmax.reduceat(excess, first) > TOLERANCE_M] = name
    return Outcome(
        np.fmin.reduceat(low - ground, first),
        np.fmax.reduceat(high - ground, first),
        np.logical_or.reduceat(np.isnan(ground), first),
        zone,
        lengths_m,
    )


def rejoining(scenario: Scenario) -> Outcome:
    """Straight to the nearest waypoint; then on along a mission that lands, or back along another.

    The nearest may belong to a part of the route that was flown long before.
    """
    track, path, spent_m = scenario.track, scenario.path, scenario.prediction.energy_m
    rows = np.flatnonzero(~path.on_ground)
    corners = np.c_[scenario.xy, np.nan_to_num(path.amsl_m)][rows]
    middle = np.nan_to_num((track.low_m + track.high_m) / 2)
    row = rows[KDTree(corners).query(np.c_[track.xy, middle])[1]]
    starts = np.c_[track.xy, track.low_m, track.high_m]
    found = _measure(scenario, starts, np.c_[scenario.xy, path.amsl_m, path.amsl_m][row])
    forward = any(item.command == Command.LAND for item in scenario.mission.items)
    rest_m = spent_m[-1] - spent_m[row] if forward else spent_m[row]
    return found._replace(energy_m=found.energy_m + rest_m)

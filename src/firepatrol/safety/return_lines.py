"""What lies under straight lines from many points to one."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from firepatrol.core.arrays import Flags, Floats
from firepatrol.geo.line_of_sight import LineOfSight
from firepatrol.geo.terrain import Terrain
from firepatrol.safety.scenario import Scenario

STEP_M = 10.0
MOST_STEPS = 1500  # along a ray; longer rays take longer steps
MARGIN_M = 5.0  # over the floor, for the error in an aircraft's altitude and between samples
_RAYS_AT_ONCE = 200


class LineProfiles(NamedTuple):
    """For each line, as altitudes. NaN where no ground under it is known."""

    peak: Floats
    trough: Floats
    over_obstacles: Floats  # the least that clears them all
    under_ceilings: Floats  # the greatest that no zone forbids
    unknown: Flags  # some of its ground is
    slope: float  # of the cone from the lines' end that clears the ground from anywhere under them

    def needed(self, floor_m: float) -> Floats:
        """The altitude to ask of a return."""
        return np.asarray(np.fmax(self.peak + floor_m, self.over_obstacles) + MARGIN_M)


def line_profiles(scenario: Scenario, starts: Floats, end: Floats) -> LineProfiles:
    """Rays fan out from `end`, one step apart at the farthest start.

    A running maximum along each ray serves every start in its direction. A start takes the worse
    of the two rays beside it.
    """
    away_m = np.hypot(*(starts - end).T)
    step_m = max(STEP_M, away_m.max() / MOST_STEPS)
    rays = max(math.ceil(2 * math.pi * away_m.max() / step_m), 8)
    ray = (np.arctan2(*(starts - end).T[::-1]) % (2 * math.pi) * rays / (2 * math.pi)).astype(int)
    steps = np.ceil(away_m / step_m).astype(int)
    surface = LineOfSight(_upper_bound(scenario.terrain, step_m), scenario.frame)
    found, slope = np.zeros((5, len(starts))), 0.0
    for block in np.unique(ray // _RAYS_AT_ONCE):
        mine = np.flatnonzero(ray // _RAYS_AT_ONCE == block)
        row, column = ray[mine] - ray[mine].min(), steps[mine]
        angle = (ray[mine].min() + np.arange(row.max() + 2)) * 2 * math.pi / rays
        radius_m = np.arange(column.max() + 1) * step_m
        xy = end + radius_m[:, None] * np.c_[np.cos(angle), np.sin(angle)][:, None]
        ground = surface.ground(xy)
        least, most = scenario.height_limits.at(xy.reshape(-1, 2), ground.ravel())
        # Negated where the least is wanted, so that one running maximum serves all five.
        layers = ground, -ground, least.reshape(ground.shape), -most.reshape(ground.shape)
        worst = np.fmax.accumulate(np.stack([*layers, np.isnan(ground)]), axis=2)
        found[:, mine] = np.fmax(worst[:, row, column], worst[:, row + 1, column])

        reach = np.zeros(len(angle), int)
        np.maximum.at(reach, row, column)
        needed = np.fmax(worst[0] + scenario.limits.floor_m, worst[2]) + MARGIN_M
        under = np.arange(len(radius_m)) <= reach[:, None]
        must_climb = under & (needed > ground + scenario.limits.lowest_m)
        slopes = (needed - scenario.home_amsl_m) / radius_m.clip(step_m)
        slope = max(slope, float(slopes[must_climb].max(initial=0)))
    return LineProfiles(found[0], -found[1], found[2], -found[3], found[4] > 0, slope)


def _upper_bound(terrain: Terrain | None, step_m: float) -> Terrain:
    """Ground whose every crest is wide enough to be met by samples `step_m` apart."""
    if terrain is None or (peaks := terrain.highest) is None:
        return terrain or Terrain.flat(math.nan)
    pixels = step_m / min(peaks.grid.pixel_m)
    if pixels < 0.75 and not terrain.fine:
        return terrain
    size = 2 * math.ceil(pixels / 2) + 1
    values = ndimage.maximum_filter(np.nan_to_num(peaks.values, nan=np.inf), size)
    return Terrain(replace(peaks, values=np.where(np.isinf(values), np.nan, values)))

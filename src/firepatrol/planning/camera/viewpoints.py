"""Places from which a camera sees a hotspot without flying near it."""

import math

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.coverage.watching import sight_over
from firepatrol.geo.frame import Position
from firepatrol.mission.camera import Camera
from firepatrol.planning.builder import MissionBuilder

BEARINGS, RINGS = 36, 12
RUN_IN_M = 150.0  # long enough for the nose to come round, and for several pictures
BEYOND_M = 15.0  # outside the stand-off circle, which the airspace draws a little too large
USED = 0.9  # of the frame and of the range, since neither heading nor height is held exactly


def approaches(
    builder: MissionBuilder,
    camera: Camera,
    hotspot: Position,
    stand_off_m: float,
    coming_from: Position,
) -> list[tuple[Position, Position]]:
    """Legs that lead straight towards the hotspot, and end with it in the resting camera's picture.

    It is in the picture from any height in the band, and no part of a leg is within the stand-off
    distance. The best come first: near to the hotspot, and near to where the drone comes from.
    There are none if the camera cannot see that far.
    """
    site, limits, airspace = builder.site, builder.limits, builder.airspace
    sight, fire = sight_over(site, None), site.frame.to_xy(hotspot)
    nearest_m = stand_off_m / math.cos(math.pi / 12) + BEYOND_M
    if nearest_m >= camera.reach_m:
        return []
    angles = np.arange(BEARINGS) * 2 * np.pi / BEARINGS
    outward = np.tile(np.c_[np.sin(angles), np.cos(angles)], (RINGS, 1))
    away_m = np.geomspace(nearest_m, camera.reach_m, RINGS, endpoint=False).repeat(BEARINGS)
    ends = fire + away_m[:, None] * outward
    starts = ends + RUN_IN_M * outward
    usable = airspace.contains(starts) & airspace.contains(ends) & airspace.clear(starts, ends)
    target = np.r_[fire, sight.ground(fire) + max(camera.target_height_m, 1.0)]
    for height_m in (limits.lowest_m, limits.highest_m):
        eyes = np.c_[ends, sight.ground(ends) + height_m]
        usable &= _straight_ahead(camera, away_m, eyes[:, 2] - target[2]) & sight.clear(
            eyes, target
        )
    way_m = np.hypot(*(starts - site.frame.to_xy(coming_from)).T)
    # Nearer makes a better picture, which is worth more than the flying that it takes.
    order = np.flatnonzero(usable)[np.argsort((way_m + 3 * away_m)[usable], kind="stable")]
    latlon = site.frame.to_latlon(np.stack([starts[order], ends[order]], axis=1)).tolist()
    return [(Position(*start), Position(*end)) for start, end in latlon]


def _straight_ahead(camera: Camera, away_m: Floats, drop_m: Floats) -> np.ndarray:
    off_centre = np.abs(np.degrees(np.arctan2(drop_m, away_m)) - camera.down_deg)
    in_range = np.hypot(away_m, drop_m) <= USED * camera.reach_m
    return np.asarray(in_range & (off_centre <= USED * camera.tall_deg / 2))

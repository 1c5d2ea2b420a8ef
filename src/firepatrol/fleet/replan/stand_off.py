"""Keeping away from a fire, and the ways from which a drone can look at it."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from firepatrol.config.replan import ReplanSettings
from firepatrol.fleet.replan.drone import Drone
from firepatrol.fleet.timeline import on_ellipsoid
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.segments import nearest_point
from firepatrol.mission.camera import Camera
from firepatrol.mission.items import FenceCircle
from firepatrol.planning.builder import MissionBuilder
from firepatrol.planning.camera.viewpoints import approaches

WITH_CAMERA_M = 150.0
SLACK_M = 10.0  # a route that comes only this much too near is not worth a replan
BEARINGS = 24

Way = tuple[Position, ...]
"""The places to pass, in turn, for one look at a hotspot."""


def stand_off_m(settings: ReplanSettings, camera: Camera | None) -> float:
    """Without a camera a drone watches only what it flies over, so by default it does that."""
    if settings.stand_off_m is not None:
        return settings.stand_off_m
    return WITH_CAMERA_M if camera else 0.0


def circles(
    fires: Sequence[Position], radius_m: float, base: Position, range_m: float
) -> tuple[FenceCircle, ...]:
    """One for each fire that a sortie from the base could come too near."""
    reach_m = range_m / 2 + radius_m
    near = (fire for fire in fires if radius_m and fire.distance_m(base) < reach_m)
    return tuple(FenceCircle(fire, radius_m) for fire in near)


def ways_to(
    builder: MissionBuilder, camera: Camera | None, fire: Position, away_m: float, start: Position
) -> Sequence[Way]:
    """The nearest first. There is none if the fire cannot be seen from where a drone may fly."""
    if camera:
        return approaches(builder, camera, fire, away_m, start)
    frame, turns = builder.site.frame, np.linspace(0, 2 * math.pi, BEARINGS, endpoint=False)
    if not away_m:
        return [(fire,)] if builder.airspace.contains(frame.to_xy([fire]))[0] else []
    # Just outside the polygon that the airspace draws round the circle.
    ring = frame.to_xy(fire) + (1.05 * away_m + 2) * np.c_[np.cos(turns), np.sin(turns)]
    ring = ring[builder.airspace.contains(ring)]
    ring = ring[np.argsort(np.hypot(*(ring - frame.to_xy(start)).T))]
    return [(Position(*place),) for place in frame.to_latlon(ring).tolist()]


def nearest_m(latlon: np.ndarray, places: Sequence[Position]) -> np.ndarray:
    """How near a path comes to each place."""
    corners, points = on_ellipsoid(latlon), on_ellipsoid(places)[:, None]
    corners = np.vstack([corners, corners[-1:]])
    beside = points - nearest_point(points, corners[:-1], corners[1:])
    return np.asarray(np.linalg.norm(beside, axis=2).min(axis=1))


def can_keep_farther(drone: Drone, keep_out: Sequence[FenceCircle]) -> bool:
    """Whether its route, after the kept items, comes nearer to a fire than it has to."""
    if not keep_out:
        return False
    ahead, fires = drone.prediction.latlon[drone.last_kept_row :], [c.centre for c in keep_out]
    possible_m = np.minimum(nearest_m(ahead[:1], fires), nearest_m(ahead[-1:], fires))
    wanted_m = np.minimum([circle.radius_m for circle in keep_out], 0.96 * possible_m)
    return bool((nearest_m(ahead, fires) < wanted_m - SLACK_M).any())


def turning_before(drone: Drone, keep_out: Sequence[FenceCircle], frame: Frame) -> Drone:
    """Where the last kept leg leads too near a fire, the drone turns on that leg if it can."""
    row = drone.last_kept_row
    leg = shapely.LineString(
        frame.to_xy(drone.prediction.latlon[max(row - 1, 0) : row + 1][[0, -1]])
    )
    flown_m = 0.0
    if drone.item >= drone.prediction.item[row]:
        flown_m = leg.project(shapely.Point(frame.to_xy(drone.position)))
    entries = []
    for circle in keep_out:
        centre = shapely.Point(frame.to_xy(circle.centre))
        if leg.length and leg.distance(centre) < circle.radius_m - SLACK_M:
            inside = shapely.get_coordinates(leg & centre.buffer(1.05 * circle.radius_m + SLACK_M))
            along_m = shapely.line_locate_point(leg, shapely.points(inside))
            entries += [along_m.min()] if along_m.max() > flown_m else []
    if not entries or min(entries) < SLACK_M:
        return drone
    return drone.turning_early(min(entries) / leg.length)

"""The energy model, the height limits and the airspace in the form that the search reads."""

import math

import numpy as np
import shapely
from affine import Affine
from rasterio import features
from scipy import ndimage

from firepatrol.core.arrays import Floats
from firepatrol.geo.line_of_sight import LineOfSight
from firepatrol.mission.energy import leg_energy, leg_time, vertical_time
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.planning.builder import MissionBuilder
from firepatrol.planning.cost_model import USUAL_LEG_M, USUAL_TURN, step_m
from firepatrol.routing.visibility.leg_costs import BLOCKED, EDGE, SLOPES, Layer, LegCosts

BEARINGS = 72
RELIEF_M = 45.0
CLEARANCE_M = 12.0
MOST_PIXELS = 1400  # a side
SLACK = 0.13  # of the height band


def leg_costs(builder: MissionBuilder, vehicle: VehicleProfile) -> LegCosts:
    """Without the terrain's and the airspace's layers, which all vehicles share."""
    speed, wind, limits = vehicle.cruise_m_s, builder.wind, builder.limits
    azimuths = np.arange(BEARINGS) * 360 / BEARINGS if wind.speed_m_s else np.zeros(1)
    by_bearing = np.maximum(leg_energy(vehicle, wind, 1, 0, azimuths, speed, 1 / speed), 1)
    level = _stop_to_stop(builder, vehicle, np.array([USUAL_LEG_M]), np.zeros(1))[0]
    cruise = float(leg_energy(vehicle, wind, 1, 0, 0, speed, 1 / speed))
    waypoint_m = max(level - cruise * USUAL_LEG_M, 0.0)
    # A long slope is a row of legs, each as long as its rise allows.
    runs = np.minimum(step_m(builder) / np.abs(SLOPES).clip(1e-9), 4 * USUAL_LEG_M)
    sloped = _stop_to_stop(builder, vehicle, runs, runs * SLOPES)
    return LegCosts(
        by_bearing=by_bearing,
        by_slope=np.asarray(((sloped - waypoint_m) / runs - cruise).clip(0)),
        waypoint_m=float(waypoint_m),
        rise_a_waypoint_m=float(step_m(builder)),
        slack_m=SLACK * (limits.highest_m - limits.lowest_m),
    )


def _stop_to_stop(
    builder: MissionBuilder, vehicle: VehicleProfile, run_m: Floats, rise_m: Floats
) -> Floats:
    speed, style = vehicle.cruise_m_s, builder.style
    hold_s = style.hold_s(builder.limits.hold_s)
    stopping = 1 if hold_s else max(style.turn_loss * USUAL_TURN, style.slope_loss)
    seconds = leg_time(vehicle, run_m, rise_m, speed, stopping, style) + hold_s
    if not vehicle.overheads:
        seconds = np.maximum(run_m / speed, vertical_time(vehicle, rise_m))
    return leg_energy(vehicle, builder.wind, run_m, rise_m, 0, speed, seconds)


def relief_layer(sight: LineOfSight, low: Floats, high: Floats) -> Layer:
    """Unknown ground, where no leg goes, takes the height of the nearest known."""
    pixel_m = max(RELIEF_M, float((high - low).max()) / MOST_PIXELS)
    x, y = (np.arange(a, b + 2 * pixel_m, pixel_m) for a, b in zip(low, high, strict=True))
    ground = sight.ground(np.stack(np.meshgrid(x, y), axis=-1))
    if np.isnan(ground).any():
        _, nearest = ndimage.distance_transform_cdt(np.isnan(ground), return_indices=True)
        ground = np.nan_to_num(ground[tuple(nearest)])
    if np.ptp(ground) == 0:
        return Layer()
    return Layer(np.ascontiguousarray(ground, np.float32), float(x[0]), float(y[0]), pixel_m)


def clearance_layer(free: shapely.Geometry, low: Floats, high: Floats, ends: Floats) -> Layer:
    """The places where routes start and end are never blocked."""
    pixel_m = max(CLEARANCE_M, float((high - low).max()) / MOST_PIXELS)
    shape = tuple(math.ceil(size / pixel_m) + 1 for size in (high - low)[::-1])
    west, south = low.tolist()
    place = Affine(pixel_m, 0, west, 0, pixel_m, south)
    inside = features.geometry_mask([free], shape, place, invert=True)
    edge = features.geometry_mask([free.boundary], shape, place, all_touched=True, invert=True)
    pixels = ndimage.distance_transform_cdt(np.pad(inside & ~edge, 1))[1:-1, 1:-1]
    values = np.where(inside | edge, pixels, BLOCKED).astype(np.float32)
    cols, rows = ((ends - low) / pixel_m).astype(int).T
    values[rows, cols] = values[rows, cols].clip(EDGE)
    return Layer(values, west, south, pixel_m)

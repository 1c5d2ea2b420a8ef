"""Bounds on an autopilot's straight return that hold whatever its parameters are."""

import numpy as np
import shapely

from firepatrol.core.arrays import Floats
from firepatrol.geo.dem_areas import DemAreas
from firepatrol.geo.frame import WGS84, Frame
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.energy import Prediction, leg_energy, vertical_time
from firepatrol.mission.flight_style import CAUTIOUS
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.site.zones import Forbidden

DRIFT_M = 5.0


def return_area(xy: Floats) -> shapely.Geometry:
    """Everything under a straight line from some point of the path to its first point."""
    corners = np.stack([xy[:-1], xy[1:], np.broadcast_to(xy[0], xy[1:].shape)], axis=1)
    fans = shapely.convex_hull(shapely.multipoints(corners))
    return shapely.union_all(shapely.buffer(fans, DRIFT_M, quad_segs=2))


def safe_altitude(
    area: shapely.Geometry, terrain: Terrain, frame: Frame, floor_m: float
) -> tuple[float, bool]:
    """The altitude that clears the area by the floor, or NaN; and whether all of it is known."""
    if terrain.is_flat:
        peak, known = terrain.flat_amsl_m, True
    else:
        peak, known = DemAreas(terrain, frame).highest(area)
    return float(np.ceil(peak + floor_m)), known


def spent_after_return(
    prediction: Prediction, return_amsl_m: float, vehicle: VehicleProfile, wind: Wind
) -> Floats:
    """For each corner in the air, the energy spent by the end of a slow return begun there."""
    (lat, lon), amsl = prediction.latlon[1:-1].T, np.nan_to_num(prediction.amsl_m[1:-1])
    home_lat, home_lon = np.broadcast_to(prediction.latlon[0], (len(lat), 2)).T
    azimuth, _, ground = WGS84.inv(lon, lat, home_lon, home_lat)
    top = np.where(ground > 10, np.maximum(amsl, return_amsl_m), amsl)
    seconds = (
        vertical_time(vehicle, top - amsl)
        + ground / CAUTIOUS.return_m_s
        + vertical_time(vehicle, prediction.amsl_m[0] - top)
        + CAUTIOUS.landing_s
    )
    energy = leg_energy(vehicle, wind, ground, top - amsl, azimuth, CAUTIOUS.return_m_s, seconds)
    return np.asarray(prediction.energy_m[1:-1] + energy)


def zone_shadow(forbidden: Forbidden, base: Floats, reach_m: float) -> shapely.Geometry:
    """The ground within reach whose straight line to the base passes through or close by a zone."""
    within = shapely.Point(base).buffer(1.1 * reach_m)
    closed = shapely.union_all([shape & within for _, shape in forbidden])
    if closed.is_empty:
        return closed
    grown = closed.buffer(min(3 * DRIFT_M, closed.distance(shapely.Point(base)) / 2), quad_segs=2)
    shadows = []
    for ring in shapely.get_rings(shapely.get_parts(grown)):
        near = shapely.get_coordinates(ring) - base
        # An edge may span nearly half a turn, so its shadow's far side needs a middle point.
        ways = near / np.hypot(*near.T)[:, None].clip(1e-9)
        middle = ways[:-1] + ways[1:]
        middle /= np.hypot(*middle.T)[:, None].clip(1e-9)
        far = 2 * reach_m * np.stack([ways[:-1], middle, ways[1:]], axis=1)
        corners = np.concatenate([near[:-1, None], near[1:, None], far], axis=1) + base
        shadows += list(shapely.convex_hull(shapely.multipoints(corners)))
    return shapely.union_all(shadows).buffer(0.1, join_style="mitre") & within

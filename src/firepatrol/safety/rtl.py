"""The autopilot's own return, which is a straight line and knows nothing of terrain."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from firepatrol.core.arrays import Floats
from firepatrol.geo.dem_areas import DemAreas
from firepatrol.geo.frame import WGS84, Frame
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.energy import LANDING_S, Prediction, leg_energy, vertical_time
from firepatrol.mission.findings import Finding
from firepatrol.mission.path import PX4_CRUISE_M_S
from firepatrol.mission.vehicle import VehicleProfile, Wind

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
    """For each corner in the air, the energy spent by the end of a return begun there."""
    (lat, lon), amsl = prediction.latlon[1:-1].T, np.nan_to_num(prediction.amsl_m[1:-1])
    home_lat, home_lon = np.broadcast_to(prediction.latlon[0], (len(lat), 2)).T
    azimuth, _, ground = WGS84.inv(lon, lat, home_lon, home_lat)
    top = np.where(ground > 10, np.maximum(amsl, return_amsl_m), amsl)
    seconds = (
        vertical_time(vehicle, top - amsl)
        + ground / PX4_CRUISE_M_S
        + vertical_time(vehicle, prediction.amsl_m[0] - top)
        + LANDING_S
    )
    energy = leg_energy(vehicle, wind, ground, top - amsl, azimuth, PX4_CRUISE_M_S, seconds)
    return np.asarray(prediction.energy_m[1:-1] + energy)


def return_warnings(
    area: shapely.Geometry, forbidden: Sequence[tuple[str, shapely.Geometry]], known: bool
) -> Iterator[Finding]:
    if not known:
        yield Finding(
            "return",
            "A straight return from part of the route crosses ground with no elevation, which "
            "the safe return altitude cannot allow for.",
        )
    if crossed := [name for name, shape in forbidden if area.intersects(shape)]:
        more = f" and {len(crossed) - 3} more" if len(crossed) > 3 else ""
        yield Finding(
            "return",
            f"A straight return from part of the route crosses {', '.join(crossed[:3])}{more}. "
            "PX4 does not go round: it stops at a fence, so be ready to fly it home.",
        )


def reserve_warning(prediction: Prediction, left: Floats, reserve: float) -> Iterator[Finding]:
    """The rest of the route always fits the budget; a high, slow straight return may not."""
    short = np.flatnonzero(left < reserve - 0.005)
    if len(short):
        item = int(prediction.item[1 + short[0]])
        least = math.floor(100 * left.min())
        outcome = f"leave as little as {least} %" if least > 0 else "empty the battery"
        yield Finding(
            "return",
            f"From item {item + 1} on, come home along the route, which keeps the reserve. PX4's "
            f"own Return first climbs to the safe return altitude, and could {outcome}. "
            "Plan with --px4-return to pay for that too.",
            item,
        )

"""The energy model in the symmetric form that the search can work out quickly."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from firepatrol.core.arrays import Floats
from firepatrol.mission.energy import leg_energy, leg_time, vertical_time
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.planning.builder import MissionBuilder
from firepatrol.planning.obstacles import with_obstacles
from firepatrol.routing.costs import SLOPE_STEP, Costs, Singles, euclidean
from firepatrol.site.site import Site

HEADINGS = 72
SLOPES = np.arange(101) * SLOPE_STEP
RELIEF_M = 62.5  # coarser or smoothed ground doubles the error of a leg's cost
MOST_RELIEF_SAMPLES = 1500  # a side
USUAL_LEG_M = 250.0
USUAL_TURN = 0.6  # the sine of half its angle
STRICT_STEP = 0.9  # of the band: a leg begins at its top over the lower ground


class CostModel(NamedTuple):
    costs: Costs
    items_a_metre: Floats  # waypoints that the terrain adds, by slope

    def priced(self, item_m: float) -> Costs:
        """The costs when a mission item is charged as so many metres."""
        if not item_m:
            return self.costs
        by_slope = self.costs.by_slope + item_m * self.items_a_metre
        return self.costs._replace(turn=self.costs.turn + item_m, by_slope=by_slope)


def cost_model(xy: Floats, builder: MissionBuilder, vehicle: VehicleProfile) -> CostModel:
    """Costs between the points `xy`, in metres of level cruise in still air."""
    site, wind = builder.site, builder.wind
    speed = vehicle.cruise_m_s
    level = _usual_leg(builder, vehicle, np.zeros(1))[0]
    cruising = leg_energy(vehicle, wind, USUAL_LEG_M, 0, 0, speed, USUAL_LEG_M / speed)
    stop = max(float(level - cruising), 0.0)
    items_a_metre = SLOPES / step_m(builder)
    rises = SLOPES * USUAL_LEG_M
    sloped = (_usual_leg(builder, vehicle, rises) + _usual_leg(builder, vehicle, -rises)) / 2
    costs = euclidean(xy)._replace(
        turn=stop,
        by_heading=heading_rates(vehicle, wind),
        by_slope=np.asarray((sloped - level) / USUAL_LEG_M),
    )
    if not site.terrain.is_flat:
        relief, grid = _relief(xy, site)
        costs = costs._replace(relief=relief, relief_grid=grid)
    costs = with_obstacles(costs, builder.airspace)
    plain = not (costs.relief.size or costs.clearance.size or wind.speed_m_s)
    return CostModel(costs._replace(plain=plain), items_a_metre)


def heading_rates(vehicle: VehicleProfile, wind: Wind) -> Floats:
    """What a metre costs, there and back, over a half circle counter-clockwise from east."""
    speed, azimuth = vehicle.cruise_m_s, 90 - np.arange(HEADINGS) * 180 / HEADINGS
    there, back = (
        leg_energy(vehicle, wind, 1, 0, azimuth + flip, speed, 1 / speed) for flip in (0, 180)
    )
    return np.asarray(np.maximum((there + back) / 2, 1))


def piece_energy(
    builder: MissionBuilder, vehicle: VehicleProfile, ground_m: Floats, rise_m: Floats
) -> Floats:
    """From one waypoint to the next in still air: the mean of going up and coming down."""
    up, down = (
        leg_energy(
            vehicle, Wind(), ground_m, rise, 0, vehicle.cruise_m_s,
            _piece_time(builder, vehicle, ground_m, rise),
        )
        for rise in (rise_m, -rise_m)
    )  # fmt: skip
    return (up + down) / 2


def _piece_time(
    builder: MissionBuilder, vehicle: VehicleProfile, ground_m: Floats, rise_m: Floats
) -> Floats:
    speed, style = vehicle.cruise_m_s, builder.style
    if not vehicle.overheads:
        return np.asarray(np.maximum(ground_m / speed, vertical_time(vehicle, rise_m)))
    hold_s = style.hold_s(builder.limits.hold_s)
    stopping = 1 if hold_s else max(style.turn_loss * USUAL_TURN, style.slope_loss)
    return leg_time(vehicle, ground_m, rise_m, speed, stopping, style) + hold_s


def _usual_leg(builder: MissionBuilder, vehicle: VehicleProfile, rise_m: Floats) -> Floats:
    """The energy between two bends, with the waypoints that the rise puts between them."""
    parts = np.maximum(np.abs(rise_m) / step_m(builder), 1)
    seconds = parts * _piece_time(builder, vehicle, USUAL_LEG_M / parts, rise_m / parts)
    return leg_energy(vehicle, builder.wind, USUAL_LEG_M, rise_m, 0, vehicle.cruise_m_s, seconds)


def step_m(builder: MissionBuilder) -> float:
    """The limits bound what one leg can rise, so a long slope needs a waypoint this often."""
    limits = builder.limits
    if limits.strict_ceiling and not builder.style.straight_slopes:
        return STRICT_STEP * (limits.highest_m - limits.lowest_m)
    return (limits.lowest_m + limits.highest_m) / 2 - limits.floor_m


def _relief(xy: Floats, site: Site) -> tuple[Singles, tuple[float, float, float]]:
    spacing = max(RELIEF_M, float(np.ptp(xy, axis=0).max()) / MOST_RELIEF_SAMPLES)
    low, high = np.floor(xy.min(axis=0) / spacing) - 2, np.ceil(xy.max(axis=0) / spacing) + 3
    x, y = (np.arange(first, last) * spacing for first, last in zip(low, high, strict=True))
    ground = site.terrain.coarse.elevation(site.frame.to_latlon(np.stack(np.meshgrid(x, y), -1)))
    nearest_known = ndimage.distance_transform_edt(
        np.isnan(ground), return_distances=False, return_indices=True
    )
    relief = np.nan_to_num(ground[tuple(nearest_known)])
    return relief.astype(np.float32), (float(x[0]), float(y[0]), spacing)

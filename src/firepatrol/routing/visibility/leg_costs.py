"""The energy and the mission items that a straight leg between any two places takes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats
from firepatrol.core.jit import jit
from firepatrol.routing.objective import Leg, inlined

SLOPES = np.linspace(-1.5, 1.5, 121)
EDGE, BLOCKED = 0, -1  # clearances of a pixel that is partly free, and of one that is not at all
EDGE_PRICE = 4.0  # a metre through the first costs this many more
BLOCKED_M = 1e6  # for each pixel of the second


class Layer(NamedTuple):
    """Values on a square lattice. Row 0 is the southern one. It is empty if it does not apply."""

    values: NDArray[np.float32] = np.zeros((0, 0), np.float32)
    west: float = 0.0
    south: float = 0.0
    step_m: float = 1.0


class LegCosts(NamedTuple):
    """By default, a leg costs its length and one item."""

    by_bearing: Floats = np.ones(1)  # a level metre, in even steps clockwise from north
    by_slope: Floats = np.zeros(len(SLOPES))  # added for a metre at each of SLOPES
    waypoint_m: float = 0.0
    rise_a_waypoint_m: float = math.inf  # a slope needs a waypoint this often
    slack_m: float = 0.0  # the ground can rise or fall this far before the aircraft follows
    items_a_metre: float = 0.0  # for anything else
    relief: Layer = Layer()
    clearance: Layer = Layer()  # pixels to the nearest one that is not wholly free


@inlined
def sector(east: float, north: float, sectors: int) -> int:
    """Which of so many even steps clockwise from north a direction is nearest to."""
    if sectors == 1:
        return 0
    return int(math.atan2(east, north) * sectors / (2 * math.pi) + sectors + 0.5) % sectors


@inlined
def leg_cost(costs: LegCosts, leg: Leg) -> tuple[float, float]:
    """Metres of energy, and items."""
    east, north = leg[2] - leg[0], leg[3] - leg[1]
    length = math.sqrt(east * east + north * north)
    energy, waypoints = length * costs.by_bearing[sector(east, north, len(costs.by_bearing))], 1.0
    if length and costs.clearance.values.size:
        energy += _obstruction(costs.clearance, leg, length)
    if length and costs.relief.values.size:
        steps = int(length / costs.relief.step_m) + 1
        run, altitude, travel = length / steps, _height(costs.relief, leg[0], leg[1]), 0.0
        for step in range(1, steps + 1):
            along = step / steps
            gap = _height(costs.relief, leg[0] + along * east, leg[1] + along * north) - altitude
            # The next leg starts from the ground's height again, so this one must end there.
            slack = costs.slack_m if step < steps else 0.0
            rise = gap - min(max(gap, -slack), slack)
            altitude, travel = altitude + rise, travel + abs(rise)
            slope = (min(max(rise / run, SLOPES[0]), SLOPES[-1]) - SLOPES[0]) / (
                SLOPES[1] - SLOPES[0]
            )
            energy += run * costs.by_slope[np.uint32(slope + 0.5)]
        waypoints = max(1.0, 0.5 + travel / costs.rise_a_waypoint_m)
    return energy + waypoints * costs.waypoint_m, waypoints + length * costs.items_a_metre


@jit()
def route_cost(costs: LegCosts, route: Floats) -> Floats:
    total = np.zeros(2)
    for k in range(len(route) - 1):
        energy, items = leg_cost(
            costs, (route[k, 0], route[k, 1], route[k + 1, 0], route[k + 1, 1])
        )
        total[0] += energy
        total[1] += items
    return total


@inlined
def _height(relief: Layer, x: float, y: float) -> float:
    values = relief.values
    u = min(max((x - relief.west) / relief.step_m, 0.0), values.shape[1] - 1.001)
    v = min(max((y - relief.south) / relief.step_m, 0.0), values.shape[0] - 1.001)
    i, j, one = np.uint32(v), np.uint32(u), np.uint32(1)
    lower = values[i, j] + (u - j) * (values[i, j + one] - values[i, j])
    upper = values[i + one, j] + (u - j) * (values[i + one, j + one] - values[i + one, j])
    return float(lower + (v - i) * (upper - lower))


@inlined
def _obstruction(clearance: Layer, leg: Leg, length: float) -> float:
    """Strides along the leg, as far at a time as is known to be free.

    A leg along an obstacle's edge is only dear, because a detour's legs lie there.
    """
    values, price, along = clearance.values, 0.0, 0.0
    while True:
        u = (leg[0] + (leg[2] - leg[0]) * along / length - clearance.west) / clearance.step_m
        v = (leg[1] + (leg[3] - leg[1]) * along / length - clearance.south) / clearance.step_m
        inside = 0 <= u < values.shape[1] and 0 <= v < values.shape[0]
        pixels = values[np.uint32(v), np.uint32(u)] if inside else BLOCKED
        stride = max(pixels - 1.0, 0.5) * clearance.step_m
        if pixels <= EDGE:
            price += EDGE_PRICE * stride if pixels == EDGE else BLOCKED_M
        if along >= length:
            return price
        along = min(along + stride, length)

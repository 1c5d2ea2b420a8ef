"""What a leg between two nodes costs, worked out on demand.

Costs are symmetric and never below the straight distance (rounded, where the instance rounds).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firepatrol.core.arrays import Floats
from firepatrol.core.jit import jit

Singles = NDArray[np.float32]
Nodes = NDArray[np.int64]

UNREACHABLE = 1e9
SLOPE_STEP = 0.02
"""Rise over run between two entries of `Costs.by_slope`."""
STRAIGHT = 1e-6
"""The sine of the largest bend that is no turn."""


class Costs(NamedTuple):
    """Arrays only, so that compiled code takes it whole. Build it with `euclidean`.

    A route costs the sum of `leg_cost` over its legs, plus `turn` wherever it `bends`.
    """

    xy: Floats
    rounded: bool
    plain: bool  # a leg costs its straight length, and the fields after `turn` are unused
    turn: float
    by_heading: Floats  # cost a metre, over a half circle counter-clockwise from east
    by_slope: Floats  # extra cost a metre, by steepness
    relief: Singles  # ground height [row, column], rows going north
    relief_grid: tuple[float, float, float]  # x and y of the first sample, and the spacing
    clearance: Singles  # distance to the nearest obstacle; empty where there are none
    clearance_grid: tuple[float, float, float]
    to_corner: Singles  # [node, corner]: cost of the shortest free path to an obstacle's corner


def euclidean(xy: ArrayLike, *, rounded: bool = False) -> Costs:
    """Straight distances; `rounded` is TSPLIB's int(d + 0.5)."""
    empty, grid = np.zeros((0, 0), np.float32), (0.0, 0.0, 1.0)
    points = np.array(xy, dtype=np.float64, order="C").reshape(-1, 2)
    return Costs(
        points, rounded, True, 0.0, np.ones(1), np.zeros(1), empty, grid, empty, grid, empty
    )


def subset(costs: Costs, nodes: Nodes) -> Costs:
    """The same costs over `nodes`, numbered from 0 in that order."""
    to_corner = costs.to_corner[nodes] if len(costs.to_corner) else costs.to_corner
    return costs._replace(xy=costs.xy[nodes], to_corner=to_corner)


@jit(inline="always")
def distance(xy: Floats, rounded: bool, a: int, b: int) -> float:
    length = np.sqrt((xy[a, 0] - xy[b, 0]) ** 2 + (xy[a, 1] - xy[b, 1]) ** 2)
    return float(np.floor(length + 0.5) if rounded else length)


@jit(inline="always")
def bends(xy: Floats, before: int, at: int, after: int) -> bool:
    """Whether a route through these three nodes changes direction at the middle one."""
    ux, uy = xy[at, 0] - xy[before, 0], xy[at, 1] - xy[before, 1]
    vx, vy = xy[after, 0] - xy[at, 0], xy[after, 1] - xy[at, 1]
    return bool(abs(ux * vy - uy * vx) > STRAIGHT * (ux * vx + uy * vy))


@jit(inline="always")
def _nearest(values: Singles, grid: tuple[float, float, float], x: float, y: float) -> float:
    row = min(max(int((y - grid[1]) / grid[2] + 0.5), 0), values.shape[0] - 1)
    column = min(max(int((x - grid[0]) / grid[2] + 0.5), 0), values.shape[1] - 1)
    return float(values[row, column])


@jit(inline="always")
def _bilinear(values: Singles, grid: tuple[float, float, float], x: float, y: float) -> float:
    u = min(max((x - grid[0]) / grid[2], 0.0), values.shape[1] - 1.001)
    v = min(max((y - grid[1]) / grid[2], 0.0), values.shape[0] - 1.001)
    column, row = int(u), int(v)
    u, v = u - column, v - row
    south = values[row, column] * (1 - u) + values[row, column + 1] * u
    north = values[row + 1, column] * (1 - u) + values[row + 1, column + 1] * u
    return float(south * (1 - v) + north * v)


@jit()
def in_sight(
    clearance: Singles, grid: tuple[float, float, float], x: float, y: float, dx: float, dy: float
) -> bool:
    """Whether the line from (x, y) along (dx, dy) misses every obstacle, to the grid's accuracy."""
    length = np.sqrt(dx * dx + dy * dy)
    along = grid[2]  # the ends are free, whichever sample is nearest to them
    while along < length - grid[2]:
        free = _nearest(clearance, grid, x + dx * along / length, y + dy * along / length)
        if free <= 0:
            return False
        along += max(free - 1.5 * grid[2], 0.5 * grid[2])
    return True


@jit()
def open_cost(costs: Costs, x: float, y: float, dx: float, dy: float) -> float:
    """The cost of a straight line, obstacles aside."""
    length = np.sqrt(dx * dx + dy * dy)
    if length == 0:
        return 0.0
    headings = len(costs.by_heading)
    rate = costs.by_heading[int((np.arctan2(dy, dx) / np.pi + 2) * headings + 0.5) % headings]
    relief, grid, by_slope = costs.relief, costs.relief_grid, costs.by_slope
    if relief.size:
        steps = max(int(length / grid[2] + 0.5), 1)
        here = _bilinear(relief, grid, x, y)
        for step in range(1, steps + 1):
            there = _bilinear(relief, grid, x + dx * step / steps, y + dy * step / steps)
            place = min(abs(there - here) * steps / length / SLOPE_STEP, len(by_slope) - 1.001)
            low = int(place)
            rate += (by_slope[low] + (by_slope[low + 1] - by_slope[low]) * (place - low)) / steps
            here = there
    return float(length * rate)


@jit()
def leg_cost(costs: Costs, a: int, b: int) -> float:
    """The cost from a to b. Unless `plain` it takes up to a microsecond: keep what you reuse."""
    if costs.plain:
        return distance(costs.xy, costs.rounded, a, b)
    # The same sum to the last bit, in both directions and however the nodes are numbered.
    if (costs.xy[a, 0], costs.xy[a, 1]) > (costs.xy[b, 0], costs.xy[b, 1]):
        a, b = b, a
    x, y = costs.xy[a, 0], costs.xy[a, 1]
    dx, dy = costs.xy[b, 0] - x, costs.xy[b, 1] - y
    if costs.clearance.size == 0 or in_sight(costs.clearance, costs.clearance_grid, x, y, dx, dy):
        return open_cost(costs, x, y, dx, dy)
    best = UNREACHABLE
    to_corner = costs.to_corner
    for corner in range(to_corner.shape[1]):
        best = min(best, float(to_corner[a, corner] + to_corner[b, corner]))
    return float(max(best, np.sqrt(dx * dx + dy * dy)))


@jit()
def leg_costs(costs: Costs, starts: Nodes, ends: Nodes) -> Floats:
    found = np.empty(len(starts))
    for k in range(len(starts)):
        found[k] = leg_cost(costs, starts[k], ends[k])
    return found


@jit()
def route_cost(costs: Costs, route: Nodes) -> float:
    total = 0.0
    for k in range(1, len(route)):
        total += leg_cost(costs, route[k - 1], route[k])
        if k > 1 and costs.turn > 0 and bends(costs.xy, route[k - 2], route[k - 1], route[k]):
            total += costs.turn
    return total

"""The ways round obstacles, in the form that lets the search see their length.

It is an estimate on a grid. The mission itself takes the exact way, from the airspace.
"""

import numpy as np
import shapely
from affine import Affine
from rasterio import features
from scipy import ndimage
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra
from scipy.spatial import KDTree

from firepatrol.core.arrays import Floats
from firepatrol.core.jit import jit
from firepatrol.mission.airspace import Airspace
from firepatrol.routing.costs import UNREACHABLE, Costs, Nodes, Singles, in_sight, leg_costs

FINEST_M = 20.0
MOST_PIXELS = 1500  # a side
BORDER_M = 2000.0  # detours are looked for this far beyond the outermost nodes
MOST_CORNERS = 1500
MOST_KEPT = 300
TABLE_ENTRIES = 8_000_000
SIGHT_TESTS = 2_000_000

Grid = tuple[float, float, float]


def with_obstacles(costs: Costs, airspace: Airspace) -> Costs:
    """The same costs if every node sees every other."""
    xy = costs.xy
    hull = shapely.multipoints(xy).convex_hull
    if airspace.free.covers(hull):
        return costs
    # A way round leaves the hull only along an obstacle that reaches into it.
    obstacles = shapely.get_parts(airspace.free.envelope - airspace.free)
    in_the_way = shapely.multipolygons(obstacles[shapely.intersects(obstacles, hull)])
    nearby = shapely.dwithin(in_the_way, shapely.points(airspace.corners), 2)
    nearby |= shapely.contains_xy(hull.buffer(BORDER_M), *airspace.corners.T)
    corners, sides = airspace.corners[nearby], airspace.sides[nearby]
    chosen = _spread(corners, sides, MOST_CORNERS)
    corners, sides = corners[chosen], sides[chosen]
    clearance, grid = _clearance(airspace.free, np.vstack([xy, corners]))
    to_corner = np.zeros((len(xy), 0), np.float32)
    if len(corners):
        rate = _usual_rate(costs)
        kept = _spread(corners, sides, min(MOST_KEPT, TABLE_ENTRIES // len(xy)))
        direct = _sight_lines(clearance, grid, corners, sides) * rate + costs.turn
        graph = csgraph_from_dense(direct, null_value=np.inf)
        onward = dijkstra(graph, directed=False, indices=kept).T + costs.turn / 2
        neighbours = min(max(SIGHT_TESTS // len(xy), 12), len(corners))
        nearest = KDTree(corners).query(xy, neighbours)[1].reshape(len(xy), -1)
        onward = np.ascontiguousarray(onward, np.float32)
        to_corner = _to_corners(clearance, grid, xy, corners, sides, nearest, onward, rate)
    return costs._replace(clearance=clearance, clearance_grid=grid, to_corner=to_corner)


def _usual_rate(costs: Costs) -> float:
    """What a metre costs on average, since following the ground along every detour is slow."""
    starts, ends = np.random.default_rng(0).integers(len(costs.xy), size=(2, 200))
    straight = np.hypot(*(costs.xy[starts] - costs.xy[ends]).T).sum()
    total = leg_costs(costs._replace(plain=False), starts, ends).sum()
    return float(total / straight) if straight else 1.0


def _spread(corners: Floats, sides: Floats, most: int) -> Nodes:
    """At most so many corners: the sharpest in each square of a grid that is coarse enough."""
    chosen = sharpest = np.argsort(-(sides[:, 0] * sides[:, 1]).sum(axis=1), kind="stable")
    square_m = FINEST_M
    while len(chosen) > max(most, 4):
        square_m *= 1.3
        squares = np.floor(corners[sharpest] / square_m)
        chosen = sharpest[np.unique(squares, axis=0, return_index=True)[1]]
    return np.asarray(chosen)


def _clearance(free: shapely.Geometry, xy: Floats) -> tuple[Singles, Grid]:
    """Obstacles are drawn thin, so that a leg along an edge counts as free, but never broken."""
    spacing = max(FINEST_M, float(np.ptp(xy, axis=0).max()) / MOST_PIXELS)
    x, y = xy.min(axis=0) - 2 * spacing
    shape = np.ceil(np.ptp(xy, axis=0)[::-1] / spacing).astype(int) + 5
    place = Affine(spacing, 0, x - spacing / 2, 0, spacing, y - spacing / 2)
    touched = features.geometry_mask([free], tuple(shape), place, all_touched=True, invert=True)
    clearance = ndimage.distance_transform_edt(touched) * spacing
    return clearance.astype(np.float32), (float(x), float(y), spacing)


@jit(inline="always")
def _grazes(sides: Floats, corner: int, dx: float, dy: float) -> bool:
    """A shortest path only grazes a corner: both its sides lie on one side of the line."""
    one = dx * sides[corner, 0, 1] - dy * sides[corner, 0, 0]
    other = dx * sides[corner, 1, 1] - dy * sides[corner, 1, 0]
    slack = 0.1 * (abs(dx) + abs(dy))  # corners may have been thinned
    return bool(min(one, other) > -slack or max(one, other) < slack)


@jit()
def _sight_lines(clearance: Singles, grid: Grid, corners: Floats, sides: Floats) -> Floats:
    lengths = np.full((len(corners), len(corners)), np.inf)
    for a in range(len(corners)):
        x, y = corners[a, 0], corners[a, 1]
        for b in range(a):
            dx, dy = corners[b, 0] - x, corners[b, 1] - y
            useful = _grazes(sides, a, dx, dy) and _grazes(sides, b, dx, dy)
            if useful and in_sight(clearance, grid, x, y, dx, dy):
                lengths[a, b] = np.sqrt(dx * dx + dy * dy)
    return lengths


@jit()
def _to_corners(
    clearance: Singles,
    grid: Grid,
    xy: Floats,
    corners: Floats,
    sides: Floats,
    nearest: Nodes,
    onward: Singles,
    rate: float,
) -> Singles:
    table = np.full((len(xy), onward.shape[1]), UNREACHABLE, np.float32)
    for node in range(len(xy)):
        x, y = xy[node, 0], xy[node, 1]
        for rank in range(nearest.shape[1]):
            corner = nearest[node, rank]
            dx, dy = corners[corner, 0] - x, corners[corner, 1] - y
            useful = rank < 4 or _grazes(sides, corner, dx, dy)
            if useful and in_sight(clearance, grid, x, y, dx, dy):
                first = np.float32(rate * np.sqrt(dx * dx + dy * dy))
                for k in range(onward.shape[1]):
                    table[node, k] = min(table[node, k], first + onward[corner, k])
    return table

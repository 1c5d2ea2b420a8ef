"""Whether terrain lies between two points, for a radio link or a camera.

Points are rows of x and y in a frame's metres and an altitude above sea level. The ground is
bilinear between the DEM's pixel centres, as `Terrain.elevation` gives it. Lines are followed in
the DEM's own pixels, so nothing is resampled, whatever its CRS.
"""

import math
from typing import NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike

from firepatrol.core.arrays import Flags, Floats
from firepatrol.core.jit import jit
from firepatrol.geo.frame import Frame
from firepatrol.geo.raster import Raster, Values
from firepatrol.geo.terrain import Terrain

EARTH_RADIUS_M = 6_371_000.0
RADIO_EARTH = 4 / 3  # air bends radio waves as if the earth were this much larger
FRESNEL_SHARE = 0.6  # of the first Fresnel zone; with this much clear, terrain costs no signal
LIGHT_M_MHZ = 299.792458
SHORTEST_STEP_M, LONGEST_STEP_M = 5.0, 15.0
_NODES = 129  # a side, in the table that turns metres into pixels
_FRAME_REACH_M = 450_000.0


class Surface(NamedTuple):
    """The ground in the form that compiled code reads."""

    heights: Values
    pixels: Floats  # row and column at each node of a square lattice in the frame
    west: float
    south: float
    node_m: float
    step_m: float  # between samples along a line
    bulge: float  # one over the earth's diameter
    fresnel: float  # the clearance needed is this times sqrt(d1 d2 / (d1 + d2))
    unknown_m: float  # the height that unknown ground is given


class LineOfSight:
    """Straight lines over a curved earth.

    With `radio_mhz`, lines bend as radio does, need Fresnel clearance, and pass over the highest
    ground of a DEM that is held coarsely. Unknown ground hides nothing unless `unknown_blocks`.
    """

    def __init__(
        self,
        terrain: Terrain,
        frame: Frame,
        radio_mhz: float | None = None,
        *,
        unknown_blocks: bool = False,
    ) -> None:
        self.frame = frame
        dem = terrain.highest if radio_mhz else terrain.raster
        if dem is None:
            heights = np.full((2, 2), terrain.flat_amsl_m, np.float32)
            pixels, west, south, node_m = np.full((2, 2, 2), 0.5), 0.0, 0.0, 1.0
            step_m = LONGEST_STEP_M
        else:
            heights = np.require(dem.values, np.float32, ["C", "W"])
            pixels, west, south, node_m = _pixel_table(dem, frame)
            step_m = float(np.clip(min(dem.grid.pixel_m) / 2, SHORTEST_STEP_M, LONGEST_STEP_M))
        self.surface = Surface(
            heights, pixels, west, south, node_m, step_m,
            bulge=1 / (2 * EARTH_RADIUS_M * (RADIO_EARTH if radio_mhz else 1)),
            fresnel=FRESNEL_SHARE * math.sqrt(LIGHT_M_MHZ / radio_mhz) if radio_mhz else 0.0,
            unknown_m=math.inf if unknown_blocks else -math.inf,
        )  # fmt: skip

    def ground(self, xy: ArrayLike) -> Floats:
        """The height under each point; NaN where it is unknown."""
        points = np.asarray(xy, float)
        return np.asarray(_grounds(self.surface, _rows(points, 2)).reshape(points.shape[:-1]))

    def clear(self, eyes: ArrayLike, points: ArrayLike) -> Flags:
        """Whether each eye sees its point. One eye may stand for all, and so may one point."""
        ends = np.asarray(points, float)
        return np.asarray(ends[..., 2] >= self.least_altitude(eyes, ends[..., :2]))

    def least_altitude(self, eyes: ArrayLike, xy: ArrayLike) -> Floats:
        """The lowest altitude over each place that its eye sees. It can lie under the ground."""
        starts, ends = np.asarray(eyes, float), np.asarray(xy, float)
        shape = np.broadcast_shapes(starts.shape[:-1], ends.shape[:-1])
        starts, ends = np.broadcast_to(starts, (*shape, 3)), np.broadcast_to(ends, (*shape, 2))
        found = _least_altitudes(self.surface, _rows(starts, 3), _rows(ends, 2))
        return np.asarray(found.reshape(shape))

    def viewshed(self, eye: ArrayLike, radius_m: float, pixel_m: float) -> Raster:
        """`least_altitude` for a whole disc, north up in the frame's metres; NaN outside it.

        Each pixel takes the nearest of a fan of rays, which passes within a third of a pixel of
        its centre. That is hundreds of times faster than a line to each.
        """
        x, y, amsl_m = map(float, np.asarray(eye, float))
        half = math.ceil(radius_m / pixel_m)
        offsets = np.arange(-half, half + 1) * float(pixel_m)
        east, north = (axis.ravel() for axis in np.meshgrid(offsets, -offsets))
        away, rays = np.hypot(east, north), 10 * half + 8
        ray = np.round(np.arctan2(north, east) * rays / (2 * np.pi)).astype(np.int64) % rays
        inside = np.flatnonzero(away <= radius_m)
        order = inside[np.argsort(ray[inside] * (radius_m + 1.0) + away[inside])]
        values = np.full(len(away), np.nan, np.float32)
        values[order] = _along_rays(self.surface, x, y, amsl_m, rays, ray[order], away[order])
        corner = (half + 0.5) * pixel_m
        place = Affine(pixel_m, 0, x - corner, 0, -pixel_m, y + corner)
        return Raster(values.reshape(len(offsets), -1), place, self.frame.projection.crs.to_wkt())


def _rows(points: Floats, width: int) -> Floats:
    """Always a new plain array, so that one compiled version serves every caller."""
    return np.array(points.reshape(-1, width), order="C")


def _pixel_table(dem: Raster, frame: Frame) -> tuple[Floats, float, float, float]:
    outline = np.nan_to_num(frame.to_xy(dem.grid.outline())).clip(-_FRAME_REACH_M, _FRAME_REACH_M)
    west, south = outline.min(axis=0).tolist()
    node_m = max(float(np.ptp(outline, axis=0).max()), 1.0) / (_NODES - 1)
    steps = np.arange(_NODES) * node_m
    nodes = np.stack(np.meshgrid(west + steps, south + steps), axis=-1)
    pixels = np.stack(dem.grid.to_pixels(frame.to_latlon(nodes)), axis=-1) - 0.5
    return pixels, west, south, node_m


@jit(inline="always")
def pixel_at(surface: Surface, x: float, y: float) -> tuple[float, float]:
    """Row and column, counted from the first pixel's centre."""
    table, last = surface.pixels, len(surface.pixels) - 2.0
    u, v = (x - surface.west) / surface.node_m, (y - surface.south) / surface.node_m
    i, j = int(min(v, last)) if v > 0 else 0, int(min(u, last)) if u > 0 else 0
    u, v = u - j, v - i
    a, b, c, d = (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v
    return (
        a * table[i, j, 0] + b * table[i, j + 1, 0]
        + c * table[i + 1, j, 0] + d * table[i + 1, j + 1, 0],
        a * table[i, j, 1] + b * table[i, j + 1, 1]
        + c * table[i + 1, j, 1] + d * table[i + 1, j + 1, 1],
    )  # fmt: skip


@jit(inline="always")
def height_at(heights: Values, row: float, col: float) -> float:
    if not (0 <= row < heights.shape[0] - 1 and 0 <= col < heights.shape[1] - 1):
        return math.nan
    i, j, one = np.uint32(row), np.uint32(col), np.uint32(1)  # unsigned: no test for negatives
    u, v = col - j, row - i
    upper = heights[i, j] + u * (heights[i, j + one] - heights[i, j])
    lower = heights[i + one, j] + u * (heights[i + one, j + one] - heights[i + one, j])
    return float(upper + v * (lower - upper))


@jit(inline="always")
def unobstructed(
    surface: Surface,
    eye: tuple[float, float, float],
    point: tuple[float, float, float],
    away_m: float,
) -> bool:
    """For cameras: a line of light between two rows, columns and altitudes, `away_m` apart.

    It starts at the point, because ground that hides a low point mostly lies near it.
    """
    heights, steps = surface.heights, int(away_m / surface.step_m) + 2
    rows, cols, rise = eye[0] - point[0], eye[1] - point[1], eye[2] - point[2]
    sag, each = surface.bulge * away_m * away_m, 1 / steps
    step = 1
    while step < steps:
        t = step * each
        ground = height_at(heights, point[0] + t * rows, point[1] + t * cols)
        if point[2] + t * (rise - sag * (1 - t)) < ground:
            return False
        step += 1
    return True


@jit()
def _grounds(surface: Surface, xy: Floats) -> Floats:
    found = np.empty(len(xy))
    for k in range(len(xy)):
        row, col = pixel_at(surface, xy[k, 0], xy[k, 1])
        found[k] = height_at(surface.heights, row, col)
    return found


@jit(inline="always")
def _slope_to(surface: Surface, x: float, y: float, amsl_m: float, away_m: float) -> float:
    """From an eye at `amsl_m` to the ground at x, y, which the earth's curve lowers."""
    row, col = pixel_at(surface, x, y)
    ground = height_at(surface.heights, row, col)
    ground = surface.unknown_m if math.isnan(ground) else ground
    return float((ground - amsl_m) / away_m - surface.bulge * away_m)


@jit(error_model="numpy")
def _least_altitudes(surface: Surface, eyes: Floats, xy: Floats) -> Floats:
    found = np.full(len(xy), np.nan)
    for k in range(len(xy)):
        x, y, amsl_m = eyes[k, 0], eyes[k, 1], eyes[k, 2]
        east, north = xy[k, 0] - x, xy[k, 1] - y
        away = math.hypot(east, north)
        if not away < 4 * _FRAME_REACH_M:
            continue
        horizon, near = -math.inf, surface.step_m
        while near < away:
            slope = _slope_to(
                surface, x + east * near / away, y + north * near / away, amsl_m, near
            )
            if surface.fresnel:
                slope += surface.fresnel * math.sqrt(1 / near - 1 / away)
            horizon = max(horizon, slope)
            near += surface.step_m
        found[k] = amsl_m + away * (horizon + surface.bulge * away) if away else -math.inf
    return found


@jit(error_model="numpy")
def _along_rays(
    surface: Surface, x: float, y: float, amsl_m: float, rays: int, ray: Floats, away: Floats
) -> Floats:
    """Least altitudes at places that are sorted by ray, and then by distance.

    The Fresnel clearance that a crest needs depends on how far beyond it the line ends. So each
    ray keeps the crests that may yet decide: only a later one can overtake an earlier.
    """
    found = np.empty(len(away))
    crests = np.empty((int(away.max() / surface.step_m) + 2, 2))  # slope, and 1 / distance
    first = count = 0
    east = north = near = utmost = 0.0
    for k in range(len(away)):
        if k == 0 or ray[k] != ray[k - 1]:
            angle = 2 * math.pi * ray[k] / rays
            east, north = math.cos(angle), math.sin(angle)
            first, count, near, utmost = 0, 0, surface.step_m, -math.inf
        while near < away[k]:
            slope = _slope_to(surface, x + east * near, y + north * near, amsl_m, near)
            at_infinity = slope + surface.fresnel / math.sqrt(near)
            if at_infinity > utmost:
                crests[count, 0], crests[count, 1], utmost = slope, 1 / near, at_infinity
                count += 1
            near += surface.step_m
        horizon = -math.inf
        for crest in range(first, count):
            slope = crests[crest, 0] + surface.fresnel * math.sqrt(crests[crest, 1] - 1 / away[k])
            if slope >= horizon:
                horizon, first = slope, crest
        found[k] = amsl_m + away[k] * (horizon + surface.bulge * away[k]) if count else -math.inf
    return found

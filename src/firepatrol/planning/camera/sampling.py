"""The search's picture of the targets and of a camera, at a chosen level of detail."""

import math
from typing import NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.coverage.pictures import Lens, aims
from firepatrol.mission.camera import Camera
from firepatrol.mission.settings import MissionSettings
from firepatrol.planning.camera.views import TURNING_M, Viewing
from firepatrol.routing.objective import hilbert_order
from firepatrol.site.targets import Targets, part_offsets

MOST_POINTS = 400_000
FEWEST_POINTS = 500
EVEN_STEPS = np.array([0.7548776662466927, 0.5698402909980532])  # the R2 sequence fills a square
USUAL_HEIGHT = 0.35  # of the way up the height band: slopes are flown near its bottom
TURNED_M = 60.0  # a leg this long lasts until the nose has come round, at PX4's stock yaw rate
LEAST_SCALE_M = 600.0  # however narrow the swath, routes differ by patches of risky ground
STEPS_A_RANGE = 36  # samples of the ground along the longest line of sight
DEEPEST = 3.0  # over a valley, a camera that points down sees this much further than on the level
BEARINGS_A_PICTURE = 7
STRIDE = 1.6  # nodes between the views along a leg
LOOKS_A_REACH = 4  # a gimbal turns about this often while the drone flies as far as it sees


class Extent(NamedTuple):
    """How far a camera sees level ground from a straight leg, at its best look."""

    side_m: float
    far_m: float  # in any direction, and allowing for valleys

    @property
    def detail_m(self) -> float:
        """The finest lattice that pays: fine against the swath and against the shapes of hills."""
        return max(min(self.side_m / 2, 55.0), self.far_m / 26)

    @property
    def look_m(self) -> float:
        """How far the drone flies between turns of a gimbal, which can turn only at a waypoint."""
        return max(self.side_m / LOOKS_A_REACH, 150.0)


def sample_points(targets: Targets, worth: Floats, spacing_m: float) -> Floats:
    """Points of equal worth in Hilbert order, about `spacing_m` apart in a typical cell.

    A cell gets points in proportion to its worth, so the search need only count them.
    """
    cells, wanted = worth.sum() ** 2 / (worth**2).sum(), np.flatnonzero(worth)
    count = int(np.clip(cells * (targets.cell_m / spacing_m) ** 2, FEWEST_POINTS, MOST_POINTS))
    order, numbers = wanted[hilbert_order(targets.xy[wanted])], np.arange(count)
    running = np.cumsum(worth[order, None] * targets.part_weights[order])
    offsets = part_offsets(targets.cell_m)
    cell, part = np.divmod(
        running.searchsorted((numbers + 0.5) * running[-1] / count), len(offsets)
    )
    within = (numbers[:, None] * EVEN_STEPS + 0.5) % 1 - 0.5
    points = targets.xy[order[cell]] + offsets[part] + within * targets.cell_m / len(offsets) ** 0.5
    return np.asarray(points[hilbert_order(points)])


def usual_height_m(limits: MissionSettings) -> float:
    return limits.lowest_m + USUAL_HEIGHT * (limits.highest_m - limits.lowest_m)


def gimbal_looks(camera: Camera, finely: bool = True) -> Floats:
    """Rows of pan and angle down among which a plan chooses. The first is the resting one."""
    rest = np.array([[0.0, camera.down_deg]])
    if camera.mount == "fixed":
        return rest
    steps = min(math.ceil(camera.pan_limit_deg * (3 if finely else 1.2) / camera.across_deg), 12)
    pans = np.linspace(-camera.pan_limit_deg, camera.pan_limit_deg, 2 * steps + 1)
    # In pictures' heights: across level ground, up a slope, between the two, and steeply down.
    tilts = camera.tall_deg * np.array([0.35, -0.1, 0.12, 0.8])
    tilts = tilts[[True, True, finely, camera.down_deg > 45]]
    downs = np.unique(np.r_[tilts, camera.down_deg].clip(-camera.up_limit_deg, 90).round())
    return np.vstack([rest, np.stack(np.meshgrid(pans.round(), downs), axis=-1).reshape(-1, 2)])


def extent_of(camera: Camera, limits: MissionSettings) -> Extent:
    side, above = (axis.ravel() for axis in np.meshgrid([-1, 1], np.linspace(-1, 1, 41)))
    side, above = side * camera.half_picture[0], above * camera.half_picture[1]
    sin_pan, cos_pan, sin_down, cos_down = aims(*gimbal_looks(camera).T).T[..., None]
    ahead, up = cos_down + above * sin_down, above * cos_down - sin_down
    drop_m = usual_height_m(limits) - camera.target_height_m
    to_ground = np.where(up * drop_m < 0, -drop_m / np.where(up, up, 1), np.inf)
    rays = np.sqrt(1 + side**2 + above**2)
    sideways = np.minimum(to_ground, camera.reach_m / rays) * abs(ahead * sin_pan + side * cos_pan)
    far_m = min(DEEPEST * float((to_ground * rays).max()), camera.reach_m)
    return Extent(max(float(sideways.max()), 10.0), max(far_m, 10.0))


def viewing_of(
    camera: Camera, limits: MissionSettings, speed_m_s: float, coarseness: float
) -> Viewing:
    """A gimbal is taken to see all that it could; `pointing` then chooses among its looks."""
    extent, looks = extent_of(camera, limits), gimbal_looks(camera, finely=False)
    if camera.mount == "gimbal" and camera.pan_limit_deg + camera.across_deg / 2 >= 170:
        bearings, shortest_m = 1, 2 * TURNING_M
    elif camera.mount == "fixed" and camera.down_deg + camera.tall_deg / 2 > 90:
        bearings, shortest_m = 12, 2 * TURNING_M  # the heading hardly changes what lies below
    else:
        wanted = 360 * BEARINGS_A_PICTURE / camera.across_deg / math.sqrt(coarseness)
        bearings, shortest_m = round(min(max(wanted, 12), 96)), TURNED_M
    node_m, picture_m = extent.detail_m * coarseness, speed_m_s / camera.pictures_per_s
    return Viewing(
        # A node can be nearer to a point than the leg that passes it ever is.
        lens=Lens.of(camera)._replace(range_m=max(extent.far_m - node_m / 2, extent.far_m * 0.9)),
        aims=aims(np.arange(bearings)[:, None] * 360 / bearings + looks[:, 0], looks[:, 1]),
        height_m=usual_height_m(limits),
        scale_m=max(min(extent.side_m, extent.far_m * 0.55), LEAST_SCALE_M),
        node_m=node_m,
        stride_m=max(STRIDE * node_m, picture_m),
        ray_step_m=extent.far_m / STEPS_A_RANGE * math.sqrt(coarseness),
        shortest_m=max(shortest_m, picture_m),
        longest_m=3 * extent.look_m if camera.mount == "gimbal" else math.inf,
    )

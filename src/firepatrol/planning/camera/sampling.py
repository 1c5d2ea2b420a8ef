"""The search's picture of the targets and of a camera, at a chosen level of detail."""

import math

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
LEAST_SCALE_M = 300.0  # however narrow the swath, routes differ by patches of risky ground
STEPS_A_RANGE = 36  # samples of the ground along the longest line of sight
STRIDE = 1.6  # nodes between the views along a leg
LOOKS_A_REACH = 4  # a gimbal turns about this often while the drone flies as far as it sees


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


def gimbal_looks(camera: Camera, pans_a_picture: float = 2.5) -> Floats:
    """Rows of pan and angle down among which a plan chooses. The first is the resting one."""
    rest = np.array([[0.0, camera.down_deg]])
    if camera.mount == "fixed":
        return rest
    steps = min(math.ceil(camera.pan_limit_deg * pans_a_picture / camera.across_deg), 12)
    pans = np.linspace(-camera.pan_limit_deg, camera.pan_limit_deg, 2 * steps + 1)
    # Down into a valley, across level ground, and up a slope.
    tilts = camera.tall_deg * np.array([0.35, -0.1, *([0.8] if camera.down_deg > 45 else [])])
    downs = np.unique(np.r_[tilts, camera.down_deg].clip(-camera.up_limit_deg, 90).round())
    return np.vstack([rest, np.stack(np.meshgrid(pans.round(), downs), axis=-1).reshape(-1, 2)])


def reach_m(camera: Camera, limits: MissionSettings) -> float:
    """How far to the side of a straight leg the camera sees level ground, at its best look."""
    side, above = (axis.ravel() for axis in np.meshgrid([-1, 1], np.linspace(-1, 1, 41)))
    side, above = side * camera.half_picture[0], above * camera.half_picture[1]
    sin_pan, cos_pan, sin_down, cos_down = aims(*gimbal_looks(camera).T).T[..., None]
    ahead, up = cos_down + above * sin_down, above * cos_down - sin_down
    drop_m = usual_height_m(limits) - camera.target_height_m
    to_ground = np.where(up * drop_m < 0, -drop_m / np.where(up, up, 1), np.inf)
    lengths = np.minimum(to_ground, camera.reach_m / np.sqrt(1 + side**2 + above**2))
    return max(float((lengths * np.abs(ahead * sin_pan + side * cos_pan)).max()), 10.0)


def detail_m(reach: float) -> float:
    """The finest lattice that pays: fine against the swath, and against the shapes of hills."""
    return max(min(reach / 2, 55.0), reach / 24)


def viewing_of(
    camera: Camera, limits: MissionSettings, speed_m_s: float, coarseness: float
) -> Viewing:
    """A gimbal is taken to see all that it could; `pointing` then chooses among its looks."""
    reach, looks = reach_m(camera, limits), gimbal_looks(camera, 1.2)
    node_m = detail_m(reach) * coarseness
    downward = camera.mount == "fixed" and camera.down_deg + camera.tall_deg / 2 > 90
    bearings = round(np.clip(2520 / camera.across_deg / coarseness**0.5, 12, 64))
    if camera.mount == "gimbal" and camera.pan_limit_deg + camera.across_deg / 2 >= 170:
        bearings = 1
    yaws = np.arange(bearings := 12 if downward else bearings)[:, None] * 360 / bearings
    stride_m = max(STRIDE * node_m, speed_m_s / camera.pictures_per_s)
    return Viewing(
        lens=Lens.of(camera),
        aims=aims(yaws + looks[:, 0], looks[:, 1]),
        height_m=usual_height_m(limits),
        scale_m=max(reach, LEAST_SCALE_M),
        node_m=node_m,
        stride_m=stride_m,
        ray_step_m=camera.reach_m / STEPS_A_RANGE * coarseness**0.5,
        shortest_m=2 * TURNING_M if downward or bearings == 1 else TURNED_M,
        longest_m=2 * look_m(reach) if camera.mount == "gimbal" else math.inf,
    )


def look_m(reach: float) -> float:
    """How far the drone flies between turns of its gimbal, which can turn only at a waypoint."""
    return max(reach / LOOKS_A_REACH, 150.0)

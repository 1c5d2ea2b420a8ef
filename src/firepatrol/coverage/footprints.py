"""The outline of each picture on the ground, for drawing."""

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.pictures import aims
from firepatrol.coverage.watching import sight_over
from firepatrol.site.site import Site

STEPS = 48  # along each ray
# Round the frame from its lower left, with more points along the top, which the range curves.
EDGE = np.array([(-1, -1), (1, -1), (1, 0), *((x, 1) for x in np.linspace(1, -1, 7)), (-1, 0)])


def footprints(site: Site, path: CameraPath, every_s: float | None = None) -> tuple[Floats, Floats]:
    """The time of each picture, and a ring of (lat, lon) for each.

    A ring is where the frame's edge meets the ground or the end of the range. Terrain can hide
    ground inside it: `seen_ground` tells what is seen.
    """
    if path.camera is None:
        return np.zeros(0), np.zeros((0, len(EDGE), 2))
    pictures, camera = path.pictures(every_s), path.camera
    sin_yaw, cos_yaw, sin_down, cos_down = aims(pictures[:, 3], pictures[:, 4]).T[..., None]
    side, above = (EDGE * camera.half_picture).T
    ahead, up = cos_down + above * sin_down, above * cos_down - sin_down
    rays = np.stack([ahead * sin_yaw + side * cos_yaw, ahead * cos_yaw - side * sin_yaw, up], -1)
    rays *= camera.reach_m / np.linalg.norm(rays, axis=-1, keepdims=True)
    eyes = np.c_[site.frame.to_xy(pictures[:, :2]), pictures[:, 2]][:, None]
    sight, reached = sight_over(site, path.home_amsl_m), np.ones(rays.shape[:2])
    for along in np.linspace(1, 0, STEPS, endpoint=False):
        points = eyes + along * rays
        reached[points[..., 2] <= sight.ground(points[..., :2])] = along - 0.5 / STEPS
    return pictures[:, 5], site.frame.to_latlon((eyes + reached[..., None] * rays)[..., :2])

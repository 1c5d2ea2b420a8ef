"""What is in a picture: inside its frame, within range and not behind terrain."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats
from firepatrol.core.jit import jit
from firepatrol.geo.line_of_sight import Surface, height_at, pixel_at, unobstructed
from firepatrol.mission.camera import Camera

GRAZE_M = 0.05  # so that rounding cannot sink a point on the ground into it


class Lens(NamedTuple):
    """A camera in the form that compiled code reads."""

    half_width: float
    half_height: float
    range_m: float
    target_height_m: float

    @classmethod
    def of(cls, camera: Camera) -> Self:
        return cls(*camera.half_picture, float(camera.reach_m), camera.target_height_m + GRAZE_M)


def aims(yaw_deg: Floats, down_deg: Floats) -> Floats:
    """Rows of the sine and cosine of each yaw, and then of each angle down."""
    yaw, down = np.broadcast_arrays(np.radians(yaw_deg), np.radians(down_deg))
    return np.stack([np.sin(yaw), np.cos(yaw), np.sin(down), np.cos(down)], axis=-1)


@jit(inline="always")
def framed(lens: Lens, aims: Floats, k: int, east: float, north: float, up: float) -> bool:
    """Whether a point, given from the lens, is in the frame at aim `k`. Roll is level."""
    ahead = east * aims[k, 0] + north * aims[k, 1]
    side = east * aims[k, 1] - north * aims[k, 0]
    depth = ahead * aims[k, 3] - up * aims[k, 2]
    above = ahead * aims[k, 2] + up * aims[k, 3]
    return bool((abs(side) <= depth * lens.half_width) & (abs(above) <= depth * lens.half_height))


@jit(error_model="numpy")
def first_and_last(
    surface: Surface, lens: Lens, eyes: Floats, aims: Floats, centres: Floats, offsets: Floats
) -> NDArray[np.int64]:
    """For each offset from each centre: the first and the last picture that shows it, or -1."""
    found = np.full((2, len(centres), len(offsets)), -1, np.int64)
    pixels, nearby = np.empty((len(eyes), 2)), np.empty(len(eyes), np.int64)
    for k in range(len(eyes)):
        pixels[k, 0], pixels[k, 1] = pixel_at(surface, eyes[k, 0], eyes[k, 1])
    reach_m = lens.range_m + 1.5 * np.abs(offsets).max()
    for centre in range(len(centres)):
        count = 0
        for k in range(len(eyes)):
            nearby[count] = k
            east, north = centres[centre, 0] - eyes[k, 0], centres[centre, 1] - eyes[k, 1]
            count += east * east + north * north <= reach_m * reach_m
        for offset in range(len(offsets)):
            x, y = centres[centre, 0] + offsets[offset, 0], centres[centre, 1] + offsets[offset, 1]
            row, col = pixel_at(surface, x, y)
            point = row, col, height_at(surface.heights, row, col) + lens.target_height_m
            for end in range(2):
                for turn in range(count):
                    k = nearby[count - 1 - turn if end else turn]
                    east, north, up = x - eyes[k, 0], y - eyes[k, 1], point[2] - eyes[k, 2]
                    flat = east * east + north * north
                    if flat + up * up <= lens.range_m**2 and framed(lens, aims, k, east, north, up):
                        eye = pixels[k, 0], pixels[k, 1], eyes[k, 2]
                        if unobstructed(surface, eye, point, math.sqrt(flat)):
                            found[end, centre, offset] = k
                            break
                if found[0, centre, offset] < 0:
                    break
    return found

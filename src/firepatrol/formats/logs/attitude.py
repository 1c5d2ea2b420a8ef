"""Angles in degrees from MAVLink's quaternions. Each part is a number, or a column of them."""

from typing import Any

import numpy as np

_YAW_LOCK, _YAW_FROM_NOSE, _YAW_FROM_NORTH = 16, 32, 64  # GIMBAL_DEVICE_FLAGS


def heading_of(w: Any, x: Any, y: Any, z: Any) -> Any:
    return np.degrees(np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)))


def gimbal_angles(w: Any, x: Any, y: Any, z: Any) -> tuple[Any, Any]:
    """Pitch and yaw. The yaw is that of the pitch axis, which has one even straight down."""
    pitch = np.arcsin(np.clip(2 * (w * y - z * x), -1, 1))
    yaw = np.arctan2(2 * (w * z - x * y), 1 - 2 * (x * x + z * z))
    return np.degrees(pitch), np.degrees(yaw)


def yaw_is_from_north(flags: Any) -> Any:
    """Gimbals from before the two frame flags say it by locking their yaw."""
    return (flags & _YAW_FROM_NORTH != 0) | (flags & (_YAW_LOCK | _YAW_FROM_NOSE) == _YAW_LOCK)

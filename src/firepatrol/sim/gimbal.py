"""A gimbal that turns at a limited rate to where mission items and commands point it."""

import math

from firepatrol.mavlink.codec import mavlink
from firepatrol.sim.airframe import Airframe, Point, turned

_RATE = math.radians(90)  # a second
_YAW_LOCK = 16  # GIMBAL_MANAGER_FLAGS


class Gimbal:
    """Radians: pitch is up from the horizon, and yaw from north or from the nose."""

    def __init__(self, body: Airframe) -> None:
        self._body = body
        self.in_use = False  # an aircraft that was never told to point one has none
        self.from_north = False
        self.pitch = self.yaw = 0.0
        self._wanted = 0.0, 0.0
        self._region: Point | None = None

    def obey(self, command: int, params: tuple[float, ...], point: Point) -> bool:
        """Whether the command is a gimbal's. `point` is its position, if it has one."""
        match command:
            case mavlink.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW:
                locked = math.isfinite(params[4]) and bool(int(params[4]) & _YAW_LOCK)
                self._point(params[0], params[1], locked)
            case mavlink.MAV_CMD_DO_MOUNT_CONTROL:
                self._point(params[0], params[2], False)
            case mavlink.MAV_CMD_DO_SET_ROI_LOCATION if all(map(math.isfinite, point)):
                self._point(math.nan, math.nan, True)
                self._region = point
            case mavlink.MAV_CMD_DO_SET_ROI_NONE:
                self._region, self._wanted = None, (0.0, self._body.heading * self.from_north)
            case _:
                return command == mavlink.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE
        return True

    def step(self) -> None:
        if self._region:
            east, north, up = (a - b for a, b in zip(self._region, self._body.point, strict=True))
            self._wanted = math.atan2(up, math.hypot(east, north)), math.atan2(east, north)
        self.pitch = turned(self.pitch, self._wanted[0], _RATE)
        self.yaw = turned(self.yaw, self._wanted[1], _RATE)

    def _point(self, pitch_deg: float, yaw_deg: float, from_north: bool) -> None:
        """An angle that is not given stays as it is."""
        self.yaw += self._body.heading * (from_north - self.from_north)
        self.in_use, self.from_north, self._region = True, from_north, None
        self._wanted = (
            math.radians(pitch_deg) if math.isfinite(pitch_deg) else self.pitch,
            math.radians(yaw_deg) if math.isfinite(yaw_deg) else self.yaw,
        )

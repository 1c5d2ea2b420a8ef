"""Where a camera was, or will be, and which way it points."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from firepatrol.core.arrays import Flags, Floats
from firepatrol.geo.longitude import wrap_longitude
from firepatrol.mission.camera import Camera
from firepatrol.mission.energy import Prediction, predict
from firepatrol.mission.items import Command, Intent, Mission
from firepatrol.mission.track import Track, runs_of, steps_between

GIMBAL_PITCH_YAW, MOUNT_CONTROL = 1000, 205
YAW_LOCK, YAW_FROM_NOSE, YAW_FROM_NORTH = 16, 32, 64  # GIMBAL_MANAGER_FLAGS
STILL_M = 0.01


@dataclass(frozen=True, eq=False)
class CameraPath:
    """Rows joined by straight lines. A row's angles hold on the line that starts there.

    Without a camera, the path watches the cells that it passes over, and only `latlon`, `time_s`
    and `flown` count.
    """

    camera: Camera | None
    latlon: Floats
    amsl_m: Floats
    time_s: Floats  # never decreasing
    yaw_deg: Floats  # of the camera, from true north
    down_deg: Floats  # of the camera, below the horizon
    flown: Flags  # one for each line; nothing is watched from the others
    home_amsl_m: float | None = None  # the ground's height where there is no DEM

    @classmethod
    def of_mission(
        cls,
        mission: Mission,
        camera: Camera | None,
        prediction: Prediction | None = None,
        start_s: float = 0.0,
    ) -> Self:
        """As planned. Turning on the spot, the take-off and the landing are not counted on."""
        intent = mission.intent or Intent()
        path = prediction or predict(mission, intent.vehicle, intent.wind)
        steps = steps_between(path.latlon, path.amsl_m)
        yaw, pan, down, from_north = _orders(mission, camera)[:, path.item[1:]]
        nose = np.where(np.isnan(yaw), _courses(steps), yaw)
        yaw = np.where(from_north > 0, pan, nose + pan)
        flown = np.hypot(*steps[:, :2].T) > STILL_M
        return cls(
            camera, path.latlon, path.amsl_m, path.time_s + start_s,
            np.r_[yaw, yaw[-1]], np.r_[down, down[-1]], flown, mission.home_amsl_m,
        )  # fmt: skip

    @classmethod
    def of_track(cls, track: Track, camera: Camera | None) -> Self:
        """As logged, by the vehicle's clock.

        Where the log gives no gimbal, the camera is at its profile's angle along the nose. Where
        it gives no heading either, the nose points the way that the aircraft moves.
        """
        yaw = np.where(np.isnan(track.gimbal_yaw_deg), track.heading_deg, track.gimbal_yaw_deg)
        yaw = np.where(np.isnan(yaw), _courses(track.velocity, still=0.5), yaw)
        down = np.nan_to_num(-track.gimbal_pitch_deg, nan=camera.down_deg if camera else 90.0)
        return cls(
            camera, track.latlon, track.amsl_m, track.time_s, yaw, down, track.flown,
            track.home_amsl_m,
        )  # fmt: skip

    def part(self, rows: slice) -> Self:
        """The lines between some consecutive rows."""
        first, stop, _ = rows.indices(len(self.time_s))
        return replace(
            self,
            latlon=self.latlon[rows],
            amsl_m=self.amsl_m[rows],
            time_s=self.time_s[rows],
            yaw_deg=self.yaw_deg[rows],
            down_deg=self.down_deg[rows],
            flown=self.flown[first : max(stop - 1, first)],
        )

    def pictures(self, every_s: float | None = None) -> Floats:
        """A row for each picture: latitude, longitude, altitude, yaw, angle down and time."""
        if every_s is None:  # more than five pictures a second show nothing more
            every_s = max(1 / self.camera.pictures_per_s, 0.2) if self.camera else 1.0
        lines = [np.zeros(0, np.int64)]
        times = [np.zeros(0)]
        for run in runs_of(self.flown):
            starts = self.time_s[run]
            # Half a microsecond, so that a path made of pictures gives the same pictures again.
            first = np.ceil((starts[0] - self.time_s[0] - 5e-7) / every_s)
            last = np.floor((self.time_s[run.stop] - self.time_s[0] + 5e-7) / every_s)
            times.append(self.time_s[0] + np.arange(first, last + 1) * every_s)
            lines.append(run.start + (starts.searchsorted(times[-1] + 5e-7) - 1).clip(0))
        line, time_s = np.concatenate(lines), np.concatenate(times)
        span = np.maximum(self.time_s[line + 1] - self.time_s[line], 1e-9)
        along = ((time_s - self.time_s[line]) / span).clip(0, 1)
        places = np.c_[self.latlon, self.amsl_m]
        steps = places[line + 1] - places[line]
        steps[:, 1] = wrap_longitude(steps[:, 1])
        rows = places[line] + along[:, None] * steps
        rows = np.c_[rows, self.yaw_deg[line], self.down_deg[line], time_s]
        return np.asarray(rows[np.isfinite(rows).all(axis=1)])


def _courses(steps: Floats, still: float = STILL_M) -> Floats:
    """The bearing of each step east and north. One that goes nowhere keeps the last bearing."""
    moving = np.hypot(*steps[:, :2].T) > still
    last = np.maximum.accumulate(np.where(moving, np.arange(len(steps)), moving.argmax()))
    return np.asarray(np.degrees(np.arctan2(steps[last, 0], steps[last, 1])))


def _orders(mission: Mission, camera: Camera | None) -> Floats:
    """On the way to each item: the nose's yaw or NaN, the pan, the angle down, pan from north."""
    pan, down, from_north = 0.0, camera.down_deg if camera else 90.0, False
    rows = []
    for item in mission.items:
        turned = np.nan, np.nan
        if item.command == GIMBAL_PITCH_YAW:
            turned, flags = item.params[:2], int(np.nan_to_num(item.lat))
            locked = flags & (YAW_LOCK | YAW_FROM_NOSE) == YAW_LOCK
            from_north = bool(flags & YAW_FROM_NORTH or locked)
        elif item.command == MOUNT_CONTROL:
            turned, from_north = (item.params[0], item.params[2]), False
        down = down if np.isnan(turned[0]) else -turned[0]
        pan = pan if np.isnan(turned[1]) else turned[1]
        yaw = item.params[3] if item.command == Command.WAYPOINT else np.nan
        rows.append((yaw, pan, down, from_north))
    return np.array([*rows, (np.nan, pan, down, from_north)]).T  # the last is for a return

"""The history's file: flown tracks and their cameras, and no cells."""

import json
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Self

import numpy as np
import shapely
from pydantic import AwareDatetime, Field, ValidationError, model_validator

from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.core.format_version import require_known_version
from firepatrol.core.output import CannotWrite, write_atomic
from firepatrol.core.reading import MAX_BYTES, read_json
from firepatrol.core.section import Section
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.longitude import wrap_longitude
from firepatrol.mission.camera import Camera
from firepatrol.mission.track import Track, runs_of

FORMAT, FORMAT_VERSION = "firepatrol-history", 2
THINNING_M, CAMERA_THINNING_M, THINNING_DEG = 1.0, 5.0, 2.0
LONGEST_FLIGHT_S = 86_400.0

Latitude = Annotated[float, Field(ge=-90, le=90)]
Angle = Annotated[float, Field(ge=-180, le=180)]
Seconds = Annotated[float, Field(ge=0)]
Altitude = Annotated[float, Field(ge=-20_000, le=100_000)]


class UnreadableHistory(InputError):
    """A file that is no history, or one from a newer firepatrol."""

    code = "UNREADABLE_HISTORY"


class Flight(Section):
    """A stretch flown with no gap in its log. Format 1 had only `start` and `track`."""

    start: AwareDatetime
    track: list[tuple[Latitude, Angle, Seconds]] = Field(min_length=2)
    # For each row of the track: altitude above sea level, the camera's heading, its angle down.
    poses: list[tuple[Altitude, Angle, Angle]] | None = None
    home_amsl_m: Altitude | None = None
    camera: Camera | None = None

    @model_validator(mode="after")
    def _a_pose_for_each_row(self) -> Self:
        if (self.camera or self.poses) and len(self.poses or ()) != len(self.track):
            raise ValueError("poses must have one row for each row of the track")
        times = np.array(self.track)[:, 2]
        if self.camera and (np.diff(times).min() < 0 or times[-1] > LONGEST_FLIGHT_S):
            raise ValueError("a track's seconds must rise, and end within a day")
        return self

    @property
    def path(self) -> CameraPath:
        """Its times are UTC."""
        rows = np.array(self.track)
        amsl_m, yaw, down = np.array(self.poses or np.zeros_like(rows)).T
        time_s, flown = rows[:, 2] + self.start.timestamp(), np.ones(len(rows) - 1, bool)
        return CameraPath(
            self.camera, rows[:, :2], amsl_m, time_s, yaw, down, flown, self.home_amsl_m
        )

    @property
    def line(self) -> str:
        return self.model_dump_json(exclude_none=True)


class _Stored(Section):
    format: str
    format_version: int = Field(ge=1)
    flights: list[Flight]


def flights_of(track: Track, camera: Camera | None) -> Iterator[Flight]:
    """Seconds are the vehicle's, since a simulation's pictures come faster than the date moves."""
    whole = CameraPath.of_track(track, camera)
    for lines in runs_of(track.flown):
        fixes = slice(lines.start, lines.stop + 1)
        path, start_s = whole.part(fixes), np.floor(track.utc_s[fixes].min())
        poses = np.c_[path.amsl_m, wrap_longitude(path.yaw_deg), wrap_longitude(path.down_deg)]
        xy = Frame(Position(*path.latlon[0])).to_xy(path.latlon)
        # Without a camera only the line on the map counts, so far fewer rows are needed.
        kept = _thinned(np.c_[xy, poses], path.time_s) if camera else _corners(xy)
        rows = np.c_[path.latlon.round(6), (path.time_s - path.time_s[0]).round(1)]
        yield Flight(
            start=datetime.fromtimestamp(start_s, UTC),
            track=rows[kept].tolist(),
            poses=poses[kept].round(1).tolist(),
            home_amsl_m=track.home_amsl_m,
            camera=camera,
        )


def _corners(xy: Floats) -> np.ndarray:
    # The third coordinate carries each fix's number through the thinning.
    line = shapely.linestrings(np.c_[xy, np.arange(len(xy))])
    thinned = shapely.simplify(line, THINNING_M, preserve_topology=False)
    numbers = shapely.get_coordinates(thinned, include_z=True)[:, 2].astype(int)
    return np.unique(np.r_[0, numbers, len(xy) - 1])


def _thinned(rows: Floats, time_s: Floats) -> np.ndarray:
    """Rows that give the others: x, y and altitude by interpolation, the two angles by holding."""
    seconds = np.unique(np.floor(time_s), return_index=True)[1]  # a row a second is enough
    numbers = np.union1d(seconds, [len(rows) - 1])
    rows, time_s, kept = rows[numbers], time_s[numbers], [0]
    for end in range(2, len(rows)):
        start = kept[-1]
        along = (time_s[start:end] - time_s[start]) / max(time_s[end] - time_s[start], 1e-9)
        line = rows[start, :3] + along[:, None] * (rows[end, :3] - rows[start, :3])
        off_m = np.abs(rows[start:end, :3] - line).max()
        off_deg = np.abs(wrap_longitude(rows[start:end, 3:] - rows[start, 3:])).max()
        if off_m > CAMERA_THINNING_M or off_deg > THINNING_DEG:
            kept.append(end - 1)
    return numbers[[*kept, len(rows) - 1]]


def read_flights(path: Path) -> list[Flight]:
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return []
    document = read_json(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise UnreadableHistory(f"{path} is not a patrol history. Give one, or a new file's name.")
    require_known_version(document.get("format_version"), FORMAT_VERSION, path, UnreadableHistory)
    try:
        return _Stored.model_validate(document).flights
    except ValidationError as error:
        first = error.errors()[0]
        raise UnreadableHistory(
            f"The history {path} is damaged at {'.'.join(map(str, first['loc']))} "
            f"({first['msg']}). Mend it, or replay the logs into a new file."
        ) from None


def write_flights(path: Path, lines: Iterable[str]) -> None:
    """A flight a line, in order of time, so that the order of recording leaves no trace."""
    head = json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION})[:-1]
    flights = ",\n".join(sorted(lines))
    if len(flights) > 0.99 * MAX_BYTES:
        raise CannotWrite(f"The history {path} is full. Replay recent logs into a new file.")
    write_atomic(path, f'{head}, "flights": [\n{flights}\n]}}\n')

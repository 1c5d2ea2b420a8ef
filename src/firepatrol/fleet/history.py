"""When each cell was last really watched.

The file holds flown tracks and no cells, so it stays true under any new risk map or cell size.
"""

import json
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import numpy as np
import shapely
from filelock import FileLock, Timeout
from pydantic import AwareDatetime, Field, ValidationError

from firepatrol.analysis.measures import Review
from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.core.format_version import require_known_version
from firepatrol.core.output import CannotWrite, write_atomic
from firepatrol.core.reading import MAX_BYTES, read_json
from firepatrol.core.section import Section
from firepatrol.coverage.overflight import passing_times
from firepatrol.geo.frame import Frame, Position
from firepatrol.mission.track import Track, runs_of
from firepatrol.site.site import Site

FORMAT, FORMAT_VERSION = "firepatrol-history", 1
DAY_S = 86_400.0
LONGEST_AGE_S = 60 * DAY_S
LEAST_AGE_S = 600.0  # a priority of zero would take a cell out of the search
THINNING_M = 1.0
LOCK_WAIT_S = 60.0


class UnreadableHistory(InputError):
    """A file that is no history, or one from a newer firepatrol."""

    code = "UNREADABLE_HISTORY"


class _Flight(Section):
    """A stretch flown with no gap in its log. A row is latitude, longitude and seconds."""

    start: AwareDatetime
    track: list[
        tuple[
            Annotated[float, Field(ge=-90, le=90)],
            Annotated[float, Field(ge=-180, le=180)],
            Annotated[float, Field(ge=0)],
        ]
    ] = Field(min_length=2)

    @property
    def rows(self) -> Floats:
        return np.add(self.track, [0, 0, self.start.timestamp()])


class _Stored(Section):
    format: str
    format_version: int = Field(ge=1)
    flights: list[_Flight]


@dataclass(frozen=True)
class Recorded:
    path: Path
    flights: int
    repeated: int
    left_out: tuple[str, ...]

    @property
    def text(self) -> str:
        added = f"History: {self.flights} new flight{'s' * (self.flights != 1)} in {self.path}"
        repeats = f"; {self.repeated} recorded before" * bool(self.repeated)
        return " ".join([f"{added}{repeats}.", *self.left_out])


def record(path: Path | str, reviews: Iterable[Review]) -> Recorded:
    """Adds the flights that the file does not hold yet. Other writers may do so at once."""
    flown: dict[str, _Flight] = {}
    left_out = []
    for track in (review.track for review in reviews):
        if fault := _clock_fault(track):
            left_out.append(f"{track.source} was left out: {fault}.")
        else:
            flown |= {flight.model_dump_json(): flight for flight in _flights_of(track)}
    target, new = Path(path).resolve(), set()  # a link stays a link
    _read(target)  # leaves no lock file beside something that is no history
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(target.with_name(f".{target.name}.lock"), LOCK_WAIT_S):
            lines = {flight.model_dump_json() for flight in _read(target)}
            if new := flown.keys() - lines:
                _write(target, lines | new)
    except Timeout:
        raise CannotWrite(f"Another program keeps {path} locked. Stop it and try again.") from None
    except OSError as error:
        raise CannotWrite(f"Cannot write to {path}: {error.strerror}. Check its folder.") from None
    return Recorded(Path(path), len(new), len(flown) - len(new), tuple(left_out))


def priorities(path: Path | str, site: Site, now: datetime | None = None) -> Floats:
    """What each target is worth today. Without the file, nothing has been watched yet."""
    now_s = time.time() if now is None else now.timestamp()
    tracks = [flight.rows for flight in _read(Path(path))]
    began_s = min((rows[0, 2] for rows in tracks), default=now_s)
    recent = [rows for rows in tracks if rows[-1, 2] > now_s - LONGEST_AGE_S]
    return priority(site.targets.risk, last_watched(recent, site), began_s, now_s)


def priority(risk: Floats, watched_s: Floats, began_s: float, now_s: float) -> Floats:
    """Risk times the square of the time unwatched, scaled so that the longest wait gives the risk.

    The waits of all the fires that may have started since the last look add up to that square.
    A cell never watched counts from a day before the record began.
    """
    since_s = np.where(np.isnan(watched_s), min(began_s, now_s) - DAY_S, watched_s)
    age_s = (now_s - since_s).clip(LEAST_AGE_S, LONGEST_AGE_S)
    return np.asarray(risk * (age_s / age_s.max(initial=LEAST_AGE_S)) ** 2)


def last_watched(tracks: Sequence[Floats], site: Site) -> Floats:
    """For each target, NaN or the last time in tracks of latitude, longitude and time."""
    if not tracks:
        return np.full(len(site.targets), np.nan)
    rows = np.vstack(tracks)
    flown = np.concatenate([np.arange(len(track)) > 0 for track in tracks])[1:]
    return passing_times(site.frame.to_xy(rows[:, :2]), rows[:, 2], flown, site.targets.xy)[1]


def _clock_fault(track: Track) -> str | None:
    if not track.flown.any():
        return "the vehicle never flew"
    if np.isnan(track.utc_s).any():
        return "it does not tell the date. Give the ground station's .tlog of that flight"
    if track.utc_s.max() > time.time() + DAY_S:
        return f"it is dated {track.start_utc:%Y-%m-%d}, in the future. Check both clocks"
    return None


def _flights_of(track: Track) -> Iterator[_Flight]:
    for lines in runs_of(track.flown):
        fixes = slice(lines.start, lines.stop + 1)
        latlon, utc_s = track.latlon[fixes], track.utc_s[fixes]
        xy = Frame(Position(*latlon[0])).to_xy(latlon)
        # The third coordinate carries each fix's number through the thinning.
        line = shapely.linestrings(np.c_[xy, np.arange(len(xy))])
        thinned = shapely.simplify(line, THINNING_M, preserve_topology=False)
        numbers = shapely.get_coordinates(thinned, include_z=True)[:, 2].astype(int)
        kept = np.unique(np.r_[0, numbers, len(xy) - 1])
        start_s = np.floor(utc_s.min())
        rows = np.c_[latlon[kept].round(6), (utc_s[kept] - start_s).round()]
        yield _Flight(start=datetime.fromtimestamp(start_s, UTC), track=rows.tolist())


def _read(path: Path) -> list[_Flight]:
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


def _write(path: Path, lines: Iterable[str]) -> None:
    """A flight a line, in order of time, so that the order of recording leaves no trace."""
    head = json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION})[:-1]
    flights = ",\n".join(sorted(lines))
    if len(flights) > 0.99 * MAX_BYTES:
        raise CannotWrite(f"The history {path} is full. Replay recent logs into a new file.")
    write_atomic(path, f'{head}, "flights": [\n{flights}\n]}}\n')

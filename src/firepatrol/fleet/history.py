"""When each part of a site was last really watched.

The file holds flown tracks and no cells, so it stays true under any new risk map or cell size.
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from firepatrol.analysis.measures import Review
from firepatrol.core.arrays import Floats
from firepatrol.core.output import CannotWrite
from firepatrol.coverage.watching import Watched, watched
from firepatrol.fleet.history_file import Flight, flights_of, read_flights, write_flights
from firepatrol.mission.track import Track
from firepatrol.site.site import Site

DAY_S = 86_400.0
LONGEST_AGE_S = 60 * DAY_S
LEAST_AGE_S = 600.0  # a priority of zero would take a cell out of the search
LOCK_WAIT_S = 60.0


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
    flown: dict[str, Flight] = {}
    left_out = []
    for review in reviews:
        track = review.track
        if fault := _clock_fault(track):
            left_out.append(f"{track.source} was left out: {fault}.")
        else:
            flown |= {one.line: one for one in flights_of(track, review.camera)}
    target, new = Path(path).resolve(), set()  # a link stays a link
    read_flights(target)  # leaves no lock file beside something that is no history
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(target.with_name(f".{target.name}.lock"), LOCK_WAIT_S):
            held = read_flights(target)
            lines = {flight.line for flight in held}
            # Format 1 wrote the same flight in other words. A camera tells more than it did.
            older = {_outline(flight) for flight in held if not flight.poses}
            new = {line for line, one in flown.items() if one.camera or _outline(one) not in older}
            if new := new - lines:
                write_flights(target, lines | new)
    except Timeout:
        raise CannotWrite(f"Another program keeps {path} locked. Stop it and try again.") from None
    except OSError as error:
        raise CannotWrite(f"Cannot write to {path}: {error.strerror}. Check its folder.") from None
    return Recorded(Path(path), len(new), len(flown) - len(new), tuple(left_out))


def priorities(path: Path | str, site: Site, now: datetime | None = None) -> Floats:
    """What each target is worth today. Without the file, nothing has been watched yet."""
    now_s = time.time() if now is None else now.timestamp()
    paths = [flight.path for flight in read_flights(Path(path))]
    began_s = min((one.time_s[0] for one in paths), default=now_s)
    recent = [one for one in paths if one.time_s[-1] > now_s - LONGEST_AGE_S]
    return priority(watched(site, recent), began_s, now_s)


def priority(so_far: Watched, began_s: float, now_s: float) -> Floats:
    """Risk times the square of the time unwatched, scaled so that the longest wait gives the risk.

    The waits of all the fires that may have started since the last look add up to that square.
    Each part of a cell counts by itself. One never watched counts from a day before the record
    began.
    """
    since_s = np.nan_to_num(so_far.parts_last_s, nan=min(began_s, now_s) - DAY_S)
    age_s = (now_s - since_s).clip(LEAST_AGE_S, LONGEST_AGE_S)
    squares = (age_s / age_s.max(initial=LEAST_AGE_S)) ** 2
    targets = so_far.targets
    return np.asarray(targets.risk * np.average(squares, axis=1, weights=targets.part_weights))


def _outline(flight: Flight) -> tuple[object, ...]:
    return flight.start, flight.track[0][:2], flight.track[-1][:2]


def _clock_fault(track: Track) -> str | None:
    if not track.flown.any():
        return "the vehicle never flew"
    if np.isnan(track.utc_s).any():
        return "it does not tell the date. Give the ground station's .tlog of that flight"
    if track.utc_s.max() > time.time() + DAY_S:
        return f"it is dated {track.start_utc:%Y-%m-%d}, in the future. Check both clocks"
    return None

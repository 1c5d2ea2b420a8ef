"""Which mission a vehicle was meant to be flying at each moment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from firepatrol.core.arrays import Floats
from firepatrol.formats.logs.transfers import same_items
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.segments import segment_lines
from firepatrol.mission.energy import Prediction, predict
from firepatrol.mission.items import Intent, Mission
from firepatrol.mission.path import TAKEOFFS, NothingToFly, has_position
from firepatrol.mission.track import Track

MOVED_M = 30.0
FAR_M = 1e7  # stands for any distance that a flat frame cannot hold


@dataclass(frozen=True, eq=False)
class Plan:
    """A mission and the stretch of the track that is judged against it."""

    mission: Mission
    prediction: Prediction
    rows: slice
    replaced: bool = False  # by another before the landing


def distances_m(latlon: Floats, prediction: Prediction) -> Floats:
    """How far each position is, sideways, from the nearest leg."""
    frame = Frame(Position(*prediction.latlon[0]))
    corners, points = (frame.to_xy(p).clip(-FAR_M, FAR_M) for p in (prediction.latlon, latlon))
    legs = shapely.STRtree(segment_lines(corners[:-1], corners[1:]))
    return np.asarray(
        legs.query_nearest(shapely.points(points), return_distance=True, all_matches=False)[1]
    )


def misfit_m(track: Track, mission: Mission, rows: slice | None = None) -> float:
    """A rough mean distance between a flight and a mission, for pairing them."""
    latlon = track.latlon[rows or (track.airborne if track.airborne.any() else slice(None))]
    sample = latlon[:: len(latlon) // 200 + 1]
    return float(distances_m(sample, _predicted(mission, track)).mean())


def plans_of(track: Track, given: Sequence[Mission]) -> list[Plan]:
    """A given mission stands for its copy in the log, or else for the one at take-off.

    Missions that the log shows being loaded in the air take over from it.
    """
    logged = [(at, mission) for at, mission in track.missions if _flies(mission, track)]
    logged = [
        (at, next((one for one in given if same_items(one, mission)), mission))
        for at, mission in logged
    ]
    plans = []
    for flight in track.flights or [slice(len(track.time_s) - 1, len(track.time_s))]:
        start_s, end_s = track.time_s[flight][[0, -1]]
        first = [mission for at, mission in logged if at <= start_s][-1:]
        later = [(at, mission) for at, mission in logged if start_s < at < end_s]
        if given and not any(mission in given for mission in [*first, *(m for _, m in later)]):
            first = [min(given, key=lambda mission: misfit_m(track, mission, flight))]
        missions = [*first, *(_from_home(mission) for _, mission in later)]
        starts = [flight.start] * len(first)
        starts += np.searchsorted(track.time_s, [at for at, _ in later]).tolist()
        for mission, start, stop in zip(missions, starts, [*starts[1:], flight.stop], strict=False):
            rows = slice(start, stop)
            plans.append(Plan(mission, _predicted(mission, track), rows, stop < flight.stop))
    return plans


def _from_home(mission: Mission) -> Mission:
    """A mission loaded in the air may have its take-off, which is long past, anywhere."""
    home, items = mission.home, list(mission.items)
    for seq, item in enumerate(items):
        if home and item.command in TAKEOFFS and has_position(item):
            if home.distance_m(Position(item.lat, item.lon)) < MOVED_M:
                break
            items[seq] = replace(item, lat=home.lat, lon=home.lon)
            return replace(mission, items=tuple(items))
    return mission


def _predicted(mission: Mission, track: Track) -> Prediction:
    intent = mission.intent or Intent()
    if mission.home is None or mission.home_amsl_m is None:
        mission = replace(mission, home=mission.home or track.home, home_amsl_m=track.home_amsl_m)
    return predict(mission, intent.vehicle, intent.wind)


def _flies(mission: Mission, track: Track) -> bool:
    try:
        _predicted(mission, track)
    except NothingToFly:
        return False
    return True

"""Rough routes for the search to start from, which between them try many parts of the site."""

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.mission.airspace import Airspace, NoWayThrough

STOPS = 4
DRAWS = 24
FULLNESS = (0.45, 0.9)  # of the energy, as level distance; hills and zigzags take the rest
INSIDE_M = 30.0


def rough_route(
    airspace: Airspace, ends: Floats, spare_m: float, points: Floats, rng: np.random.Generator
) -> Floats:
    """From one end to the other through a few of the points, or as near to them as it may go."""
    direct = float(np.hypot(*(ends[1] - ends[0])))
    places, middle = points[rng.integers(len(points), size=DRAWS)], ends.mean(axis=0)
    through = _through(places, ends[:1], ends[1:])[:, 0]
    length_m = max(direct + spare_m * rng.uniform(*FULLNESS), min(through.min(), direct + spare_m))
    room_m = (length_m - direct) / 2 / np.hypot(*(places - middle).T).clip(1)
    far = through > length_m
    drawn_in = np.where(far[:, None], middle + (places - middle) * room_m[:, None], places)
    # Ground in a zone or a radio shadow may be seen from the nearest free place.
    stops, places = ends, airspace.moved_inside(drawn_in[np.argsort(far, kind="stable")], INSIDE_M)
    for place in places[airspace.contains(places)]:
        lengths = np.hypot(*np.diff(stops, axis=0).T)
        added = _through(place[None], stops[:-1], stops[1:])[0] - lengths
        if lengths.sum() + added.min() <= length_m + 1 and len(stops) < STOPS + 2:
            stops = np.insert(stops, added.argmin() + 1, place, axis=0)
    try:
        return _round_obstacles(airspace, stops)
    except NoWayThrough:  # a stop lies in a part of the airspace that only another base reaches
        return ends


def _through(places: Floats, starts: Floats, ends: Floats) -> Floats:
    away = (np.linalg.norm(places[:, None] - end, axis=-1) for end in (starts, ends))
    return np.asarray(sum(away))


def _round_obstacles(airspace: Airspace, stops: Floats) -> Floats:
    pieces = [stops[:1]]
    for leg, clear in enumerate(airspace.clear(stops[:-1], stops[1:])):
        if not clear:
            pieces.append(airspace.detour(stops[leg], stops[leg + 1]))
        pieces.append(stops[leg + 1 : leg + 2])
    return np.vstack(pieces)

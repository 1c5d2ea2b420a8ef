"""Which departures are searched together, by which search, and for how long."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from firepatrol.config.settings import Settings
from firepatrol.core.progress import CancelCheck, Progress
from firepatrol.planning.builder import returns_straight
from firepatrol.planning.camera.effort import search_seconds
from firepatrol.planning.patrol import Departure
from firepatrol.routing.planners import DEFAULT_PLANNER
from firepatrol.routing.search import Search

FIRST_SORTIE_S, EXTRA_SORTIE_S, LONGEST_SEARCH_S = 7.5, 3.0, 35.0
NO_COST = {"name", "range_km", "battery_wh", "cruise_power_w", "reserve", "wind_limit_m_s"}
"""The fields of a vehicle profile that do not change what a leg costs."""


class Group(NamedTuple):
    members: list[int]  # places in the list of departures
    by_camera: bool  # the camera's search plans them, and not the search over cells
    search: Search


def own_search(settings: Settings) -> bool:
    """False for the published methods, which stay as they were published."""
    return settings.search.planner == DEFAULT_PLANNER and settings.fleet.method == "joint"


def groups_of(
    departures: Sequence[Departure], settings: Settings, progress: Progress, cancelled: CancelCheck
) -> Iterator[Group]:
    """A group shares its airspace and, in the search over cells, its costs.

    Groups with the shortest range come first, since the others can reach the targets beyond.
    """
    options, limits = settings.search, settings.mission
    alike: dict[tuple[bool, Hashable, Hashable], list[int]] = defaultdict(list)
    for k, departure in enumerate(departures):
        by_camera = departure.camera is not None and own_search(settings)
        costs = tuple(departure.vehicle.model_dump(exclude=NO_COST).values())
        base = departure.base if limits.radio_km or returns_straight(limits) else None
        alike[by_camera, None if by_camera else costs, base].append(k)

    done = 0.0
    for key in sorted(alike, key=lambda key: max(departures[k].allowance_m for k in alike[key])):
        by_camera, share = key[0], len(alike[key]) / len(departures)
        seconds = options.time_limit_s
        if seconds is None and options.iterations is None and options.planner == DEFAULT_PLANNER:
            seconds = _default_seconds(len(departures), by_camera)
        search = Search(options.seed, seconds and seconds * share, options.iterations)
        search = replace(search, workers=options.workers, progress=progress, cancelled=cancelled)
        yield Group(alike[key], by_camera, with_progress(search, done, share))
        done += share


def with_progress(search: Search, done: float, share: float) -> Search:
    """For a search that is this share of a longer one."""
    return replace(search, progress=lambda stage, part: search.progress(stage, done + share * part))


def _default_seconds(sorties: int, by_camera: bool) -> float:
    if by_camera:
        return search_seconds(sorties)
    return min(FIRST_SORTIE_S + EXTRA_SORTIE_S * (sorties - 1), LONGEST_SEARCH_S)

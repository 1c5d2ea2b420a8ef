"""A simulated fire season: how soon each way of patrolling finds a fire.

Every sortie is taken to fly its predicted track. No history file is read or written.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from firepatrol.config.settings import Settings
from firepatrol.core.errors import InputError
from firepatrol.core.progress import Progress, silent
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.watching import Watched, watched
from firepatrol.fleet.detection import CONFIDENCE, Detection, Estimate, light_fires
from firepatrol.fleet.history import DAY_S, priority
from firepatrol.fleet.sweep import Sweep
from firepatrol.mission.items import Intent, Mission
from firepatrol.planning import plan_sorties
from firepatrol.planning.patrol import Departure
from firepatrol.site.site import Site

FORMAT_VERSION = 1
STRATEGIES = {
    "repeat": "the first day's best routes, every day",
    "sweep": "strip by strip, whatever the risk",
    "history": "planned over cells, for those long unwatched",
    "imocpo": "the same, by the paper's search",
    "camera": "planned for the camera, for ground long unseen",
}
WITHOUT_CAMERA = ("repeat", "sweep", "history")
SEARCH_S_A_SORTIE = 0.7
FIRES = 10_000
NOON_S = DAY_S / 2


class UnknownStrategy(InputError):
    """No way of patrolling has that name."""

    code = "UNKNOWN_STRATEGY"


@dataclass(frozen=True)
class Season:
    strategy: str
    mean_wait_days: float  # from ignition until watched, weighted by risk
    never_seen: float  # the share of all risk
    found_within_days: dict[int, Estimate]  # shares of the fires
    median_delay_days: Estimate


def simulate_seasons(
    site: Site,
    departures: Sequence[Departure],
    settings: Settings,
    days: int,
    strategies: Sequence[str] = (),
    progress: Progress = silent,
    fires: int = FIRES,
) -> list[Season]:
    """The same fleet, cameras, days and fires under each strategy."""
    names = chosen(strategies, departures)
    planner = _DayPlanner(site, departures, settings)
    lit = light_fires(site.targets, fires, days * DAY_S, settings.search.seed)
    seasons = []
    for name in names:
        detection, so_far = Detection(site.targets, lit, days * DAY_S), watched(site, [])
        for day in range(days):
            progress(f"Simulating {name}", day / days)
            today = planner.watched_on(name, day, so_far)
            noon_s = day * DAY_S + NOON_S
            today = Watched(site.targets, today.parts_first_s + noon_s, today.parts_last_s + noon_s)
            detection.add(today)
            so_far |= today
        unseen = float(np.average(1 - so_far.share, weights=site.targets.risk))
        seasons.append(Season(name, detection.mean_wait_days, unseen, *detection.estimates()))
    return seasons


def chosen(strategies: Sequence[str], departures: Sequence[Departure]) -> list[str]:
    has_camera = any(departure.camera for departure in departures)
    if unknown := set(strategies) - set(STRATEGIES):
        raise UnknownStrategy(
            f"There is no strategy {min(unknown)!r}. Choose from {', '.join(STRATEGIES)}."
        )
    if "camera" in strategies and not has_camera:
        raise UnknownStrategy("The strategy 'camera' needs one. Give --camera smoke, or your own.")
    return list(dict.fromkeys(strategies or (STRATEGIES if has_camera else WITHOUT_CAMERA)))


def assumptions(departures: Sequence[Departure], fires: int) -> list[str]:
    cameras = dict.fromkeys(departure.camera for departure in departures)
    return [
        f"{fires:,} fires start on the targets only, in proportion to risk, at any hour. Each "
        "stays as it is until it is seen, and nobody else reports it.",
        "Sorties start at noon every day, whatever the weather, and fly their predicted tracks.",
        *(
            camera.assumption
            if camera
            else "A drone finds a fire by flying over its cell's centre."
            for camera in cameras
        ),
        f"Intervals are {CONFIDENCE:.0%}, and allow only for which fires were lit. Another seed "
        "also plans other routes.",
    ]


class _DayPlanner:
    def __init__(self, site: Site, departures: Sequence[Departure], settings: Settings) -> None:
        self._as_given = search = settings.search.but(bound=False)
        if search.time_limit_s is None and search.iterations is None:
            search = search.but(time_limit_s=SEARCH_S_A_SORTIE * len(departures))
        self._site, self._departures = site, departures
        self._settings = settings.but(search=search)
        self._cameras = {departure.drone: departure.camera for departure in departures}
        self._best = "camera" if any(self._cameras.values()) else "history"
        self._sweep = cache(lambda: Sweep(site, departures, settings))
        self._first_day: Callable[[str], Watched] = cache(
            lambda name: self._planned(name, 0, watched(site, []))
        )
        self._first_day(self._best)  # refuses a wind or a base that no strategy could fly

    def watched_on(self, name: str, day: int, so_far: Watched) -> Watched:
        """Times count from the day's first take-off."""
        if name == "sweep":
            return self._watched_by(self._sweep().next_day())
        if name == "repeat":
            return self._first_day(self._best)
        return self._planned(name, day, so_far) if day else self._first_day(name)

    def _planned(self, name: str, day: int, so_far: Watched) -> Watched:
        search, departures = self._settings.search, self._departures
        if name == "imocpo":  # our short default would end it before its published iterations
            search = self._as_given.but(planner="imocpo")
        search = search.but(seed=(search.seed + day) % 2**32)
        if name != "camera":
            departures = [replace(departure, camera=None) for departure in departures]
        prizes = priority(so_far, NOON_S, day * DAY_S + NOON_S)
        patrol = plan_sorties(
            self._site, departures, self._settings.but(search=search), prizes=prizes
        )
        return self._watched_by([sortie.mission for sortie in patrol.sorties])

    def _watched_by(self, missions: Sequence[Mission]) -> Watched:
        cameras = (self._cameras[(mission.intent or Intent()).drone] for mission in missions)
        return watched(self._site, map(CameraPath.of_mission, missions, cameras))

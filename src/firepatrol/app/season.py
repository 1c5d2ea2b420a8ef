"""A simulated fire season: how long a fire waits for a drone under each way of patrolling.

Every sortie is taken to fly its predicted track. No history file is read or written.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from firepatrol.config.settings import Settings
from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.core.progress import Progress, silent
from firepatrol.fleet.history import DAY_S, last_watched, priority
from firepatrol.fleet.sweep import Sweep
from firepatrol.mission.energy import predict
from firepatrol.mission.items import Mission
from firepatrol.planning import plan_sorties
from firepatrol.planning.patrol import Departure
from firepatrol.site.site import Site

FORMAT_VERSION = 1
STRATEGIES = ("repeat", "sweep", "history")
SEARCH_S_A_SORTIE = 0.7
NOON_S = DAY_S / 2

Day = Callable[[int, Floats], Sequence[Mission]]
"""The missions of a day, from its number and the time that each target was last watched."""


class UnknownStrategy(InputError):
    """No way of patrolling has that name."""

    code = "UNKNOWN_STRATEGY"


@dataclass(frozen=True)
class Season:
    strategy: str
    mean_wait_days: float  # from ignition to the next overflight, weighted by risk
    never_seen: float  # the share of all risk


def simulate_seasons(
    site: Site,
    departures: Sequence[Departure],
    settings: Settings,
    days: int,
    strategies: Sequence[str] = STRATEGIES,
    progress: Progress = silent,
) -> list[Season]:
    """The same fleet and days under each strategy. All of a day's sorties start at noon."""
    if unknown := set(strategies) - set(STRATEGIES):
        raise UnknownStrategy(
            f"There is no strategy {min(unknown)!r}. Choose from {', '.join(STRATEGIES)}."
        )
    search = settings.search.but(bound=False)
    if search.time_limit_s is None and search.iterations is None:
        search = search.but(time_limit_s=SEARCH_S_A_SORTIE * len(departures))

    def plan(day: int, prizes: Floats | None = None) -> list[Mission]:
        today = settings.but(search=search.but(seed=(search.seed + day) % 2**32))
        return [s.mission for s in plan_sorties(site, departures, today, prizes=prizes).sorties]

    def by_history(day: int, watched_s: Floats) -> list[Mission]:
        return plan(day, priority(site.targets.risk, watched_s, NOON_S, day * DAY_S + NOON_S))

    best = plan(0)  # also refuses a wind or a base that no strategy could fly
    sweep = cache(lambda: Sweep(site, departures, settings))
    ways: dict[str, Day] = {
        "repeat": lambda day, watched_s: best,
        "sweep": lambda day, watched_s: sweep().next_day(),
        "history": lambda day, watched_s: by_history(day, watched_s) if day else best,
    }
    vehicle, seasons = departures[0].vehicle, []
    for name in dict.fromkeys(strategies):
        watched_s, looks = np.full(len(site.targets), np.nan), []
        for day in range(days):
            progress(f"Simulating {name}", day / days)
            flights = [predict(m, vehicle, settings.wind) for m in ways[name](day, watched_s)]
            tracks = [np.c_[one.latlon, one.time_s + day * DAY_S + NOON_S] for one in flights]
            looks.append(last_watched(tracks, site))
            watched_s = np.fmax(watched_s, looks[-1])
        risk = site.targets.risk
        wait_s = np.average(mean_waits(looks, days * DAY_S, len(risk)), weights=risk)
        unseen = np.average(np.isnan(watched_s), weights=risk)
        seasons.append(Season(name, float(wait_s / DAY_S), float(unseen)))
    return seasons


def mean_waits(looks: Iterable[Floats], season_s: float, targets: int) -> Floats:
    """Each target's mean wait, for a fire as likely to start at any moment of the season.

    `looks` gives, day by day, each target's time or NaN. A fire after the last look waits until
    the season's end.
    """
    last_s, total = np.zeros(targets), np.zeros(targets)
    for look_s in (*looks, np.full(targets, season_s)):
        gap_s = np.nan_to_num(look_s.clip(None, season_s) - last_s).clip(0)
        total += gap_s**2 / 2
        last_s += gap_s
    return total / season_s

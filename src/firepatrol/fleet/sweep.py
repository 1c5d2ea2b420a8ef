"""The systematic sweep that a season is compared with: strip by strip, whatever the risk."""

from collections.abc import Sequence

import numpy as np

from firepatrol.config.settings import Settings
from firepatrol.core.arrays import Floats
from firepatrol.mission.airspace import Airspace
from firepatrol.mission.items import Mission
from firepatrol.planning.builder import MissionBuilder
from firepatrol.planning.patrol import Departure
from firepatrol.planning.sortie_budget import SortieBudget
from firepatrol.routing.costs import Nodes
from firepatrol.site.site import Site

STRIP_CELLS = 8  # cheaper than whole rows, narrower strips or a Hilbert curve
LONGEST_TRANSIT = 0.7  # of the battery; a sortie that begins farther out sees too little
MOST_PROBES = 500
FIRST_GUESS = 100


class Sweep:
    """Each sortie takes up the pattern where the last one left it, and at the end starts again.

    It flies only from target to target, and each base sweeps the targets nearest to it.
    """

    def __init__(self, site: Site, departures: Sequence[Departure], settings: Settings) -> None:
        bases = list(dict.fromkeys(departure.base for departure in departures))
        reach_m = max(departure.allowance_m for departure in departures) / 2
        airspace = Airspace(site, bases, reach_m, settings.mission.zone_margin_m)
        builder = MissionBuilder(site, airspace, settings.mission, settings.wind)
        xy = _in_strips(site.targets.xy[airspace.contains(site.targets.xy)], site.targets.cell_m)
        away = np.linalg.norm(xy[:, None] - site.frame.to_xy(bases), axis=2)
        near = away.min(axis=1) < reach_m
        self._queues = {
            base: np.flatnonzero(near & (away.argmin(axis=1) == k)) for k, base in enumerate(bases)
        }
        # A budget's routes begin and end with a node that stands for the base.
        self._budgets = [SortieBudget(builder, d, xy, np.zeros(2, np.int64)) for d in departures]

    def next_day(self) -> list[Mission]:
        missions = (self._next_sortie(budget) for budget in self._budgets)
        return [mission for mission in missions if mission]

    def _next_sortie(self, budget: SortieBudget) -> Mission | None:
        base = budget.departure.base
        queue = self._queues[base]
        for first in range(0, len(queue), 1 + len(queue) // MOST_PROBES):
            trip = budget.evaluate(np.r_[0, queue[first], 0])
            if trip is not budget.bare and trip.load <= LONGEST_TRANSIT:
                count, mission = _most_that_fit(budget, np.roll(queue, -first))
                self._queues[base] = np.roll(queue, -first - count)
                return mission
        return None


def _most_that_fit(budget: SortieBudget, queue: Nodes) -> tuple[int, Mission | None]:
    """Interpolates between what fits and what does not, since each try builds a whole mission."""
    fits, best, load = 0, None, 0.0
    too_many, overload, count = len(queue) + 1, None, 1
    while too_many - fits > 1 + fits // 100:
        route = budget.evaluate(np.r_[0, queue[:count], 0])
        if route.fits and route is not budget.bare:
            fits, best, load = count, route.draft.mission, route.load
        else:
            too_many, overload = count, max(route.load, 1.001)
        guess = 2 * fits + FIRST_GUESS
        if overload:
            guess = fits + (too_many - fits) * np.clip((1 - load) / (overload - load), 0.1, 0.9)
        count = int(np.clip(guess, fits + 1, too_many - 1))
    return fits, best


def _in_strips(xy: Floats, cell_m: float) -> Floats:
    """Strips from west to east, flown north and south in turn, each mown across in short rows."""
    column, row = np.round(xy / cell_m).astype(int).T
    strip = column // STRIP_CELLS
    return xy[
        np.lexsort((np.where(row % 2, -column, column), np.where(strip % 2, -row, row), strip))
    ]

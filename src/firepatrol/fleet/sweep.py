"""The systematic sweep that a season is compared with: row by row, whatever the risk."""

from collections.abc import Sequence

import numpy as np

from firepatrol.mission.airspace import Airspace
from firepatrol.mission.items import Mission
from firepatrol.mission.sortie import Departure
from firepatrol.planning.builder import Builder
from firepatrol.planning.ledger import Ledger
from firepatrol.routing.costs import Nodes
from firepatrol.settings import Settings
from firepatrol.site.frame import Floats
from firepatrol.site.site import Site

FIRST_GUESS = 100


class Sweep:
    """Each sortie takes up the pattern where the last one left it, and at the end starts again.

    It flies only from target to target, and each base sweeps the targets nearest to it.
    """

    def __init__(self, site: Site, departures: Sequence[Departure], settings: Settings) -> None:
        bases = list(dict.fromkeys(departure.base for departure in departures))
        reach_m = max(departure.allowance_m for departure in departures) / 2
        airspace = Airspace(site, bases, reach_m, settings.mission.zone_margin_m)
        builder = Builder(site, airspace, settings.mission, settings.wind)
        xy = _in_rows(site.targets.xy[airspace.contains(site.targets.xy)], site.targets.cell_m)
        away = np.linalg.norm(xy[:, None] - site.frame.to_xy(bases), axis=2)
        near = away.min(axis=1) < reach_m
        self._queues = {
            base: np.flatnonzero(near & (away.argmin(axis=1) == k)) for k, base in enumerate(bases)
        }
        # A ledger's routes begin and end with a node that stands for the base.
        self._ledgers = [Ledger(builder, d, xy, np.zeros(2, np.int64)) for d in departures]

    def next_day(self) -> list[Mission]:
        missions = (self._next_sortie(ledger) for ledger in self._ledgers)
        return [mission for mission in missions if mission]

    def _next_sortie(self, ledger: Ledger) -> Mission | None:
        base = ledger.departure.base
        for _ in range(len(self._queues[base])):
            count, mission = _most_that_fit(ledger, self._queues[base])
            self._queues[base] = np.roll(self._queues[base], -max(count, 1))
            if mission:
                return mission
        return None


def _most_that_fit(ledger: Ledger, queue: Nodes) -> tuple[int, Mission | None]:
    """Interpolates between what fits and what does not, since each try builds a whole mission."""
    fits, best, load = 0, None, 0.0
    too_many, overload, count = len(queue) + 1, None, 1
    while too_many - fits > 1 + fits // 100:
        flown = ledger.fly(np.r_[0, queue[:count], 0])
        if flown.fits and flown is not ledger.bare:
            fits, best, load = count, flown.draft.mission, flown.load
        else:
            too_many, overload = count, max(flown.load, 1.001)
        guess = 2 * fits + FIRST_GUESS
        if overload:
            guess = fits + (too_many - fits) * np.clip((1 - load) / (overload - load), 0.1, 0.9)
        count = int(np.clip(guess, fits + 1, too_many - 1))
    return fits, best


def _in_rows(xy: Floats, cell_m: float) -> Floats:
    """From south to north, and east and west in turn."""
    row = np.unique(np.round(xy[:, 1] / cell_m), return_inverse=True)[1]
    return xy[np.lexsort((xy[:, 0] * (-1) ** row, row))]

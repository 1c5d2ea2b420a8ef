"""The systematic sweep that a season is compared with: row by row, whatever the risk."""

from collections.abc import Sequence

import numpy as np

from firepatrol.mission.airspace import Airspace
from firepatrol.mission.items import Mission
from firepatrol.mission.sortie import Departure
from firepatrol.planning.builder import Builder
from firepatrol.planning.ledger import Ledger
from firepatrol.settings import Settings
from firepatrol.site.frame import Floats
from firepatrol.site.site import Site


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
        queue, best = self._queues[ledger.departure.base], None
        for _ in range(len(queue)):
            fits, too_many = 0, len(queue) + 1
            while too_many - fits > 1:
                count = min((fits + too_many) // 2, 4 * fits + 1)
                flown = ledger.fly(np.r_[0, queue[:count], 0])
                if flown.fits and flown is not ledger.bare:
                    fits, best = count, flown.draft.mission
                else:
                    too_many = count
            queue = np.roll(queue, -max(fits, 1))
            if best:
                break
        self._queues[ledger.departure.base] = queue
        return best


def _in_rows(xy: Floats, cell_m: float) -> Floats:
    """From south to north, and east and west in turn."""
    row = np.unique(np.round(xy[:, 1] / cell_m), return_inverse=True)[1]
    return xy[np.lexsort((xy[:, 0] * (-1) ** row, row))]

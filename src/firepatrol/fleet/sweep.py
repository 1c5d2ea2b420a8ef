"""The systematic sweep that a season is compared with: strip by strip, whatever the risk."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firepatrol.config.settings import Settings
from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import Position
from firepatrol.mission.camera import Camera
from firepatrol.mission.items import Intent, Mission
from firepatrol.planning.builder import builder_for
from firepatrol.planning.patrol import Departure
from firepatrol.planning.sortie_budget import SortieBudget
from firepatrol.routing.costs import Nodes
from firepatrol.site.site import Site

OVERLAP = 0.25  # of a camera's swath, between neighbouring passes
STRIP_CELLS = 8  # cheaper than whole rows, narrower strips or a Hilbert curve
LONGEST_TRANSIT = 0.7  # of the battery; a sortie that begins farther out sees too little
MOST_PROBES = 500
FIRST_GUESS = 100


class Sweep:
    """Each sortie takes up the pattern where the last one left it, and at the end starts again.

    It flies only from target to target, and each base sweeps the targets nearest to it. With
    a camera, it passes only enough targets for the pictures to meet.
    """

    def __init__(self, site: Site, departures: Sequence[Departure], settings: Settings) -> None:
        bases = list(dict.fromkeys(departure.base for departure in departures))
        targets, limits, self._wind = site.targets, settings.mission, settings.wind
        step_m = max(targets.cell_m, min(_spacing_m(d.camera, limits.lowest_m) for d in departures))
        away = np.linalg.norm(targets.xy[:, None] - site.frame.to_xy(bases), axis=2)
        self._queues: dict[Position, Nodes] = {}
        self._budgets: list[SortieBudget] = []
        for k, base in enumerate(bases):
            theirs = [replace(d, camera=None) for d in departures if d.base == base]
            builder = builder_for(site, theirs, limits, settings.wind)
            near = away[:, k] < max(departure.allowance_m for departure in theirs) / 2
            xy = targets.xy[near & (away.argmin(axis=1) == k)]
            xy = _in_strips(xy[builder.airspace.contains(xy)], step_m, step_m > targets.cell_m)
            self._queues[base] = np.arange(len(xy))
            # A budget's routes begin and end with a node that stands for the base.
            self._budgets += [SortieBudget(builder, d, xy, np.zeros(2, np.int64)) for d in theirs]

    def next_day(self) -> list[Mission]:
        missions = []
        for budget in self._budgets:
            if mission := self._next_sortie(budget):
                departure = budget.departure
                intent = Intent(departure.vehicle, self._wind, drone=departure.drone)
                missions.append(replace(mission, intent=intent))
        return missions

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


def _spacing_m(camera: Camera | None, height_m: float) -> float:
    """Between passes over level ground, from the width of the picture at its far edge."""
    if camera is None:
        return 0.0
    far_edge = math.radians(max(camera.down_deg - camera.tall_deg / 2, 1e-3))
    away_m = min(camera.reach_m, max(height_m - camera.target_height_m, 1) / math.sin(far_edge))
    return (1 - OVERLAP) * 2 * away_m * math.sin(math.radians(camera.across_deg / 2))


def _in_strips(xy: Floats, step_m: float, one_a_square: bool) -> Floats:
    """Strips from west to east, flown north and south in turn, each crossed in short rows."""
    squares = np.round(xy / step_m).astype(int)
    if one_a_square:
        order = np.argsort(np.hypot(*(xy - squares * step_m).T))
        central = order[np.unique(squares[order], axis=0, return_index=True)[1]]
        xy, squares = xy[central], squares[central]
    column, row = squares.T
    strip = column // STRIP_CELLS
    return xy[
        np.lexsort((np.where(row % 2, -column, column), np.where(strip % 2, -row, row), strip))
    ]

"""Runs the rerouting on every core, and holds its estimates to the true missions."""

import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.core.errors import Cancelled
from firepatrol.planning.builder import CellRoute, Draft, MissionBuilder
from firepatrol.planning.corners.beam import Width
from firepatrol.planning.corners.lattice import lattice_round
from firepatrol.planning.corners.legs import passed
from firepatrol.planning.corners.rerouting import Rerouter
from firepatrol.planning.patrol import Departure
from firepatrol.planning.sortie_budget import AIM, SortieBudget
from firepatrol.routing.costs import Nodes
from firepatrol.routing.plus.stopping_criterion import StoppingCriterion
from firepatrol.routing.search import Search

# The whole route is searched at each of these widths, while the search is still young.
WHOLE = (Width(32, 2, 8, 40.0), Width(64, 1, 16, 40.0), Width(128, 0, 16, 40.0))
YOUNG = 0.3
CHECKS = (YOUNG, 0.65, 0.85, 1.0)  # when the true mission is built
LAST_TRIES, LAST_STRETCHES = 4, 8
WORK_AN_ITERATION = 1000  # labels
SEEDED_RUNS = 2  # with iterations, so that the number of cores changes nothing
MARGIN_CELLS = (8, 70)  # the least and the most, round the given route
POLL_S = 0.02


def move_corners(
    builder: MissionBuilder, departure: Departure, given: CellRoute, prizes: Floats, search: Search
) -> CellRoute:
    """A route that truly fits, and collects at least as much of `prizes` as the given one."""
    stop, targets = StoppingCriterion(search), builder.site.targets
    ends = builder.site.frame.to_xy([builder.search_start(departure), departure.base])
    track, _ = builder.track(np.vstack([ends[0], targets.xy[given.cells], ends[1]]))
    margin_m = np.clip(departure.allowance_m / 6, *np.multiply(MARGIN_CELLS, targets.cell_m))
    found = lattice_round(builder, departure.vehicle, track, prizes, margin_m, stop.halt)
    if found is None:
        return given
    lattice, dem, target, corners = found
    xy = np.c_[lattice.x, lattice.y]
    budget = SortieBudget(replace(builder, fine=True), departure, xy, corners[[0, -1]])
    runs = [
        _Run(Rerouter(lattice, dem, corners, np.random.default_rng([search.seed, k])), budget, stop)
        for k in range(SEEDED_RUNS if stop.deterministic else stop.workers)
    ]
    with ThreadPoolExecutor(stop.workers, "corners") as pool:
        pending = [pool.submit(run.fitting, given.draft, search.iterations) for run in runs]
        try:
            while wait(pending, POLL_S).not_done:
                search.progress("Searching", float(np.mean([run.done for run in runs])))
                if search.cancelled():
                    raise Cancelled("Planning was cancelled.")
                stop.halt[0] = stop.seconds_left <= 0 and any(run.in_whole for run in runs)
        finally:
            stop.halt[0], stop.cancelled_at = True, time.monotonic()
    routes = [
        CellRoute(draft, _first_visits(target[nodes]))
        for future in pending
        for draft, nodes in future.result()
    ]
    return max([given, *routes], key=lambda route: prizes[route.cells].sum())


def _first_visits(cells: Nodes) -> Nodes:
    return np.array(list(dict.fromkeys(cells[cells >= 0].tolist())), np.int64)


class _Run:
    def __init__(self, rerouter: Rerouter, budget: SortieBudget, stop: StoppingCriterion) -> None:
        self.rerouter, self.budget, self.stop = rerouter, budget, stop
        self.done, self.in_whole = 0.0, False

    @property
    def cancelled(self) -> bool:
        return self.stop.cancelled_at < np.inf

    def fitting(self, given: Draft, iterations: int | None) -> list[tuple[Draft, Nodes]]:
        """The missions that proved to fit, each with the nodes that it flies over."""
        rerouter, stop, widths = self.rerouter, self.stop, list(WHOLE)
        self._correct_limits(given)
        checked, results = rerouter.way, []
        for check in CHECKS:
            while self.done < check and not self.cancelled:
                self.in_whole = bool(widths) and self.done < YOUNG
                if self.in_whole:
                    rerouter.search_whole(widths.pop(0))
                else:
                    rerouter.search_stretch(self.done)
                by_work = rerouter.work / ((iterations or np.inf) * WORK_AN_ITERATION)
                by_time = (time.monotonic() - stop.began) / stop.seconds
                self.done, self.in_whole = min(max(by_work, by_time), 1.0), False
            if rerouter.way is not checked and not self.cancelled:
                checked = rerouter.way
                results.append(self._built())
        for _ in range(LAST_TRIES):
            if not results or results[-1] or self.cancelled:
                break
            for _ in range(LAST_STRETCHES):
                rerouter.search_stretch(1.0)
            results.append(self._built())
        return [result for result in results if result]

    def _built(self) -> tuple[Draft, Nodes] | None:
        built = self.budget.evaluate(self.rerouter.way.corners)
        self._correct_limits(built.draft)
        if not built.fits:
            return None
        xy = self.budget.xy[built.route]
        detours = np.flatnonzero(~self.budget.builder.airspace.clear(xy[:-1], xy[1:]))
        parts = np.split(built.route, detours + 1)
        return built.draft, np.concatenate([passed(self.rerouter.lattice, part) for part in parts])

    def _correct_limits(self, draft: Draft) -> None:
        """The estimates are out by about as much for any route like the present one."""
        most = AIM * self.budget.departure.allowance_m, self.budget.builder.limits.max_items
        spare = np.subtract(most, (draft.cost_m, draft.items))
        self.rerouter.limits = (self.rerouter.way.spent[-1] + spare).clip(1)

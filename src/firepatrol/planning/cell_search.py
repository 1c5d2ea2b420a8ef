"""Routes over cell centres, for departures that share an airspace and a cost model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firepatrol.config.settings import Settings
from firepatrol.core.arrays import Floats
from firepatrol.planning.budget_calibration import BudgetCalibration, Solver
from firepatrol.planning.builder import CellRoute, MissionBuilder
from firepatrol.planning.cost_model import cost_model
from firepatrol.planning.groups import own_search, with_progress
from firepatrol.planning.patrol import Departure
from firepatrol.planning.sortie_budget import SortieBudget
from firepatrol.routing.narrowing import reachable
from firepatrol.routing.planners import solve
from firepatrol.routing.search import Search
from firepatrol.routing.shares import shares


def search_cells(
    builder: MissionBuilder,
    departures: Sequence[Departure],
    prizes: Floats,
    settings: Settings,
    search: Search,
) -> tuple[list[CellRoute], float | None]:
    """A route for each departure, and with `search.bound` the most risk that any could collect."""
    site = builder.site
    # Nodes: each trip's start and end, and then the targets.
    bases = [d.base for d in departures]
    starts = [builder.search_start(d) for d in departures]
    places = list(dict.fromkeys(bases + starts))
    ends = np.array([[places.index(p) for p in pair] for pair in zip(starts, bases, strict=True)])
    places_xy = site.frame.to_xy(places)
    trips = [
        (places_xy[a], places_xy[b], d.allowance_m)
        for (a, b), d in zip(ends, departures, strict=True)
    ]
    # A bound must count the targets that other sorties have taken, too.
    wanted = reachable(site.targets.xy, trips) & ((prizes > 0) | settings.search.bound)
    cells = np.flatnonzero(wanted)[builder.airspace.contains(site.targets.xy[wanted])]
    xy = np.vstack([places_xy, site.targets.xy[cells]])
    budgets = [SortieBudget(builder, d, xy, pair) for d, pair in zip(departures, ends, strict=True)]

    if not len(cells):
        return [CellRoute(budget.bare.draft, cells) for budget in budgets], None

    padding = np.zeros(len(places))
    model = cost_model(xy, builder, departures[0].vehicle)
    calibration = BudgetCalibration(
        model, np.r_[padding, prizes[cells]], budgets, _solver(settings)
    )
    found = calibration.run(search, own_search(settings))
    routes = [CellRoute(one.draft, cells[one.route[1:-1] - len(places)]) for one in found]
    if calibration.left_over:
        allowed = prizes * np.isin(np.arange(len(prizes)), cells)
        routes = _with_corners_moved(
            builder, departures, routes, allowed, search, calibration.left_over
        )
    if not settings.search.bound:
        return routes, None
    # The bound's budgets are those at which the final routes fit.
    final = [
        one._replace(route=np.r_[pair[0], len(places) + cells.searchsorted(route.cells), pair[1]])
        for one, route, pair in zip(found, routes, ends, strict=True)
    ]
    return routes, calibration.bound(final, np.r_[padding, site.targets.risk[cells]], search)


def _with_corners_moved(
    builder: MissionBuilder,
    departures: Sequence[Departure],
    given: list[CellRoute],
    prizes: Floats,
    search: Search,
    share: float,
) -> list[CellRoute]:
    """Each route in turn, over the targets that no other has, in the last `share` of the search."""
    from firepatrol.planning.corners.search import move_corners  # most plans need not load it

    routes, seconds = list(given), search.time_limit_s and search.time_limit_s * share
    rest = with_progress(replace(search, time_limit_s=seconds), 1 - share, share)
    for k, part in enumerate(shares(rest, len(routes))):
        free = prizes.copy()
        for other in routes[:k] + routes[k + 1 :]:
            free[other.cells] = 0
        routes[k] = move_corners(builder, departures[k], routes[k], free, part)
    return routes


def _solver(settings: Settings) -> Solver:
    planner = settings.search.planner
    if settings.fleet.method == "kmeans":
        from firepatrol.routing.regions import solve_by_regions  # scikit-learn is slow to import

        return lambda problem, search: solve_by_regions(problem, planner, search)
    return lambda problem, search: solve(problem, planner, search)

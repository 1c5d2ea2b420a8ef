"""Routes over cell centres, for departures that share an airspace and a cost model."""

from collections.abc import Sequence

import numpy as np

from firepatrol.config.settings import Settings
from firepatrol.core.arrays import Floats
from firepatrol.planning.budget_calibration import BudgetCalibration, Solver
from firepatrol.planning.builder import CellRoute, MissionBuilder
from firepatrol.planning.cost_model import cost_model
from firepatrol.planning.groups import own_search
from firepatrol.planning.patrol import Departure
from firepatrol.planning.sortie_budget import SortieBudget
from firepatrol.routing.narrowing import reachable
from firepatrol.routing.planners import solve
from firepatrol.routing.search import Search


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
    trips = [(*places_xy[pair], d.allowance_m) for pair, d in zip(ends, departures, strict=True)]
    # A bound must count the targets that other sorties have taken, too.
    wanted = reachable(site.targets.xy, trips) & ((prizes > 0) | settings.search.bound)
    cells = np.flatnonzero(wanted)[builder.airspace.contains(site.targets.xy[wanted])]
    xy = np.vstack([places_xy, site.targets.xy[cells]])
    budgets = [SortieBudget(builder, d, xy, pair) for d, pair in zip(departures, ends, strict=True)]

    routes, bound = [budget.bare for budget in budgets], 0.0 if settings.search.bound else None
    if len(cells):
        padding = np.zeros(len(places))
        model = cost_model(xy, builder, departures[0].vehicle)
        calibration = BudgetCalibration(
            model, np.r_[padding, prizes[cells]], budgets, _solver(settings)
        )
        routes = calibration.run(search, own_search(settings))
        if settings.search.bound:
            bound = calibration.bound(routes, np.r_[padding, site.targets.risk[cells]], search)
    return [CellRoute(one.draft, cells[one.route[1:-1] - len(places)]) for one in routes], bound


def _solver(settings: Settings) -> Solver:
    planner = settings.search.planner
    if settings.fleet.method == "kmeans":
        from firepatrol.routing.regions import solve_by_regions  # scikit-learn is slow to import

        return lambda problem, search: solve_by_regions(problem, planner, search)
    return lambda problem, search: solve(problem, planner, search)

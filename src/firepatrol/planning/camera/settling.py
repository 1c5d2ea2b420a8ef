"""Cools routes until each one's real mission lies just within its battery and its items."""

from collections.abc import Sequence

import numpy as np

from firepatrol.core.errors import Cancelled
from firepatrol.planning.camera.effort import SETTLING
from firepatrol.planning.camera.true_cost import Measured, TrueCost
from firepatrol.routing.objective import Words
from firepatrol.routing.search import Search
from firepatrol.routing.visibility.population import (
    Aircraft,
    Annealing,
    Solution,
    points_of,
    team_of,
)

ROUNDS, MOST_ROUNDS = 3, 14  # within the search's allowance, and in all
OVERTIME_ITERATIONS = 40  # a sortie, in each further round
FULL_ENOUGH = 0.008  # of the spare energy or items
MARGIN, GROWTH = 0.004, 1.8  # of the same; it grows in each further round, until a mission fits


def settled(
    annealing: Annealing,
    sorties: Sequence[TrueCost],
    fleet: Sequence[Aircraft],
    solution: Solution,
    watched: Words,
) -> list[Measured]:
    """A route that fits for each sortie; at worst, the way straight home."""
    search, fitting = annealing.search, [sortie.bare for sortie in sorties]
    routes, prices, overtime = dict(enumerate(solution.routes)), solution.prices.copy(), 0
    for attempt in range(MOST_ROUNDS):
        overtime += attempt >= ROUNDS or annealing.stop.seconds_left <= 0
        limits = {}
        for k in list(routes):
            sortie = sorties[k]
            measured = sortie.measure(routes.pop(k))
            if measured.fits and sortie.unused(measured) < sortie.unused(fitting[k]):
                fitting[k] = measured
            any_fits = measured.fits or fitting[k] is not sortie.bare
            if sortie.unused(fitting[k]) <= FULL_ENOUGH or (overtime and any_fits):
                watched = watched | points_of(fleet[k], fitting[k].route)
            else:
                routes[k] = measured.route
                limits[k] = sortie.limits(fleet[k].costs, measured, MARGIN * GROWTH**overtime)
        if not routes:
            break
        left, stage = list(routes), SETTLING
        if overtime:
            extra = Search(search.seed + attempt, None, OVERTIME_ITERATIONS * len(left), 1)
            annealing, stage = Annealing(extra), SETTLING._replace(share=1.0)
        part = Solution(tuple(routes.values()), np.array(list(limits.values())), prices[left])
        team = team_of(annealing.search, [part])
        part = annealing.run([fleet[k] for k in left], team, stage, watched)[0]
        routes, prices[left] = dict(zip(left, part.routes, strict=True)), part.prices
        if search.cancelled():
            raise Cancelled("Planning was cancelled.")
    return fitting

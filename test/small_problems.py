"""Generated routing problems of every kind of cost, and their optima by brute force."""

from itertools import permutations

import numpy as np

from firepatrol.formats.instances.lines import NumberedLine
from firepatrol.formats.instances.weights import from_listing
from firepatrol.routing.costs import euclidean, leg_cost
from firepatrol.routing.problem import TOLERANCE, Problem, Trip

COSTS = ("straight", "rounded", "crowded", "turns", "hills and wind", "table")
TRIPS = {
    "closed": [(0, 0)],
    "open": [(0, 1)],
    "team": [(0, 1), (0, 1)],
    "mixed": [(0, 0), (1, 2), (2, 0)],
}


def _costs(kind, count, rng):
    xy = rng.uniform(0, 100, (count, 2))
    if kind == "crowded":  # short legs round to nothing
        return euclidean(xy / 50, rounded=True)
    if kind == "turns":
        return euclidean(xy.round(-1) + np.arange(count)[:, None] // 12)._replace(turn=9.0)
    if kind == "hills and wind":
        return euclidean(xy)._replace(
            plain=False,
            turn=3.0,
            by_heading=1.2 + 0.2 * np.sin(np.linspace(0, 2 * np.pi, 8)),
            by_slope=np.linspace(0, 2, 50),
            relief=rng.uniform(0, 8, (11, 11)).astype(np.float32),
            relief_grid=(0.0, 0.0, 10.0),
        )
    if kind == "table":  # no triangle inequality
        weights = rng.integers(1, 100, count * (count - 1) // 2).astype(float)
        return from_listing(weights, NumberedLine(1, "UPPER_ROW"), count)
    return euclidean(xy, rounded=kind == "rounded")


def random_problem(seed, costs="straight", trips="closed", targets=6):
    rng = np.random.default_rng(seed)
    count = targets + 1 + np.max(TRIPS[trips])
    model = _costs(costs, count, rng)
    most = (2 if costs == "crowded" else 300) / len(TRIPS[trips])
    prizes = rng.integers(0, 21, count) * (1.0 if seed % 2 else 0.37)
    return Problem(
        prizes,
        model,
        tuple(
            Trip(start, end, leg_cost(model, start, end) + rng.uniform(0.1, 1) * most)
            for start, end in TRIPS[trips]
        ),
    )


def patchy_grid(side=14, budget=9000.0, seed=0):
    """125 m cells with patches of risk from 1 to 20; node 0 is the base, in the middle."""
    cells = np.argwhere(np.ones((side, side)))
    waves = np.sin(cells[:, 0] / 2 + seed) * np.cos(cells[:, 1] / 2.5)
    risk = np.round(9 + 11 * waves + np.random.default_rng(seed).normal(0, 2, len(cells)))
    xy = np.vstack([[side * 62.5 - 40, side * 62.5 - 70], cells[risk > 0] * 125.0])
    return Problem(np.append(0, risk[risk > 0].clip(1, 20)), euclidean(xy), (Trip(0, 0, budget),))


def optimum(problem):
    targets = problem.targets.tolist()
    orders = [order for size in range(len(targets) + 1) for order in permutations(targets, size)]
    covered = {frozenset()}
    for start, end, budget in problem.trips:
        flyable = {
            frozenset(order)
            for order in orders
            if problem.cost(np.array([start, *order, end])) <= budget + TOLERANCE
        }
        covered = {done | more for done in covered for more in flyable if not done & more}
    ends = {node for trip in problem.trips for node in trip[:2]}
    return max(problem.prizes[list(nodes | ends)].sum() for nodes in covered)


def write_oplib(problem, path):
    """A problem with one closed trip from node 0 and straight costs."""
    count = len(problem.prizes)
    lines = [
        *("NAME : made", "TYPE : OP", f"DIMENSION : {count}"),
        *(f"COST_LIMIT : {problem.trips[0].budget:g}", "EDGE_WEIGHT_TYPE : EUC_2D"),
        "NODE_COORD_SECTION",
        *(f"{k} {x:g} {y:g}" for k, (x, y) in enumerate(problem.costs.xy, start=1)),
        "NODE_SCORE_SECTION",
        *(f"{k} {prize:g}" for k, prize in enumerate(problem.prizes, start=1)),
        *("DEPOT_SECTION", "1", "-1", "EOF"),
    ]
    path.write_text("\n".join(lines) + "\n")
    return path

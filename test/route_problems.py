"""Generated routing problems, and a solver by exhaustion for the smallest."""

from itertools import combinations, permutations

import numpy as np
from scipy import ndimage

from firepatrol.routing.costs import euclidean, route_cost
from firepatrol.routing.problem import Problem, Trip


def lattice(side, spacing=100.0):
    return np.indices((side, side)).reshape(2, -1).T * spacing


def scattered(seed, nodes, trips, *, turn=0.0, rough=False):
    """Points near a lattice in a 1 km square, so that some coincide and some line up."""
    rng = np.random.default_rng(seed)
    xy = rng.integers(0, 12, (nodes, 2)) * 80.0 + rng.integers(0, 2, (nodes, 1)) * 10
    prizes = rng.random(nodes) * 9 * (rng.random(nodes) < 0.9)
    costs = over_hills(xy, seed) if rough else euclidean(xy)
    return Problem(prizes, costs._replace(turn=turn), tuple(Trip(*trip) for trip in trips))


def over_hills(xy, seed=0):
    """Costs with wind, slopes, and a wall at x = 500 that ends at y = 300 and 700."""
    relief = ndimage.gaussian_filter(np.random.default_rng(seed).random((24, 24)), 2) * 900
    x, y = np.meshgrid(np.arange(110) * 10.0, np.arange(110) * 10.0)
    clearance = np.hypot(x - 500, np.maximum(np.abs(y - 500) - 200, 0)) - 12
    corners = np.array([[500, 270], [500, 730]])
    return euclidean(xy)._replace(
        plain=False,
        by_heading=1.1 + 0.1 * np.cos(np.arange(12) * np.pi / 6),
        by_slope=np.linspace(0, 4, 101),
        relief=relief.astype(np.float32),
        relief_grid=(0.0, 0.0, 50.0),
        clearance=clearance.astype(np.float32),
        clearance_grid=(0.0, 0.0, 10.0),
        to_corner=1.2 * np.linalg.norm(np.array(xy)[:, None] - corners, axis=2).astype(np.float32),
    )


def best_by_exhaustion(problem):
    """A target without a prize is left out, even where it would be a way round a hill."""
    targets = [target for target in problem.targets if problem.prizes[target] > 0]

    def coverable(trip):
        return {
            frozenset(chosen)
            for count in range(len(targets) + 1)
            for chosen in combinations(targets, count)
            if any(
                route_cost(problem.costs, np.array([trip.start, *order, trip.end])) <= trip.budget
                for order in permutations(chosen)
            )
        }

    covered = {frozenset(node for trip in problem.trips for node in trip[:2])}
    for options in map(coverable, problem.trips):
        covered = {some | more for some in covered for more in options if not some & more}
    return max(problem.prizes[list(nodes)].sum() for nodes in covered)

"""Breeds solutions: annealing alone seldom changes which parts of a site a route goes to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.routing.objective import Words, count_of
from firepatrol.routing.visibility.annealer import MOST_CORNERS
from firepatrol.routing.visibility.leg_costs import route_cost
from firepatrol.routing.visibility.population import Aircraft, Annealing, Solution, Stage, scored

DRAWS = 40  # of crossovers for one child
CANDIDATES = 6  # of those, that are scored
LOADS = (0.75, 1.2)  # of its energy limit, for a crossover to be one
FEWEST_CORNERS = 2  # taken from the second parent
ALIKE = 0.5  # of the way from the usual likeness to sameness: such solutions compete for one place


def evolve(
    annealing: Annealing,
    fleet: Sequence[Aircraft],
    solutions: Sequence[Solution],
    stage: Stage,
    watched: Words | None = None,
) -> list[Solution]:
    """As many solutions again, best first. Each generation anneals a child of every solution."""
    if not stage.generations:
        return annealing.run(fleet, solutions, stage, watched)
    rng, population = (
        np.random.default_rng(annealing.search.seed),
        [scored(fleet, one, watched) for one in solutions],
    )
    population.sort(key=lambda one: -one.score)
    usual = np.median([_likeness(a.points, b.points) for a, b in combinations(population, 2)] or 1)
    alike = usual + ALIKE * (1 - usual)
    stage = stage._replace(share=stage.share / stage.generations)
    for _ in range(stage.generations):
        children = [_child(fleet, one, population, watched, rng) for one in population]
        for child in annealing.run(fleet, children, stage, watched):
            likeness = [_likeness(child.points, one.points) for one in population]
            rival = int(np.argmax(likeness)) if max(likeness) >= alike else -1
            if child.score > population[rival].score:
                population[rival] = child
                population.sort(key=lambda one: -one.score)
        if annealing.stop.stopped():
            break
    return population


def _likeness(one: Words, other: Words) -> float:
    """By their counts in each word, so that the same way flown a little aside is alike."""
    counts = count_of(np.array([one, other]))
    return float(counts.min(axis=0).sum() / counts.max(axis=0).sum()) if counts.any() else 1.0


def _child(
    fleet: Sequence[Aircraft],
    parent: Solution,
    population: Sequence[Solution],
    watched: Words | None,
    rng: np.random.Generator,
) -> Solution:
    """The best of a few crossovers, each of one route; the parent itself if none is possible."""
    candidates = []
    for k, route in _crossovers(parent, population, rng):
        load = route_cost(fleet[k].costs, route)[0] / parent.limits[k, 0]
        if LOADS[0] <= load <= LOADS[1] and len(route) < MOST_CORNERS:
            routes = (*parent.routes[:k], route, *parent.routes[k + 1 :])
            candidates.append(scored(fleet, replace(parent, routes=routes), watched))
        if len(candidates) * len(fleet) ** 0.5 >= CANDIDATES:
            break
    return max(candidates, key=lambda one: one.score, default=parent)


def _crossovers(
    parent: Solution, population: Sequence[Solution], rng: np.random.Generator
) -> Iterator[tuple[int, Floats]]:
    """One of the parent's routes, with a stretch replaced by a stretch of another solution's."""
    others = [one for one in population if one is not parent]
    for _ in range(DRAWS if others else 0):
        k, j = rng.integers(len(parent.routes), size=2)
        route, donor = parent.routes[k], others[rng.integers(len(others))].routes[j]
        if min(len(route), len(donor)) <= FEWEST_CORNERS:
            continue
        # The donor's stretch is any; it goes in where the route passes nearest to its ends.
        ends = np.sort(rng.integers(-len(donor) // 6, len(donor) * 7 // 6, size=2))
        first, last = ends.clip(1, len(donor) - 2)
        stretch = donor[first : last + 1]
        jitter = rng.uniform(1, 1.5, (2, len(route)))  # lets a loop choose between its two ends
        a, b = (np.linalg.norm(route - stretch[[0, -1], None], axis=-1) * jitter).argmin(axis=1)
        if len(stretch) >= FEWEST_CORNERS:
            before, after = min(a, b, len(route) - 2), max(a, b, 1)
            yield (
                k,
                np.vstack([route[: before + 1], stretch[:: 1 if a <= b else -1], route[after:]]),
            )

"""Close-enough orienteering: a prize is won by touching its disc anywhere along a leg."""

import math
from typing import Any, NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.core.jit import jit
from firepatrol.routing.objective import (
    Leg,
    Objective,
    Sightings,
    Words,
    add,
    boxes_of,
    hilbert_order,
    implements,
    look,
    worth,
)
from firepatrol.routing.planners import NoRoute
from firepatrol.routing.search import Search
from firepatrol.routing.visibility.annealer import MOST_CORNERS, Step, Workspace, anneal
from firepatrol.routing.visibility.evolution import evolve
from firepatrol.routing.visibility.leg_costs import LegCosts
from firepatrol.routing.visibility.population import (
    Aircraft,
    Annealing,
    Solution,
    Stage,
    points_of,
    team_of,
    team_size,
)

DISCS_A_WORD = 16  # few, so that a leg misses most words' boxes
ROUNDING = 1e-9  # discs and the budget are this share smaller, so that any checker agrees
STAGES = (  # how many solutions, and the cooling
    (8, Stage(0.35, (0.8, 0.1), (0.05, 0.03), 6.0)),
    (8, Stage(0.4, (0.25, 0.04), (0.03, 0.01), 4.0, generations=5)),
    (2, Stage(0.2, (0.1, 0.003), (0.01, 0.003), 2.0)),
    (2, Stage(0.05, (0.005, 0.0005), (0.003, 0.0005), 1.0, settles=True)),
)


class Discs(NamedTuple):
    rows: Floats  # [word, field, disc]; the fields are x, y, the radius squared and the prize
    boxes: Floats


@implements(look, Discs)
def _look(discs: Discs, leg: Leg, seen: Sightings, logged: int) -> int:
    x, y, east, north = leg[0], leg[1], leg[2] - leg[0], leg[3] - leg[1]
    west, south = min(leg[0], leg[2]), min(leg[1], leg[3])
    inverse, boxes, rows = 1 / (east * east + north * north + 1e-30), discs.boxes, discs.rows
    for word in range(len(boxes)):
        misses = (boxes[word, 2] < west) | (boxes[word, 0] > west + abs(east))
        if misses | (boxes[word, 3] < south) | (boxes[word, 1] > south + abs(north)):
            continue
        bits = 0
        for disc in range(rows.shape[2]):
            u, v = rows[word, 0, disc] - x, rows[word, 1, disc] - y
            along = min(max((u * east + v * north) * inverse, 0.0), 1.0)
            u, v = u - along * east, v - along * north
            bits |= int(u * u + v * v <= rows[word, 2, disc]) << disc
        logged = add(seen, logged, np.uint64(word), np.uint64(bits))
    return logged


@implements(worth, Discs)
def _worth(discs: Discs, word: int, bits: np.uint64) -> float:
    total = 0.0
    if bits:
        for disc in range(DISCS_A_WORD):
            total += discs.rows[word, 3, disc] * ((np.int64(bits) >> disc) & 1)
    return total


@jit()
def _anneal(
    discs: Discs, costs: LegCosts, start: Floats, others: Words,
    limits: Floats, prices: Floats, step: Step, work: Workspace,
) -> Any:  # fmt: skip
    return anneal(discs, costs, start, others, limits, prices, step, work)


def solve_close_enough(
    xy: Floats,
    radii: Floats,
    prizes: Floats,
    start: Floats,
    end: Floats,
    budget: float,
    search: Search,
) -> Floats:
    """The corners of a route no longer than the budget, from `start` to `end`."""
    straight = np.array([start, end], float)
    if (direct := math.dist(*straight)) > budget:
        raise NoRoute(
            f"The way from the start to the end costs {direct:g}, which is over the budget of "
            f"{budget:g}. Raise the budget."
        )
    through = np.hypot(*(xy - straight[0]).T) + np.hypot(*(xy - straight[1]).T) - 2 * radii
    wanted = (prizes > 0) & (through <= budget)
    if not wanted.any() or budget == 0:
        return straight
    xy, radii, prizes = xy[wanted], radii[wanted], prizes[wanted] / prizes[wanted].min()
    fleet = [Aircraft(_objective(xy, radii, prizes, budget), LegCosts())]
    limits = np.array([[budget * (1 - ROUNDING), MOST_CORNERS]])
    points_of(fleet[0], straight)
    annealing, rng = Annealing(search), np.random.default_rng(search.seed)
    firsts = rng.choice(len(xy), (team_size(search, STAGES[0][0]), 2), p=prizes / prizes.sum())
    solutions = [Solution.of([np.vstack([start, xy[pair], end])], limits) for pair in firsts]
    for size, stage in STAGES:
        team = team_of(search, solutions[:size]) if annealing.spent else solutions
        solutions = evolve(annealing, fleet, team, stage)
    return next((one.routes[0] for one in solutions if one.fits), straight)


def _objective(xy: Floats, radii: Floats, prizes: Floats, budget: float) -> Objective:
    order, words = hilbert_order(xy), -(-len(xy) // DISCS_A_WORD)
    xy, radii = xy[order], radii[order, None]
    rows = np.full((words * DISCS_A_WORD, 4), -1.0)  # nothing is inside a negative square
    rows[: len(xy)] = np.c_[xy, (radii * (1 - ROUNDING)) ** 2, prizes[order]]
    by_word = rows.reshape(words, DISCS_A_WORD, 4).swapaxes(1, 2).copy()
    discs = Discs(by_word, boxes_of(xy - radii, xy + radii, DISCS_A_WORD))
    spacing = np.ptp(xy, axis=0).max() / math.sqrt(len(xy))
    scale = float(max(np.median(radii), spacing / 2, budget / 1000))
    return Objective(discs, _anneal, words, 0, scale, scale / 300)

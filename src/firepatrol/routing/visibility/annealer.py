"""Simulated annealing of one route, compiled for whichever objective is passed in.

A sweep slides a window of a few legs along the route and tries moves inside it. What the legs
before and after the window watch is kept as two sets, so a move costs only its window's legs.
Energy and items are limited by prices, which rise while the route is over a limit.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats
from firepatrol.routing.objective import Sightings, Words, inlined, inner, look, outer, undo, worth
from firepatrol.routing.visibility.leg_costs import LegCosts, leg_cost
from firepatrol.routing.visibility.moves import MOST_ADDED, below, copy, nudged, reordered, uniform

MOST_CORNERS = 5000
WIDTHS = np.array([2, 2, 2, 2, 2, 3, 3, 3, 3, 4, 6, 12, MOST_CORNERS])  # of windows, in legs
MOVES_A_WINDOW = 8
PRICE_STEP = 0.05  # the most that a sweep changes a price
LEAST_PRICE = 0.02  # of the usual worth of a metre, so that no energy is spent for nothing
CORNER_PRICE = 1.0  # temperatures; without it, heat alone would breed corners
GAIN, ENERGY, ITEMS = 0, 1, 2


class Step(NamedTuple):
    """One step of the cooling schedule."""

    heat_m: float  # the temperature, as the usual worth of so many metres
    softness: float  # going this share over a limit multiplies its price by e
    finest_m: float  # the sizes of moves
    widest_m: float
    legs: int  # to evaluate; the sweep that passes this count is finished


class Workspace(NamedTuple):
    before: Sightings  # by other routes, and by this one up to the window
    after: Sightings
    logged_after: NDArray[np.int64]  # the length of that log without each leg
    swept: Floats
    window: Floats
    trial: Floats
    state: Words  # of the random numbers


def workspace(words: int, scratch_words: int, seed: int) -> Workspace:
    scratch = np.empty(scratch_words, np.uint64)
    before, after = (
        Sightings(np.zeros(words, np.uint64), np.empty((64 * words + 1, 2), np.uint64), scratch)
        for _ in range(2)
    )
    swept, window, trial = np.empty((3, MOST_CORNERS, 2))
    logged, state = np.empty(MOST_CORNERS, np.int64), np.array([seed], np.uint64)
    return Workspace(before, after, logged, swept, window, trial, state)


@outer
def anneal(
    data: Any,
    costs: LegCosts,
    start: Floats,
    others: Words,
    limits: Floats,
    prices: Floats,
    step: Step,
    work: Workspace,
) -> tuple[Floats, Floats, Floats, int]:
    """The last route, its totals, the best route within the limits or none, and legs evaluated.

    Points in `others` are worth nothing. `prices` are updated: they are multiples of the route's
    worth over each limit. `work.before.points` is left with the others' points and the route's.
    """
    route, best, totals = np.empty((MOST_CORNERS, 2)), np.empty((MOST_CORNERS, 2)), np.empty(3)
    count = copy(start, 0, len(start), route, 0)
    kept, kept_gain, kept_energy, legs = 0, -1.0, 0.0, 0
    for word in range(len(others)):
        work.before.points[word], work.after.points[word] = others[word], 0
    totals[GAIN], totals[ENERGY], totals[ITEMS] = _evaluate(
        data, costs, route, count, math.inf, work
    )
    while True:
        gain, energy = totals[GAIN], totals[ENERGY]
        fits = energy <= limits[0] and totals[ITEMS] <= limits[1]
        if fits and (gain > kept_gain + 1e-6 or (gain > kept_gain - 1e-6 and energy < kept_energy)):
            kept, kept_gain, kept_energy = copy(route, 0, count, best, 0), gain, energy
        if legs >= step.legs:
            break
        count, spent = _sweep(data, costs, route, count, totals, limits, prices, step, work)
        legs += spent
        for word in range(len(others)):
            work.before.points[word] = others[word]
        for k in range(2):
            over = (totals[1 + k] / limits[k] - 1) / step.softness
            prices[k] *= math.exp(PRICE_STEP * min(max(over, -1.0), 1.0))
            prices[k] = min(max(prices[k], LEAST_PRICE), 1 / LEAST_PRICE)
    for leg in range(count - 1):
        _look(data, route, leg, work.before, 0)
    return route[:count], totals, best[:kept], legs


@inner
def _sweep(
    data: Any,
    costs: LegCosts,
    route: Floats,
    count: int,
    totals: Floats,
    limits: Floats,
    prices: Floats,
    step: Step,
    work: Workspace,
) -> tuple[int, int]:
    """Changes `route` and `totals`, and returns the new count and the legs evaluated."""
    window, trial, state = work.window, work.trial, work.state
    logged = 0
    for leg in range(count - 2, -1, -1):
        work.logged_after[leg] = logged
        logged = _look(data, route, leg, work.after, logged)
    scale = max(totals[GAIN], 1.0)
    rate = scale / min(max(totals[ENERGY], step.widest_m), limits[0])
    temperature, width = rate * step.heat_m, WIDTHS[below(state, len(WIDTHS))]
    # Of a route's worth, so the same numbers suit every site.
    weights = scale * prices[0], scale * prices[1], rate * LEAST_PRICE

    swept, taken, size, legs = 0, 1, copy(route, 0, 1, window, 0), 2 * count
    while True:
        while size <= width and taken < count:
            logged = undo(work.after, logged, work.logged_after[taken - 1])
            size, taken = copy(route, taken, taken + 1, window, size), taken + 1
        gain, energy, items = _evaluate(data, costs, window, size, math.inf, work)
        charge = _charge(totals[ENERGY], totals[ITEMS], limits, weights, step.softness)
        legs += size - 1
        for _ in range(MOVES_A_WINDOW):
            if swept + size + count - taken + MOST_ADDED > MOST_CORNERS:
                break
            if size > 3 and uniform(state) < (0.6 if size > 8 else 0.05):
                tried = reordered(window, size, trial, state)
            else:
                step_m = step.finest_m * (step.widest_m / step.finest_m) ** uniform(state)
                tried = nudged(window, size, trial, step_m, state)
            if not tried:
                continue
            legs += tried - 1
            most = energy + limits[0]  # as through an obstacle
            new_gain, new_energy, new_items = _evaluate(data, costs, trial, tried, most, work)
            all_energy = totals[ENERGY] + new_energy - energy
            all_items = totals[ITEMS] + new_items - items
            new_charge = _charge(all_energy, all_items, limits, weights, step.softness)
            luck = math.log(1 - uniform(state)) + CORNER_PRICE * (tried - size)
            if new_gain - gain - (new_charge - charge) > temperature * luck:
                totals[GAIN] += new_gain - gain
                totals[ENERGY], totals[ITEMS] = all_energy, all_items
                gain, energy, items, charge = new_gain, new_energy, new_items, new_charge
                size = copy(trial, 0, tried, window, 0)
        if taken == count:
            return copy(work.swept, 0, copy(window, 0, size, work.swept, swept), route, 0), legs
        done = max(size - 1 - width // 2, 1)
        for leg in range(done):
            _look(data, window, leg, work.before, 0)
        swept, size = copy(window, 0, done, work.swept, swept), copy(window, done, size, window, 0)


@inner
def _look(data: Any, corners: Floats, k: int, seen: Sightings, logged: int) -> int:
    leg = corners[k, 0], corners[k, 1], corners[k + 1, 0], corners[k + 1, 1]
    return look(data, leg, seen, logged)


@inner
def _evaluate(
    data: Any, costs: LegCosts, corners: Floats, count: int, most: float, work: Workspace
) -> tuple[float, float, float]:
    """The worth of what only these legs watch, their energy and their items.

    Legs that take more than the `most` energy are not looked along.
    """
    gain = energy = items = 0.0
    logged, before = 0, work.before
    for k in range(count - 1):
        leg = corners[k, 0], corners[k, 1], corners[k + 1, 0], corners[k + 1, 1]
        cost = leg_cost(costs, leg)
        energy, items = energy + cost[0], items + cost[1]
    for k in range(count - 1 if energy <= most else 0):
        leg = corners[k, 0], corners[k, 1], corners[k + 1, 0], corners[k + 1, 1]
        logged = look(data, leg, before, logged)
    for row in range(logged):
        word, bits = before.log[row, 0], before.log[row, 1]
        before.points[word] ^= bits
        gain += worth(data, word, bits & ~work.after.points[word])
    return gain, energy, items


@inlined
def _charge(
    energy: float, items: float, limits: Floats, weights: tuple[float, float, float], soft: float
) -> float:
    over = _ramp((energy / limits[0] - 1) / soft), _ramp((items / limits[1] - 1) / soft)
    return float(soft * (weights[0] * over[0] + weights[1] * over[1]) + weights[2] * energy)


@inlined
def _ramp(x: float) -> float:
    """Exponential at first, and straight once a route is far over, so that it shrinks with care."""
    return math.exp(x) if x < 1.5 else math.exp(1.5) * (x - 0.5)

"""From an agent's vector to a route, and from a route to its fitness."""

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.core.jit import jit
from firepatrol.routing.costs import Nodes, bends, leg_cost
from firepatrol.routing.measures import HIGH_RISK
from firepatrol.routing.paper.region_problem import RegionProblem

Weights = tuple[float, float, float]
"""Of risk, distance and coverage."""


@jit()
def chosen_numbers(x: Floats, size: int) -> Nodes:
    """Rounds reals in [1, size] to distinct numbers from 0. A repeat takes the nearest free one."""
    taken = np.zeros(size, np.bool_)
    chosen = np.empty(len(x), np.int64)
    repeats = np.empty(len(x), np.int64)
    count = 0
    for k in range(len(x)):
        chosen[k] = int(x[k] + 0.5) - 1
        repeats[count] = k
        count += taken[chosen[k]]
        taken[chosen[k]] = True
    for k in repeats[:count]:
        below = above = chosen[k]
        while taken[below] and taken[above]:
            below, above = max(below - 1, 0), min(above + 1, size - 1)
        chosen[k] = above if taken[below] else below
        taken[chosen[k]] = True
    return chosen


@jit()
def nearest_first(
    region: RegionProblem, path: Nodes, flown: float, chosen: Nodes, budget: float
) -> tuple[Nodes, float]:
    """From the path's end to the nearest chosen target, until one would put the end out of range.

    `flown` is the path's cost. Returns the route and its cost without the last leg.
    """
    xy, turn, home = region.costs.xy, region.costs.turn, region.home
    near, near_gap, near_cost = region.near, region.near_gap, region.near_cost
    waiting, left = chosen.copy(), len(chosen)
    slot = np.full(region.size, -1, np.int32)
    for k in range(left):
        slot[waiting[k]] = k
    count, here = len(path), path[-1]
    route = np.empty(count + left + 1, np.int64)
    for k in range(count):
        route[k] = path[k]
    while left:
        there, step = -1, np.inf
        for k in range(near.shape[1]):
            if slot[near[here, k]] >= 0:
                if near_cost[here, k] < step:
                    there, step = near[here, k], near_cost[here, k]
                if step <= near_gap[here, k] + 0.5:  # no later neighbour is cheaper
                    break
        if there < 0:
            for k in range(left):
                other = waiting[k]
                square = (xy[other, 0] - xy[here, 0]) ** 2 + (xy[other, 1] - xy[here, 1]) ** 2
                if square < step:
                    there, step = other, square
            step = leg_cost(region.costs, here, there)
        back = home[there]
        if turn > 0:
            step += turn * (count > 1 and bends(xy, route[count - 2], here, there))
            back += turn * bends(xy, here, there, region.end)
        if flown + step + back > budget:
            break
        flown += step
        route[count] = here = there
        count += 1
        left -= 1
        waiting[slot[there]] = waiting[left]
        slot[waiting[left]] = slot[there]
        slot[there] = -1
    route[count] = region.end
    return route[: count + 1], flown


@jit()
def decode(region: RegionProblem, x: Floats) -> tuple[Nodes, float]:
    chosen = region.by_number[chosen_numbers(x, region.size)]
    return nearest_first(region, np.full(1, region.start), 0.0, chosen, region.budget)


@jit()
def fitness(
    risk: Floats, route: Nodes, flown: float, weights: Weights, growing_weight: bool
) -> tuple[float, int]:
    """The fitness, to minimise, and the number of high-risk cells. The route has a target."""
    total, high, cells = 0.0, 0, len(route) - 2
    for k in range(1, cells + 1):
        total += risk[route[k]]
        high += risk[route[k]] >= HIGH_RISK
    growth = 1 + high / cells if growing_weight else 1.0
    w_risk, w_distance, w_coverage = weights
    agr, adr, coverage = total / cells, flown / total, cells / len(risk)
    return -w_risk * growth * agr + w_distance * adr - w_coverage * coverage, high

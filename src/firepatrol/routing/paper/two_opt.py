"""2-opt: reverse a stretch of the route wherever that makes the whole cheaper."""

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.core.jit import jit
from firepatrol.routing.costs import Costs, Nodes, bends, distance, leg_cost


@jit()
def _turns_added(xy: Floats, route: Nodes, i: int, j: int) -> int:
    """By reversing route[i + 1 : j + 1]. Only the four nodes at its ends turn differently."""
    a, b, c, d = route[i], route[i + 1], route[j], route[j + 1]
    added = int(bends(xy, a, c, route[j - 1])) - int(bends(xy, route[j - 1], c, d))
    added += int(bends(xy, route[i + 2], b, d)) - int(bends(xy, a, b, route[i + 2]))
    if i > 0:
        added += int(bends(xy, route[i - 1], a, c)) - int(bends(xy, route[i - 1], a, b))
    if j + 2 < len(route):
        added += int(bends(xy, b, d, route[j + 2])) - int(bends(xy, c, d, route[j + 2]))
    return added


@jit()
def two_opt(costs: Costs, given: Nodes) -> Nodes:
    route, xy, turn = given.copy(), costs.xy, costs.turn
    legs = np.empty(len(route) - 1)
    for k in range(len(legs)):
        legs[k] = leg_cost(costs, route[k], route[k + 1])
    improved = True
    while improved:
        improved = False
        for i in range(len(legs) - 2):
            for j in range(i + 2, len(legs)):
                a, b, c, d = route[i], route[i + 1], route[j], route[j + 1]
                old = legs[i] + legs[j] - 1e-7
                least = distance(xy, costs.rounded, a, c)
                if least >= old + 4 * turn:
                    continue
                if turn > 0:
                    old -= turn * _turns_added(xy, route, i, j)
                if least + distance(xy, costs.rounded, b, d) >= old:
                    continue
                first, second = leg_cost(costs, a, c), leg_cost(costs, b, d)
                if first + second < old:
                    for k in range((j - i) // 2):
                        route[i + 1 + k], route[j - k] = route[j - k], route[i + 1 + k]
                    for k in range((j - i - 1) // 2):
                        legs[i + 1 + k], legs[j - 1 - k] = legs[j - 1 - k], legs[i + 1 + k]
                    legs[i], legs[j] = first, second
                    improved = True
    return route

"""Small greedy changes that bring a route just under its true budget, whichever planner made it.

The default planner has a faster, sampled repair, which works only on its own linked tours.
"""

import numpy as np
from scipy.spatial import KDTree

from firepatrol.core.arrays import Floats
from firepatrol.core.jit import jit
from firepatrol.routing.costs import Costs, Nodes, route_cost
from firepatrol.routing.problem import Route

LONGEST_STRING = 4
NEIGHBOURS = 12


@jit()
def _change(costs: Costs, route: Nodes, before: int, after: int, node: int) -> float:
    """The cost of putting `node`, or nothing for -1, between two places of the route."""
    first, last = max(before - 1, 0), min(after + 1, len(route) - 1)
    window, size = np.empty(5, np.int64), 0
    for k in range(first, last + 1):
        if k == after and node >= 0:
            window[size] = node
            size += 1
        if k <= before or k >= after:
            window[size] = route[k]
            size += 1
    return float(route_cost(costs, window[:size]) - route_cost(costs, route[first : last + 1]))


@jit()
def _changes(costs: Costs, route: Nodes, before: Nodes, after: Nodes, nodes: Nodes) -> Floats:
    found = np.empty(len(nodes))
    for k in range(len(nodes)):
        found[k] = _change(costs, route, before[k], after[k], nodes[k])
    return found


def trimmed(costs: Costs, prizes: Floats, route: Route, saving: float) -> Route:
    """Without the strings of targets that earn least for their cost; at least one goes."""
    while len(route) > 2:
        before = np.repeat(np.arange(len(route)), LONGEST_STRING)
        after = before + np.tile(np.arange(LONGEST_STRING) + 2, len(route))
        before, after = before[after < len(route)], after[after < len(route)]
        saved = -_changes(costs, route, before, after, np.full(len(before), -1))
        earned = np.cumsum(prizes[route])
        # Saving more than is asked for is no merit.
        merit = np.minimum(saved, saving + costs.turn) / (earned[after - 1] - earned[before] + 1e-9)
        best = int(merit.argmax())
        route = np.r_[route[: before[best] + 1], route[after[best] :]]
        saving -= saved[best]
        if saving <= 0:
            break
    return route


def _insertions(
    costs: Costs, route: Route, tree: KDTree, unvisited: Nodes, neighbours: int
) -> tuple[Nodes, Nodes, Floats]:
    """Places in the route, the nearby targets that could follow each, and what that would add."""
    neighbours = min(neighbours, len(unvisited))
    near = unvisited[tree.query(costs.xy[route], neighbours)[1].reshape(len(route), -1)]
    nodes = np.c_[near[:-1], near[1:]].ravel()
    before = np.repeat(np.arange(len(route) - 1), 2 * neighbours)
    return before, nodes, _changes(costs, route, before, before + 1, nodes)


def cheapest_additions(costs: Costs, route: Route, unvisited: Nodes, count: int) -> list[Route]:
    """The route with one more target, for each of the few that add least."""
    if not len(unvisited):
        return []
    before, nodes, added = _insertions(costs, route, KDTree(costs.xy[unvisited]), unvisited, count)
    order = np.argsort(added, kind="stable")
    firsts = order[np.sort(np.unique(nodes[order], return_index=True)[1])]
    return [np.insert(route, before[k] + 1, nodes[k]) for k in firsts[:count]]


def filled(costs: Costs, prizes: Floats, route: Route, spare: float, unvisited: Nodes) -> Route:
    """With the unvisited targets that earn most for their cost, as far as `spare` goes."""
    tree = KDTree(costs.xy[unvisited])
    taken = np.zeros(len(prizes), bool)
    while len(unvisited):
        neighbours = NEIGHBOURS + int(taken.sum()) // 4
        before, nodes, added = _insertions(costs, route, tree, unvisited, neighbours)
        added[taken[nodes]] = np.inf
        chosen: dict[int, int] = {}
        order = np.argsort(np.maximum(added, 0) / prizes[nodes], kind="stable")
        for k in order[added[order] <= spare][: 5 * NEIGHBOURS]:
            # Changes that are two legs apart do not alter each other's cost.
            apart = all(abs(before[k] - place) > 1 for place in chosen)
            if apart and added[k] <= spare and not taken[nodes[k]]:
                chosen[before[k]] = nodes[k]
                taken[nodes[k]] = True
                spare -= added[k]
        if not chosen:
            break
        route = np.insert(route, np.array(list(chosen)) + 1, list(chosen.values()))
    return route

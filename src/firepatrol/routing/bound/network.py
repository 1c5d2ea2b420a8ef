"""The nodes and edges that some valid route might use.

Costs need not obey the triangle inequality, so only straight distances ever rule anything out.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from firepatrol.core.arrays import Flags, Floats
from firepatrol.core.jit import jit
from firepatrol.routing.costs import Costs, Nodes
from firepatrol.routing.narrowing import reachable
from firepatrol.routing.problem import TOLERANCE, Problem


class Network(NamedTuple):
    """The `size` targets in reach come first, then the trips' ends."""

    costs: Costs  # in the problem's numbering
    nodes: Nodes  # each node's number in the problem
    size: int
    xy: Floats  # shrunk, so that no leg costs less than its length here
    prizes: Floats  # of the targets
    ends: Nodes  # [trip, start or end]
    budget: float  # of all trips together
    to_spare: Floats  # the most budget that any trip can have left on reaching each node
    to_finish: Floats  # the least cost from each node to any trip's end
    most_degrees: Floats  # how many trips' ends each node is
    turning: Flags  # the targets whose turns are counted


def _least_cost_a_metre(costs: Costs) -> float:
    """Rounding takes up to a half from each leg, which matters most for the shortest."""
    points = np.unique(costs.xy, axis=0) if costs.rounded else costs.xy[:0]
    if len(points) < 2:
        return 1 - 1e-9
    shortest = KDTree(points).query(points, k=2)[0][:, 1].min()
    return float(max(1 - 0.5 / shortest, 2 / 3 if shortest > 0.51 else 0.0) * (1 - 1e-9))


def network_of(problem: Problem) -> Network:
    xy = problem.costs.xy * _least_cost_a_metre(problem.costs)
    spare, finish = np.full(len(xy), -np.inf), np.full(len(xy), np.inf)
    for start, end, budget in set(problem.trips):
        left, back = budget + TOLERANCE - np.hypot(*(xy - xy[start]).T), np.hypot(*(xy - xy[end]).T)
        spare, finish = np.maximum(spare, left), np.minimum(finish, back)
    in_reach = reachable(xy, ((xy[a], xy[b], most + TOLERANCE) for a, b, most in problem.trips))
    targets = problem.targets[in_reach[problem.targets]]
    terminals, ends = np.unique([trip[:2] for trip in problem.trips], return_inverse=True)
    nodes = np.concatenate([targets, terminals]).astype(np.int64)
    # A leg of no length has no direction, and hides the turns at its ends.
    _, places, copies = np.unique(xy[nodes], axis=0, return_inverse=True, return_counts=True)
    return Network(
        costs=problem.costs,
        nodes=nodes,
        size=len(targets),
        xy=xy[nodes],
        prizes=problem.prizes[targets].astype(np.float64),
        ends=len(targets) + ends.reshape(-1, 2),
        budget=float(sum(trip.budget + TOLERANCE for trip in problem.trips)),
        to_spare=spare[nodes],
        to_finish=finish[nodes],
        most_degrees=np.bincount(len(targets) + ends.ravel(), minlength=len(nodes)).astype(float),
        turning=(copies[places.ravel()] == 1) & (np.arange(len(nodes)) < len(targets)),
    )


@jit(inline="always")
def most_cost(to_spare: Floats, to_finish: Floats, a: int, b: int) -> float:
    """No valid route has a dearer leg between these two nodes."""
    return float(max(to_spare[a] - to_finish[b], to_spare[b] - to_finish[a]))


def most_costs(network: Network, a: Nodes, b: Nodes) -> Floats:
    spare, finish = network.to_spare, network.to_finish
    return np.maximum(spare[a] - finish[b], spare[b] - finish[a])


class Knapsack(NamedTuple):
    bound: float
    visits: int
    price: float  # the prize a metre of the first target that does not fit


def knapsack(network: Network) -> Knapsack:
    """As if each target could be reached from its nearest neighbour."""
    weights = KDTree(network.xy).query(network.xy[: network.size], k=2)[0][:, 1]
    worth = network.prizes / np.maximum(weights, 1e-300 + 1e-12 * network.budget)
    order = np.argsort(-worth)
    full = int(np.searchsorted(np.cumsum(weights[order]), network.budget))
    price = max(worth[order[full]], 0.0) if full < network.size else 0.0
    bound = price * network.budget + np.maximum(network.prizes - price * weights, 0).sum()
    return Knapsack(float(bound), max(full, 1), float(price))

"""A proof of how much any routes could collect at most. docs/maintainers/bound.md says why it holds."""

import math
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from firepatrol.core.progress import CancelCheck, Progress, never, silent
from firepatrol.routing.bound.cuts import violated_cuts
from firepatrol.routing.bound.network import Network, knapsack_bound, network_of, yields
from firepatrol.routing.bound.pricing import best_edges, blocks_of
from firepatrol.routing.bound.relaxation import Relaxation
from firepatrol.routing.costs import Nodes
from firepatrol.routing.problem import Problem, Route

__all__ = ["upper_bound"]

STAGE = "Proving the bound"
MOST_TARGETS = 30_000
"""Above this, one round of the relaxation takes too long, and the knapsack bound stands."""
FIRST_TARGETS = 1500
FIRST_NEIGHBOURS = 8
NEW_EDGES = 500


def _first_edges(network: Network, known: Sequence[Route]) -> Nodes:
    """The direct trips, the known routes, and short edges between the most promising targets."""
    place = np.full(len(network.costs.xy), -1)
    place[network.nodes] = np.arange(len(network.nodes))
    flown = [place[np.column_stack([route[:-1], route[1:]])] for route in known]
    best = np.argsort(-yields(network)[1], kind="stable")[:FIRST_TARGETS]
    nodes = np.unique(np.concatenate([best, network.ends.ravel(), *map(np.ravel, flown)]))
    ranks = np.arange(1, min(FIRST_NEIGHBOURS + 1, len(nodes)) + 1)
    near = nodes[KDTree(network.xy[nodes]).query(network.xy[nodes], k=ranks)[1]]
    short = np.column_stack([np.repeat(nodes, len(ranks)), near.ravel()])
    return np.vstack([network.ends, short, *flown])


def _bounds(
    network: Network, known: Sequence[Route], stopped: Callable[[], bool]
) -> Iterator[float]:
    """Bounds on the targets' prizes. Each is valid; most are lower than the one before."""
    yield knapsack_bound(network)
    if network.size > MOST_TARGETS or stopped():
        return
    relaxation, blocks = Relaxation(network), blocks_of(network)
    relaxation.add_edges(_first_edges(network, known))
    while solution := relaxation.solve(stopped):
        visits, uses, multipliers = solution
        edges = relaxation.edges
        gains, partners = best_edges(network, blocks, relaxation.prices(multipliers), edges)
        yield relaxation.bound(multipliers, gains)
        cuts = violated_cuts(network, edges, uses, visits)
        wanted = np.argsort(-gains, kind="stable")[:NEW_EDGES]
        wanted = wanted[gains[wanted] > 1e-6 * network.prizes.max()]
        if not len(wanted) and not len(cuts.through):
            return
        relaxation.drop_idle_cuts()
        relaxation.add_cuts(cuts)
        relaxation.add_edges(np.column_stack([wanted, partners[wanted]]))


def upper_bound(
    problem: Problem,
    *,
    known: Sequence[Route] | None = None,
    time_limit_s: float = 15.0,
    progress: Progress = silent,
    cancelled: CancelCheck = never,
) -> float:
    """No valid routes score more than this. Stopping early only makes it looser.

    `known` routes, if they are valid, speed the proof up and end it once they are proven best.
    """
    began = time.monotonic()

    def stopped() -> bool:
        spent = time.monotonic() - began
        progress(STAGE, min(spent / max(time_limit_s, 1e-9), 1.0))
        return spent >= time_limit_s or cancelled()

    network = network_of(problem)
    of_ends = float(problem.prizes[network.nodes[network.size :]].sum())
    if not (network.prizes > 0).any():
        return of_ends
    if known is None or problem.faults(known):
        known = ()
    reached = problem.score(known) if known else of_ends
    whole = not (network.prizes % 1).any()
    least = math.inf
    for bound in _bounds(network, known, stopped):
        safe = bound * (1 + 1e-9)  # for the rounding errors in its sums
        least = min(least, of_ends + (math.floor(safe) if whole else safe))
        if least <= reached * (1 + 1e-8):
            break
    return least

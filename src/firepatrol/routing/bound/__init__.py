"""A proof of how much any routes could collect at most. See docs/maintainers/bound.md."""

import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from firepatrol.core.progress import CancelCheck, Progress, never, silent
from firepatrol.routing.bound.cuts import with_violated
from firepatrol.routing.bound.network import Network, knapsack, network_of
from firepatrol.routing.bound.pricing import best_edges, blocks_of
from firepatrol.routing.bound.relaxation import Relaxation
from firepatrol.routing.costs import Nodes
from firepatrol.routing.problem import Problem, Route

__all__ = ["upper_bound"]

STAGE = "Proving the bound"
MOST_TARGETS = 30_000
"""Above this, one round of the relaxation takes too long, and the knapsack bound stands."""
FIRST_NEIGHBOURS = 8
FIRST_PRICE = 0.9  # as a share of the knapsack's
CUTTING = 0.75
"""The share of the time in which cuts are added. In the rest the duals catch up with them."""
PRICED_EVERY = 3  # rounds
CONVERGED = 1e-4
STALLED = 12  # bounds in a row that gain less than CONVERGED together


def _first_edges(network: Network, known: Sequence[Route]) -> Nodes:
    """The direct trips, the known routes, and the edges between neighbours."""
    place = np.full(len(network.costs.xy), -1)
    place[network.nodes] = np.arange(len(network.nodes))
    flown = [place[np.column_stack([route[:-1], route[1:]])] for route in known]
    ranks = np.arange(1, min(FIRST_NEIGHBOURS + 1, len(network.nodes)) + 1)
    near = KDTree(network.xy).query(network.xy, k=ranks)[1]
    short = np.column_stack([np.repeat(np.arange(len(near)), len(ranks)), near.ravel()])
    return np.vstack([network.ends, short, *flown])


def _bounds(network: Network, known: Sequence[Route], done: Callable[[], float]) -> Iterator[float]:
    """Falling bounds on the targets' prizes. `done` is the share of the time that is spent."""
    least, visits, price = knapsack(network)
    yield least
    if network.size > MOST_TARGETS or (spent := done()) >= 1:
        return
    relaxation, blocks = Relaxation(network, visits, FIRST_PRICE * price), blocks_of(network)
    relaxation.add_edges(_first_edges(network, known))
    history: list[float] = []
    for number in itertools.count():
        relaxation.improve()
        before, spent = spent, done()
        last = 2 * spent - before >= 1  # another round would end too late
        cuts = relaxation.cuts
        if spent < CUTTING:
            cuts = with_violated(cuts, network, relaxation.solution, least)
        uncut = cuts.size == relaxation.cuts.size
        if last or uncut or number % PRICED_EVERY == 0:
            gains, partners = best_edges(network, blocks, relaxation.prices(), relaxation.edges)
            history.append(bound := relaxation.bound(gains))
            yield (least := min(least, bound))
            solved = uncut and abs(bound - relaxation.value) <= CONVERGED * bound
            stalled = min(history) >= min(history[:-STALLED], default=math.inf) * (1 - CONVERGED)
            if last or (solved and spent < CUTTING) or stalled or least <= 0:
                return
            wanted = np.flatnonzero(gains > 1e-5 * network.prizes.max())
            relaxation.add_edges(np.column_stack([wanted, partners[wanted]]))
        relaxation.replace_cuts(cuts)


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

    def done() -> float:
        spent = min((time.monotonic() - began) / time_limit_s, 1.0) if time_limit_s > 0 else 1.0
        progress(STAGE, spent)
        return 1.0 if cancelled() else spent

    network = network_of(problem)
    of_ends = float(problem.prizes[network.nodes[network.size :]].sum())
    if not (network.prizes > 0).any():
        return of_ends
    if known is None or problem.faults(known):
        known = ()
    reached = problem.score(known) if known else of_ends
    whole = not (network.prizes % 1).any()
    least = math.inf
    for bound in _bounds(network, known, done):
        safe = bound * (1 + 1e-9)  # for the rounding errors in its sums
        least = min(least, of_ends + (math.floor(safe) if whole else safe))
        if least <= reached * (1 + 1e-8):
            break
    return least

"""The porcupine's four defences, as moves on routes. Two explore and two exploit."""

from collections.abc import Sequence

import numpy as np

from firepatrol.routing.costs import Nodes
from firepatrol.routing.plus.annealer import COLD, Agent, Annealer
from firepatrol.routing.plus.sampling import Rng, log_uniform, weighted_choice
from firepatrol.routing.plus.tour import NONE

REPAIR_TEMPERATURE = 0.2
"""The temperature at which a forced change is worked in."""
REPAIR_STEPS, REHEATING_STEPS = 30, 100  # for each node concerned
SETTLING_STEPS, FINISHING_STEPS = 4, 3  # for each node of the routes
MATES = 2


def sight(annealer: Annealer, rng: Rng, agent: Agent, others: Sequence[Agent]) -> Agent:
    """Takes in a risky patch that the routes miss, and gives up the stretches that pay least."""
    data = annealer.data
    annealer.start(agent.order, agent.prices, rng)
    free, points = annealer.unvisited(), data.points
    if not len(free):
        return odour(annealer, rng, agent, others)
    count = int(log_uniform(rng, 3, max(0.2 * len(agent.order) / len(data.budgets), 5)))
    seen = free[weighted_choice(rng, data.density[free] ** 2, int(log_uniform(rng, 1, 16)))]
    route = points[agent.order[:: 1 + len(agent.order) // 300]]
    away = np.abs(points[seen, None] - route).min(axis=1)
    centre = seen[np.argmax(data.density[seen] / (count * data.spacing + 2 * away))]
    least = min(float(np.median(agent.prices)) * data.visit_costs[centre], data.prizes[centre])
    worthy = free[data.prizes[free] >= least]
    gaps = np.abs(points[worthy] - points[centre])
    close = np.flatnonzero(gaps <= 2 * np.sqrt(count) * data.neighbour_distance)
    annealer.visit(worthy[close[np.argsort(gaps[close], kind="stable")[:count]]])
    return _rebalanced(annealer, rng, agent)


def sound(annealer: Annealer, rng: Rng, agent: Agent, others: Sequence[Agent]) -> Agent:
    """Takes over one large difference of another agent, even at a loss, and works it in."""
    annealer.start(agent.order, agent.prices, rng)
    mate = others[int(rng.integers(len(others)))]
    with annealer.budgets_ignored():
        annealer.recombine(
            mate, 30, shortest=int(log_uniform(rng, 6, 40)), allowance=log_uniform(rng, 1, 8)
        )
    annealer.recombine(mate, len(agent.order) // 4)
    return _rebalanced(annealer, rng, agent)


def odour(annealer: Annealer, rng: Rng, agent: Agent, others: Sequence[Agent]) -> Agent:
    """Reheats the routes around one place, and takes back whatever was better before."""
    annealer.start(agent.order, agent.prices, rng)
    points = annealer.data.points[agent.order]
    around = np.argsort(np.abs(points - rng.choice(points)), kind="stable")
    around = agent.order[around[: int(log_uniform(rng, 15, 60))]]
    annealer.anneal(
        REHEATING_STEPS * len(around), log_uniform(rng, 0.2, 0.6), COLD, price_gain=0, near=around
    )
    annealer.recombine(agent, len(around))
    return _settled(annealer)


def attack(annealer: Annealer, rng: Rng, agent: Agent, others: Sequence[Agent]) -> Agent:
    """Takes over whatever a few other agents do better."""
    annealer.start(agent.order, agent.prices, rng)
    for mate in rng.permutation(len(others))[:MATES]:
        annealer.recombine(others[mate], len(agent.order) // 4 + 5)
    return _settled(annealer)


SHARES = {sight: 2, sound: 2, odour: 1, attack: 4}


def _changed(annealer: Annealer, parent: Agent) -> Nodes:
    """The visited nodes whose legs are not the parent's."""
    tour, a, b = annealer.tour, parent.order[:-1], parent.order[1:]
    broken = (tour.after[a] != b) & (tour.before[a] != b) & (b >= annealer.data.ends)
    changed = np.concatenate([a[broken], b[broken], np.setdiff1d(annealer.order, parent.order)])
    return changed[tour.trip[changed] != NONE]


def _rebalanced(annealer: Annealer, rng: Rng, parent: Agent) -> Agent:
    """Anneals around a forced change first, so that the budget does not simply undo it."""
    changed = _changed(annealer, parent)
    with annealer.budgets_ignored():
        annealer.anneal(
            REPAIR_STEPS * len(changed), REPAIR_TEMPERATURE, COLD, price_gain=0, near=changed
        )
    if rng.random() < 0.5:
        annealer.repair()
    changed = _changed(annealer, parent)
    annealer.anneal(
        REPAIR_STEPS * len(changed), REPAIR_TEMPERATURE, COLD, price_gain=0, near=changed
    )
    return _settled(annealer)


def _settled(annealer: Annealer) -> Agent:
    size = len(annealer.order) + 20
    annealer.anneal(SETTLING_STEPS * size, COLD, COLD)
    return annealer.finish(FINISHING_STEPS * size)

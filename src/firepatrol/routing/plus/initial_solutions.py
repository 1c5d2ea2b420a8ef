"""Where agents come from: a route on the coarse problem, or routes that the caller gave."""

import numpy as np

from firepatrol.routing.plus.annealer import COLD, Agent, Annealer
from firepatrol.routing.plus.coarse import coarsened
from firepatrol.routing.plus.problem_data import Order, ProblemData
from firepatrol.routing.plus.sampling import Rng, log_uniform, weighted_choice

WARM, HOT = 0.3, 0.55
"""Temperatures at which a route keeps its shape, and at which it does not."""
SIDES = (0.09, 0.45)
"""A block's side, as a share of the side of the square that one trip's visits would fill."""
COARSE_SHARE = 0.3
"""The share of the steps that goes on the coarse problem."""
FEW_TARGETS, DIRECT_SHARE = 400, 0.5
"""Up to so many targets, this share of the agents is constructed without the coarse problem."""
GREED = (1, 16)
"""The power to which a seed target's weight is raised."""


def constructed(annealer: Annealer, rng: Rng, steps: float, price: float) -> Agent:
    data, hot = annealer.data, WARM
    visits = data.visits / len(data.budgets)
    if annealer.stop.stopped():
        annealer.start(np.arange(data.ends), price, rng)
    elif _starts_directly(data, visits, rng):
        annealer.start(_seed_routes(data, rng), price, rng)
        hot = HOT
        # The best route may be one that no price favours.
        share = log_uniform(rng, 0.03, 0.5)
        with annealer.hard_budgets(share):
            annealer.anneal(0.2 * steps, 2 * HOT / share, COLD / share, price_gain=0)
        steps *= 0.8
    else:
        side = data.neighbour_distance * max(np.sqrt(visits), 10) * log_uniform(rng, *SIDES)
        _start_from_coarse_route(annealer, rng, COARSE_SHARE * steps, price, side)
        steps *= 1 - COARSE_SHARE
    annealer.anneal(0.2 * steps, hot, hot, price_gain=5)
    annealer.anneal(0.7 * steps, hot, COLD)
    return annealer.finish(0.1 * steps)


def _starts_directly(data: ProblemData, visits: float, rng: Rng) -> bool:
    """The coarse problem can misjudge which far cluster is best, and do so for every agent."""
    if visits < 60 and len(data.nodes) < 1000:  # as small as a coarse problem already
        return True
    return len(data.nodes) - data.ends <= FEW_TARGETS and rng.random() < DIRECT_SHARE


def resumed(annealer: Annealer, rng: Rng, steps: float, order: Order) -> Agent:
    """Fits the routes to the budgets. Routes that already fit come back no worse."""
    annealer.start(order, annealer.data.price, rng)
    annealer.repair()
    annealer.anneal(0.3 * steps, COLD, COLD, price_gain=10)
    # Finding the prices worsens the routes, so start again with them known.
    annealer.start(order, annealer.tour.price.copy(), rng)
    annealer.repair()
    annealer.anneal(0.5 * steps, 2 * COLD, COLD)
    return annealer.finish(0.2 * steps)


def _start_from_coarse_route(
    annealer: Annealer, rng: Rng, steps: float, price: float, side: float
) -> None:
    blocks = coarsened(annealer.data, side, price * log_uniform(rng, 0.8, 1.25), rng)
    coarse = Annealer(blocks.data, annealer.stop)
    coarse.start(_seed_routes(blocks.data, rng), price, rng)
    coarse.anneal(0.2 * steps, HOT, HOT, price_gain=3)
    coarse.anneal(0.8 * steps, HOT, COLD)
    annealer.steps += coarse.steps + len(annealer.data.nodes) // 8
    centres, members = blocks.targets_along(coarse.order)
    annealer.start(centres, price, rng)
    annealer.visit(members)


def _seed_routes(data: ProblemData, rng: Rng) -> Order:
    """Each trip flies to one seed target, drawn by the risk around it and the budget left."""
    order, points, density = [], data.points, data.density.copy()
    for trip, budget in enumerate(data.budgets):
        way = np.abs(points - points[2 * trip]) + np.abs(points - points[2 * trip + 1])
        weight = density * np.maximum(budget - way - data.service, 0)
        order.append(2 * trip)
        if weight.any():
            order.append(
                weighted_choice(rng, (weight / weight.max()) ** log_uniform(rng, *GREED))[0]
            )
            density[order[-1]] = 0
        order.append(2 * trip + 1)
    return np.array(order)

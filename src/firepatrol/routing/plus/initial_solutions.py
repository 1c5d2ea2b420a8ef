"""Where agents come from: a sketch drawn towards the risk, or routes that the caller gave."""

import numpy as np

from firepatrol.routing.plus.annealer import COLD, Agent, Annealer
from firepatrol.routing.plus.chance import Rng, between, drawn
from firepatrol.routing.plus.coarse import coarsened
from firepatrol.routing.plus.problem_data import Order, ProblemData

WARM, HOT = 0.3, 0.55
"""Temperatures at which a route keeps its shape, and at which it does not."""
SIDES = (0.09, 0.45)
"""A block's side, as a share of the side of the square that one trip's visits would fill."""
SKETCHING = 0.3
"""The share of the steps that goes on the coarse map."""
GREED = (1, 16)
"""The power to which an anchor's promise is raised."""


def founded(annealer: Annealer, rng: Rng, steps: float, price: float) -> Agent:
    field, hot = annealer.field, WARM
    visits = field.visits / len(field.budgets)
    if annealer.effort.stopped():
        annealer.start(np.arange(field.ends), price, rng)
    elif visits < 60 and len(field.nodes) < 1000:  # as small as a coarse map already
        annealer.start(_anchors(field, rng), price, rng)
        hot = HOT
        # With few visits the best route may be one that no price favours.
        share = between(rng, 0.03, 0.5)
        with annealer.walled_in(share):
            annealer.anneal(0.2 * steps, 2 * HOT / share, COLD / share, pace=0)
        steps *= 0.8
    else:
        side = field.pitch * max(np.sqrt(visits), 10) * between(rng, *SIDES)
        _sketch(annealer, rng, SKETCHING * steps, price, side)
        steps *= 1 - SKETCHING
    annealer.anneal(0.2 * steps, hot, hot, pace=5)
    annealer.anneal(0.7 * steps, hot, COLD)
    return annealer.finish(0.1 * steps)


def resumed(annealer: Annealer, rng: Rng, steps: float, order: Order) -> Agent:
    """Fits the routes to the budgets. Routes that already fit come back no worse."""
    annealer.start(order, annealer.field.price, rng)
    annealer.shed()
    annealer.anneal(0.3 * steps, COLD, COLD, pace=10)
    # Finding the prices wears the routes, so start again with them known.
    annealer.start(order, annealer.tour.price.copy(), rng)
    annealer.shed()
    annealer.anneal(0.5 * steps, 2 * COLD, COLD)
    return annealer.finish(0.2 * steps)


def _sketch(annealer: Annealer, rng: Rng, steps: float, price: float, side: float) -> None:
    blocks = coarsened(annealer.field, side, price * between(rng, 0.8, 1.25), rng)
    sketcher = Annealer(blocks.field, annealer.effort)
    sketcher.start(_anchors(blocks.field, rng), price, rng)
    sketcher.anneal(0.2 * steps, HOT, HOT, pace=3)
    sketcher.anneal(0.8 * steps, HOT, COLD)
    annealer.steps += sketcher.steps + len(annealer.field.nodes) // 8
    centres, members = blocks.targets_along(sketcher.order)
    annealer.start(centres, price, rng)
    annealer.visit(members)


def _anchors(field: ProblemData, rng: Rng) -> Order:
    """Each trip flies to one target, drawn by the risk around it and the budget that it leaves."""
    order, points, richness = [], field.points, field.richness.copy()
    for trip, budget in enumerate(field.budgets):
        way = np.abs(points - points[2 * trip]) + np.abs(points - points[2 * trip + 1])
        promise = richness * np.maximum(budget - way - field.stays, 0)
        order.append(2 * trip)
        if promise.any():
            order.append(drawn(rng, (promise / promise.max()) ** between(rng, *GREED))[0])
            richness[order[-1]] = 0
        order.append(2 * trip + 1)
    return np.array(order)

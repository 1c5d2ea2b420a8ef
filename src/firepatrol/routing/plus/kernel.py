"""The compiled functions that Python calls. Each leaves the tour's `order` up to date."""

import numpy as np

from firepatrol.routing.costs import Nodes
from firepatrol.routing.plus.compiled import by_address, entry
from firepatrol.routing.plus.edge_assembly_crossover import crossover
from firepatrol.routing.plus.pricing import update_prices
from firepatrol.routing.plus.problem_data import Order
from firepatrol.routing.plus.repair import repair_trip
from firepatrol.routing.plus.ruin_recreate import cheapest_anywhere, cheapest_place, recreate
from firepatrol.routing.plus.steps import any_visited, propose, ruin_junctions, step_gain
from firepatrol.routing.plus.tour import (
    NONE,
    Tour,
    begin,
    fits,
    insert,
    keep_if_best,
    link,
    list_order,
    undo,
    uniform,
)

REPAIRABLE = 2
"""Units. A crossover that loses more is not worth ruining and recreating at its junctions."""


@entry
def set_routes(tour: Tour, order: Order) -> None:
    """Makes `order` the tour's routes. Its best are the empty routes again."""
    t = by_address(tour)
    begin(t)
    for k in range(t.state.listed):
        t.trip[t.order[k]] = NONE
    trip = 0
    for node in order:
        t.trip[node], t.leg[node], t.bend[node] = trip, 0.0, 0.0
        t.before[node] = t.after[node] = NONE
        trip += node == 2 * trip + 1
    for k in range(1, len(order)):
        if t.trip[order[k - 1]] == t.trip[order[k]]:
            link(t, order[k - 1], order[k])
    list_order(t)
    for node in range(2 * t.trips):
        t.best[node] = node
    t.state.best_prize, t.state.best_load, t.state.best_size = 0.0, np.inf, 2 * t.trips


@entry
def anneal(tour: Tour, steps: int, temperature: float, price_step: float) -> None:
    """`temperature` is in units. Every 16 steps the prices move by up to `price_step`."""
    t = by_address(tour)
    state = t.state
    for step in range(steps):
        if t.halt[0]:
            break
        if state.ranks_used_up or step % (64 + state.size) == 0:
            list_order(t)
        begin(t)
        if propose(t):
            gain, unit_prize = step_gain(t)
            if gain < temperature * unit_prize * np.log(1 - uniform(state)):
                undo(t)
            # While a very long route grows, copying it at each step would take all the time.
            elif state.prize >= state.best_prize and step % (1 + state.size // 2000) == 0:
                keep_if_best(t)
        if step % 16 == 0:
            update_prices(t, price_step)
    list_order(t)
    keep_if_best(t)


@entry
def recombine(tour: Tour, tries: int, shortest: int, allowance: float) -> None:
    """Keeps each crossover with the mate that gains.

    With an `allowance` it keeps one only, the first that loses under so many units.
    """
    t = by_address(tour)
    for _ in range(tries):
        if t.halt[0]:
            break
        begin(t)
        if not crossover(t, any_visited(t), shortest):
            continue
        gain, unit_prize = step_gain(t)
        if t.junctions[0] != NONE and -REPAIRABLE * unit_prize < gain <= 0:
            ruin_junctions(t)
            recreate(t)
            gain, unit_prize = step_gain(t)
        if gain <= (1e-9 - allowance) * unit_prize:
            undo(t)
            continue
        list_order(t)
        keep_if_best(t)
        if allowance > 0:
            break


@entry
def visit(tour: Tour, targets: Nodes, if_fitting: bool) -> None:
    """Adds those that fit in the budgets, or else all, each near the one before."""
    t = by_address(tour)
    previous = NONE
    for node in targets:
        if t.trip[node] == NONE and not t.halt[0]:
            begin(t)
            if if_fitting or previous == NONE:
                place = cheapest_anywhere(t, node)
            else:
                t.gaps[0], t.state.gaps = t.before[previous], 1
                place = cheapest_place(t, node, np.inf, 0.0)
            if place != NONE:
                insert(t, node, place)
                if if_fitting and not fits(t, t.trip[node]):
                    undo(t)
        previous = previous if t.trip[node] == NONE else node
    list_order(t)
    keep_if_best(t)


@entry
def repair(tour: Tour) -> None:
    """Brings every trip within its budget."""
    t = by_address(tour)
    first = 1
    for place in range(t.state.listed):
        node = t.order[place]
        if node < 2 * t.trips and node & 1:
            repair_trip(t, node >> 1, first, place - first)
            first = place + 2
    list_order(t)
    keep_if_best(t)

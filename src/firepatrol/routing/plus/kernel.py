"""The compiled functions that Python calls. Each leaves the tour's `order` up to date."""

import numpy as np

from firepatrol.routing.costs import Nodes
from firepatrol.routing.plus.compiled import by_address, entry
from firepatrol.routing.plus.edge_assembly_crossover import graft
from firepatrol.routing.plus.pricing import follow_loads
from firepatrol.routing.plus.problem_data import Order
from firepatrol.routing.plus.repair import shed_trip
from firepatrol.routing.plus.ruin_recreate import cheapest_anywhere, cheapest_place, recreate
from firepatrol.routing.plus.steps import any_visited, cut_seams, outcome, propose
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
"""Strides. A graft that loses more is not worth ruining and recreating at its seams."""


@entry
def lay(tour: Tour, order: Order) -> None:
    """Makes `order` the tour's routes. Its best are the empty routes again."""
    t = by_address(tour)
    begin(t)
    for k in range(t.now.listed):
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
    t.now.best_prize, t.now.best_load, t.now.best_size = 0.0, np.inf, 2 * t.trips


@entry
def anneal(tour: Tour, steps: int, heat: float, nudge: float) -> None:
    """`heat` is the temperature in strides. Every 16 steps the prices move by up to `nudge`."""
    t = by_address(tour)
    now = t.now
    for step in range(steps):
        if t.halt[0]:
            break
        if now.crowded or step % (64 + now.size) == 0:
            list_order(t)
        begin(t)
        if propose(t):
            gain, stride_worth = outcome(t)
            if gain < heat * stride_worth * np.log(1 - uniform(now)):
                undo(t)
            # While a very long route grows, copying it at each step would take all the time.
            elif now.prize >= now.best_prize and step % (1 + now.size // 2000) == 0:
                keep_if_best(t)
        if step % 16 == 0:
            follow_loads(t, nudge)
    list_order(t)
    keep_if_best(t)


@entry
def borrow(tour: Tour, tries: int, shortest: int, allowance: float) -> None:
    """Keeps each graft from the mate that gains.

    With an `allowance` it keeps one graft only, the first that loses under so many strides.
    """
    t = by_address(tour)
    for _ in range(tries):
        if t.halt[0]:
            break
        begin(t)
        if not graft(t, any_visited(t), shortest):
            continue
        gain, stride_worth = outcome(t)
        if t.seams[0] != NONE and -REPAIRABLE * stride_worth < gain <= 0:
            cut_seams(t)
            recreate(t)
            gain, stride_worth = outcome(t)
        if gain <= (1e-9 - allowance) * stride_worth:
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
                t.gaps[0], t.now.gaps = t.before[previous], 1
                place = cheapest_place(t, node, np.inf, 0.0)
            if place != NONE:
                insert(t, node, place)
                if if_fitting and not fits(t, t.trip[node]):
                    undo(t)
        previous = previous if t.trip[node] == NONE else node
    list_order(t)
    keep_if_best(t)


@entry
def shed(tour: Tour) -> None:
    """Brings every trip within its budget."""
    t = by_address(tour)
    first = 1
    for place in range(t.now.listed):
        node = t.order[place]
        if node < 2 * t.trips and node & 1:
            shed_trip(t, node >> 1, first, place - first)
            first = place + 2
    list_order(t)
    keep_if_best(t)

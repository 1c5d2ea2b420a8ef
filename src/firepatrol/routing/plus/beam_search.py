"""Replaces a string of targets by beam search.

Inserting one target beside a straight run costs three turns, so insertion never finds the parallel
run that costs hardly more. A beam sees the whole run.
"""

import numpy as np

from firepatrol.routing.plus.compiled import inlined, inner
from firepatrol.routing.plus.pricing import marginal_price
from firepatrol.routing.plus.problem_data import NEAR
from firepatrol.routing.plus.ruin_recreate import enqueue
from firepatrol.routing.plus.tour import (
    BEAM_DEPTH,
    BEAM_WIDTH,
    NONE,
    Tour,
    below,
    cost,
    insert,
    is_target,
    near_cost,
    remove,
    straight,
    turning,
    uniform,
)

LONGEST, MOST_LONGER = 14, 5  # targets taken out, and put in beyond that
BRANCHES = 8
NOISE = 0.3  # units
PROGRESS = 0.6
"""Units that a path is expected to come nearer to its goal with each target left to it."""


@inlined
def _on_path(t: Tour, label: int, node: int) -> bool:
    while label != NONE and t.beam_node[label] != node:
        label = t.beam_parent[label]
    return label != NONE


@inner
def _best_path(t: Tour, behind: int, a: int, b: int, beyond: int, depth: int) -> int:
    """The label that ends the best path from a to b. A label is a path: a node and its parent."""
    state, price = t.state, marginal_price(t, t.trip[a])
    nodes, parents, values, estimates = t.beam_node, t.beam_parent, t.beam_value, t.beam_estimate
    noise, noise_seed = NOISE * state.unit * price / 1024, below(state, 1 << 30) | 1
    nodes[0], parents[0], values[0], t.beam_seen[0] = a, NONE, 0.0, 0
    count, best, most = 1, 0, -np.inf
    for level in range(depth + 1):
        base, found, worst, lowest = (level + 1) * BEAM_WIDTH, 0, 0, -np.inf
        spare = (depth - level) * PROGRESS * state.unit
        for label in range(base - BEAM_WIDTH, base - BEAM_WIDTH + count):
            at, so_far, seen = nodes[label], values[label], t.beam_seen[label]
            previous = nodes[parents[label]] if level else behind
            if so_far - price * straight(t.xy, at, b) > most:
                closing = cost(t, at, b) + turning(t, previous, at, b) + turning(t, at, b, beyond)
                if so_far - price * closing > most:
                    best, most = label, so_far - price * closing
            for k in range(BRANCHES if level < depth else 0):
                node = t.near[at * NEAR + k]
                value = so_far + t.prize[node] + noise * (((node * noise_seed >> 15) & 1023) - 512)
                value -= price * (near_cost(t, at, k) + t.service[node])
                if (t.trip[node] != NONE) | (node == previous) | (value <= lowest):
                    continue
                if t.turn > 0:
                    value -= price * turning(t, previous, at, node)
                estimate = value - price * max(straight(t.xy, node, b) - spare, 0.0)
                bit = 1 << ((node * 0x9E3779B1 >> 20) & 63)  # spares most of the walks back
                if estimate <= lowest or (seen & bit and _on_path(t, label, node)):
                    continue
                slot = found if found < BEAM_WIDTH else worst
                found = min(found + 1, BEAM_WIDTH)
                nodes[base + slot], parents[base + slot], values[base + slot] = node, label, value
                t.beam_seen[base + slot], estimates[slot] = seen | bit, estimate
                if found == BEAM_WIDTH:
                    for other in range(BEAM_WIDTH):
                        worst = other if estimates[other] < estimates[worst] else worst
                    lowest = estimates[worst]
        count = found
    return best


@inner
def beam_move(t: Tour, a: int) -> bool:
    """Replaces a string that follows a, and queues its targets."""
    state, first = t.state, t.after[a]
    if not is_target(t, first):
        return False
    last, depth = first, 2 + below(state, MOST_LONGER)
    enqueue(t, first)
    for _ in range(1 + below(state, LONGEST)):
        if is_target(t, t.after[last]):
            last, depth = t.after[last], depth + 1
            enqueue(t, last)
    b, depth = t.after[last], min(depth, BEAM_DEPTH)
    remove(t, first, last)
    forward = uniform(state) < 0.5
    if forward:
        label = _best_path(t, t.before[a], a, b, t.after[b], depth)
    else:
        label = _best_path(t, t.after[b], b, a, t.before[a], depth)
    while label:
        insert(t, t.beam_node[label], a if forward else t.before[b])
        label = t.beam_parent[label]
    return True

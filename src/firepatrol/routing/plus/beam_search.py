"""Flies a stretch anew by beam search.

Inserting one target beside a straight run costs three turns, so insertion never finds the parallel
run that costs hardly more. A beam sees the whole run.
"""

import numpy as np

from firepatrol.routing.plus.compiled import inlined, inner
from firepatrol.routing.plus.pricing import rate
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
NOISE = 0.3  # strides
PROGRESS = 0.6
"""Strides that a path is expected to come nearer to its goal with each target left to it."""


@inlined
def _on_path(t: Tour, state: int, node: int) -> bool:
    while state != NONE and t.beam_node[state] != node:
        state = t.beam_parent[state]
    return state != NONE


@inner
def _best_path(t: Tour, behind: int, a: int, b: int, beyond: int, depth: int) -> int:
    """The state that ends the best path from a to b. A state is a path: a node and its parent."""
    now, price = t.now, rate(t, t.trip[a])
    nodes, parents, worths, hopes = t.beam_node, t.beam_parent, t.beam_worth, t.beam_hope
    noise, salt = NOISE * now.stride * price / 1024, below(now, 1 << 30) | 1
    nodes[0], parents[0], worths[0], t.beam_seen[0] = a, NONE, 0.0, 0
    count, best, most = 1, 0, -np.inf
    for level in range(depth + 1):
        base, found, worst, lowest = (level + 1) * BEAM_WIDTH, 0, 0, -np.inf
        spare = (depth - level) * PROGRESS * now.stride
        for state in range(base - BEAM_WIDTH, base - BEAM_WIDTH + count):
            at, so_far, seen = nodes[state], worths[state], t.beam_seen[state]
            previous = nodes[parents[state]] if level else behind
            if so_far - price * straight(t.xy, at, b) > most:
                closing = cost(t, at, b) + turning(t, previous, at, b) + turning(t, at, b, beyond)
                if so_far - price * closing > most:
                    best, most = state, so_far - price * closing
            for k in range(BRANCHES if level < depth else 0):
                node = t.near[at * NEAR + k]
                worth = so_far + t.prize[node] + noise * (((node * salt >> 15) & 1023) - 512)
                worth -= price * (near_cost(t, at, k) + t.stay[node])
                if (t.trip[node] != NONE) | (node == previous) | (worth <= lowest):
                    continue
                if t.turn > 0:
                    worth -= price * turning(t, previous, at, node)
                hope = worth - price * max(straight(t.xy, node, b) - spare, 0.0)
                bit = 1 << ((node * 0x9E3779B1 >> 20) & 63)  # spares most of the walks back
                if hope <= lowest or (seen & bit and _on_path(t, state, node)):
                    continue
                slot = found if found < BEAM_WIDTH else worst
                found = min(found + 1, BEAM_WIDTH)
                nodes[base + slot], parents[base + slot], worths[base + slot] = node, state, worth
                t.beam_seen[base + slot], hopes[slot] = seen | bit, hope
                if found == BEAM_WIDTH:
                    for other in range(BEAM_WIDTH):
                        worst = other if hopes[other] < hopes[worst] else worst
                    lowest = hopes[worst]
        count = found
    return best


@inner
def reroute(t: Tour, a: int) -> bool:
    """Replaces a string that follows a, and queues its targets."""
    now, first = t.now, t.after[a]
    if not is_target(t, first):
        return False
    last, depth = first, 2 + below(now, MOST_LONGER)
    enqueue(t, first)
    for _ in range(1 + below(now, LONGEST)):
        if is_target(t, t.after[last]):
            last, depth = t.after[last], depth + 1
            enqueue(t, last)
    b, depth = t.after[last], min(depth, BEAM_DEPTH)
    remove(t, first, last)
    forward = uniform(now) < 0.5
    if forward:
        state = _best_path(t, t.before[a], a, b, t.after[b], depth)
    else:
        state = _best_path(t, t.after[b], b, a, t.before[a], depth)
    while state:
        insert(t, t.beam_node[state], a if forward else t.before[b])
        state = t.beam_parent[state]
    return True

"""One step of the annealing: a random change to the routes, and what it gains."""

from firepatrol.routing.plus.beam_search import reroute
from firepatrol.routing.plus.compiled import inner
from firepatrol.routing.plus.k_opt import rewire
from firepatrol.routing.plus.pricing import charge
from firepatrol.routing.plus.problem_data import NEAR
from firepatrol.routing.plus.ruin_recreate import (
    cheapest_anywhere,
    cut,
    enqueue,
    enqueue_around,
    recreate,
    ruin,
)
from firepatrol.routing.plus.tour import NONE, Tour, below, cost, insert, is_target, uniform

REROUTES, REWIRES = 0.15, 0.42  # shares of the steps; most of the rest ruin and recreate
FAR_STEPS = 5
"""Steps that reach across the whole site, for each pass over the routes."""
LONG_LEG = 3
"""Strides. The ends of a longer leg are unlikely to be improved by their neighbours."""
REWIRE_SLACK = 1.5  # strides


@inner
def any_visited(t: Tour) -> int:
    """A random node of the routes, which is not a trip's last."""
    while True:
        node = t.order[below(t.now, t.now.listed)]
        if t.trip[node] != NONE and t.after[node] != NONE:
            return node


@inner
def cut_seams(t: Tour) -> None:
    """Ruins the places where a change of order made new legs."""
    for k in range(3):
        node = t.seams[k]
        if is_target(t, node) and t.trip[node] != NONE and uniform(t.now) < 0.7:
            cut(t, node, 1 + below(t.now, 3))


@inner
def _rewire_at(t: Tour, t1: int) -> bool:
    now = t.now
    forward = uniform(now) < 0.5
    t2 = t.after[t1] if forward else t.before[t1]
    if t2 == NONE:
        return False
    t3 = t.near[t2 * NEAR + int(uniform(now) ** 2 * NEAR)]
    if cost(t, t1, t2) > LONG_LEG * now.stride and uniform(now) < 0.5:
        t3 = any_visited(t)
    return rewire(t, t1, forward, t3, REWIRE_SLACK * now.stride * uniform(now))


@inner
def propose(t: Tour) -> bool:
    """Changes the routes, unless it returns false."""
    now = t.now
    centre = t.focus[below(now, now.focused)] if now.focused else any_visited(t)
    if t.trip[centre] == NONE or t.after[centre] == NONE:
        return False
    kind, far = uniform(now), FAR_STEPS / (now.size + 20)
    if kind < REROUTES + REWIRES:
        if not (reroute(t, centre) if kind < REROUTES else _rewire_at(t, centre)):
            return False
        if uniform(now) < 0.5:
            return True
        if kind >= REROUTES:
            cut_seams(t)
    elif kind < REROUTES + REWIRES + far:
        node = 2 * t.trips + below(now, t.nodes - 2 * t.trips)
        place = cheapest_anywhere(t, node) if t.trip[node] == NONE else NONE
        if place == NONE:
            return False
        insert(t, node, place)
        enqueue(t, node)
        enqueue_around(t, node, NEAR, 0.0)
        ruin(t, place if uniform(now) < 0.5 else centre)
    else:
        ruin(t, centre)
        if uniform(now) < far:
            ruin(t, any_visited(t))
        if now.queued == 0:
            enqueue_around(t, centre, NEAR, 0.0)
    recreate(t)
    return True


@inner
def outcome(t: Tour) -> tuple[float, float]:
    """What the step gained, and what a stride is worth on the trips that it changed."""
    gain, price = t.now.prize - t.now.prize_before, 0.0
    for trip in range(t.trips):
        if t.load[trip] != t.load_before[trip]:
            gain += charge(t, trip, t.load_before[trip]) - charge(t, trip, t.load[trip])
            price = max(price, t.price[trip])
    return gain, price * t.now.stride

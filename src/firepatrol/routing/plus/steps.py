"""One step of the annealing: a random change to the routes, and what it gains."""

from firepatrol.routing.plus.beam_search import beam_move
from firepatrol.routing.plus.compiled import inner
from firepatrol.routing.plus.k_opt import k_opt_move
from firepatrol.routing.plus.pricing import penalty
from firepatrol.routing.plus.problem_data import NEAR
from firepatrol.routing.plus.ruin_recreate import (
    cheapest_anywhere,
    enqueue,
    enqueue_around,
    recreate,
    remove_string,
    ruin,
)
from firepatrol.routing.plus.tour import NONE, Tour, below, cost, insert, is_target, uniform

BEAM_SHARE, K_OPT_SHARE = 0.15, 0.42  # shares of the steps; most of the rest ruin and recreate
FAR_STEPS = 5
"""Steps that reach across the whole site, for each pass over the routes."""
LONG_LEG = 3
"""Units. The ends of a longer leg are unlikely to be improved by their neighbours."""
K_OPT_SLACK = 1.5  # units


@inner
def any_visited(t: Tour) -> int:
    """A random node of the routes, which is not a trip's last."""
    while True:
        node = t.order[below(t.state, t.state.listed)]
        if t.trip[node] != NONE and t.after[node] != NONE:
            return node


@inner
def ruin_junctions(t: Tour) -> None:
    """Ruins the places where a change of order made new legs."""
    for k in range(3):
        node = t.junctions[k]
        if is_target(t, node) and t.trip[node] != NONE and uniform(t.state) < 0.7:
            remove_string(t, node, 1 + below(t.state, 3))


@inner
def _k_opt_at(t: Tour, t1: int) -> bool:
    state = t.state
    forward = uniform(state) < 0.5
    t2 = t.after[t1] if forward else t.before[t1]
    if t2 == NONE:
        return False
    t3 = t.near[t2 * NEAR + int(uniform(state) ** 2 * NEAR)]
    if cost(t, t1, t2) > LONG_LEG * state.unit and uniform(state) < 0.5:
        t3 = any_visited(t)
    return k_opt_move(t, t1, forward, t3, K_OPT_SLACK * state.unit * uniform(state))


@inner
def propose(t: Tour) -> bool:
    """Changes the routes, unless it returns false."""
    state = t.state
    centre = t.focus[below(state, state.focused)] if state.focused else any_visited(t)
    if t.trip[centre] == NONE or t.after[centre] == NONE:
        return False
    kind, far = uniform(state), FAR_STEPS / (state.size + 20)
    if kind < BEAM_SHARE + K_OPT_SHARE:
        if not (beam_move(t, centre) if kind < BEAM_SHARE else _k_opt_at(t, centre)):
            return False
        if uniform(state) < 0.5:
            return True
        if kind >= BEAM_SHARE:
            ruin_junctions(t)
    elif kind < BEAM_SHARE + K_OPT_SHARE + far:
        node = 2 * t.trips + below(state, t.nodes - 2 * t.trips)
        place = cheapest_anywhere(t, node) if t.trip[node] == NONE else NONE
        if place == NONE:
            return False
        insert(t, node, place)
        enqueue(t, node)
        enqueue_around(t, node, NEAR, 0.0)
        ruin(t, place if uniform(state) < 0.5 else centre)
    else:
        ruin(t, centre)
        if uniform(state) < far:
            ruin(t, any_visited(t))
        if state.queued == 0:
            enqueue_around(t, centre, NEAR, 0.0)
    recreate(t)
    return True


@inner
def step_gain(t: Tour) -> tuple[float, float]:
    """What the step gained, and what a unit is worth on the trips that it changed."""
    gain, price = t.state.prize - t.state.prize_before, 0.0
    for trip in range(t.trips):
        if t.load[trip] != t.load_before[trip]:
            gain += penalty(t, trip, t.load_before[trip]) - penalty(t, trip, t.load[trip])
            price = max(price, t.price[trip])
    return gain, price * t.state.unit

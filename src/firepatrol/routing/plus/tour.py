"""All trips as linked lists, with an undo log."""

from typing import Any, NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.routing.costs import STRAIGHT, Costs, Nodes, leg_cost
from firepatrol.routing.plus.compiled import inlined, inner
from firepatrol.routing.plus.problem_data import NEAR, Order, ProblemData
from firepatrol.routing.problem import TOLERANCE

NONE: Any = np.int64(-1)  # not a literal, for which numba would compile each function again
RANK_GAP = 1 << 40
MEMO_BITS = 17
BEAM_WIDTH, BEAM_DEPTH = 3, 20
MOST_GAPS = 8
SLACK = TOLERANCE / 10

_STATE = np.dtype(
    [
        ("random", "u8"),
        ("step", "i8"),  # counts the steps; `touched_at` and `queued_at` hold it
        ("size", "i8"),  # nodes on the routes
        ("prize", "f8"),
        ("size_before", "i8"),
        ("prize_before", "f8"),
        ("best_size", "i8"),
        ("best_prize", "f8"),
        ("best_load", "f8"),
        ("ranks_used_up", "i8"),  # set when the ranks need spreading out
        # How much is in use of `order`, the undo log, `queue`, `gaps` and `focus`
        *[(name, "i8") for name in ("listed", "touched", "queued", "gaps", "focused")],
        ("unit", "f8"),  # what a visit usually costs
        ("width", "f8"),  # so far over the budget, a metre costs double
        ("excess_weight", "f8"),  # and each metre over it costs so many more
        ("min_price", "f8"),  # the limits of the prices
        ("max_price", "f8"),
    ]
)


class Tour(NamedTuple):
    """One thread's working copy. Arrays are flat, because the inner loop sees bare pointers."""

    state: Any  # a _STATE record
    halt: Nodes
    nodes: int
    trips: int
    plain: bool
    rounded: bool
    turn: float
    costs: Costs
    xy: Floats
    prize: Floats
    service: Floats
    near: Nodes
    near_cost: Floats  # 0 until it is first needed
    memo: Floats  # pairs of a leg's key and its cost
    # For each trip
    budget: Floats
    load: Floats
    load_before: Floats
    price: Floats  # of a metre, in prize
    # For each node
    trip: Nodes  # NONE while unvisited
    after: Nodes
    before: Nodes
    rank: Nodes  # rises along a trip
    leg: Floats  # cost to the node after
    bend: Floats  # cost of turning here
    touched_at: Nodes
    queued_at: Nodes
    # Lists
    saved_links: Nodes  # the undo log
    saved_costs: Floats
    queue: Nodes  # targets to insert
    gaps: Nodes  # nodes after which a string was cut
    junctions: Nodes  # nodes at which the order was changed
    places: Nodes
    order: Order  # as it was when last listed
    best: Order
    focus: Nodes  # where steps begin, while `now.focused`
    mate: Nodes  # each node's two links in another solution
    path: Nodes
    path_place: Nodes  # where a node is in `path`, at an even and at an odd place
    beam_node: Nodes
    beam_parent: Nodes
    beam_seen: Nodes
    beam_value: Floats
    beam_estimate: Floats


def new_tour(data: ProblemData, halt: Nodes) -> Tour:
    costs, nodes, trips = data.costs, len(data.nodes), len(data.budgets)
    state = np.zeros(1, _STATE)[0]
    state["min_price"], state["max_price"] = data.price_range
    labels = BEAM_WIDTH * (BEAM_DEPTH + 1)
    return Tour(
        state=state,
        halt=halt,
        nodes=nodes,
        trips=trips,
        plain=bool(costs.plain),
        rounded=bool(costs.rounded),
        turn=float(costs.turn),
        costs=costs,
        xy=costs.xy.ravel(),
        prize=data.prizes,
        service=data.service,
        near=data.near.ravel(),
        near_cost=np.zeros(data.near.size),
        memo=np.zeros(1 if costs.plain else 2 << MEMO_BITS),
        budget=data.budgets,
        load=np.zeros(trips),
        load_before=np.zeros(trips),
        price=np.zeros(trips),
        trip=np.full(nodes, NONE, np.int64),
        after=np.zeros(nodes, np.int64),
        before=np.zeros(nodes, np.int64),
        rank=np.zeros(nodes, np.int64),
        leg=np.zeros(nodes),
        bend=np.zeros(nodes),
        touched_at=np.zeros(nodes, np.int64),
        queued_at=np.zeros(nodes, np.int64),
        saved_links=np.zeros(5 * nodes, np.int64),
        saved_costs=np.zeros(2 * nodes),
        queue=np.zeros(nodes + 1, np.int64),
        junctions=np.zeros(3, np.int64),
        places=np.zeros(2 * NEAR + MOST_GAPS, np.int64),
        gaps=np.zeros(MOST_GAPS, np.int64),
        order=np.zeros(nodes, np.int64),
        best=np.zeros(nodes, np.int64),
        focus=np.zeros(nodes, np.int64),
        mate=np.repeat(np.arange(nodes, dtype=np.int64), 2),
        path=np.zeros(2 * nodes + 1, np.int64),
        path_place=np.full(2 * nodes, NONE, np.int64),
        beam_node=np.zeros(labels, np.int64),
        beam_parent=np.zeros(labels, np.int64),
        beam_seen=np.zeros(labels, np.int64),
        beam_value=np.zeros(labels),
        beam_estimate=np.zeros(BEAM_WIDTH),
    )


@inlined
def uniform(state: Any) -> float:
    """From 0 to below 1, by a 64-bit linear congruential generator."""
    state.random = state.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(state.random >> np.uint64(11)) * 2.0**-53


@inlined
def below(state: Any, count: int) -> int:
    return int(uniform(state) * count)


@inlined
def straight(xy: Floats, a: int, b: int) -> float:
    dx, dy = xy[2 * a] - xy[2 * b], xy[2 * a + 1] - xy[2 * b + 1]
    return np.sqrt(dx * dx + dy * dy)


@inner
def _remember(t: Tour, slot: int, a: int, b: int) -> None:
    t.memo[slot + 1] = leg_cost(t.costs, a, b)


@inlined
def cost(t: Tour, a: int, b: int) -> float:
    if t.plain:
        length = straight(t.xy, a, b)
        return np.floor(length + 0.5) if t.rounded else length
    key = min(a, b) * t.nodes + max(a, b) + 1
    slot = 2 * ((key * 0x2545F4914F6CDD1D >> 40) & ((1 << MEMO_BITS) - 1))
    if t.memo[slot] != key:
        t.memo[slot] = key
        _remember(t, slot, a, b)
    return t.memo[slot + 1]


@inlined
def near_cost(t: Tour, node: int, k: int) -> float:
    """The cost to a node's k-th neighbour. Unlike the memo's, these lie side by side."""
    if t.near_cost[node * NEAR + k] == 0:
        t.near_cost[node * NEAR + k] = cost(t, node, t.near[node * NEAR + k])
    return t.near_cost[node * NEAR + k]


@inlined
def turning(t: Tour, before: int, at: int, after: int) -> float:
    """What `costs.bends` charges at the middle node. A trip's ends never turn."""
    if before == NONE or after == NONE:
        return 0.0
    xy = t.xy
    ux, uy = xy[2 * at] - xy[2 * before], xy[2 * at + 1] - xy[2 * before + 1]
    vx, vy = xy[2 * after] - xy[2 * at], xy[2 * after + 1] - xy[2 * at + 1]
    return t.turn * (abs(ux * vy - uy * vx) > STRAIGHT * (ux * vx + uy * vy))


@inlined
def is_target(t: Tour, node: int) -> bool:
    return node >= 2 * t.trips


@inner
def begin(t: Tour) -> None:
    """Keeps what was done so far, and starts a step that `undo` can take back."""
    state = t.state
    state.step += 1
    state.touched = state.queued = state.gaps = 0
    state.prize_before, state.size_before = state.prize, state.size
    for trip in range(t.trips):
        t.load_before[trip] = t.load[trip]


@inlined
def touch(t: Tour, node: int) -> None:
    """Call it before changing a node."""
    if t.touched_at[node] != t.state.step:
        t.touched_at[node] = t.state.step
        k, links = t.state.touched, t.saved_links
        links[5 * k], links[5 * k + 1], links[5 * k + 2] = node, t.trip[node], t.rank[node]
        links[5 * k + 3], links[5 * k + 4] = t.before[node], t.after[node]
        t.saved_costs[2 * k], t.saved_costs[2 * k + 1] = t.leg[node], t.bend[node]
        t.state.touched = k + 1


@inner
def undo(t: Tour) -> None:
    state, links = t.state, t.saved_links
    for k in range(state.touched):
        node = links[5 * k]
        t.trip[node], t.rank[node] = links[5 * k + 1], links[5 * k + 2]
        t.before[node], t.after[node] = links[5 * k + 3], links[5 * k + 4]
        t.leg[node], t.bend[node] = t.saved_costs[2 * k], t.saved_costs[2 * k + 1]
    state.prize, state.size, state.ranks_used_up = state.prize_before, state.size_before, 0
    for trip in range(t.trips):
        t.load[trip] = t.load_before[trip]


@inner
def link(t: Tour, a: int, b: int) -> None:
    """Makes b follow a. Of two links that meet, the later one settles the turn between them."""
    touch(t, a)
    touch(t, b)
    t.after[a], t.before[b] = b, a
    leg = cost(t, a, b)
    change = leg - t.leg[a]
    t.leg[a] = leg
    if t.turn > 0:
        at_a, at_b = turning(t, t.before[a], a, b), turning(t, a, b, t.after[b])
        change += at_a + at_b - t.bend[a] - t.bend[b]
        t.bend[a], t.bend[b] = at_a, at_b
    t.load[t.trip[a]] += change


@inner
def insert(t: Tour, node: int, a: int) -> None:
    """Puts an unvisited node after a."""
    b, trip = t.after[a], t.trip[a]
    touch(t, node)
    t.trip[node], t.leg[node], t.bend[node], t.after[node] = trip, 0.0, 0.0, b
    t.rank[node] = (t.rank[a] + t.rank[b]) >> 1
    t.state.ranks_used_up |= t.rank[node] == t.rank[a]
    link(t, a, node)
    link(t, node, b)
    t.load[trip] += t.service[node]
    t.state.prize += t.prize[node]
    t.state.size += 1


@inner
def remove(t: Tour, first: int, last: int) -> None:
    """Takes out the targets from `first` to `last`. They keep their links to each other."""
    a, b, node = t.before[first], t.after[last], first
    while node != b:
        touch(t, node)
        t.load[t.trip[a]] -= t.leg[node] + t.bend[node] + t.service[node]
        t.state.prize -= t.prize[node]
        t.state.size -= 1
        t.trip[node] = NONE
        node = t.after[node]
    link(t, a, b)


@inner
def reverse(t: Tour, first: int, last: int) -> None:
    a, b = t.before[first], t.after[last]
    mirror, leg, node = t.rank[first] + t.rank[last], t.leg[last], first
    while node != b:
        touch(t, node)
        following = t.after[node]
        t.after[node], t.before[node] = t.before[node], following
        t.leg[node], leg = leg, t.leg[node]
        t.rank[node] = mirror - t.rank[node]
        node = following
    link(t, a, last)
    link(t, first, b)


@inner
def list_order(t: Tour) -> None:
    """Writes `order`, spreads the ranks out, and sums afresh so that rounding cannot build up."""
    count, prize = 0, 0.0
    for trip in range(t.trips):
        node, load = 2 * trip, 0.0
        while node != NONE:
            t.order[count], t.rank[node] = node, count * RANK_GAP
            load += t.leg[node] + t.bend[node] + t.service[node]
            prize += t.prize[node]
            count += 1
            node = t.after[node]
        t.load[trip] = load
    t.state.listed, t.state.size, t.state.prize, t.state.ranks_used_up = count, count, prize, 0


@inlined
def fits(t: Tour, trip: int) -> bool:
    return t.load[trip] <= t.budget[trip] + SLACK


@inner
def keep_if_best(t: Tour) -> None:
    """The best routes fit their budgets, collect the most, and then are the shortest."""
    state = t.state
    for afresh in (False, True):  # the running sums are trusted only to say no
        if afresh:
            list_order(t)
        load, margin = 0.0, 1e-11 * state.best_prize
        for trip in range(t.trips):
            if not fits(t, trip):
                return
            load += t.load[trip]
        shorter = state.prize >= state.best_prize - margin and load < state.best_load * (1 - 1e-9)
        if not (shorter or state.prize > state.best_prize + margin):
            return
    for k in range(state.size):
        t.best[k] = t.order[k]
    state.best_prize, state.best_load, state.best_size = state.prize, load, state.size

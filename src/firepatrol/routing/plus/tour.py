"""All trips as linked lists, with a journal that can take a step back."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firepatrol.routing.costs import STRAIGHT, Costs, Floats, leg_cost
from firepatrol.routing.plus.compiled import inlined, inner, unwrapped
from firepatrol.routing.plus.field import Field, Order

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]

NONE = -1
RANK_GAP = 1 << 40
MEMO_BITS = 17

_STATE = np.dtype(
    [
        *[(name, "i8") for name in ("step", "size", "listed", "touched", "queued", "gaps")],
        *[(name, "i8") for name in ("crowded", "best_size", "size_before")],
        *[(name, "f8") for name in ("prize", "prize_before", "best_prize", "best_load")],
        *[(name, "f8") for name in ("stride", "width", "wall")],
        ("random", "u8"),
    ],
    align=True,
)


class Tour(NamedTuple):
    """One thread's working copy. Arrays are flat, because the inner loop sees bare pointers."""

    now: Any  # a _STATE record
    nodes: int
    trips: int
    plain: bool
    rounded: bool
    turn: float
    costs: tuple[Costs]
    xy: Floats
    prize: Floats
    stay: Floats
    near: Ints
    memo_key: Longs
    memo_cost: Floats
    # For each trip
    budget: Floats
    load: Floats
    load_before: Floats
    price: Floats  # of a metre, in prize
    # For each node
    trip: Ints  # NONE while unvisited
    after: Ints
    before: Ints
    rank: Longs  # rises along a trip
    leg: Floats  # cost to the node after
    bend: Floats  # cost of turning here
    touched_at: Longs
    queued_at: Longs
    # Lists
    saved_links: Longs
    saved_costs: Floats
    queue: Ints
    gaps: Ints
    order: Order  # as it was when last listed
    best: Order


def new_tour(field: Field) -> Tour:
    costs, nodes, trips = field.costs, len(field.nodes), len(field.budgets)
    memo = 1 if costs.plain else 1 << MEMO_BITS
    return Tour(
        now=np.zeros(1, _STATE)[0],
        nodes=nodes,
        trips=trips,
        plain=bool(costs.plain),
        rounded=bool(costs.rounded),
        turn=float(costs.turn),
        costs=(costs,),
        xy=costs.xy.ravel(),
        prize=field.prizes,
        stay=field.stays,
        near=field.near.ravel(),
        memo_key=np.full(memo, NONE),
        memo_cost=np.zeros(memo),
        budget=field.budgets,
        load=np.zeros(trips),
        load_before=np.zeros(trips),
        price=np.zeros(trips),
        trip=np.full(nodes, NONE, np.int32),
        after=np.zeros(nodes, np.int32),
        before=np.zeros(nodes, np.int32),
        rank=np.zeros(nodes, np.int64),
        leg=np.zeros(nodes),
        bend=np.zeros(nodes),
        touched_at=np.zeros(nodes, np.int64),
        queued_at=np.zeros(nodes, np.int64),
        saved_links=np.zeros(5 * nodes, np.int64),
        saved_costs=np.zeros(2 * nodes),
        queue=np.zeros(nodes, np.int32),
        gaps=np.zeros(16, np.int32),
        order=np.zeros(nodes, np.int32),
        best=np.zeros(nodes, np.int32),
    )


@inlined
def uniform(now: Any) -> float:
    """From 0 to below 1, by a 64-bit linear congruential generator."""
    now.random = now.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(now.random >> np.uint64(11)) * 2.0**-53


@inlined
def below(now: Any, count: int) -> int:
    return int(uniform(now) * count)


@inlined
def straight(xy: Floats, a: int, b: int) -> float:
    dx, dy = xy[2 * a] - xy[2 * b], xy[2 * a + 1] - xy[2 * b + 1]
    return np.sqrt(dx * dx + dy * dy)


@inner
def _work_out(costs: tuple[Costs], a: int, b: int) -> float:
    return leg_cost(unwrapped(costs), np.int64(a), np.int64(b))


@inlined
def cost(t: Tour, a: int, b: int) -> float:
    if t.plain:
        length = straight(t.xy, a, b)
        return np.floor(length + 0.5) if t.rounded else length
    key = min(a, b) * t.nodes + max(a, b)
    slot = (key * 0x2545F4914F6CDD1D >> 40) & ((1 << MEMO_BITS) - 1)
    if t.memo_key[slot] != key:
        t.memo_key[slot], t.memo_cost[slot] = key, _work_out(t.costs, a, b)
    return t.memo_cost[slot]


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
    now = t.now
    now.step += 1
    now.touched = now.queued = now.gaps = 0
    now.prize_before, now.size_before = now.prize, now.size
    for trip in range(t.trips):
        t.load_before[trip] = t.load[trip]


@inlined
def touch(t: Tour, node: int) -> None:
    """Call it before changing a node."""
    if t.touched_at[node] != t.now.step:
        t.touched_at[node] = t.now.step
        k, links = t.now.touched, t.saved_links
        links[5 * k], links[5 * k + 1], links[5 * k + 2] = node, t.trip[node], t.rank[node]
        links[5 * k + 3], links[5 * k + 4] = t.before[node], t.after[node]
        t.saved_costs[2 * k], t.saved_costs[2 * k + 1] = t.leg[node], t.bend[node]
        t.now.touched = k + 1


@inner
def undo(t: Tour) -> None:
    now, links = t.now, t.saved_links
    for k in range(now.touched):
        node = links[5 * k]
        t.trip[node], t.rank[node] = links[5 * k + 1], links[5 * k + 2]
        t.before[node], t.after[node] = links[5 * k + 3], links[5 * k + 4]
        t.leg[node], t.bend[node] = t.saved_costs[2 * k], t.saved_costs[2 * k + 1]
    now.prize, now.size = now.prize_before, now.size_before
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
    b, trip = np.int64(t.after[a]), t.trip[a]
    touch(t, node)
    t.trip[node], t.leg[node], t.bend[node], t.after[node] = trip, 0.0, 0.0, b
    t.rank[node] = (t.rank[a] + t.rank[b]) >> 1
    t.now.crowded |= t.rank[node] == t.rank[a]
    link(t, a, node)
    link(t, node, b)
    t.load[trip] += t.stay[node]
    t.now.prize += t.prize[node]
    t.now.size += 1


@inner
def remove(t: Tour, first: int, last: int) -> None:
    """Takes out the targets from `first` to `last`. They keep their links to each other."""
    a, b, node = np.int64(t.before[first]), np.int64(t.after[last]), first
    while node != b:
        touch(t, node)
        t.load[t.trip[a]] -= t.leg[node] + t.bend[node] + t.stay[node]
        t.now.prize -= t.prize[node]
        t.now.size -= 1
        t.trip[node] = NONE
        node = t.after[node]
    link(t, a, b)


@inner
def reverse(t: Tour, first: int, last: int) -> None:
    a, b = np.int64(t.before[first]), np.int64(t.after[last])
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
            load += t.leg[node] + t.bend[node] + t.stay[node]
            prize += t.prize[node]
            count += 1
            node = t.after[node]
        t.load[trip] = load
    t.now.listed, t.now.size, t.now.prize, t.now.crowded = count, count, prize, 0

"""Ruin and recreate: take out a few strings near one node, and put back what pays."""

import numpy as np

from firepatrol.routing.plus.compiled import inlined, inner
from firepatrol.routing.plus.field import NEAR
from firepatrol.routing.plus.tour import (
    NONE,
    Tour,
    below,
    cost,
    insert,
    is_target,
    remove,
    straight,
    turning,
    uniform,
)

MOST_GAPS = 8


@inlined
def rate(t: Tour, trip: int) -> float:
    """What one more metre on this trip costs, in prize."""
    over = t.load[trip] - t.budget[trip]
    return t.price[trip] * max(1 + over / t.now.width, 0.5)


@inlined
def charge(t: Tour, trip: int, load: float) -> float:
    """The integral of `rate`, and a wall at the budget."""
    over, width = load - t.budget[trip], t.now.width
    curved = max(over, -0.5 * width)
    metres = curved + curved * curved / (2 * width) + 0.5 * (over - curved)
    return t.price[trip] * (metres + t.now.wall * max(over, 0.0))


@inlined
def enqueue(t: Tour, node: int) -> None:
    if t.queued_at[node] != t.now.step:
        t.queued_at[node] = t.now.step
        t.queue[t.now.queued] = node
        t.now.queued += 1


@inner
def enqueue_around(t: Tour, node: int, count: int, least: float) -> None:
    for k in range(count):
        other = np.int64(t.near[node * NEAR + k])
        if t.trip[other] == NONE and t.prize[other] >= least:
            enqueue(t, other)


@inner
def cut(t: Tour, node: int, length: int) -> None:
    """Removes a string through a node, and queues it and the unvisited targets beside it."""
    first = last = node
    back = below(t.now, length)
    for _ in range(back):
        if is_target(t, np.int64(t.before[first])):
            first = np.int64(t.before[first])
    for _ in range(length - 1 - back):
        if is_target(t, np.int64(t.after[last])):
            last = np.int64(t.after[last])
    gap, beyond = t.before[first], t.after[last]
    least = 1 * uniform(t.now) * t.price[t.trip[node]] * t.now.stride
    remove(t, first, last)
    while first != beyond:
        enqueue(t, first)
        enqueue_around(t, first, 5, least)
        first = np.int64(t.after[first])
    if t.now.gaps < MOST_GAPS:
        t.gaps[t.now.gaps] = gap
        t.now.gaps += 1


@inner
def ruin(t: Tour, centre: int) -> None:
    strings = 1 + below(t.now, 3)
    longest = 1 + below(t.now, 8)
    node = centre
    for k in range(NEAR):
        if t.trip[node] != NONE and is_target(t, node) and t.touched_at[node] != t.now.step:
            cut(t, node, 1 + below(t.now, longest))
            strings -= 1
            if strings == 0:
                break
        node = np.int64(t.near[centre * NEAR + k])


@inlined
def detour(t: Tour, node: int, a: int, b: int, legs: float, turns: float) -> float:
    """What a node adds between a and b, given what its two legs cost."""
    added = legs - t.leg[a] + t.stay[node]
    if turns > 0:
        bends = turning(t, np.int64(t.before[a]), a, node) + turning(t, a, node, b)
        bends += turning(t, node, b, np.int64(t.after[b]))
        added += turns * (bends - t.bend[a] - t.bend[b])
    return added


@inner
def cheapest_place(t: Tour, node: int, most: float, turns: float) -> int:
    """The node after which `node` costs least, among the legs near it and the ruin's gaps."""
    place, seen, k = NONE, 0, 0
    while k < NEAR + t.now.gaps:
        at = np.int64(t.near[node * NEAR + k] if k < NEAR else t.gaps[k - NEAR])
        k += 1
        trip = np.int64(t.trip[at])
        if trip == NONE:
            continue
        to_it, price = cost(t, node, at), rate(t, trip)
        a, b = np.int64(t.before[at]), np.int64(t.after[at])
        added, a_side = np.inf, np.inf
        if b != NONE:
            added = detour(t, node, at, b, to_it + cost(t, node, b), turns)
        if a != NONE:
            a_side = detour(t, node, a, at, to_it + cost(t, node, a), turns)
        side = a if a_side < added else at
        added = min(added, a_side)
        walled = max(min(added, t.load[trip] + added - t.budget[trip]), 0.0)
        added = price * added + t.now.wall * t.price[trip] * walled
        if added < most:
            place, most = side, added
        seen += 1
        if seen == 4:
            k = max(k, NEAR)
    return place


@inner
def cheapest_anywhere(t: Tour, node: int) -> int:
    """The node after which `node` adds the least straight length, on any trip that can reach it."""
    place, least = NONE, np.inf
    for trip in range(t.trips):
        a = 2 * trip
        from_a = straight(t.xy, node, a)
        if from_a + straight(t.xy, node, a + 1) > t.budget[trip] + 1:
            continue
        price = rate(t, trip)
        while a != 2 * trip + 1:
            b = np.int64(t.after[a])
            from_b = straight(t.xy, node, b)
            added = price * (from_a + from_b - straight(t.xy, a, b))
            if added < least:
                place, least = a, added
            a, from_a = b, from_b
    return place


@inner
def recreate(t: Tour, most_added: int) -> None:
    """Inserts queued targets in a random order, leniently, and then drops those that do not pay."""
    now, queue = t.now, t.queue
    lenience = 1 + 2 * uniform(now) ** 2
    turns = min(2 * uniform(now), 1.0) if t.turn > 0 else 0.0
    picky = uniform(now) < 0.5
    done, size = 0, now.size_before + most_added
    while done < now.queued and now.size < size:
        pick = done + below(now, now.queued - done)
        if picky:
            rival = done + below(now, now.queued - done)
            pick = rival if t.prize[queue[rival]] > t.prize[queue[pick]] else pick
        node = np.int64(queue[pick])
        queue[pick], queue[done] = queue[done], node
        done += 1
        if t.trip[node] == NONE:
            place = cheapest_place(t, node, lenience * t.prize[node], turns)
            if place != NONE:
                fresh = t.touched_at[node] != now.step
                insert(t, node, place)
                if fresh:
                    least = 0.5 * t.price[t.trip[node]] * now.stride
                    enqueue_around(t, node, 5, least)
    for k in range(done):
        node = np.int64(queue[k])
        trip = np.int64(t.trip[node])
        if trip != NONE:
            a, b = np.int64(t.before[node]), np.int64(t.after[node])
            saved = t.leg[a] + t.leg[node] + t.stay[node] - cost(t, a, b)
            if t.turn > 0:
                saved += t.bend[a] + t.bend[node] + t.bend[b]
                saved -= turning(t, np.int64(t.before[a]), a, b)
                saved -= turning(t, a, b, np.int64(t.after[b]))
            load = t.load[trip]
            if charge(t, trip, load) - charge(t, trip, load - saved) > t.prize[node]:
                remove(t, node, node)

"""Ruin and recreate: take out a few strings near one node, and put back what pays."""

import numpy as np

from firepatrol.routing.plus.compiled import inlined, inner
from firepatrol.routing.plus.pricing import marginal_price, penalty
from firepatrol.routing.plus.problem_data import NEAR
from firepatrol.routing.plus.tour import (
    MOST_GAPS,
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

MOST_STRINGS, LONGEST_STRING = 3, 10
OFFERED = np.int64(5)
"""Neighbours of a removed or new target that get their chance too."""
SCANNED, VISITED = 10, 4
"""Of so many neighbours, the legs of so many visited ones are tried for a target."""
MOST_ADDED = 30


@inlined
def enqueue(t: Tour, node: int) -> None:
    if t.queued_at[node] != t.state.step:
        t.queued_at[node] = t.state.step
        t.queue[t.state.queued] = node
        t.state.queued += 1


@inner
def enqueue_around(t: Tour, node: int, count: int, least_prize: float) -> None:
    step, queued = t.state.step, t.state.queued
    for k in range(count):  # without branches, which here could not be predicted
        other = t.near[node * NEAR + k]
        wanted = (t.trip[other] == NONE) & (t.prize[other] >= least_prize)
        wanted &= t.queued_at[other] != step
        t.queued_at[other] = step if wanted else t.queued_at[other]
        t.queue[queued] = other
        queued += wanted
    t.state.queued = queued


@inner
def remove_string(t: Tour, node: int, length: int) -> None:
    """Removes a string through a node, and queues it and the unvisited targets beside it."""
    first = last = node
    back = below(t.state, length)
    for _ in range(back):
        if is_target(t, t.before[first]):
            first = t.before[first]
    for _ in range(length - 1 - back):
        if is_target(t, t.after[last]):
            last = t.after[last]
    gap, beyond = t.before[first], t.after[last]
    least_prize = uniform(t.state) * t.price[t.trip[node]] * t.state.unit
    remove(t, first, last)
    while first != beyond:
        enqueue(t, first)
        enqueue_around(t, first, OFFERED, least_prize)
        first = t.after[first]
    if t.state.gaps < MOST_GAPS:
        t.gaps[t.state.gaps] = gap
        t.state.gaps += 1


@inner
def ruin(t: Tour, centre: int) -> None:
    strings, longest = 1 + below(t.state, MOST_STRINGS), 1 + below(t.state, LONGEST_STRING)
    node = centre
    for k in range(NEAR):
        if t.trip[node] != NONE and is_target(t, node) and t.touched_at[node] != t.state.step:
            remove_string(t, node, 1 + below(t.state, longest))
            strings -= 1
            if strings == 0:
                break
        node = t.near[centre * NEAR + k]


@inlined
def _list_places(t: Tour, node: int) -> int:
    """Fills `places` with the nodes whose legs pass near `node`, and with the ruin's gaps."""
    places, visited = t.places, 0
    for k in range(SCANNED):
        places[visited] = neighbour = t.near[node * NEAR + k]
        visited += t.trip[neighbour] != NONE
    count = visited = min(visited, VISITED)
    for k in range(visited):
        places[count] = a = t.before[places[k]]
        fresh = a != NONE
        for j in range(visited):
            fresh &= places[j] != a
        count += fresh
    for k in range(t.state.gaps):
        places[count] = a = t.gaps[k]
        count += t.trip[a] != NONE
    return count


@inner
def cheapest_place(t: Tour, node: int, most: float, turns: float) -> int:
    """The node after which `node` costs least, if under `most`. `turns` weighs the turns."""
    place, priced, price, longest = NONE, NONE, 0.0, 0.0
    for k in range(_list_places(t, node)):
        a = t.places[k]
        b, trip = t.after[a], t.trip[a]
        if trip != priced:
            priced, price = trip, marginal_price(t, trip)
            longest = most / price + t.rounded
        # The straight distance rules out most places before any leg has to be worked out.
        added, legs = t.service[node] - t.leg[a], straight(t.xy, node, a) + straight(t.xy, node, b)
        if added + legs - turns * (t.bend[a] + t.bend[b]) >= longest:
            continue
        if turns > 0:
            bends = turning(t, t.before[a], a, node) + turning(t, a, node, b)
            added += turns * (bends + turning(t, node, b, t.after[b]) - t.bend[a] - t.bend[b])
            if added + legs >= longest:
                continue
        added += cost(t, node, a) + cost(t, node, b)
        excess = max(min(added, t.load[trip] + added - t.budget[trip]), 0.0)
        charged = price * added + t.state.excess_weight * t.price[trip] * excess
        if charged < most:
            place, most, longest = a, charged, charged / price + t.rounded
    return place


@inner
def cheapest_anywhere(t: Tour, node: int) -> int:
    """The node after which `node` costs least in straight lines, on a trip that can reach it."""
    place, least = NONE, np.inf
    for trip in range(t.trips):
        a = 2 * trip
        from_a = straight(t.xy, node, a)
        if from_a + straight(t.xy, node, a + 1) > t.budget[trip] + 1:
            continue
        price, room = marginal_price(t, trip), t.budget[trip] - t.load[trip]
        while a != 2 * trip + 1:
            b = t.after[a]
            from_b = straight(t.xy, node, b)
            added = from_a + from_b - straight(t.xy, a, b)
            charged = price * (added + t.state.excess_weight * max(added - room, 0.0))
            if charged < least:
                place, least = a, charged
            a, from_a = b, from_b
    return place


@inlined
def _pays(t: Tour, node: int) -> bool:
    a, b, trip = t.before[node], t.after[node], t.trip[node]
    saved = t.leg[a] + t.leg[node] + t.service[node] - cost(t, a, b)
    if t.turn > 0:
        saved += t.bend[a] + t.bend[node] + t.bend[b]
        saved -= turning(t, t.before[a], a, b) + turning(t, a, b, t.after[b])
    load = t.load[trip]
    return penalty(t, trip, load) - penalty(t, trip, load - saved) <= t.prize[node]


@inner
def recreate(t: Tour) -> None:
    """Inserts the queued targets in a random order, and then drops those that do not pay.

    It inserts leniently, because targets that do not pay one by one may do so together.
    """
    state, queue = t.state, t.queue
    lenience = 1 + 2 * uniform(state) ** 2
    turns = min(2 * uniform(state), 1.0) if t.turn > 0 else 0.0
    by_prize, done = uniform(state) < 0.5, 0
    while done < state.queued and state.size < state.size_before + MOST_ADDED:
        pick = done + below(state, state.queued - done)
        if by_prize:
            rival = done + below(state, state.queued - done)
            pick = rival if t.prize[queue[rival]] > t.prize[queue[pick]] else pick
        node = queue[pick]
        queue[pick], queue[done] = queue[done], node
        done += 1
        if t.trip[node] != NONE:
            continue
        place = cheapest_place(t, node, lenience * t.prize[node], turns)
        if place != NONE:
            new = t.touched_at[node] != state.step
            insert(t, node, place)
            if new:
                enqueue_around(t, node, OFFERED, 0.5 * t.price[t.trip[node]] * state.unit)
    for k in range(done):
        if t.trip[queue[k]] != NONE and not _pays(t, queue[k]):
            remove(t, queue[k], queue[k])

"""The annealing loop, with a price on length that keeps each trip hovering at its budget."""

import numpy as np

from firepatrol.routing.plus.compiled import by_address, entry, inner
from firepatrol.routing.plus.field import NEAR, Order
from firepatrol.routing.plus.rebuild import (
    charge,
    cheapest_anywhere,
    cut,
    enqueue,
    enqueue_around,
    recreate,
    ruin,
)
from firepatrol.routing.plus.rewire import rewire
from firepatrol.routing.plus.tour import (
    NONE,
    Tour,
    begin,
    below,
    cost,
    insert,
    is_target,
    link,
    list_order,
    remove,
    undo,
    uniform,
)

SLACK = 1e-7
"""Over the budget by less than this is within it."""


@inner
def _visited(t: Tour) -> int:
    """A random node of the routes, which is not a trip's last."""
    while True:
        node = np.int64(t.order[below(t.now, t.now.listed)])
        if t.trip[node] != NONE and t.after[node] != NONE:
            return node


@inner
def _propose(t: Tour) -> bool:
    now, centre = t.now, _visited(t)
    kind = uniform(now)
    if kind < 0.5:
        forward = uniform(now) < 0.5
        t2 = np.int64(t.after[centre] if forward else t.before[centre])
        if t2 == NONE:
            return False
        t3 = np.int64(t.near[t2 * NEAR + int(uniform(now) ** 2 * NEAR)])
        if cost(t, centre, t2) > 3 * now.stride and uniform(now) < 0.5:
            t3 = _visited(t)
        if not rewire(t, centre, forward, t3, 1.5 * now.stride * uniform(now)):
            return False
        if uniform(now) < 0.3:
            return True
        for k in range(3):
            node = np.int64(t.gaps[8 + k])
            if is_target(t, node) and t.trip[node] != NONE and uniform(now) < 0.7:
                cut(t, node, 1 + below(now, 3))
    elif kind < 0.5 + 5 / (now.size + 20):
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
        if uniform(now) < 5 / now.size:
            ruin(t, _visited(t))
        if now.queued == 0:
            enqueue_around(t, centre, NEAR, 0.0)
    recreate(t, 30)
    return True


@inner
def _keep_if_best(t: Tour) -> None:
    now, load = t.now, 0.0
    for trip in range(t.trips):
        if t.load[trip] > t.budget[trip] + SLACK:
            return
        load += t.load[trip]
    margin = 1e-11 * now.best_prize
    if now.prize > now.best_prize + margin or (
        now.prize >= now.best_prize - margin and load < now.best_load * (1 - 1e-9)
    ):
        list_order(t)
        for k in range(now.size):
            t.best[k] = t.order[k]
        now.best_prize, now.best_load, now.best_size = now.prize, load, now.size


@entry
def anneal(tour: Tour, steps: int, heat: float, pace: float) -> None:
    """`heat` is the temperature in strides; `pace` is how fast the prices follow the loads."""
    t = by_address(tour)
    now = t.now
    for step in range(steps):
        if now.crowded or step % (64 + now.size) == 0:
            list_order(t)
        begin(t)
        if _propose(t):
            gain, price = now.prize - now.prize_before, 0.0
            for trip in range(t.trips):
                if t.load[trip] != t.load_before[trip]:
                    gain += charge(t, trip, t.load_before[trip]) - charge(t, trip, t.load[trip])
                    price = max(price, t.price[trip])
            if gain < heat * now.stride * price * np.log(1 - uniform(now)):
                undo(t)
            elif now.prize >= now.best_prize and step % (1 + now.size // 2000) == 0:
                _keep_if_best(t)
        if step % 16 == 0:
            for trip in range(t.trips):
                over = (t.load[trip] - t.budget[trip]) / now.stride + 0.2
                t.price[trip] *= 1 + pace * min(max(over, -1.0), 1.0)
    _keep_if_best(t)
    list_order(t)


@entry
def lay(tour: Tour, order: Order) -> None:
    """Makes `order` the tour's routes, and forgets its best."""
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
            link(t, np.int64(order[k - 1]), np.int64(order[k]))
    list_order(t)
    t.now.best_prize = -1.0


@entry
def shed(tour: Tour, tries: int) -> None:
    """Removes strings, those that lose least a metre first, until every trip is in its budget."""
    t = by_address(tour)
    now = t.now
    first_place = 0
    for trip in range(t.trips):
        count = 0
        while t.order[first_place + count + 1] != 2 * trip + 1:
            count += 1
        while t.load[trip] > t.budget[trip] + SLACK and t.after[2 * trip] != 2 * trip + 1:
            over, least, first, last = t.load[trip] - t.budget[trip], np.inf, NONE, NONE
            for _ in range(tries):
                node = np.int64(t.order[first_place + 1 + below(now, count)])
                if t.trip[node] == NONE:
                    continue
                a, start, lost = np.int64(t.before[node]), node, 0.0
                spent, length, looked = t.leg[a], 0, 1
                while is_target(t, node) and length < 400:
                    lost += t.prize[node]
                    spent += t.leg[node] + t.bend[node] + t.stay[node]
                    length += 1
                    b = np.int64(t.after[node])
                    if length >= looked or not is_target(t, b):
                        looked += 1 + length // 3
                        saved = spent - cost(t, a, b)
                        loss = lost / max(min(saved, over), 1e-12)
                        if loss < least:
                            least, first, last = loss, start, node
                        if saved >= over:
                            break
                    node = b
            if first != NONE:
                begin(t)
                remove(t, first, last)
        first_place += count + 2
    list_order(t)
    _keep_if_best(t)

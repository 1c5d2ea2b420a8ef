"""Cuts a trip down to its budget. Whole strings go, since a far cluster saves nothing by halves."""

import numpy as np

from firepatrol.routing.plus.compiled import inner
from firepatrol.routing.plus.tour import NONE, Tour, begin, below, cost, fits, is_target, remove

SAMPLES = 32
LONGEST = 400


@inner
def _cheapest_string(t: Tour, first: int, over: float) -> tuple[float, int]:
    """Of the strings from `first`, the least prize lost a metre saved, and where that one ends."""
    a, node, least, last = t.before[first], first, np.inf, NONE
    lost, spent, next_look = 0.0, t.leg[a], 1
    for length in range(1, LONGEST):
        lost += t.prize[node]
        spent += t.leg[node] + t.bend[node] + t.service[node]
        b = t.after[node]
        if length == next_look or not is_target(t, b):
            next_look += 1 + length // 3  # long legs are slow to work out
            saved = spent - cost(t, a, b)
            loss = lost / max(min(saved, over), 1e-12)
            if loss < least:
                least, last = loss, node
            if saved >= over or not is_target(t, b):
                break
        node = b
    return least, last


@inner
def repair_trip(t: Tour, trip: int, place: int, count: int) -> None:
    """The trip's targets are the `count` from `place` on in the tour's `order`."""
    while not fits(t, trip) and is_target(t, t.after[2 * trip]):
        least, first, last = np.inf, NONE, NONE
        for _ in range(SAMPLES):
            node = t.order[place + below(t.state, count)]
            if t.trip[node] != NONE:
                loss, end = _cheapest_string(t, node, t.load[trip] - t.budget[trip])
                if loss < least:
                    least, first, last = loss, node, end
        if first != NONE:
            begin(t)
            remove(t, first, last)

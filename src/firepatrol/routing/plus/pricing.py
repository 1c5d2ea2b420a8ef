"""The price on length, which stands in for the budgets so that a trip may hover around its own."""

from firepatrol.routing.plus.compiled import inlined
from firepatrol.routing.plus.tour import Tour

LEAST_RATE = 0.5
"""A trip far under its budget still pays this share of the price, or it would grow untidy."""
AIM = 0.2
"""Strides under the budget at which a trip is held, so that it fits more often than not."""


@inlined
def rate(t: Tour, trip: int) -> float:
    """What one more metre on this trip costs, in prize."""
    over = t.load[trip] - t.budget[trip]
    return t.price[trip] * max(1 + over / t.now.width, LEAST_RATE)


@inlined
def charge(t: Tour, trip: int, load: float) -> float:
    """The integral of `rate` from the budget to this load, and the wall at the budget."""
    over, width = load - t.budget[trip], t.now.width
    curved = max(over, (LEAST_RATE - 1) * width)
    metres = curved + curved * curved / (2 * width) + LEAST_RATE * (over - curved)
    return t.price[trip] * (metres + t.now.wall * max(over, 0.0))


@inlined
def follow_loads(t: Tour, nudge: float) -> None:
    """Raises the price of each trip that is over its budget by up to this share, and vice versa."""
    now = t.now
    for trip in range(t.trips):
        over = (t.load[trip] - t.budget[trip]) / now.stride + AIM
        price = t.price[trip] * (1 + nudge * min(max(over, -1.0), 1.0))
        t.price[trip] = min(max(price, now.cheapest), now.dearest)

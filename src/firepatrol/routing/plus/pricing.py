"""The price on length. Budgets become penalties, so that a trip may exceed its own for a time."""

from firepatrol.routing.plus.compiled import inlined
from firepatrol.routing.plus.tour import Tour

LEAST_RATE = 0.5
"""A trip far under its budget still pays this share of the price, so that it stays short."""
AIM = 0.2
"""Units under the budget at which a trip is held, so that it fits more often than not."""


@inlined
def marginal_price(t: Tour, trip: int) -> float:
    """What one more metre on this trip costs, in prize."""
    over = t.load[trip] - t.budget[trip]
    return t.price[trip] * max(1 + over / t.state.width, LEAST_RATE)


@inlined
def penalty(t: Tour, trip: int, load: float) -> float:
    """The integral of `marginal_price` from the budget to this load, plus the weighted excess."""
    over, width = load - t.budget[trip], t.state.width
    curved = max(over, (LEAST_RATE - 1) * width)
    metres = curved + curved * curved / (2 * width) + LEAST_RATE * (over - curved)
    return t.price[trip] * (metres + t.state.excess_weight * max(over, 0.0))


@inlined
def update_prices(t: Tour, price_step: float) -> None:
    """Raises the price of each trip that is over its budget by up to this share, and vice versa."""
    state = t.state
    for trip in range(t.trips):
        over = (t.load[trip] - t.budget[trip]) / state.unit + AIM
        price = t.price[trip] * (1 + price_step * min(max(over, -1.0), 1.0))
        t.price[trip] = min(max(price, state.min_price), state.max_price)

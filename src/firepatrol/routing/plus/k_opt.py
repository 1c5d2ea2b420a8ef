"""Moves that change the order of a trip: 2-opt and every sequential 3-opt, Or-opt among them."""

from firepatrol.routing.plus.compiled import inlined, inner
from firepatrol.routing.plus.problem_data import NEAR
from firepatrol.routing.plus.tour import NONE, RANK_GAP, Tour, cost, near_cost, reverse

BREADTH = 8
FARTHEST = 2000 * RANK_GAP
"""Turning a longer stretch round takes more time than the move is worth."""


@inlined
def _beside(t: Tour, node: int, forward: bool) -> int:
    return t.after[node] if forward else t.before[node]


@inlined
def _joined(t: Tour, a: int, b: int) -> float:
    return t.leg[a] if t.after[a] == b else t.leg[b]


@inlined
def _between(t: Tour, a: int, b: int, c: int, forward: bool) -> bool:
    """Whether b lies on the way from a to c, were the trip a cycle."""
    low, high = (t.rank[a], t.rank[c]) if forward else (t.rank[c], t.rank[a])
    if low <= high:
        return low <= t.rank[b] <= high
    return t.rank[b] >= low or t.rank[b] <= high


@inner
def _exchange(t: Tour, a: int, b: int, c: int, d: int) -> None:
    """Replaces the legs a-b and c-d, which point the same way, by a-c and b-d."""
    if t.after[a] != b:
        a, b, c, d = b, a, d, c
    if t.rank[a] < t.rank[c]:
        reverse(t, b, c)
    else:
        reverse(t, d, a)


@inner
def _reconnect(
    t: Tour, forward: bool, t1: int, t2: int, t3: int, t4: int, t5: int, t6: int
) -> None:
    if t4 != _beside(t, t3, forward):
        _exchange(t, t1, t2, t4, t3)
        if t5 != NONE:
            _exchange(t, t1, t4, t6, t5)
    elif t6 == _beside(t, t5, forward):
        _exchange(t, t1, t2, t3, t4)
        _exchange(t, t1, t3, t6, t5)
        _exchange(t, t3, t5, t2, t4)
    else:
        _exchange(t, t1, t2, t6, t5)
        _exchange(t, t2, t5, t3, t4)
    t.junctions[0], t.junctions[1], t.junctions[2] = t1, t4, t2


@inner
def k_opt_move(t: Tour, t1: int, forward: bool, t3: int, slack: float) -> bool:
    """Makes the best move that breaks t1's leg to t2 and joins t2 to t3, if it adds under `slack`.

    The names are Lin and Kernighan's. Turns are left to the caller's exact sums.
    """
    t2, trip = _beside(t, t1, forward), t.trip[t1]
    if t2 == NONE or t.trip[t3] != trip or t3 == t2 or t3 == t.after[t2] or t3 == t.before[t2]:
        return False
    if abs(t.rank[t3] - t.rank[t1]) > FARTHEST:
        return False
    g1 = _joined(t, t1, t2) - cost(t, t2, t3)
    if g1 <= -slack:
        return False
    best, b4, b5, b6 = -slack, NONE, NONE, NONE
    for side in range(2):
        closes = side == 0
        t4 = _beside(t, t3, forward != closes)
        if t4 == NONE:
            continue
        g2 = g1 + _joined(t, t3, t4)
        if closes:
            gain = g2 - cost(t, t4, t1)
            if gain > best:
                best, b4, b5, b6 = gain, t4, NONE, NONE
        for k in range(BREADTH):
            t5 = t.near[t4 * NEAR + k]
            if t.trip[t5] != trip or t5 == t4 or t5 == t.after[t4] or t5 == t.before[t4]:
                continue
            g3 = g2 - near_cost(t, t4, k)
            if g3 <= best:
                break
            inside = _between(t, t2, t5, t4 if closes else t3, forward)
            if t5 == t1 or not (closes or inside):
                continue
            for way in range(1 if closes else 2):
                t6 = _beside(t, t5, forward == (inside if closes else way == 0))
                if t6 != NONE and t6 != t1 and t6 != t2:
                    gain = g3 + _joined(t, t5, t6) - cost(t, t6, t1)
                    if gain > best:
                        best, b4, b5, b6 = gain, t4, t5, t6
    if b4 == NONE:
        return False
    _reconnect(t, forward, t1, t2, t3, b4, b5, b6)
    return True

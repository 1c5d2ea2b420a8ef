"""Edge assembly crossover (Nagata), where an unvisited target counts as a loop on itself.

A cycle that alternates between the tour's legs and those of the other parent, the mate, is traced.
The tour takes the mate's half.
Until `_orient`, `before` and `after` are just a node's two links, in any order.
"""

from firepatrol.routing.plus.compiled import inlined, inner
from firepatrol.routing.plus.problem_data import NEAR
from firepatrol.routing.plus.tour import NONE, Tour, cost, is_target, touch, turning, uniform

_OPEN = NONE - 1


@inlined
def _onward(t: Tour, node: int, previous: int) -> int:
    return t.after[node] if t.before[node] == previous else t.before[node]


@inner
def _relink(t: Tour, node: int, old: int, new: int) -> None:
    touch(t, node)
    if t.before[node] == old:
        t.before[node] = new
    else:
        t.after[node] = new


@inner
def _trace(t: Tour, node: int) -> tuple[int, int]:
    """Where in `path` an alternating cycle begins and ends. Legs at even places are the tour's."""
    path, count, first = t.path, 0, NONE
    while first == NONE:
        mine = (t.before[node], t.after[node])
        if t.trip[node] == NONE:
            mine = (node, node)
        theirs = (t.mate[2 * node], t.mate[2 * node + 1])
        (a, b), shared = (theirs, mine) if count & 1 else (mine, theirs)
        earlier = t.path_place[2 * node + 1 - (count & 1)]
        used = path[earlier - 1] if earlier > 0 else _OPEN
        a_free = a != used and a != shared[0] and a != shared[1]
        b_free = b != used and b != shared[0] and b != shared[1]
        if not (a_free or b_free):
            break
        path[count], t.path_place[2 * node + (count & 1)] = node, count
        node = a if a_free and (not b_free or uniform(t.state) < 0.5) else b
        count += 1
        first = t.path_place[2 * node + (count & 1)]
    path[count] = node
    for k in range(count):
        t.path_place[2 * path[k] + (k & 1)] = NONE
    return first, count


@inner
def _swap_halves(t: Tour, first: int, last: int) -> None:
    for k in range(first + (first & 1), last, 2):
        a, b = t.path[k], t.path[k + 1]
        if a == b:
            touch(t, a)
            t.trip[a], t.before[a], t.after[a] = 0, _OPEN, _OPEN
        else:
            _relink(t, a, b, _OPEN)
            _relink(t, b, a, _OPEN)
    for k in range(first | 1, last, 2):
        a, b = t.path[k], t.path[k + 1]
        if a == b:
            t.trip[a] = NONE
        else:
            _relink(t, a, _OPEN, b)
            _relink(t, b, _OPEN, a)


@inner
def _cross(t: Tour, a: int, b: int, c: int, d: int) -> None:
    """Replaces the legs a-b and c-d by a-c and b-d."""
    _relink(t, a, b, c)
    _relink(t, b, a, d)
    _relink(t, c, d, a)
    _relink(t, d, c, b)


@inner
def _pair_ends(t: Tour) -> None:
    """Leads each start to its own end, and marks in `queued_at` the nodes on the way."""
    for trip in range(t.trips):
        previous, end = 2 * trip, 2 * trip + 1
        node = _onward(t, previous, NONE)
        while is_target(t, node):
            t.queued_at[node] = -t.state.step
            previous, node = node, _onward(t, node, previous)
        if node != end:
            _cross(t, previous, node, end, _onward(t, end, NONE))
        t.queued_at[end - 1] = t.queued_at[end] = -t.state.step


@inner
def _merge_subtour(t: Tour, start: int, first: int, last: int) -> None:
    """Joins a subtour to a trip where that is cheapest, or drops it if it does not pay."""
    subtour, count, worth, joined = t.queue, 0, 0.0, -t.state.step
    node, previous = start, t.before[start]
    while count == 0 or node != start:
        subtour[count] = node
        count += 1
        worth += t.prize[node] / t.price[0] - t.service[node] - cost(t, node, previous)
        previous, node = node, _onward(t, node, previous)
    least, best = worth + 2 * t.state.unit, (start, start, start, start)
    for k in range(count):
        a = subtour[k]
        # The subtour may have no neighbour on a trip, so its start also tries the cycle's nodes.
        for j in range(NEAR // 2 + (last - first if a == start else 0)):
            c = t.near[a * NEAR + j] if j < NEAR // 2 else t.path[first + j - NEAR // 2]
            if t.queued_at[c] != joined:
                continue
            for sides in range(4):
                b = t.after[a] if sides & 1 else t.before[a]
                d = t.after[c] if sides & 2 else t.before[c]
                if d != NONE:
                    added = cost(t, a, c) + cost(t, b, d) - cost(t, a, b) - cost(t, c, d)
                    if added < least:
                        least, best = added, (a, b, c, d)
    a, b, c, d = best
    for k in range(count):
        if a == b:
            touch(t, subtour[k])
            t.trip[subtour[k]] = NONE
        else:
            t.queued_at[subtour[k]] = joined
    if a != b:
        _cross(t, a, b, c, d)
        t.junctions[0], t.junctions[1], t.junctions[2] = a, d, b


@inner
def _orient(t: Tour) -> None:
    state = t.state
    state.prize, state.size, state.ranks_used_up = 0.0, 0, 1
    for trip in range(t.trips):
        previous, node, load = NONE, 2 * trip, 0.0
        while node != NONE:
            following = _onward(t, node, previous)
            moved = t.before[node] != previous or t.trip[node] != trip
            if moved or t.touched_at[node] == state.step:
                touch(t, node)
                t.trip[node], t.before[node], t.after[node] = trip, previous, following
                t.leg[node] = 0.0 if following == NONE else cost(t, node, following)
                t.bend[node] = turning(t, previous, node, following) if t.turn > 0 else 0.0
            load += t.leg[node] + t.bend[node] + t.service[node]
            state.prize += t.prize[node]
            state.size += 1
            previous, node = node, following
        t.load[trip] = load


@inner
def crossover(t: Tour, node: int, shortest: int) -> bool:
    """Takes over one of the mate's differences, found from a visited node."""
    first, last = _trace(t, node)
    if first == NONE or last - first < shortest:
        return False
    _swap_halves(t, first, last)
    _pair_ends(t)
    t.junctions[0] = NONE
    for k in range(first, last):
        node = t.path[k]
        if t.trip[node] != NONE and t.queued_at[node] != -t.state.step:
            _merge_subtour(t, node, first, last)
    _orient(t)
    return True

"""Random changes to a stretch of a route. Its first and last corner always stay."""

import math

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.routing.objective import Words, inlined, inner

MOST_ADDED = 2  # corners, by one move
TRIES = 24  # places that are compared for a reversal or a relocation


@inlined
def uniform(state: Words) -> float:
    """From 0 to 1, by SplitMix64. numba's own generator belongs to a thread, not to a task."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(z >> np.uint64(11))) / 2.0**53


@inlined
def below(state: Words, count: int) -> int:
    return int(uniform(state) * count)


@inner
def copy(source: Floats, first: int, stop: int, target: Floats, at: int) -> int:
    """Rows `first` to `stop`, backwards if `stop` is the lower. Returns the next free row."""
    for row in range(first, stop, 1 if stop >= first else -1):
        target[at, 0], target[at, 1] = source[row, 0], source[row, 1]
        at += 1
    return at


@inner
def nudged(old: Floats, count: int, new: Floats, step_m: float, state: Words) -> int:
    """Moves, adds or removes a corner or a few. Returns the new count of corners."""
    kind, corners = uniform(state), count - 2
    east, north = step_m * (2 * uniform(state) - 1), step_m * (2 * uniform(state) - 1)
    if kind < 0.22 or not corners:  # one new corner, or two that make a zigzag or a bay
        leg, added = below(state, count - 1), 1 + (uniform(state) < 0.45)
        copy(old, 0, leg + 1, new, 0)
        along = 0.0
        for row in range(leg + 1, leg + 1 + added):
            along += (1 - along) * uniform(state)
            new[row, 0] = old[leg, 0] + along * (old[leg + 1, 0] - old[leg, 0]) + east
            new[row, 1] = old[leg, 1] + along * (old[leg + 1, 1] - old[leg, 1]) + north
            side = below(state, 3) - 1
            east, north = side * east, side * north
        return int(copy(old, leg + 1, count, new, leg + 1 + added))

    first = 1 + below(state, corners)
    last = first + below(state, corners + 1 - first)
    if kind < 0.32:  # removes a run of corners
        return int(copy(old, last + 1, count, new, copy(old, 0, first, new, 0)))
    if kind < 0.40 and last > first:  # merges one
        copy(old, 0, first, new, 0)
        along = uniform(state)
        new[first, 0] = old[first, 0] + along * (old[last, 0] - old[first, 0]) + east
        new[first, 1] = old[first, 1] + along * (old[last, 1] - old[first, 1]) + north
        return int(copy(old, last + 1, count, new, first + 1))
    if kind < 0.52:  # slides a corner along one of its legs, which keeps its bearing
        other, last = first - 1 + 2 * below(state, 2), first
        scale = east / (_apart(old, first, other) + 1e-9)
        east = scale * (old[other, 0] - old[first, 0])
        north = scale * (old[other, 1] - old[first, 1])
    elif kind < 0.8:
        last = first
    copy(old, 0, count, new, 0)
    for row in range(first, last + 1):
        new[row, 0] += east
        new[row, 1] += north
    return count


@inner
def reordered(old: Floats, count: int, new: Floats, state: Words) -> int:
    """Reverses a run of corners (2-opt) or moves it elsewhere (or-opt), where that adds little."""
    first, least, best = 1 + below(state, count - 2), math.inf, -1
    if uniform(state) < 0.6:
        for _ in range(1 + below(state, TRIES)):
            other = 1 + below(state, count - 2)
            a, b = min(first, other), max(first, other)
            added = _apart(old, a - 1, b) + _apart(old, a, b + 1)
            added -= _apart(old, a - 1, a) + _apart(old, b, b + 1)
            if a < b and added < least:
                least, best = added, other
        if best < 0:
            return 0
        a, b = min(first, best), max(first, best)
        at = copy(old, b, a - 1, new, copy(old, 0, a, new, 0))
        return int(copy(old, b + 1, count, new, at))

    last = min(first + int(uniform(state) ** 2 * 8), count - 2)
    head, tail, past = (first, last, last + 1) if uniform(state) < 0.5 else (last, first, first - 1)
    for _ in range(TRIES):
        leg = below(state, count - 1)
        added = _apart(old, leg, head) + _apart(old, tail, leg + 1) - _apart(old, leg, leg + 1)
        if not first - 1 <= leg <= last and added < least:
            least, best = added, leg
    if best < 0:
        return 0
    at = 0
    for row in range(count):
        if not first <= row <= last:
            at = copy(old, row, row + 1, new, at)
        if row == best:
            at = copy(old, head, past, new, at)
    return at


@inlined
def _apart(corners: Floats, a: int, b: int) -> float:
    east, north = corners[a, 0] - corners[b, 0], corners[a, 1] - corners[b, 1]
    return math.sqrt(east * east + north * north)

"""Chooses where a gimbal looks on each leg of a mission, within the items that are left."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.jit import jit
from firepatrol.planning.camera.atomics import bit_count
from firepatrol.routing.objective import Sightings, Words, add, inner, undo
from firepatrol.routing.visibility.moves import below, uniform

Numbers = NDArray[np.int64]

WINDOW = 8  # legs
MOVES_A_WINDOW = 40
HOT, COLD = 0.25, 0.004  # of what a leg usually adds
LEAST_GAIN = 0.01  # of the same, for a turn to be worth making


class Looks(NamedTuple):
    """What each look sees on each leg, as one list of a word's number and its bits."""

    ends: Numbers  # [leg, look + 1]: where its rows end, after where the leg's begin
    rows: Words

    @classmethod
    def of(cls, sets: list[Words]) -> "Looks":
        """From an array of [look, word] for each leg."""
        rows = [np.c_[one.nonzero()[1].astype(np.uint64), one[one != 0]] for one in sets]
        counts = np.array([np.r_[0, np.count_nonzero(one, axis=1)] for one in sets])
        return cls(counts.cumsum().reshape(counts.shape), np.vstack(rows))


def choose_looks(
    looks: Looks, others: Words, turns: int, sweeps: int, seed: int
) -> tuple[Numbers, Words]:
    """A look for each leg, changing at most `turns` times from look 0, and all that is seen.

    It is simulated annealing as in `routing.visibility.annealer`, with a price on each turn.
    """
    before, after = (
        Sightings(np.zeros_like(others), np.empty((64 * len(others) + 1, 2), np.uint64), others)
        for _ in range(2)
    )
    chosen = _anneal(looks, others, turns, sweeps, np.array([seed], np.uint64), before, after)
    seen = others.copy()
    for leg, look in enumerate(chosen):
        words, bits = looks.rows[looks.ends[leg, look] : looks.ends[leg, look + 1]].T
        seen[words] |= bits
    return chosen, seen


@jit(error_model="numpy")
def _anneal(
    looks: Looks,
    others: Words,
    most_turns: int,
    sweeps: int,
    state: Words,
    before: Sightings,
    after: Sightings,
) -> Numbers:
    legs, choices = looks.ends.shape[0], looks.ends.shape[1] - 1
    chosen, best, old = np.zeros(legs, np.int64), np.zeros(legs, np.int64), np.zeros(legs, np.int64)
    logged_after, best_gain, price = np.zeros(legs, np.int64), -1.0, 0.5
    for sweep in range(sweeps + 1):
        for word in range(len(others)):
            before.points[word] = others[word]
        total, turns = _gain(looks, chosen, 0, legs, before, after), _turns(chosen, 0, legs)
        if turns <= most_turns and total > best_gain:
            best, best_gain = chosen.copy(), total
        if sweep == sweeps:
            break
        usual = max(total, 1.0) / min(legs, most_turns + 1)
        heat = usual * HOT * (COLD / HOT) ** (sweep / sweeps)
        price = max(price * (1.1 if turns > most_turns else 0.95), LEAST_GAIN)
        logged = 0
        for leg in range(legs - 1, -1, -1):
            logged_after[leg], logged = logged, _add(looks, leg, chosen[leg], after, logged)
        first = stop = 0
        while stop < legs:
            for leg in range(stop, min(first + WINDOW, legs)):
                logged, stop = undo(after, logged, logged_after[leg]), leg + 1
            score = -math.inf
            for move in range(MOVES_A_WINDOW):
                a = first + below(state, stop - first)
                b = min(a + 1 + below(state, 4), stop) if move else a
                beside = chosen[max(a - 1, 0) if uniform(state) < 0.5 else min(b, legs - 1)]
                look = beside if uniform(state) < 0.3 else below(state, choices)
                if uniform(state) < 0.3 and move:  # the whole of a run that has one look
                    b = a + 1
                    while a > first and chosen[a - 1] == chosen[a]:
                        a -= 1
                    while b < stop and chosen[b] == chosen[a]:
                        b += 1
                for leg in range(a, b):
                    old[leg], chosen[leg] = chosen[leg], look
                new = _gain(looks, chosen, first, stop, before, after)
                new -= price * usual * _turns(chosen, first, min(stop + 1, legs))
                if new - score > heat * math.log(1 - uniform(state)):
                    score = new
                else:
                    for leg in range(a, b):
                        chosen[leg] = old[leg]
            for leg in range(first, min(first + 1 + below(state, WINDOW - 1), stop)):
                _add(looks, leg, chosen[leg], before, 0)
                first = leg + 1
    return best


@inner
def _add(looks: Looks, leg: int, look: int, seen: Sightings, logged: int) -> int:
    for row in range(looks.ends[leg, look], looks.ends[leg, look + 1]):
        logged = add(seen, logged, looks.rows[row, 0], looks.rows[row, 1])
    return logged


@inner
def _gain(
    looks: Looks, chosen: Numbers, first: int, stop: int, before: Sightings, after: Sightings
) -> float:
    logged = gain = 0
    for leg in range(first, stop):
        logged = _add(looks, leg, chosen[leg], before, logged)
    for row in range(logged):
        gain += bit_count(before.log[row, 1] & ~after.points[before.log[row, 0]])
    undo(before, logged, 0)
    return float(gain)


@inner
def _turns(chosen: Numbers, first: int, stop: int) -> int:
    turns = 0
    for leg in range(first, stop):
        turns += chosen[leg] != (chosen[leg - 1] if leg else 0)
    return turns

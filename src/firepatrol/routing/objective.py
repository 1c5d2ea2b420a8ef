"""What a search with free corners maximises: the worth of the points that its legs watch.

Points are numbered, and a set of them is an array of 64-bit words. An objective is a named tuple
of arrays whose module says, with `implements`, how it looks along a leg and what points are worth.
The search is then compiled for it, so that passing it in costs nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.extending import overload
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats

Words = NDArray[np.uint64]
Leg = tuple[float, float, float, float]  # x and y of its start, and of its end

# Nothing in the inner loop allocates. Without `_nrt`, numba would count references to arrays that
# all threads share, and they would wait for each other.
_COMPILED: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: Any = _COMPILED | {"_nrt": False}
_UNWRAPPED: Any = {"no_cpython_wrapper": True}  # Python never calls these
outer: Any = njit(**_COMPILED, **_UNWRAPPED)
inner: Any = njit(**_INNER, **_UNWRAPPED)
inlined: Any = njit(forceinline=True, **_INNER, **_UNWRAPPED)


class Objective(NamedTuple):
    """One aircraft's view of the points. All the objectives of a search share their points."""

    data: Any  # the named tuple
    anneal: Callable[..., Any]  # `visibility.annealer.anneal`, compiled for that tuple
    words: int  # in a set of points
    scratch_words: int  # that `look` may use
    scale_m: float  # about how far a corner must move to watch something else altogether
    finest_m: float  # a smaller change of a corner is not worth trying


class Sightings(NamedTuple):
    """A set of points, and a log of what was added to it, so that additions can be undone."""

    points: Words
    log: Words  # rows of a word's number and its new bits
    scratch: Words


def look(data: Any, leg: Leg, seen: Sightings, logged: int) -> int:
    """Calls `add` for what the leg watches, and returns the log's new length."""
    raise TypeError("only compiled code can call this")


def worth(data: Any, word: int, bits: np.uint64) -> float:
    """Of some points in one word."""
    raise TypeError("only compiled code can call this")


def implements(stub: Callable[..., Any], kind: type) -> Callable[[Callable[..., Any]], Any]:
    """Makes the decorated function `look` or `worth` for one kind of named tuple."""

    def register(function: Callable[..., Any]) -> Any:
        @overload(stub, jit_options=_INNER | {"forceinline": True}, strict=False)
        def choose(*arguments: Any) -> Any:
            return function if getattr(arguments[0], "instance_class", None) is kind else None

        return function

    return register


@inlined
def add(seen: Sightings, logged: int, word: np.uint64, bits: np.uint64) -> int:
    """Only new points are logged, so the log never has more rows than there are points."""
    new, row = bits & ~seen.points[word], np.uint64(logged)
    seen.points[word] |= new
    seen.log[row, 0], seen.log[row, 1] = word, new
    return logged + (new != 0)


@inlined
def undo(seen: Sightings, logged: int, back_to: int) -> int:
    for row in range(back_to, logged):
        seen.points[seen.log[row, 0]] ^= seen.log[row, 1]
    return back_to


def count_of(points: Words) -> NDArray[np.uint64]:
    """How many points each word holds."""
    return np.asarray(np.unpackbits(points[..., None].view(np.uint8), axis=-1).sum(axis=-1))


def hilbert_order(xy: Floats) -> NDArray[np.intp]:
    """An order in which near points follow each other, so that a word's points lie together."""
    if not len(xy):
        return np.zeros(0, np.intp)
    side = 2**15
    x, y = ((xy - xy.min(axis=0)) * (side - 1) / (np.ptp(xy, axis=0).max() or 1)).astype(int).T
    place = np.zeros(len(xy), np.int64)
    while side := side // 2:
        right, upper = x & side > 0, y & side > 0
        place = 4 * place + ((3 * right) ^ upper)
        x, y = np.where(right & ~upper, ~x, x), np.where(right & ~upper, ~y, y)
        x, y = np.where(upper, x, y), np.where(upper, y, x)
    return np.argsort(place, kind="stable")


def boxes_of(low: Floats, high: Floats, size: int) -> Floats:
    """Rows of west, south, east and north round each run of `size` rows."""
    starts = np.arange(0, len(low), size)
    return np.hstack([np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)])

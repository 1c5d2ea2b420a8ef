"""A linear lower limit on the turns of a route.

Each leg at a target pulls it along the leg's direction, and that pull is shared between the two
nearest of a few fixed lines. On a straight pass the two pulls cancel on every line. Otherwise what
is left over, summed over the lines, is at most 2. So half of that sum never exceeds the turns.
"""

import numpy as np
from scipy.sparse import csr_array

from firepatrol.core.arrays import Flags, Floats
from firepatrol.core.jit import jit
from firepatrol.routing.costs import STRAIGHT, Nodes

LINES = 8
LEFT_OVER = 2 * STRAIGHT * LINES / np.pi
"""The most of a turn that this counts at a bend too slight to be one."""


@jit(inline="always")
def pulls(dx: float, dy: float) -> tuple[int, float, int, float]:
    """Two lines, each with its signed share of a pull in this direction."""
    place = np.arctan2(dy, dx) * LINES / np.pi + 2 * LINES
    below = int(place + 1e-9)
    share = place - below if place - below > 1e-9 else 0.0
    first, second = 1 - 2 * (below // LINES % 2), 1 - 2 * ((below + 1) // LINES % 2)
    return below % LINES, first * (1 - share), (below + 1) % LINES, second * share


@jit()
def _terms(xy: Floats, edges: Nodes) -> tuple[Nodes, Floats]:
    rows, shares = np.empty((len(edges), 4), np.int64), np.empty((len(edges), 4))
    for k in range(len(edges)):
        a, b = edges[k, 0], edges[k, 1]
        line, share, other, rest = pulls(xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1])
        rows[k, 0], rows[k, 1] = a * LINES + line, a * LINES + other
        rows[k, 2], rows[k, 3] = b * LINES + line, b * LINES + other
        shares[k, 0], shares[k, 1], shares[k, 2], shares[k, 3] = share, rest, -share, -rest
    return rows, shares


def pull_terms(xy: Floats, turning: Flags, edges: Nodes) -> csr_array:
    """[node * LINES + line, edge], for the nodes whose turns count."""
    rows, shares = _terms(xy, edges)
    kept = (shares != 0) & turning[rows // LINES]
    places = rows[kept], np.nonzero(kept)[0]
    return csr_array((shares[kept], places), shape=(len(xy) * LINES, len(edges)))

"""Small tools that the map and the charts share."""

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from firepatrol.core.arrays import Flags, Floats

SOUTHWARDS = np.array([1, -1])
SMALLEST_VIEW_M = 120.0


def path(
    points: Floats, joined: Flags | None = None, tolerance: float = 0.0, digits: int = 1
) -> str:
    """SVG path data, broken at unknown points and between points that are not joined."""
    kept = (piece[shape_rows(piece, tolerance)].tolist() for piece in pieces(points, joined))
    return "".join(
        "M" + " ".join(f"{x:.{digits}f} {y:.{digits}f}" for x, y in piece) for piece in kept
    )


def pieces(points: Floats, joined: Flags | None = None) -> list[Floats]:
    known = np.isfinite(points.sum(axis=1))
    whole = known[:-1] & known[1:] & (True if joined is None else joined)
    return [piece for piece in np.split(points, np.flatnonzero(~whole) + 1) if len(piece) > 1]


def shape_rows(points: Floats, tolerance: float) -> NDArray[np.intp]:
    """The rows that keep a line's shape. They ride through the simplification as z."""
    rows = np.flatnonzero(np.isfinite(points).all(axis=1))
    if len(rows) < 3 or not tolerance:
        return rows
    line = shapely.linestrings(np.column_stack([points[rows], rows]))
    simple = line.simplify(tolerance, preserve_topology=False)
    kept = shapely.get_coordinates(simple, include_z=True)[:, 2]
    return np.union1d(kept.astype(np.intp), rows[[0, -1]])


def box_of(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])


def grown(box: Floats, share: float, square: bool = False) -> Floats:
    """With a margin of this share of its longer side."""
    size = np.maximum(np.ptp(box, axis=0), SMALLEST_VIEW_M)
    half = (np.full(2, size.max()) if square else size) / 2 + share * size.max()
    return np.array([box.mean(axis=0) - half, box.mean(axis=0) + half])


def round_step(most: float) -> float:
    """The largest of 1, 2, 5, 10, 20, … that is no more than `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return power * max(digit for digit in (1, 2, 5) if digit * power <= most * 1.000001)

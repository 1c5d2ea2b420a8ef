"""Straight segments in a flat frame."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats


def segment_lines(starts: Floats, ends: Floats) -> NDArray[Any]:
    """A shapely line for each segment.

    GEOS finds nothing near a line of no length, which a hover or a climb leaves. Each end is
    therefore moved by a micrometre.
    """
    return np.asarray(shapely.linestrings(np.stack([starts, ends + 1e-6], axis=1)))


def nearest_share(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """How far along each segment, from 0 to 1, it comes nearest to its point."""
    way = ends - starts
    along = ((points - starts) * way).sum(axis=-1) / np.maximum((way**2).sum(axis=-1), 1e-9)
    return np.asarray(along.clip(0, 1))


def nearest_point(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """The place on each segment that is nearest to its point."""
    return np.asarray(starts + nearest_share(points, starts, ends)[..., None] * (ends - starts))

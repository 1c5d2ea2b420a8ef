"""The height of the ground."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from firepatrol.core.arrays import Floats
from firepatrol.geo.raster import Grid, Raster, Values, interpolate

PATCH = 128
_CACHED_PATCHES = 1500


class FineDem:
    """A DEM too large to hold. Its exact pixels are fetched in patches, as they are needed.

    A patch has PATCH + 1 pixels a side, so that interpolation never needs its neighbour.
    """

    def __init__(
        self,
        grid: Grid,
        patch: Callable[[int, int], Values | None],
        highest: Raster,
        lowest: Raster,
    ) -> None:
        self.grid, self.highest, self.lowest = grid, highest, lowest
        self.patch = lru_cache(_CACHED_PATCHES)(patch)

    def refine(self, latlon: Floats, heights: Floats) -> None:
        """Replace the heights by exact ones, wherever there is a patch."""
        rows, cols = self.grid.to_pixels(latlon)
        corners = np.floor((np.c_[rows, cols] - 0.5) / PATCH).astype(int)
        keys = corners[:, 0] * 2**32 + corners[:, 1]
        order = np.argsort(keys, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            row, col = corners[group[0]].tolist()
            if (values := self.patch(row, col)) is not None:
                at = rows[group] - row * PATCH, cols[group] - col * PATCH
                heights[group] = interpolate(values, *at)


@dataclass(frozen=True, eq=False)
class Terrain:
    """Metres above sea level. Without a raster the ground is level at `flat_amsl_m`.

    With `fine`, `raster` holds the means of blocks of its pixels.
    """

    raster: Raster | None
    flat_amsl_m: float = 0.0
    fine: FineDem | None = None

    @classmethod
    def flat(cls, amsl_m: float = 0.0) -> "Terrain":
        return cls(None, amsl_m)

    @property
    def is_flat(self) -> bool:
        return self.raster is None

    @property
    def coarse(self) -> "Terrain":
        """What is held in memory: enough for pictures, and it can be pickled."""
        return replace(self, fine=None) if self.fine else self

    @property
    def highest(self) -> Raster | None:
        """The highest ground in each pixel of `raster`."""
        return self.fine.highest if self.fine else self.raster

    @property
    def lowest(self) -> Raster | None:
        return self.fine.lowest if self.fine else self.raster

    def elevation(self, latlon: ArrayLike) -> Floats:
        """Bilinear between the DEM's pixel centres; NaN where any of the four is unknown."""
        if self.raster is None:
            return np.full(np.shape(latlon)[:-1], self.flat_amsl_m, float)
        heights = self.raster.bilinear(latlon)
        if self.fine and (known := ~np.isnan(heights)).any():
            exact = heights[known]
            self.fine.refine(np.asarray(latlon, dtype=float)[known], exact)
            heights[known] = exact
        return heights

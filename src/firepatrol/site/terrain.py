"""The height of the ground."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from firepatrol.site.frame import Floats, Position
from firepatrol.site.raster import Raster
from firepatrol.site.settings import SiteSettings


@dataclass(frozen=True, eq=False)
class Terrain:
    """Metres above sea level. Without a raster the ground is level at `flat_amsl_m`."""

    raster: Raster | None
    flat_amsl_m: float = 0.0
    warnings: tuple[str, ...] = ()

    @classmethod
    def flat(cls, amsl_m: float = 0.0) -> "Terrain":
        return cls(None, amsl_m)

    @property
    def is_flat(self) -> bool:
        return self.raster is None

    @property
    def coarse(self) -> "Terrain":
        return self

    @property
    def resolution_m(self) -> float:
        return 30.0 if self.raster is None else min(self.raster.grid.pixel_m)

    def elevation(self, latlon: ArrayLike) -> Floats:
        """Bilinear between the DEM's pixel centres; NaN where any of the four is unknown."""
        if self.raster is None:
            return np.full(np.shape(latlon)[:-1], self.flat_amsl_m, float)
        return self.raster.bilinear(latlon)


def read_terrain(settings: SiteSettings, around: Sequence[Position], reach_m: float) -> Terrain:
    from firepatrol.site.raster_file import read_raster

    if not settings.dem:
        return Terrain.flat()
    return Terrain(read_raster(settings.dem[0], settings.dem_band, settings.crs))

"""Read a raster file."""

from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS

from firepatrol.site.raster import Raster


def read_raster(path: Path, band: int | None, crs: str | None) -> Raster:
    with rasterio.open(path) as source:
        values = source.read(band or 1, masked=True).astype(np.float32).filled(np.nan)
        return Raster(values, source.transform, CRS(source.crs or crs).to_wkt())


def write_raster(raster: Raster, path: Path, **tags: str) -> None:
    """Write a GeoTIFF in one step."""
    from firepatrol.output import write_atomic

    height, width = raster.values.shape
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff", height=height, width=width, count=1, dtype="float32", nodata=np.nan,
            crs=raster.crs, transform=raster.transform, compress="deflate", tiled=True,
        ) as file:  # fmt: skip
            file.write(raster.values, 1)
            file.update_tags(**tags)
        write_atomic(path, memory.read())

"""Read elevation files, and notice when they hold something else."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from firepatrol.core.errors import InputError
from firepatrol.formats.gis import heights_check as check
from firepatrol.formats.gis.dem_units import BadElevations, DemFile, dem_file
from firepatrol.formats.gis.mosaic import Mosaic, Tile
from firepatrol.formats.gis.raster_file import RasterFile
from firepatrol.formats.gis.tile_offsets import require_one_datum
from firepatrol.geo.raster import Raster, Values
from firepatrol.geo.reach import Reach
from firepatrol.geo.terrain import PATCH, FineDem, Terrain
from firepatrol.site.settings import SiteSettings

MAX_COMPARED_SOURCES = 500


def read_terrain(
    settings: SiteSettings, reach: Reach, notes: list[str], inputs: set[Path]
) -> Terrain:
    """The ground within reach. Warnings go to `notes`, and the files read to `inputs`."""
    if not settings.dem:
        return Terrain.flat()
    files = [RasterFile(p, "dem", settings.dem_band, settings.crs, notes) for p in settings.dem]
    inputs.update(*(file.files for file in files))
    name = f"The DEM {files[0].path.name}" + (" with its other tiles" if files[1:] else "")
    dems = [dem_file(file, settings.dem_unit, notes) for file in files]
    mosaic = Mosaic.within([dem.tile for dem in dems], reach, name)
    mean, highest, lowest = _block_statistics(mosaic)

    grid = mosaic.overview_grid
    unknown = check.impossible(highest, lowest, name, notes) | check.undeclared_fill(
        lowest, name, notes
    )
    for values in (mean, highest, lowest):
        values[unknown] = np.nan
    raster, top, bottom = (Raster(v, grid.transform, grid.crs) for v in (mean, highest, lowest))
    if np.isnan(mean).all():
        raise BadElevations(
            f"{name} has no elevation within reach of {reach.what}: all of it is nodata there. "
            "Check the file and its band."
        )
    if settings.dem_unit is None:
        check.require_heights(lowest, name)
        check.check_unstated_unit(raster, [d.file for d in dems if not d.unit_m], name, notes)
    for dem in dems:
        if reach.touches(dem.file.grid):
            check.require_no_picture(dem.file, settings.dem_unit is not None, notes)
            require_one_datum(replace(mosaic, tiles=_tiles_within(dem, settings, reach)), notes)
    require_one_datum(mosaic, notes)
    check.warn_of_odd_heights(top, bottom, name, notes)
    if mosaic.step == 1:
        return Terrain(raster)

    def patch(row: int, col: int) -> Values:
        return mosaic.read(row * PATCH, col * PATCH, (PATCH + 1, PATCH + 1))

    return Terrain(raster, fine=FineDem(mosaic.grid, patch, top, bottom))


def _tiles_within(dem: DemFile, settings: SiteSettings, reach: Reach) -> tuple[Tile, ...]:
    """A VRT's own tiles, which may disagree like any others."""
    tiles = []
    for path in dem.file.sources[:MAX_COMPARED_SOURCES]:
        with suppress(InputError):  # the VRT may be all that places a source
            source = RasterFile(path, "dem", None, dem.file.crs.to_wkt(), [])
            if reach.touches(source.grid):
                tiles.append(dem_file(source, settings.dem_unit, []).tile)
    return tuple(tiles)


def _block_statistics(mosaic: Mosaic) -> tuple[Values, Values, Values]:
    """The mean, highest and lowest of each block. One unknown pixel makes all three unknown."""
    if mosaic.step == 1:
        values = mosaic.sampled()
        return values, values, values
    mean, highest, lowest = (np.empty(mosaic.overview_grid.shape, np.float32) for _ in range(3))
    for at, block in mosaic.blocks():
        # Down the rows first: numpy is slow along a short last axis.
        mean[at] = block.mean(axis=1).mean(axis=2)
        highest[at] = block.max(axis=1).max(axis=2)
        lowest[at] = block.min(axis=1).min(axis=2)
    return mean, highest, lowest

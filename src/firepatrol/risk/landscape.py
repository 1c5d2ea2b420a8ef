"""Terrain, fuel, roads and any other rasters, brought onto one grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely
from affine import Affine
from rasterio.features import rasterize
from scipy import ndimage

from firepatrol.core.errors import InputError
from firepatrol.core.reading import FileTooLarge
from firepatrol.formats.gis.dem import read_terrain
from firepatrol.formats.gis.mosaic import Mosaic, Tile
from firepatrol.formats.gis.raster_file import RasterFile
from firepatrol.formats.gis.vectors import read_features
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.raster import Grid, Raster, Values
from firepatrol.geo.reach import Reach
from firepatrol.risk.fuel import Legend, legend_of
from firepatrol.risk.settings import RiskSettings
from firepatrol.site.settings import SiteSettings

FINEST_PIXEL_M = 30.0
MAX_PIXELS = 4_000_000
MAX_RADIUS_M = 300_000.0
REMOTE_M = 5000.0
"""All ground farther than this from a road is alike."""
_BATCH = 250_000


class NoLandscape(InputError):
    """The inputs of a risk map do not describe the same ground."""

    code = "NO_LANDSCAPE"


@dataclass(frozen=True, eq=False)
class Landscape:
    """Every array has the grid's shape, with NaN where it is unknown."""

    grid: Grid
    elevation: Values
    codes: Values
    hazard: Values
    legend: Legend
    road_m: Values | None
    extras: dict[str, Values]

    @cached_property
    def gradient(self) -> tuple[Values, Values]:
        """The ground's rise for each true metre east and north, however the grid is turned."""
        row, col = np.divide(self.grid.shape, 2)
        steps = self.grid.to_latlon([row + 1, row], [col, col + 1])
        to_metres = np.linalg.inv(Frame(self.grid.centre).to_xy(steps)).astype(np.float32)
        down, along = np.gradient(self.elevation)
        east, north = (a * down + b * along for a, b in to_metres)
        return east, north

    @cached_property
    def slope_deg(self) -> Values:
        return np.degrees(np.arctan(np.hypot(*self.gradient)))

    @cached_property
    def known(self) -> np.ndarray:
        return np.isfinite(self.elevation + self.slope_deg + self.hazard)

    def around(self, values: Values, radius_m: float) -> Values:
        """The mean of the known values in a square round each pixel."""
        return _local_mean(values, [2 * round(radius_m / m) + 1 for m in self.grid.pixel_m])


def read_landscape(
    site: SiteSettings,
    settings: RiskSettings,
    reach: Reach,
    notes: list[str],
    inputs: set[Path],
) -> Landscape:
    """The ground within reach; with no bases, all that the DEM and the fuel map share."""
    if not site.dem:
        raise NoLandscape("A risk map needs a DEM. Give --dem FILE.")
    fuels = [RasterFile(p, "fuel", settings.fuel_band, site.crs, notes) for p in settings.fuel]
    if not reach.centres:
        reach = _smaller_map(
            [RasterFile(p, "dem", site.dem_band, site.crs, []) for p in site.dem], fuels
        )
    dem = read_terrain(site, reach, notes, inputs).raster
    assert dem is not None
    dem = _coarsened(dem)
    if min(dem.grid.shape) < 3:
        raise NoLandscape(
            f"The DEM {site.dem[0].name} is too small to give slopes. Use more of it."
        )

    fuel = _read(fuels, reach, "The fuel map", inputs)
    legend = legend_of(fuel.values, settings, notes)
    hazard = Raster(legend.hazards(fuel.values), fuel.transform, fuel.crs)
    extras = {}
    for number, path in enumerate(settings.extra, start=1):
        extra = _read([RasterFile(path, "extra", None, site.crs, notes)], reach, "The map", inputs)
        name = path.name if path.name not in extras else f"{path.name} ({number})"
        extras[name] = _resampled(dem.grid, _smoothed_for(dem.grid, extra))
    landscape = Landscape(
        dem.grid,
        dem.values,
        _resampled(dem.grid, fuel),
        _resampled(dem.grid, _smoothed_for(dem.grid, hazard)),
        legend,
        _road_distance(dem.grid, settings.roads, site.crs, notes, inputs),
        extras,
    )
    if not landscape.known.any():
        raise NoLandscape(
            f"The DEM {site.dem[0].name} and the fuel map {settings.fuel[0].name} do not overlap. "
            "Give maps of the same ground, and check the CRS of both."
        )
    return landscape


def _smaller_map(dems: list[RasterFile], fuels: list[RasterFile]) -> Reach:
    discs = []
    for files, what in ((dems, "the DEM"), (fuels, "the fuel map")):
        disc = Reach.along(np.concatenate([file.grid.outline() for file in files]))
        discs.append(Reach(disc.centres, disc.radius_m, what))
    reach = min(discs, key=lambda disc: disc.radius_m)
    if reach.radius_m > MAX_RADIUS_M:
        raise FileTooLarge(
            f"The DEM and the fuel map are both more than {2 * MAX_RADIUS_M / 1000:g} km across. "
            "Give --base LAT,LON to map the ground within reach of it."
        )
    return reach


def _coarsened(dem: Raster) -> Raster:
    """Fire answers to the slope of a hillside, not of a boulder."""
    step = max(
        int(FINEST_PIXEL_M / math.sqrt(math.prod(dem.grid.pixel_m)) + 0.05),
        math.ceil(math.sqrt(dem.values.size / MAX_PIXELS)),
    )
    rows, cols = (size // step for size in dem.grid.shape)
    blocks = dem.values[: rows * step, : cols * step].reshape(rows, step, cols, step)
    grid = dem.grid.part(0, 0, (rows, cols), step)
    return Raster(blocks.mean(axis=1).mean(axis=2), grid.transform, grid.crs)


def _read(files: list[RasterFile], reach: Reach, kind: str, inputs: set[Path]) -> Raster:
    inputs.update(*(file.files for file in files))
    tiles = [Tile(file.grid, file.read, codes=True) for file in files]
    mosaic = Mosaic.within(tiles, reach, f"{kind} {files[0].path.name}")
    return Raster(mosaic.sampled(), mosaic.overview_grid.transform, mosaic.overview_grid.crs)


def _smoothed_for(grid: Grid, raster: Raster) -> Raster:
    """Means over as much ground as one of the grid's pixels covers."""
    side_m = math.sqrt(math.prod(grid.pixel_m))
    sizes = [max(round(side_m / m), 1) for m in raster.grid.pixel_m]
    if max(sizes) == 1:
        return raster
    return Raster(_local_mean(raster.values, sizes), raster.transform, raster.crs)


def _local_mean(values: Values, sizes: list[int]) -> Values:
    known = ~np.isnan(values)
    total = ndimage.uniform_filter(np.where(known, values, 0), sizes)
    share = ndimage.uniform_filter(known.astype(np.float32), sizes)
    # Rounded, because the filter's running sum leaves a residue where all values are zero.
    return np.divide(total, share, out=np.full_like(total, np.nan), where=known).round(5)


def _resampled(grid: Grid, raster: Raster) -> Values:
    if raster.grid == grid:
        return raster.values
    values = np.empty(math.prod(grid.shape), np.float32)
    for start in range(0, len(values), _BATCH):
        rows, cols = np.divmod(np.arange(start, min(start + _BATCH, len(values))), grid.shape[1])
        values[start : start + _BATCH] = raster.nearest(grid.to_latlon(rows + 0.5, cols + 0.5))
    return values.reshape(grid.shape)


def _road_distance(
    grid: Grid, paths: Sequence[Path], crs: str | None, notes: list[str], inputs: set[Path]
) -> Values | None:
    if not paths:
        return None
    # A road just outside the map still serves the ground inside.
    top, left = (math.ceil(REMOTE_M / m) for m in grid.pixel_m)
    wide = grid.part(-top, -left, (grid.shape[0] + 2 * top, grid.shape[1] + 2 * left))
    on_road = np.zeros(wide.shape, bool)
    for path in paths:
        parts = [part for one in read_features(path, crs, notes, inputs) for part in one.parts]
        found = _rasterized(parts, wide)
        if not found.any():
            raise NoLandscape(
                f"{path} has no road on the map or within {REMOTE_M / 1000:g} km of it. Check "
                "the file, its CRS and the order of its coordinates, or leave --roads out."
            )
        on_road |= found
    distance = ndimage.distance_transform_edt(~on_road, grid.pixel_m)[top:-top, left:-left]
    return np.minimum(distance, REMOTE_M).astype(np.float32)


def _rasterized(parts: list[shapely.Geometry], grid: Grid) -> np.ndarray:
    """True on the lines and points. A polygon, such as a closed loop, counts by its edge."""
    lines = [part.boundary if part.area else part for part in parts]
    centre = grid.centre
    radius_m = centre.distance_m(Position(*grid.to_latlon(0, 0)))
    near = Reach((centre,), radius_m).region()
    # Doubled, because an identity transform would make rasterio warn.
    pixels = shapely.transform(
        [line for line in lines if near.intersects(line)],
        lambda lonlat: 2 * np.stack(grid.to_pixels(lonlat[:, ::-1])[::-1], axis=-1),
    )
    if not len(pixels):
        return np.zeros(grid.shape, bool)
    return rasterize(pixels, grid.shape, transform=Affine.scale(2), dtype="uint8") > 0

"""The DEM seen as areas: where it is known, where it is sheer, and its highest point in a shape."""

import numpy as np
import shapely
from affine import Affine
from numpy.typing import NDArray
from rasterio import features
from scipy import ndimage

from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import Frame
from firepatrol.geo.terrain import Terrain

CLIFF_SPAN_M = 30.0
CLIFF_SLOPE = 3.0


class DemAreas:
    """A DEM in a frame's metres."""

    def __init__(self, terrain: Terrain, frame: Frame) -> None:
        assert terrain.raster is not None, "level ground has no areas"
        self.terrain, self.frame, self.raster = terrain, frame, terrain.raster
        # A fine DEM is judged in blocks, or each missing pixel would become an obstacle.
        self.pixel_m = min(self.raster.grid.pixel_m)
        self.block = max(int(CLIFF_SPAN_M / self.pixel_m), 1)

    def known(self, exact: bool = False) -> shapely.Geometry:
        """Where there are elevations. Interpolation needs a known pixel centre on every side."""
        block = 1 if exact else self.block
        pixels = _outline(~_any_in_blocks(np.isnan(self.raster.values), block, True), block)
        return self._in_frame(pixels.buffer(-0.5, join_style="mitre"))

    def cliffs(self) -> shapely.Geometry:
        """Ground so sheer that a few metres of drift would use up the clearance."""
        values, size = self.raster.values, self.block + 1
        highest = ndimage.maximum_filter(np.nan_to_num(values, nan=-1e9), size)
        lowest = ndimage.minimum_filter(np.nan_to_num(values, nan=1e9), size)
        span_m = max(self.block * self.pixel_m, CLIFF_SPAN_M)
        sheer = _any_in_blocks(highest - lowest > CLIFF_SLOPE * span_m, self.block, False)
        return self._in_frame(_outline(sheer, self.block))

    def above(self, amsl_m: float) -> shapely.Geometry:
        """Wherever the ground may be higher than a level."""
        return self._with_neighbours((self.terrain.highest or self.raster).values > amsl_m)

    def below(self, amsl_m: float) -> shapely.Geometry:
        """Wherever the ground may be lower than a level."""
        return self._with_neighbours((self.terrain.lowest or self.raster).values < amsl_m)

    def _with_neighbours(self, pixels: NDArray[np.bool_]) -> shapely.Geometry:
        """A pixel's value reaches as far as the centres of the pixels round it."""
        blocks = _outline(_any_in_blocks(pixels, self.block, False), self.block)
        return self._in_frame(blocks.buffer(0.5, join_style="mitre"))

    def highest(self, area: shapely.Geometry) -> tuple[float, bool]:
        """The highest known ground in an area, and whether all of it is known.

        A bilinear surface peaks at a pixel centre or on the area's edge.
        """
        edge = shapely.get_coordinates(shapely.segmentize(area.boundary, 2.5))
        on_edge = self.terrain.elevation(self.frame.to_latlon(edge))
        pixels = shapely.transform(shapely.segmentize(area, 250), self._to_pixels)
        peaks = self.terrain.highest or self.raster
        if peaks is not self.raster:  # each value stands for a block of a finer DEM
            pixels = pixels.buffer(2)
        inside = features.geometry_mask([pixels], peaks.values.shape, Affine.scale(1), invert=True)
        heights = np.r_[on_edge, peaks.values[inside]]
        return float(np.fmax.reduce(heights)), not np.isnan(heights).any()

    def _to_pixels(self, xy: Floats) -> Floats:
        return np.stack(self.raster.grid.to_pixels(self.frame.to_latlon(xy))[::-1], axis=-1)

    def _in_frame(self, pixels: shapely.Geometry) -> shapely.Geometry:
        def place(points: Floats) -> Floats:
            return self.frame.to_xy(self.raster.grid.to_latlon(points[:, 1], points[:, 0]))

        dense = shapely.segmentize(pixels, 500 / self.pixel_m)
        return shapely.transform(dense, place).buffer(0)


def _any_in_blocks(mask: NDArray[np.bool_], block: int, beyond: bool) -> NDArray[np.bool_]:
    padded = np.pad(mask, [(0, -size % block) for size in mask.shape], constant_values=beyond)
    return np.asarray(padded.reshape(len(padded) // block, block, -1, block).any(axis=(1, 3)))


def _outline(mask: NDArray[np.bool_], block: int) -> shapely.Geometry:
    """The true blocks as polygons, in pixels."""
    shapes = features.shapes(mask.astype(np.uint8), mask, transform=Affine.scale(block))
    return shapely.MultiPolygon([shapely.geometry.shape(shape) for shape, _ in shapes]).buffer(0)

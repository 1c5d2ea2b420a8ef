"""Tiles joined into one grid, of which only the part within reach is ever read."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from affine import Affine
from rasterio.warp import Resampling, reproject

from firepatrol.core.reading import FileTooLarge
from firepatrol.geo.raster import Grid, Values, apply, turn_of
from firepatrol.geo.reach import Reach

MAX_HELD_PIXELS = 8_000_000
MAX_SCANNED_PIXELS = 2_000_000_000
WHOLE_MAP_M = 60_000
_CHUNK_SIDE = 2048

Reader = Callable[[int, int, tuple[int, int]], Values]
"""Gives the window at a row and column, of a shape."""


@dataclass(frozen=True)
class Tile:
    """Class `codes` are never blended."""

    grid: Grid
    read: Reader
    codes: bool = False
    name: str = ""


@dataclass(frozen=True)
class Mosaic:
    """`grid` is the part within reach, with the pixels of the finest tile."""

    grid: Grid
    tiles: tuple[Tile, ...]
    whole: bool

    @classmethod
    def within(cls, tiles: Sequence[Tile], reach: Reach, name: str) -> "Mosaic":
        """A small map is taken whole, so that its targets do not depend on the base."""
        reach.require_near([tile.grid for tile in tiles], name)
        near = [tile for tile in tiles if reach.touches(tile.grid)]
        base = min(near, key=lambda tile: round(math.prod(tile.grid.pixel_m), 1)).grid
        wanted = reach.box_in(base)
        placed = [
            copy
            for tile in near
            for copy in _copies_across_180(tile, base)
            if _area(_intersection(box_of(copy.grid, base), wanted))
        ]
        boxes = np.array([box_of(tile.grid, base) for tile in placed])
        box = np.r_[boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)]
        sides_m = (box[2:] - box[:2]) * base.pixel_m
        whole = bool(sides_m.max() <= WHOLE_MAP_M and _area(box) <= MAX_HELD_PIXELS)
        top, left, bottom, right = map(int, box if whole else _intersection(box, wanted))
        grid = base.part(top, left, (bottom - top, right - left))
        if math.prod(grid.shape) > MAX_SCANNED_PIXELS:
            raise FileTooLarge(
                f"{name} has {grid.shape[0]} × {grid.shape[1]} pixels within reach; the limit is "
                f"{MAX_SCANNED_PIXELS:,} in all. Crop it, or resample it to larger pixels."
            )
        return cls(grid, tuple(placed), whole)

    @property
    def step(self) -> int:
        """How many pixels a side must be merged for the grid to be held in memory."""
        pixels = math.prod(self.grid.shape)
        return (
            1 if pixels <= MAX_HELD_PIXELS else math.ceil(math.sqrt(2 * pixels / MAX_HELD_PIXELS))
        )

    @property
    def overview_grid(self) -> Grid:
        rows, cols = (math.ceil(size / self.step) for size in self.grid.shape)
        return self.grid.part(0, 0, (rows, cols), self.step)

    def read(self, row: int, col: int, shape: tuple[int, int]) -> Values:
        """Any window of `grid`. Where tiles overlap, the first that has a value counts."""
        part = self.grid.part(row, col, shape)
        values = np.full(shape, np.nan, np.float32)
        for tile in self.tiles:
            _fill(values, part, tile)
        return values

    def blocks(self) -> Iterator[tuple[tuple[slice, slice], Values]]:
        """Pieces of `overview_grid`, each with its pixels as (rows, step, columns, step)."""
        step, (height, width) = self.step, self.overview_grid.shape
        side = max(_CHUNK_SIDE // step, 1)
        for row in range(0, height, side):
            for col in range(0, width, side):
                rows, cols = min(side, height - row), min(side, width - col)
                values = self.read(row * step, col * step, (rows * step, cols * step))
                at = np.s_[row : row + rows, col : col + cols]
                yield at, values.reshape(rows, step, cols, step)

    def sampled(self) -> Values:
        """`overview_grid`, from the middle pixel of each block: codes and extremes survive."""
        values = np.empty(self.overview_grid.shape, np.float32)
        for at, block in self.blocks():
            values[at] = block[:, self.step // 2, :, self.step // 2]
        return values


def _copies_across_180(tile: Tile, base: Grid) -> list[Tile]:
    """The tile also one turn east and west, so that a window can lie across 180°."""
    turn, t = turn_of(base.crs), tile.grid.transform
    if not turn or tile.grid.crs != base.crs:
        return [tile]
    moved = (Affine(t.a, t.b, t.c + x, t.d, t.e, t.f) for x in (0, -turn, turn))
    return [replace(tile, grid=replace(tile.grid, transform=transform)) for transform in moved]


def _corners_in(grid: Grid, other: Grid) -> np.ndarray:
    """Rows and columns in `other` of points on the grid's edge; its corners come first."""
    if grid.crs != other.crs:
        return np.array(other.to_pixels(grid.outline()))
    height, width = grid.shape
    x, y = apply(grid.transform, [0, width, 0, width], [0, 0, height, height])
    return np.array(apply(~other.transform, x, y)[::-1])


def box_of(grid: Grid, other: Grid) -> np.ndarray:
    """Top, left, bottom and right of a grid, in whole pixels of another."""
    points = _corners_in(grid, other)
    points = points[:, np.isfinite(points).all(axis=0)]
    if not points.size:
        return np.zeros(4)
    return np.r_[np.floor(points.min(axis=1) + 0.01), np.ceil(points.max(axis=1) - 0.01)]


def _intersection(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.r_[np.maximum(one[:2], other[:2]), np.minimum(one[2:], other[2:])]


def _area(box: np.ndarray) -> float:
    return float(np.prod((box[2:] - box[:2]).clip(0)))


def _fill(values: Values, part: Grid, tile: Tile) -> None:
    corners = _corners_in(part, tile.grid)
    start = np.round(corners[:, 0])
    lattice = (
        start[:, None] + np.array([[0, 0, 1, 1], [0, 1, 0, 1]]) * np.array(part.shape)[:, None]
    )
    aligned = part.crs == tile.grid.crs and np.allclose(corners, lattice, rtol=0, atol=0.01)
    box = box_of(part, tile.grid) + (0 if aligned else np.array([-2, -2, 2, 2]))
    box = _intersection(box, np.array([0, 0, *tile.grid.shape]))
    if not _area(box):
        return
    top, left, bottom, right = map(int, box)
    found = tile.read(top, left, (bottom - top, right - left))
    if aligned:
        row, col = top - int(start[0]), left - int(start[1])
        values = values[row : row + found.shape[0], col : col + found.shape[1]]
    else:
        source, found = found, np.full(part.shape, np.nan, np.float32)
        reproject(
            source, found, src_nodata=np.nan, dst_nodata=np.nan,
            resampling=Resampling.nearest if tile.codes else Resampling.bilinear,
            src_transform=tile.grid.part(top, left, (1, 1)).transform, src_crs=tile.grid.crs,
            dst_transform=part.transform, dst_crs=part.crs,
        )  # fmt: skip
    np.copyto(values, found, where=np.isnan(values))

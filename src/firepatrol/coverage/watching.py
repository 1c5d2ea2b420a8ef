"""The one meaning of "watched".

With a camera, ground is watched when it is in a picture, in range and not behind terrain. Each
target is divided into square parts, so part of a cell counts as part. Without a camera, a whole
cell is watched when the drone passes over its centre.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from affine import Affine
from scipy.spatial import KDTree

from firepatrol.core.arrays import Floats
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.overflight import passing_times
from firepatrol.coverage.pictures import Lens, aims, first_and_last
from firepatrol.geo.line_of_sight import LineOfSight
from firepatrol.geo.longitude import wrap_longitude
from firepatrol.geo.raster import Raster
from firepatrol.geo.terrain import Terrain
from firepatrol.site.site import Site
from firepatrol.site.targets import LEVELS, PART_M, Targets, part_offsets, square_offsets

STEPS_A_RANGE = 120  # nothing finer than this part of the range is told apart
SAME_AIM_DEG = 2.0
MOST_PIXELS = 1500  # a side
TILE = 8  # pixels a side that are looked up together


def risky_area_m2(targets: Targets) -> Floats:
    """The ground that each target stands for.

    Under the concentration rule, a level is the share of the cell that is among the riskiest
    ground. Under the other rules all of the cell is.
    """
    share = targets.risk / LEVELS if targets.rule == "concentration" else np.ones(len(targets))
    return np.asarray(share * targets.cell_m**2)


@dataclass(frozen=True, eq=False)
class Watched:
    """A row for each target and a column for each of its `part_offsets`; NaN for never."""

    targets: Targets
    parts_first_s: Floats
    parts_last_s: Floats

    def __or__(self, other: "Watched") -> "Watched":
        """A second sighting adds nothing."""
        first = np.fmin(self.parts_first_s, other.parts_first_s)
        return Watched(self.targets, first, np.fmax(self.parts_last_s, other.parts_last_s))

    @cached_property
    def share(self) -> Floats:
        """Of each target's risky ground, from 0 to 1."""
        seen = self.targets.part_weights.sum(axis=1, where=~np.isnan(self.parts_first_s))
        return np.asarray(seen.round(12))

    @cached_property
    def first_s(self) -> Floats:
        """When any of that ground was first watched."""
        risky = self.targets.part_weights > 0
        return np.asarray(np.fmin.reduce(self.parts_first_s, axis=1, where=risky, initial=np.nan))

    @property
    def cells(self) -> np.ndarray:
        """The targets that were watched at all, in the order of their first sighting."""
        return np.argsort(self.first_s, kind="stable")[: np.count_nonzero(self.share)]

    @property
    def risk(self) -> float:
        return float(self.targets.risk @ self.share)

    @property
    def seen_share(self) -> float:
        """Of the area of all the targets, whether in reach or not."""
        area = risky_area_m2(self.targets)
        return float(area @ self.share / area.sum()) if len(area) else 0.0


def watched(site: Site, paths: Iterable[CameraPath]) -> Watched:
    """What the paths watch together. Times are the paths' own."""
    offsets = part_offsets(site.targets.cell_m)
    return Watched(site.targets, *watch_times(site, paths, site.targets.xy, offsets))


def watch_times(
    site: Site, paths: Iterable[CameraPath], xy: Floats, offsets: Floats | None = None
) -> tuple[Floats, Floats]:
    """The first and the last time that each place of the site's frame is watched, or NaN.

    With `offsets`, there is a column for each of those points round each place.
    """
    around = np.zeros((1, 2)) if offsets is None else offsets
    first, last = np.full((2, len(xy), len(around)), np.nan)
    for path in paths:
        if path.camera is None:
            passes = passing_times(site.frame.to_xy(path.latlon), path.time_s, path.flown, xy)
            rows, times = np.arange(len(xy)), np.array(passes)[..., None]
        else:
            rows, times = _sightings(site, path, Lens.of(path.camera), xy, around)
        first[rows], last[rows] = np.fmin(first[rows], times[0]), np.fmax(last[rows], times[1])
    return (first[:, 0], last[:, 0]) if offsets is None else (first, last)


def seen_ground(site: Site, paths: Sequence[CameraPath]) -> Raster | None:
    """When each pixel of ground, risky or not, is first in a picture; NaN for never.

    The raster is north up in the site's frame, and None where no path has a camera. Its values
    have seven digits, so give paths whose times start near zero.
    """
    boxes = [
        site.frame.to_xy(path.latlon) + side * path.camera.reach_m
        for path in paths
        if path.camera
        for side in (-1, 1)
    ]
    corners = np.vstack([np.zeros((0, 2)), *boxes])
    corners = corners[np.isfinite(corners).all(axis=1)]
    if not len(corners):
        return None
    shortest_m = min(path.camera.reach_m for path in paths if path.camera)
    finest_m = PART_M / (2 if shortest_m < 16 * PART_M else 1)
    least_m = max(np.ptp(corners, axis=0).max() / MOST_PIXELS, shortest_m / 60)
    pixel_m = finest_m * math.ceil(least_m / finest_m)
    tile_m = TILE * pixel_m
    low, high = np.floor(corners.min(axis=0) / tile_m), np.ceil(corners.max(axis=0) / tile_m)
    x, y = (np.arange(start + 0.5, stop) * tile_m for start, stop in zip(low, high, strict=True))
    tiles = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    first, _ = watch_times(
        site, [p for p in paths if p.camera], tiles, square_offsets(tile_m, TILE)
    )
    values = first.reshape(len(y), len(x), TILE, TILE).swapaxes(1, 2).reshape(len(y) * TILE, -1)
    place = Affine(pixel_m, 0, low[0] * tile_m, 0, -pixel_m, high[1] * tile_m)
    return Raster(values[::-1].astype(np.float32), place, site.frame.projection.crs.to_wkt())


def sight_over(site: Site, home_amsl_m: float | None) -> LineOfSight:
    """Without a DEM, the ground is level with home."""
    flat = site.terrain.is_flat and home_amsl_m is not None
    return LineOfSight(Terrain.flat(home_amsl_m or 0.0) if flat else site.terrain, site.frame)


def _sightings(
    site: Site, path: CameraPath, lens: Lens, xy: Floats, offsets: Floats
) -> tuple[np.ndarray, Floats]:
    """The places near the path, and their first and last times."""
    pictures = path.pictures()
    eyes = np.c_[site.frame.to_xy(pictures[:, :2]), pictures[:, 2]]
    placed = np.isfinite(eyes).all(axis=1)  # a frame cannot hold the far side of the world
    pictures, eyes = pictures[placed], eyes[placed]
    # A picture that hardly differs from the last shows nothing more, and a long range is costly.
    fine_m, turns = lens.range_m / STEPS_A_RANGE, np.diff(pictures[:, 3:5], axis=0, prepend=np.nan)
    change = np.linalg.norm(np.diff(eyes, axis=0, prepend=np.nan), axis=1) / fine_m
    change += np.abs(wrap_longitude(turns)).sum(axis=1) / SAME_AIM_DEG
    differs = np.diff(np.nan_to_num(change, nan=1).cumsum() // 1, prepend=0) > 0
    pictures, eyes = pictures[differs], np.ascontiguousarray(eyes[differs])
    surface = sight_over(site, path.home_amsl_m).surface
    reach_m = lens.range_m + 1.5 * np.abs(offsets).max()
    rows = np.flatnonzero(KDTree(eyes[:, :2]).query(xy, distance_upper_bound=reach_m)[0] < np.inf)
    # Near a site, the frame's north is within a degree of true north.
    found = first_and_last(
        surface._replace(step_m=max(surface.step_m, fine_m)), lens, eyes,
        aims(pictures[:, 3], pictures[:, 4]), np.ascontiguousarray(xy[rows], float), offsets,
    )  # fmt: skip
    return rows, np.r_[pictures[:, 5], np.nan][found]

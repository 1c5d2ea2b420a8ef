"""Where a drone in the height band stays within radio range, and in sight of the antenna."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio import features
from scipy import ndimage

from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import Position
from firepatrol.geo.line_of_sight import LineOfSight
from firepatrol.mission.settings import MissionSettings
from firepatrol.site.site import Site

FINEST_M = 25.0
MOST_PIXELS = 500  # from the antenna to the edge
RANGE_MARGIN_M = 15.0  # for a cut corner, and for the frame's scale
LEAST_ROOM_M = 5.0


class RadioCoverage:
    """A place is covered if the line to the band's lowest height there has Fresnel clearance."""

    def __init__(self, site: Site, base: Position, limits: MissionSettings, reach_m: float) -> None:
        assert limits.radio_km is not None
        range_m, xy = limits.radio_km * 1000, site.frame.to_xy(base)
        sight = LineOfSight(site.terrain, site.frame, limits.radio_mhz)
        antenna_m = float(site.terrain.elevation(np.array(base))) + limits.antenna_m
        radius_m = min(range_m, reach_m)
        pixel_m = max(min(FINEST_M, radius_m / 20), radius_m / MOST_PIXELS)
        shed = sight.viewshed([*xy, antenna_m], radius_m + 4 * pixel_m, pixel_m)
        offsets = (np.arange(len(shed.values)) - len(shed.values) // 2) * pixel_m
        centres = xy + np.stack(np.meshgrid(offsets, -offsets), axis=-1)
        ground = sight.ground(centres)
        needed_m = np.nan_to_num(shed.values - ground, nan=np.inf)
        # The range is a distance in three dimensions, and the highest legs are the longest.
        rise_m = np.abs(ground - antenna_m) + limits.highest_m
        slant_m = np.hypot(np.linalg.norm(centres - xy, axis=-1), rise_m)
        covered = (needed_m <= limits.lowest_m) & (slant_m <= range_m - RANGE_MARGIN_M)

        self._north_west, self._lowest_m = centres[0, 0], limits.lowest_m
        self._needed_m = ndimage.maximum_filter(needed_m, 3)
        shapes = features.shapes(covered.astype(np.uint8), covered, transform=shed.transform)
        pixels = shapely.MultiPolygon([shapely.geometry.shape(shape) for shape, _ in shapes])
        # Each corner of a way round a shadow is a stop, so the outline is coarse and drawn inside.
        coarse = pixels.simplify(pixel_m).buffer(0)
        self._area = coarse.buffer(-1.5 * pixel_m, join_style="mitre", mitre_limit=1.5)
        self._pixels, self._pixel_m = pixels, pixel_m

    def area_with(self, anchors: NDArray[Any]) -> shapely.Geometry:
        """Where to fly. Near an anchor that the coarse outline left out, the exact one counts."""
        area = self._area
        for anchor in anchors[~shapely.contains(area.buffer(-2), anchors)]:
            around = anchor.buffer(8 * self._pixel_m, quad_segs=2) & self._pixels.buffer(0)
            area |= around | anchor.buffer(2 * self._pixel_m, quad_segs=2)
        return area

    def least_altitude(self, xy: Floats, ground_amsl_m: Floats) -> Floats:
        """For a firmware that may sink under a leg's line, and so into a shadow below it."""
        pixels = np.round((xy - self._north_west) * (1, -1) / self._pixel_m).astype(int)
        columns, rows = pixels.clip(0, len(self._needed_m) - 1).T
        needed_m = self._needed_m[rows, columns]
        return np.asarray(ground_amsl_m + np.minimum(needed_m, self._lowest_m - LEAST_ROOM_M))

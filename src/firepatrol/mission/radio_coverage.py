"""Where a drone in the height band stays within radio range, and in sight of the antenna."""

from typing import Any

import numpy as np
import shapely
from contourpy import contour_generator
from numpy.typing import NDArray
from scipy import ndimage

from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import Position
from firepatrol.geo.line_of_sight import LineOfSight
from firepatrol.mission.settings import MissionSettings
from firepatrol.site.site import Site

FINEST_M = 25.0
MOST_PIXELS = 500  # from the antenna to the edge
RANGE_MARGIN_M = 15.0  # for a cut corner, and for the frame's scale
COVERED_SHARE = 0.6  # of the way up the band; the rest leaves room to follow the ground
LEAST_ROOM_SHARE = 0.15  # of the band, which a shadow never takes
CLEARANCE_M = 1.0  # over the shadow, for what lies between two samples


class RadioCoverage:
    """A place is covered if its line to the antenna has Fresnel clearance well under the ceiling.

    Near a shadow's edge, the drone must then keep to the upper part of the band.
    """

    def __init__(self, site: Site, base: Position, limits: MissionSettings, reach_m: float) -> None:
        assert limits.radio_km is not None
        range_m, xy = limits.radio_km * 1000, site.frame.to_xy(base)
        sight = LineOfSight(site.terrain, site.frame, limits.radio_mhz)
        antenna_m = float(site.terrain.elevation(np.array(base))) + limits.antenna_m
        radius_m, band_m = min(range_m, reach_m), limits.highest_m - limits.lowest_m
        pixel_m = max(min(FINEST_M, radius_m / 20), radius_m / MOST_PIXELS)
        shed = sight.viewshed([*xy, antenna_m], radius_m + 4 * pixel_m, pixel_m)
        offsets = (np.arange(len(shed.values)) - len(shed.values) // 2) * pixel_m
        centres = xy + np.stack(np.meshgrid(offsets, -offsets), axis=-1)
        ground = sight.ground(centres)
        needed_m = np.nan_to_num(shed.values - ground, nan=np.inf).clip(0)
        # The range is a distance in three dimensions, and the highest legs are the longest.
        rise_m = np.abs(ground - antenna_m) + limits.highest_m
        slant_m = np.hypot(np.linalg.norm(centres - xy, axis=-1), rise_m)
        spare_m = np.fmin(
            limits.lowest_m + COVERED_SHARE * band_m - needed_m, range_m - RANGE_MARGIN_M - slant_m
        )

        self._sight, self._antenna, self._limits = sight, np.r_[xy, antenna_m], limits
        self._north_west, self._pixel_m = centres[0, 0], pixel_m
        self._shadow_near = ndimage.maximum_filter(needed_m, 5) > limits.floor_m
        self._exact = _positive_area(centres, spare_m.clip(-range_m))
        # Each corner of a way round a shadow is a stop, so the outline is coarse and drawn inside.
        coarse = self._exact.simplify(pixel_m / 3).buffer(0)
        self._area = coarse.buffer(-pixel_m / 2, join_style="mitre", mitre_limit=1.5)

    def area_with(self, anchors: NDArray[Any]) -> shapely.Geometry:
        """Where to fly. Near an anchor that the coarse outline left out, the exact one counts."""
        area = self._area
        for anchor in anchors[~shapely.contains(area.buffer(-2), anchors)]:
            around = anchor.buffer(8 * self._pixel_m, quad_segs=2) & self._exact.buffer(0)
            area |= around | anchor.buffer(2 * self._pixel_m, quad_segs=2)
        return area

    def least_altitude(self, xy: Floats, ground_amsl_m: Floats) -> Floats:
        """That clears the shadow. Only near one is the line to the antenna followed."""
        pixels = np.round((xy - self._north_west) * (1, -1) / self._pixel_m).astype(int)
        columns, rows = pixels.clip(0, len(self._shadow_near) - 1).T
        near, shadow = self._shadow_near[rows, columns], np.full(len(xy), -np.inf)
        shadow[near] = self._sight.least_altitude(self._antenna, xy[near]) + CLEARANCE_M
        lowest_m, highest_m = self._limits.lowest_m, self._limits.highest_m
        most_m = highest_m - LEAST_ROOM_SHARE * (highest_m - lowest_m)
        return np.asarray(np.minimum(shadow, ground_amsl_m + most_m))


def _positive_area(centres: Floats, values: Floats) -> shapely.Geometry:
    """Where the values, taken as linear between the pixels' centres, are above zero."""
    generator = contour_generator(centres[..., 0], centres[..., 1], values, fill_type="OuterOffset")
    polygons = (np.split(*pair)[1:-1] for pair in zip(*generator.filled(0, np.inf), strict=True))
    return shapely.MultiPolygon([(outer, holes) for outer, *holes in polygons])

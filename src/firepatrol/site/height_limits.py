"""Ceilings and obstacles: the zones that close only some heights."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats
from firepatrol.geo.dem_areas import DemAreas
from firepatrol.geo.frame import Frame
from firepatrol.geo.terrain import Terrain
from firepatrol.site.zones import OBSTACLE_CLEARANCE_M, Forbidden, Zone

ROOM_M = 10.0
"""How much of the height band a zone must leave free, for legs over uneven ground to fit in it."""


class HeightLimits:
    """The one meaning of a zone's floor and top, for the planner and the checker alike.

    Each zone counts `margin_m` beyond its outline.
    """

    def __init__(self, zones: Sequence[Zone], frame: Frame, margin_m: float = 0.0) -> None:
        self.frame = frame
        self.zones = [zone for zone in zones if not zone.at_all_heights]
        self._outlines = [zone.outline(frame) for zone in self.zones]
        self._areas = shapely.buffer(np.array(self._outlines, object), margin_m)
        shapely.prepare(self._areas)
        self._tree = shapely.STRtree(self._areas)

    def __bool__(self) -> bool:
        return bool(self.zones)

    def at(self, xy: Floats, ground_amsl_m: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest altitude allowed at each point; infinite where it is free."""
        least, most = np.full(len(xy), -np.inf), np.full(len(xy), np.inf)
        for zone, inside in self._over(xy):
            bound = _bound(zone, ground_amsl_m[inside])
            if zone.floor:
                most[inside] = np.fmin(most[inside], bound)
            else:
                least[inside] = np.fmax(least[inside], bound)
        return least, most

    def breaches(
        self, xy: Floats, ground_amsl_m: Floats, low_amsl_m: Floats, high_amsl_m: Floats
    ) -> list[tuple[Zone, Floats]]:
        """Each zone over a point, with how far the drone is past its limit at every point.

        The drone may be anywhere from `low_amsl_m` to `high_amsl_m`. The excess is positive in a
        breach, minus infinity outside the zone, and NaN where unknown ground leaves it open.
        """
        found = []
        for zone, inside in self._over(xy):
            excess, bound = np.full(len(xy), -np.inf), _bound(zone, ground_amsl_m[inside])
            excess[inside] = (
                high_amsl_m[inside] - bound if zone.floor else bound - low_amsl_m[inside]
            )
            found.append((zone, excess))
        return found

    def closed(self, terrain: Terrain, lowest_m: float, highest_m: float) -> Forbidden:
        """The ground where a zone leaves no room in the height band, with names for messages."""
        room_m = min(ROOM_M, highest_m - lowest_m) - 0.01
        found = []
        for zone, outline in zip(self.zones, self._outlines, strict=True):
            if limit := zone.floor:
                spare_m = limit.metres - lowest_m - room_m
                name = f'the zone "{zone.name}", which begins {limit}, too low for the --band'
            elif limit := zone.top:
                spare_m = highest_m - room_m - OBSTACLE_CLEARANCE_M - limit.metres
                name = f'the obstacle "{zone.name}", which reaches {limit}'
            else:
                continue
            if not limit.above_ground and terrain.raster is not None:
                ground = DemAreas(terrain, self.frame)
                found.append(
                    (
                        name,
                        outline & (ground.above(spare_m) if zone.floor else ground.below(-spare_m)),
                    )
                )
            elif spare_m < 0 or not limit.above_ground:
                found.append((name, outline))
        return [(name, shape) for name, shape in found if shape.area]

    def _over(self, xy: Floats) -> Iterator[tuple[Zone, NDArray[np.intp]]]:
        """Each zone that holds any of the points, with their indices."""
        if not (self.zones and len(xy)):
            return
        box = shapely.box(*xy.min(axis=0), *xy.max(axis=0))
        for index in np.sort(self._tree.query(box)):
            inside = np.flatnonzero(shapely.contains_xy(self._areas[index], *xy.T))
            if len(inside):
                yield self.zones[index], inside


def _bound(zone: Zone, ground_amsl_m: Floats) -> Floats:
    if zone.floor:
        return zone.floor.amsl(ground_amsl_m)
    assert zone.top
    return zone.top.amsl(ground_amsl_m) + OBSTACLE_CLEARANCE_M

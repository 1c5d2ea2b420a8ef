"""Areas to stay out of, under or over, and the area to stay inside."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.reach import box_round

OBSTACLE_CLEARANCE_M = 20.0
_FRAME_REACH_M = 450_000.0
WORLD = shapely.box(-3e7, -3e7, 3e7, 3e7)

Forbidden = Sequence[tuple[str, shapely.Geometry]]


class Height(NamedTuple):
    """Metres above the ground, or else above mean sea level."""

    metres: float
    above_ground: bool

    def amsl(self, ground_amsl_m: ArrayLike) -> Floats:
        ground = np.asarray(ground_amsl_m, float)
        return ground + self.metres if self.above_ground else np.full(ground.shape, self.metres)

    def __str__(self) -> str:
        return f"{self.metres:.0f} m above {'the ground' if self.above_ground else 'sea level'}"


@dataclass(frozen=True)
class Zone:
    """`shape` is in (longitude, latitude). Across 180°, its longitudes may run past it.

    A zone with a `floor` is a ceiling: the drone may fly under it. A zone with a `top` is an
    obstacle: the drone may cross OBSTACLE_CLEARANCE_M over it. No zone has both, and a keep-in
    area has neither.
    """

    name: str
    shape: BaseGeometry
    keep_in: bool = False
    floor: Height | None = None
    top: Height | None = None

    @property
    def at_all_heights(self) -> bool:
        return self.floor is None and self.top is None

    @property
    def limits_text(self) -> str:
        if self.floor:
            return f"from {self.floor} upward"
        return f"an obstacle up to {self.top}" if self.top else "at all heights"

    def breach_text(self, excess_m: float) -> str:
        """What a leg does, to follow its name. `excess_m` is from `HeightLimits.breaches`."""
        if self.floor:
            return f'is {excess_m:.1f} m into the zone "{self.name}", which begins {self.floor}'
        gap_m = OBSTACLE_CLEARANCE_M - excess_m
        where = f"{gap_m:.1f} m over" if gap_m > 0 else f"{abs(gap_m):.1f} m below the top of"
        return (
            f'passes {where} the obstacle "{self.name}", which needs '
            f"{OBSTACLE_CLEARANCE_M:g} m of clearance"
        )

    def outline(self, frame: Frame) -> BaseGeometry:
        """A valid polygon or multipolygon in the frame's metres, cut off far from its origin."""
        shape = clipped_to_frame(shapely.make_valid(self.shape), frame.origin)
        dense = shapely.segmentize(shape, 0.005)
        flat = shapely.make_valid(shapely.transform(dense, lambda p: frame.to_xy(p[:, ::-1])))
        return flat.buffer(-0.05 if self.keep_in else 0.05, join_style="mitre", cap_style="square")


def forbidden_areas(zones: Sequence[Zone], frame: Frame) -> Forbidden:
    """The ground that is closed at all heights, with names for messages.

    That is each no-fly zone, and all outside the keep-in areas. See `HeightLimits` for the rest.
    """
    closed = [zone for zone in zones if zone.at_all_heights and not zone.keep_in]
    areas = [(f'the zone "{zone.name}"', zone.outline(frame)) for zone in closed]
    if allowed := [zone for zone in zones if zone.keep_in]:
        inside = shapely.union_all([zone.outline(frame) for zone in allowed])
        areas.append((f'the outside of the keep-in area "{allowed[0].name}"', WORLD - inside))
    return areas


def clipped_to_frame(shape: BaseGeometry, centre: Position) -> BaseGeometry:
    """The part that a flat frame can show, on the centre's side of 180°."""
    box = box_round(centre, _FRAME_REACH_M)
    if box.contains(shape):
        return shape
    return shapely.union_all([translate(shape, turn) & box for turn in (-360, 0, 360)])

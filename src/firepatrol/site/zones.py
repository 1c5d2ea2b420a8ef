"""Areas to stay out of, and the area to stay inside."""

from collections.abc import Sequence
from dataclasses import dataclass

import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.reach import box_round

_FRAME_REACH_M = 450_000.0
WORLD = shapely.box(-3e7, -3e7, 3e7, 3e7)

Forbidden = Sequence[tuple[str, shapely.Geometry]]


@dataclass(frozen=True)
class Zone:
    """`shape` is in (longitude, latitude). Across 180°, its longitudes may run past it."""

    name: str
    shape: BaseGeometry
    keep_in: bool = False

    def outline(self, frame: Frame) -> BaseGeometry:
        """A valid polygon or multipolygon in the frame's metres, cut off far from its origin."""
        shape = clipped_to_frame(shapely.make_valid(self.shape), frame.origin)
        dense = shapely.segmentize(shape, 0.005)
        flat = shapely.make_valid(shapely.transform(dense, lambda p: frame.to_xy(p[:, ::-1])))
        return flat.buffer(-0.05 if self.keep_in else 0.05, join_style="mitre", cap_style="square")


def forbidden_areas(zones: Sequence[Zone], frame: Frame) -> Forbidden:
    """Each no-fly zone, and all that lies outside the keep-in areas, with names for messages."""
    areas = [(f'the zone "{z.name}"', z.outline(frame)) for z in zones if not z.keep_in]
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

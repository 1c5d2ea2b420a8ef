"""Areas to stay out of, and areas to stay inside."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import shapely
from shapely.geometry.base import BaseGeometry

from firepatrol.site.frame import Frame, Position
from firepatrol.site.settings import SiteSettings


@dataclass(frozen=True)
class Zone:
    """`shape` is in (longitude, latitude)."""

    name: str
    shape: BaseGeometry
    keep_in: bool = False

    def outline(self, frame: Frame) -> BaseGeometry:
        """A valid polygon or multipolygon in the frame's metres."""
        dense = shapely.segmentize(self.shape, 0.005)
        flat = shapely.make_valid(shapely.transform(dense, lambda p: frame.to_xy(p[:, ::-1])))
        return flat.buffer(-0.05 if self.keep_in else 0.05, join_style="mitre", cap_style="square")


def read_zones(
    settings: SiteSettings, around: Sequence[Position], reach_m: float
) -> tuple[Zone, ...]:
    return tuple(
        Zone(f["properties"].get("name", path.name), shapely.geometry.shape(f["geometry"]), keep_in)
        for paths, keep_in in ((settings.no_fly, False), (settings.keep_in, True))
        for path in paths
        for f in json.loads(path.read_text())["features"]
    )

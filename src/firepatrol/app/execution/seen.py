"""The ground that a patrol's cameras see."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.watching import seen_ground, watched
from firepatrol.geo.raster import Raster
from firepatrol.site.site import Site


@dataclass(frozen=True, eq=False)
class SeenGround:
    first_s: Raster | None  # NaN where it is never seen
    share: float  # of the targets' area
    flown: bool  # from the logs, and not from the missions

    @classmethod
    def of(cls, site: Site, paths: Sequence[CameraPath], *, flown: bool) -> Self:
        return cls(seen_ground(site, paths), watched(site, paths).seen_share, flown)

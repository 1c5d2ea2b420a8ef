"""Everything that planning knows about a place."""

from dataclasses import dataclass
from pathlib import Path

from firepatrol.geo.frame import Frame
from firepatrol.geo.terrain import Terrain
from firepatrol.site.overlay import MapFeature
from firepatrol.site.targets import Targets
from firepatrol.site.zones import Zone


@dataclass(frozen=True, eq=False)
class Site:
    """`inputs` lists every file that was read, so that none is overwritten."""

    frame: Frame
    targets: Targets
    terrain: Terrain
    zones: tuple[Zone, ...] = ()
    warnings: tuple[str, ...] = ()
    name: str = "site"
    generated: bool = False
    inputs: tuple[Path, ...] = ()
    overlay: tuple[MapFeature, ...] = ()

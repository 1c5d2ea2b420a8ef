"""Everything that planning knows about a place."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from firepatrol.errors import InputError
from firepatrol.site.frame import Frame, Position
from firepatrol.site.raster import Raster
from firepatrol.site.risk_map import read_risk
from firepatrol.site.settings import SiteSettings
from firepatrol.site.targets import Targets, make_targets
from firepatrol.site.terrain import Terrain, read_terrain
from firepatrol.site.zones import Zone, read_zones


class BaseOutsideMap(InputError):
    """No part of a map lies within reach of a base."""


@dataclass(frozen=True, eq=False)
class Site:
    frame: Frame
    targets: Targets
    terrain: Terrain
    zones: tuple[Zone, ...] = ()
    warnings: tuple[str, ...] = ()
    name: str = "site"
    generated: bool = False
    inputs: tuple[Path, ...] = ()


def load_site(
    settings: SiteSettings, bases: Sequence[Position], reach_m: float, risk: Raster | None = None
) -> Site:
    risk = risk or read_risk(settings, bases, reach_m)
    frame = Frame(Position(*(round(angle * 2) / 2 for angle in risk.grid.centre)))
    return Site(
        frame,
        make_targets(risk, frame, settings),
        read_terrain(settings, bases, reach_m),
        read_zones(settings, bases, reach_m),
    )

"""Read a whole site from its risk map, DEM and zone files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from firepatrol.core.errors import InputError
from firepatrol.formats.gis.dem import read_terrain
from firepatrol.formats.gis.overlay import read_overlay
from firepatrol.formats.gis.risk_map import read_risk
from firepatrol.formats.gis.zones import read_zones
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.raster import Raster
from firepatrol.geo.reach import Reach
from firepatrol.geo.terrain import Terrain
from firepatrol.site.settings import SiteSettings
from firepatrol.site.site import Site
from firepatrol.site.targets import Targets, frame_at, make_targets


class MapsDoNotOverlap(InputError):
    """The risk map and the DEM show different ground."""

    code = "MAPS_DO_NOT_OVERLAP"


def load_site(
    settings: SiteSettings,
    bases: Sequence[Position],
    reach_m: float,
    risk: Raster | None = None,
) -> Site:
    """The site within reach of the bases. A given `risk` stands in for the settings' file."""
    notes: list[str] = []
    inputs: set[Path] = set()
    reach = Reach(tuple(bases), reach_m)
    if risk is None:
        risk = read_risk(settings, bases, reach_m, notes, inputs)
    else:
        reach.require_near([risk.grid], "The risk map")
    frame = frame_at(risk.grid.centre)
    targets = make_targets(risk, frame, settings)
    terrain = read_terrain(settings, reach, notes, inputs)
    _require_overlap(risk, targets, frame, terrain, reach, notes)
    if terrain.raster and np.array_equal(terrain.raster.values, risk.values, equal_nan=True):
        notes.append("The risk map is the same as the DEM, so the highest ground is patrolled.")
    zones = read_zones(
        settings, bases, reach_m, terrain=terrain, bases=bases, notes=notes, inputs=inputs
    )
    name = risk.generated or _name_from(settings.risk)
    generated = bool(risk.generated)
    overlay = read_overlay(settings, reach, notes, inputs)
    files = tuple(sorted(inputs))
    return Site(frame, targets, terrain, zones, tuple(notes), name, generated, files, overlay)


def load_surroundings(settings: SiteSettings, latlon: ArrayLike) -> Site:
    """The terrain and the zones round a mission or a track, as a site with no targets."""
    notes: list[str] = []
    inputs: set[Path] = set()
    reach = Reach.along(latlon)
    start = Position(*np.reshape(latlon, (-1, 2))[0].tolist())
    terrain = read_terrain(settings, reach, notes, inputs)
    zones = read_zones(
        settings, reach.centres, reach.radius_m,
        terrain=terrain, bases=[start], notes=notes, inputs=inputs,
    )  # fmt: skip
    targets = Targets(np.empty((0, 2)), np.empty(0), settings.cell_m, "none")
    name = _name_from(settings.dem[0] if settings.dem else None)
    frame = frame_at(reach.centres[0])
    overlay = read_overlay(settings, reach, notes, inputs)
    files = tuple(sorted(inputs))
    return Site(frame, targets, terrain, zones, tuple(notes), name, False, files, overlay)


def _require_overlap(
    risk: Raster, targets: Targets, frame: Frame, terrain: Terrain, reach: Reach, notes: list[str]
) -> None:
    near = np.full(len(targets), not reach.centres)
    for centre in reach.centres:
        near |= np.hypot(*(targets.xy - frame.to_xy(centre)).T) <= reach.radius_m
    if terrain.raster is None or not near.any():
        return
    unknown = np.isnan(terrain.raster.bilinear(frame.to_latlon(targets.xy[near]))).mean()
    if unknown == 1:
        here, there = risk.grid.centre, terrain.raster.grid.centre
        raise MapsDoNotOverlap(
            f"The risk map (round {here.lat:.4f},{here.lon:.4f}) and the DEM (round "
            f"{there.lat:.4f},{there.lon:.4f}) do not overlap: no target has an elevation. "
            "Give a DEM of the same ground, and check the CRS of both."
        )
    if unknown > 0.05:
        notes.append(
            f"The DEM has no elevation under {unknown * 100:.0f} % of the targets within reach. "
            "They are never flown over; add tiles with --dem to cover them."
        )


def _name_from(path: Path | None) -> str:
    """A file called just risk.tif or dem.tif takes the name of its folder."""
    if path is None:
        return "site"
    generic = path.stem.lower() in ("risk", "dem", "elevation")
    return (generic and path.absolute().parent.name) or path.stem

"""Read zone files: which of their shapes apply to a site."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from firepatrol.core.errors import InputError
from firepatrol.formats.gis.vectors import Feature, read_features
from firepatrol.formats.gis.zone_limits import floor_of
from firepatrol.formats.gis.zone_shapes import zone_shapes
from firepatrol.geo.frame import Position
from firepatrol.geo.reach import MARGIN_M, Reach
from firepatrol.geo.terrain import Terrain
from firepatrol.site.settings import SiteSettings
from firepatrol.site.zones import Zone, clipped_to_frame

CLEARANCE_M = 80.0
"""Between the ceiling and a zone that is left out. PX4 may climb early on a rising leg."""


class NoUsableZone(InputError):
    """A zone file gives no area that can be flown round or inside."""

    code = "NO_USABLE_ZONE"


def read_zones(
    settings: SiteSettings,
    around: Sequence[Position],
    reach_m: float,
    *,
    terrain: Terrain | None = None,
    ceiling_m: float | None = None,
    notes: list[str] | None = None,
    inputs: set[Path] | None = None,
) -> tuple[Zone, ...]:
    """The no-fly zones within reach, then the one keep-in area, if there is any.

    Zones that begin more than CLEARANCE_M over `ceiling_m` above the ground are left out.
    """
    notes, inputs = [] if notes is None else notes, set() if inputs is None else inputs
    # A large zone margin can reach in from outside.
    near = Reach(tuple(around), reach_m + 4 * MARGIN_M).region()
    zones: list[Zone] = []
    allowed: list[Feature] = []
    fences: list[Feature] = []
    for path, keep_in in [(p, False) for p in settings.no_fly] + [
        (p, True) for p in settings.keep_in
    ]:
        areas = _areas(path, keep_in, settings.crs, near, notes, inputs)
        fences += [area for area in areas if area.inclusion]
        allowed += [area for area in areas if keep_in and area.inclusion is None]
        barred = [a for a in areas if a.inclusion is False or not (keep_in or a.inclusion)]
        close = [area for area in barred if _touches(area, near)]
        if barred and not close:
            _explain_distance(barred, near, path, notes)
        for area in _applying(close, terrain, ceiling_m, path, notes):
            zones.append(Zone(area.name, shapely.union_all(area.parts)))
    if allowed or fences:
        zones.append(_keep_in(allowed, fences, around))
    return tuple(zones)


def _areas(
    path: Path,
    keep_in: bool,
    crs: str | None,
    near: BaseGeometry,
    notes: list[str],
    inputs: set[Path],
) -> list[Feature]:
    remarks: list[str] = []
    areas, bare = zone_shapes(read_features(path, crs, remarks, inputs), keep_in)
    if not areas:
        found = (
            f"only {len(bare)} shape(s) such as points, open lines or walls"
            if bare
            else "no shapes"
        )
        raise NoUsableZone(
            f"{path} has no usable area: it holds {found}. Give polygons, closed lines, or points "
            f"with a radius in metres. {' '.join(remarks)}".strip()
        )
    notes += remarks
    if ignored := [feature for feature in bare if not feature.parts or _touches(feature, near)]:
        notes.append(
            f"{len(ignored)} shape(s) in {path.name} enclose no ground (points, open lines or "
            f"walls) and are NOT avoided: {_names(ignored)}. Draw a polygon round any that matter."
        )
    return areas


def _applying(
    areas: list[Feature],
    terrain: Terrain | None,
    ceiling_m: float | None,
    path: Path,
    notes: list[str],
) -> list[Feature]:
    ground = terrain and terrain.highest
    summit_m = float(np.nanmax(ground.values)) if ground else math.inf
    kept, above, free = [], [], []
    for area in areas:
        floor = floor_of(area.properties)
        clear_m = floor.height_m - (0 if floor.above_ground else summit_m) if floor else 0
        if str(area.properties.get("restriction")).upper() == "NO_RESTRICTION":
            free.append(area)
        elif ceiling_m is not None and clear_m >= ceiling_m + CLEARANCE_M:
            above.append(area)
        else:
            kept.append(area)
    high = "begin above the patrol's heights (PX4's own Return may climb into them)"
    for left, why in ((above, high), (free, "state no restriction")):
        if left:
            notes.append(
                f"{len(left)} zone(s) in {path.name} {why} and were left out: {_names(left)}."
            )
    return kept


def _explain_distance(
    areas: list[Feature], near: BaseGeometry, path: Path, notes: list[str]
) -> None:
    swapped = shapely.transform(near, lambda xy: xy[:, ::-1])
    if any(shapely.intersects(swapped, area.parts).any() for area in areas):
        raise NoUsableZone(
            f"The zones of {path} only lie at the site if latitude and longitude are swapped. "
            "Correct the file: GeoJSON and KML put longitude first, a .plan latitude."
        )
    notes.append(f"None of the {len(areas)} zone(s) in {path.name} lies within reach.")


def _keep_in(allowed: list[Feature], fences: list[Feature], around: Sequence[Position]) -> Zone:
    """Any of the keep-in shapes will do, but a vehicle must be inside each inclusion fence."""
    groups = [fence.parts for fence in fences]
    groups += [tuple(part for area in allowed for part in area.parts)] if allowed else []
    shapes = [shapely.union_all(parts) for parts in groups]
    shape = shapely.intersection_all(
        [clipped_to_frame(s, around[0]) for s in shapes] if around else shapes
    )
    name = _names(allowed + fences)
    if not shape.area:
        raise NoUsableZone(
            f"The keep-in area ({name}) leaves no ground near the site. Check that it is drawn "
            "round the base, and that inclusion fences overlap."
        )
    return Zone(name, shape, keep_in=True)


def _names(features: list[Feature]) -> str:
    names = list(dict.fromkeys(feature.name for feature in features))
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")


def _touches(feature: Feature, near: BaseGeometry) -> bool:
    return bool(shapely.intersects(near, feature.parts).any())

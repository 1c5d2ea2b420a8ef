"""`site.npz`: the site as it was planned on, kept beside the missions."""

import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from affine import Affine
from numpy.typing import ArrayLike
from pyproj.exceptions import ProjError

from firepatrol.core.format_version import require_known_version
from firepatrol.core.output import write_atomic
from firepatrol.core.reading import UnreadableFile, parse_json, read_archive
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.raster import Grid, Raster, from_wgs84
from firepatrol.geo.terrain import PATCH, FineDem, Terrain
from firepatrol.site.overlay import MapFeature
from firepatrol.site.site import Site
from firepatrol.site.targets import Targets, part_offsets
from firepatrol.site.zones import Height, Zone

FILE_NAME = "site.npz"
FORMAT_VERSION = 2
MAX_BYTES = 600_000_000
_CORRIDOR_M = 20.0


def save_site(site: Site, path: Path, routes: Sequence[ArrayLike] = ()) -> None:
    """Of a very fine DEM, the exact pixels are kept along the routes, given as (lat, lon)."""
    dem, fine = site.terrain.raster, site.terrain.fine
    facts = {
        "format_version": FORMAT_VERSION,
        "name": site.name,
        "generated": site.generated,
        "warnings": site.warnings,
        "origin": site.frame.origin,
        "cell_m": site.targets.cell_m,
        "rule": site.targets.rule,
        "flat_amsl_m": float(site.terrain.flat_amsl_m),
        "dem": dem and {"transform": dem.transform[:6], "crs": dem.crs},
        "fine": fine and {"transform": fine.grid.transform[:6], "shape": fine.grid.shape},
        "zones": [[z.name, z.shape.wkb_hex, z.keep_in, z.floor, z.top] for z in site.zones],
        "overlay": [[feature.name, feature.shape.wkb_hex] for feature in site.overlay],
    }
    arrays: dict[str, Any] = {"xy": site.targets.xy, "risk": site.targets.risk}
    if site.targets.parts is not None:
        arrays["parts"] = site.targets.parts
    if dem:
        arrays["dem"] = dem.values
    if fine:
        found = {key: fine.patch(*key) for key in _patches_along(routes, fine.grid, site.frame)}
        kept = {key: values for key, values in found.items() if values is not None}
        arrays |= {"highest": fine.highest.values, "lowest": fine.lowest.values}
        arrays |= {"keys": np.array(list(kept), int), "patches": np.array(list(kept.values()))}
    packed = io.BytesIO()
    np.savez_compressed(packed, facts=np.frombuffer(json.dumps(facts).encode(), np.uint8), **arrays)
    write_atomic(path, packed.getvalue())


def _patches_along(routes: Sequence[ArrayLike], grid: Grid, frame: Frame) -> list[tuple[int, int]]:
    keys: set[tuple[int, int]] = set()
    for route in routes:
        xy = frame.to_xy(np.reshape(route, (-1, 2)))
        if not len(xy):
            continue
        track = shapely.get_coordinates(shapely.LineString(np.r_[xy, xy[-1:]]).segmentize(10))
        for east, north in ((0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)):
            beside = frame.to_latlon(track + _CORRIDOR_M * np.array([east, north]))
            corners = np.floor((np.stack(grid.to_pixels(beside), axis=-1) - 0.5) / PATCH)
            keys.update(map(tuple, corners.astype(int).tolist()))
    return sorted(keys)


def open_site(path: Path) -> Site:
    members = read_archive(path, (".npy",), MAX_BYTES)
    try:
        arrays = {name[:-4]: np.load(io.BytesIO(members.pop(name))) for name in list(members)}
        facts = parse_json(arrays["facts"].tobytes().decode(), path)
        require_known_version(facts["format_version"], FORMAT_VERSION, path, UnreadableFile)
        xy, risk = arrays["xy"].reshape(len(arrays["risk"]), 2), arrays["risk"]
        cell_m, parts = float(facts["cell_m"]), arrays.get("parts")
        if parts is not None:
            parts = parts.astype(np.uint8).reshape(len(risk), len(part_offsets(cell_m)))
        return Site(
            Frame(Position(*map(float, facts["origin"]))),
            Targets(xy, risk, cell_m, facts["rule"], parts),
            _terrain(facts, arrays),
            tuple(_zone(*row) for row in facts["zones"]),
            tuple(facts["warnings"]),
            facts["name"],
            facts["generated"],
            (Path(path),),
            tuple(
                MapFeature(name, shapely.from_wkb(wkb)) for name, wkb in facts.get("overlay", ())
            ),
        )
    except (
        LookupError, TypeError, ValueError, EOFError, MemoryError, ProjError,
        shapely.errors.ShapelyError,
    ):  # fmt: skip
        raise UnreadableFile(
            f"{path} is damaged or was not written by firepatrol. Plan again, or remove it."
        ) from None


def _zone(name: str, wkb: str, keep_in: bool, *limits: list[Any] | None) -> Zone:
    """Format 1 has no limits."""
    heights = (Height(float(limit[0]), bool(limit[1])) if limit else None for limit in limits)
    return Zone(name, shapely.from_wkb(wkb), keep_in, *heights)


def _terrain(facts: dict[str, Any], arrays: dict[str, Any]) -> Terrain:
    if not facts["dem"]:
        return Terrain.flat(float(facts["flat_amsl_m"]))
    transform, crs = Affine(*facts["dem"]["transform"]), facts["dem"]["crs"]
    from_wgs84(crs)
    if arrays["dem"].ndim != 2:
        raise ValueError("the DEM is no grid")
    raster = Raster(arrays["dem"], transform, crs)
    if not (fine := facts.get("fine")):
        return Terrain(raster)
    patches = dict(zip(map(tuple, arrays["keys"].tolist()), arrays["patches"], strict=True))
    grid = Grid(tuple(fine["shape"]), Affine(*fine["transform"]), crs)
    highest, lowest = (Raster(arrays[name], transform, crs) for name in ("highest", "lowest"))
    return Terrain(raster, fine=FineDem(grid, lambda *key: patches.get(key), highest, lowest))


def site_beside(mission_path: Path) -> Site | None:
    path = Path(mission_path).with_name(FILE_NAME)
    return open_site(path) if path.is_file() else None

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

from firepatrol.output import write_atomic
from firepatrol.site.frame import Frame, Position
from firepatrol.site.raster import Raster
from firepatrol.site.site import Site
from firepatrol.site.targets import Targets
from firepatrol.site.terrain import Terrain
from firepatrol.site.zones import Zone

FILE_NAME = "site.npz"
FORMAT_VERSION = 1


def save_site(site: Site, path: Path, routes: Sequence[ArrayLike] = ()) -> None:
    dem = site.terrain.raster
    facts = {
        "format_version": FORMAT_VERSION,
        "name": site.name,
        "generated": site.generated,
        "warnings": site.warnings,
        "origin": site.frame.origin,
        "cell_m": site.targets.cell_m,
        "rule": site.targets.rule,
        "flat_amsl_m": site.terrain.flat_amsl_m,
        "dem": dem and {"transform": tuple(dem.transform)[:6], "crs": dem.crs},
        "zones": [[zone.name, zone.shape.wkb_hex, zone.keep_in] for zone in site.zones],
    }
    arrays: dict[str, Any] = {"xy": site.targets.xy, "risk": site.targets.risk}
    if dem:
        arrays["dem"] = dem.values
    packed = io.BytesIO()
    np.savez_compressed(packed, facts=np.frombuffer(json.dumps(facts).encode(), np.uint8), **arrays)
    write_atomic(path, packed.getvalue())


def open_site(path: Path) -> Site:
    with np.load(path) as arrays:
        facts = json.loads(arrays["facts"].tobytes())
        dem = facts["dem"]
        raster = dem and Raster(arrays["dem"], Affine(*dem["transform"]), dem["crs"])
        return Site(
            Frame(Position(*facts["origin"])),
            Targets(arrays["xy"], arrays["risk"], facts["cell_m"], facts["rule"]),
            Terrain(raster, facts["flat_amsl_m"]),
            tuple(Zone(name, shapely.from_wkb(wkb), keep) for name, wkb, keep in facts["zones"]),
            tuple(facts["warnings"]),
            facts["name"],
            facts["generated"],
            (Path(path),),
        )


def site_beside(mission_path: Path) -> Site | None:
    path = Path(mission_path).with_name(FILE_NAME)
    return open_site(path) if path.is_file() else None

"""Read the risk map, and notice when it holds something else."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from firepatrol.core.errors import InputError
from firepatrol.core.reading import read_bytes
from firepatrol.formats.gis.gdal_guard import driver_of
from firepatrol.formats.gis.mosaic import Mosaic, Tile
from firepatrol.formats.gis.raster_file import CAUTION_TAG, GENERATED_TAG, RasterFile
from firepatrol.formats.gis.risk_points import read_risk_points
from firepatrol.geo.frame import Position
from firepatrol.geo.raster import Raster, Values
from firepatrol.geo.reach import Reach
from firepatrol.site.fuels import schemes_of
from firepatrol.site.settings import SiteSettings
from firepatrol.site.targets import LEVELS, BadRiskValues

_TABLES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".xyz", ".xlsx", ".xls", ".ods")
_HIGH_NODATA = (255, 999, 9999, 32767, 65535)


class NoRiskMap(InputError):
    """No risk map was given."""

    code = "NO_RISK_MAP"


def read_risk(
    settings: SiteSettings,
    around: Sequence[Position],
    reach_m: float,
    notes: list[str] | None = None,
    inputs: set[Path] | None = None,
) -> Raster:
    """The map within reach. Warnings go to `notes`, and the files read to `inputs`."""
    notes, inputs = [] if notes is None else notes, set() if inputs is None else inputs
    path, reach = settings.risk, Reach(tuple(around), reach_m)
    if path is None:
        raise NoRiskMap(
            "There is no risk map. Give --risk FILE, or make one with `firepatrol risk`."
        )
    name = f"The risk map {path.name}"
    inputs.add(path)
    if driver_of(path) is None and _is_table(path):
        risk, gridded = read_risk_points(path, settings, reach, notes)
        if not gridded and settings.rule != "levels" and settings.riskiest_share < 1:
            notes.append(
                f"{name} holds scattered points, and only the riskiest "
                f"{settings.riskiest_share * 100:g} % become targets. --riskiest-share 1 keeps all."
            )
    else:
        file = RasterFile(path, "risk", settings.risk_band, settings.crs, notes)
        inputs.update(file.files)
        if caution := file.tags.get(CAUTION_TAG):
            notes.append(f"{name} was made by `firepatrol risk`. {caution[:300]}")
        mosaic = Mosaic.within([Tile(file.grid, file.read)], reach, name)
        values, grid = mosaic.sampled(), mosaic.overview_grid
        if not mosaic.whole:  # the corners of the window would differ from one CRS to another
            values[~reach.mask(grid)] = np.nan
        risk = Raster(values, grid.transform, grid.crs, file.tags.get(GENERATED_TAG, ""))
    _drop_undeclared_nodata(risk.values, name, notes)
    _check_values(risk.values, settings, name, notes)
    return risk


def _is_table(path: Path) -> bool:
    if path.suffix:
        return path.suffix.lower() in _TABLES
    return b"\0" not in read_bytes(path, first=1024)


def _drop_undeclared_nodata(values: Values, name: str, notes: list[str]) -> None:
    """An undeclared 255 for no data would become the riskiest ground of all."""
    top = np.fmax.reduce(values, axis=None)
    if top in _HIGH_NODATA and 0 < values.max(where=values < top, initial=0) < top / 2:
        values[values == top] = np.nan
        notes.append(f"{name} has the value {top:g} far above all others. It was read as no data.")


def _check_values(values: Values, settings: SiteSettings, name: str, notes: list[str]) -> None:
    known = values[~np.isnan(values)]
    distinct = np.unique(known)
    if len(distinct) == 1 and len(known) > 1 and distinct[0] > 0:
        notes.append(f"{name} is constant ({distinct[0]:g}), so all ground is equally risky.")
    if len(distinct) and distinct[0] < 0:
        notes.append(f"{name} has values below 0, down to {distinct[0]:g}. They are never targets.")
    if settings.rule != "auto" or not 2 < len(distinct) <= 64 or (distinct % 1).any():
        return
    listed = ", ".join(f"{value:g}" for value in distinct[:8]) + ", …" * (len(distinct) > 8)
    if distinct[-1] > 100 and (distinct % 5).any() and schemes_of(distinct.tolist()):
        raise BadRiskValues(
            f"{name} looks like fuel class codes ({listed}), not risk. Make a risk map from it "
            "with `firepatrol risk`; if a higher number does mean more risk, say --rule quantile."
        )
    if len(known) > 4 * len(distinct):
        cure = (
            f"If they are risk levels from 1 to {LEVELS}, --rule levels keeps them as they are."
            if distinct[-1] <= LEVELS
            else "If they name fuels or land cover, make a risk map with `firepatrol risk`."
        )
        notes.append(
            f"{name} looks like class codes ({listed}). Higher was read as riskier. {cure}"
        )

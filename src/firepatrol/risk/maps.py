"""Make a risk map, and write it with an account of how it was made."""

import glob
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firepatrol.core.output import CannotWrite, staged_folder
from firepatrol.core.progress import Progress, silent
from firepatrol.formats.gis.raster_file import CAUTION_TAG, write_raster
from firepatrol.geo.raster import Raster
from firepatrol.geo.reach import Reach
from firepatrol.risk.fuel import Legend
from firepatrol.risk.index import index_weights, risk_index
from firepatrol.risk.landscape import NoLandscape, read_landscape
from firepatrol.risk.records import read_records
from firepatrol.risk.settings import RiskSettings
from firepatrol.site.settings import SiteSettings

if TYPE_CHECKING:
    from firepatrol.risk.model import Model

FORMAT_VERSION = 1
HEURISTIC = "It is a heuristic index of fuel and terrain, not validated against any fire."
_OTHER_FORMATS = (".asc", ".vrt", ".hgt", ".csv", ".json", ".png", ".jpg", ".img", ".nc", ".gpkg")


@dataclass(frozen=True, eq=False)
class RiskMap:
    """Without a `model`, the raster holds the heuristic index."""

    raster: Raster
    legend: Legend
    weights: dict[str, float]
    model: "Model | None"
    records: dict[str, Any]
    warnings: tuple[str, ...]
    inputs: tuple[Path, ...]

    @property
    def caution(self) -> str:
        """What anyone who plans on this map should be told."""
        return self.model.doubt if self.model else HEURISTIC


def make_risk_map(
    site: SiteSettings, settings: RiskSettings, reach: Reach, progress: Progress = silent
) -> RiskMap:
    notes: list[str] = []
    inputs = {path for path in (settings.fires, settings.fuel_table) if path}
    records = read_records(settings, site.crs, notes) if settings.fires else None
    progress("Reading the maps", 0)
    landscape = read_landscape(site, settings, reach, notes, inputs)
    values, model, about = risk_index(landscape, settings.weights), None, {}
    if not (values > 0).any():
        raise NoLandscape(
            f"Nothing on the fuel map burns, read as {landscape.legend.scheme}. "
            "Check the file and --scheme."
        )
    if records:
        from firepatrol.risk.model import fit_model  # scikit-learn is slow to load

        model = fit_model(landscape, records, values, settings.seed, notes, progress)
        values, about = model.risk, {"rows": records.rows, "outcome": records.rule}
    return RiskMap(
        Raster(values, landscape.grid.transform, landscape.grid.crs),
        landscape.legend,
        index_weights(landscape, settings.weights),
        model,
        about,
        tuple(dict.fromkeys(notes)),
        tuple(sorted(inputs)),
    )


def raster_path(out: Path) -> Path:
    """`out` names the GeoTIFF, or a folder for risk.tif."""
    if out.suffix.lower() in _OTHER_FORMATS and not out.is_dir():
        raise CannotWrite(f"A risk map is written as a GeoTIFF, not as {out.name}. End it in .tif.")
    return out if out.suffix.lower() in (".tif", ".tiff") else out / "risk.tif"


def write_risk_map(risk: RiskMap, path: Path) -> dict[str, Any]:
    """Write the GeoTIFF, and beside it the account that is returned."""
    account = _account(risk)
    # A GIS leaves statistics and overviews beside a raster, which would describe the old one.
    stale = [glob.escape(path.name) + end for end in (".aux.xml", ".ovr", ".msk")]
    with staged_folder(path.parent, stale, risk.inputs) as folder:
        write_raster(risk.raster, folder / path.name, **{CAUTION_TAG: risk.caution})
        (folder / f"{path.name}.json").write_text(json.dumps(account, indent=2) + "\n")
    return account


def _account(risk: RiskMap) -> dict[str, Any]:
    model, legend = risk.model, risk.legend
    account: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "method": "model" if model else "heuristic",
        "caution": risk.caution,
        "warnings": risk.warnings,
        "weights": risk.weights,
        "scheme": legend.scheme,
        "fuels": [
            {"code": code, **fuel._asdict(), "share": round(legend.shares[code], 5)}
            for code, fuel in legend.fuels.items()
        ],
    }
    if model:
        untested = dict.fromkeys(("auc", "interval", "index_auc", "folds"))
        account |= risk.records | (asdict(model.skill) if model.skill else untested)
        account |= {"baseline_auc": 0.5, "fires": model.fires, "escapes": model.escapes}
        account |= {"trusted": not model.doubt, "effects": model.effects}
    return account

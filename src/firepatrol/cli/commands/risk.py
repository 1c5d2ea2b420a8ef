"""`firepatrol risk`: a risk map from terrain and fuel, and from fire records if there are any."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firepatrol.cli import options
from firepatrol.cli.console import progress_bar, say, warn
from firepatrol.cli.options import valued
from firepatrol.core.errors import InputError

if TYPE_CHECKING:
    from firepatrol.risk.maps import RiskMap
    from firepatrol.risk.model import Model


def command(
    out: Annotated[Path, valued("FILE.tif|DIR", "Where the risk map goes.")],
    fuel: Annotated[list[Path], valued("FILE", "Fuel or land-cover raster. Repeat for tiles.")],
    dem: options.Dem = None,
    scheme: Annotated[
        str | None, valued("NAME", "scott-burgan, fbp or worldcover. [default: from the codes]")
    ] = None,
    fuel_table: Annotated[Path | None, valued("FILE", "CSV of code and hazard, 0 to 1.")] = None,
    weights: Annotated[
        str | None, valued("NAME=W,…", "[default: fuel=0.4,slope=0.4,aspect=0.2,remoteness=0.2]")
    ] = None,
    roads: Annotated[list[Path] | None, valued("FILE", "Roads that crews can use.")] = None,
    fires: Annotated[Path | None, valued("FILE", "CSV of past fires, to fit a model.")] = None,
    outcome_column: Annotated[str | None, valued("NAME", "Held, escaped or size.")] = None,
    size_unit: Annotated[str | None, valued("UNIT", "ha, acres, km2 or m2.")] = None,
    escape_ha: Annotated[float | None, valued("HA", "Larger fires escaped. [default: 2]")] = None,
    extra: Annotated[list[Path] | None, valued("FILE", "A further raster for the model.")] = None,
    bases: Annotated[
        list[str] | None,
        typer.Option("--base", metavar="LAT,LON", help="Map only its reach. WGS 84, not GCJ-02."),
    ] = None,
    range_km: options.RangeKm = None,
    crs: options.Crs = None,
    config: options.Config = None,
    dem_band: options.DemBand = None,
    dem_unit: options.DemUnit = None,
    fuel_band: Annotated[int | None, valued("N", "Band that holds the fuel.")] = None,
    seed: Annotated[int | None, valued("N", "Seed of the model. [default: 0]")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the account as JSON.")] = False,
) -> None:
    """Make a risk map for `plan`: a heuristic index, or a model of your own fires."""
    from firepatrol.config.settings_file import load_profile, section_from
    from firepatrol.core.output import require_folder
    from firepatrol.geo.reach import Reach
    from firepatrol.risk.maps import make_risk_map, raster_path, write_risk_map
    from firepatrol.risk.settings import RiskSettings, Weights

    if not fires and (extra or outcome_column or size_unit or escape_ha is not None):
        raise InputError("--extra and the options for fire records need --fires FILE.")
    site = {"dem": dem, "crs": crs, "dem_band": dem_band, "dem_unit": dem_unit}
    general = options.settings_from(config, site=site, fleet={"bases": bases})
    general = options.with_range(general, range_km)
    settings = section_from(
        RiskSettings,
        {
            "fuel": fuel, "fuel_band": fuel_band, "scheme": scheme, "fuel_table": fuel_table,
            "weights": section_from(Weights, _weights(weights or "", bool(roads))), "roads": roads,
            "fires": fires, "outcome_column": outcome_column, "size_unit": size_unit,
            "escape_ha": escape_ha, "extra": extra, "seed": seed,
        },
    )  # fmt: skip
    vehicles = [load_profile(name) for name in general.fleet.profiles] or [general.vehicle]
    reach = Reach(general.fleet.bases, max(vehicle.range_m for vehicle in vehicles) / 2)
    path = raster_path(out)
    require_folder(path.parent)
    with progress_bar() as progress:
        risk = make_risk_map(general.site, settings, reach, progress)
    account = write_risk_map(risk, path)
    say(json.dumps(account) if as_json else _described(risk, path))
    for text in risk.warnings:
        warn(text)
    if risk.model and risk.model.doubt:
        warn(f"{risk.model.doubt} Do not rely on this map; without --fires you get the index.")


def _weights(text: str, has_roads: bool) -> dict[str, str]:
    pair = r"([A-Za-z_]+)\s*[=:]\s*(-?\d*[.,]?\d+)"
    found = re.findall(pair, text)
    given = {name.lower(): value.replace(",", ".") for name, value in found}
    if re.sub(pair, "", text).strip(",; ") or len(given) < len(found):
        raise InputError(
            f"Cannot read the weights {text[:80]!r}. Give each once: --weights slope=0.5,aspect=0."
        )
    if float(given.get("remoteness", 0)) and not has_roads:
        raise InputError("A weight for remoteness needs --roads FILE.")
    return given


def _described(risk: "RiskMap", path: Path) -> str:
    legend, grid = risk.legend, risk.raster.grid
    lines = [f"Fuel, read as {legend.scheme}:", f"  {'code':>5}  {'class':<20}hazard  share"]
    common = sorted(legend.fuels, key=lambda code: -legend.shares[code])
    for code in common[:8]:
        name, hazard = legend.fuels[code]
        lines.append(f"  {code:>5}  {name[:19]:<20}{hazard:>6.2f}{legend.shares[code]:>7.0%}")
    if common[8:]:
        lines.append(f"  and {len(common) - 8} more, listed in {path.name}.json")
    if risk.model:
        lines += _model_lines(risk.model, risk.records["outcome"])
    else:
        terms = (
            f"{weight:.2f}" + f" × {name}" * (name != "fuel")
            for name, weight in risk.weights.items()
        )
        lines += [f"Risk = hazard × ({' + '.join(terms)})", risk.caution]
    rows, cols = grid.shape
    lines.append(f"Risk map: {path} ({cols} × {rows} pixels of {max(grid.pixel_m):.0f} m)")
    return "\n".join(lines)


def _model_lines(model: "Model", outcome: str) -> list[str]:
    lines = [
        "Risk = the modelled chance that the first attack fails",
        f"Fitted to {model.fires} fires, of which {model.escapes} escaped ({outcome})",
    ]
    if skill := model.skill:
        low, high = skill.interval
        lines += [
            f"Spatially cross-validated AUC, {skill.folds} folds:",
            f"  model               {skill.auc:.2f} (95 % interval {low:.2f} to {high:.2f})",
            f"  heuristic index     {skill.index_auc:.2f}",
            "  baseline (guessing) 0.50",
        ]
    else:
        lines.append("Spatially cross-validated AUC: not measurable (baseline 0.50)")
    if not model.doubt:
        lines.append("Change in the chance of escape, from low to high:")
        lines += [f"  {change:+.2f}  {name}" for name, change in list(model.effects.items())[:4]]
    return lines

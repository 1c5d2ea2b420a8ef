"""`firepatrol check`: audit a mission, ours or another tool's."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firepatrol.cli import options
from firepatrol.cli.console import say

if TYPE_CHECKING:
    from firepatrol.safety.check import Verdict


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="MISSION...", help=".plan or .waypoints; several fly together."),
    ],
    dem: options.Dem = None,
    no_fly: options.NoFly = None,
    keep_in: options.KeepIn = None,
    crs: options.Crs = None,
    config: options.Config = None,
    range_km: options.RangeKm = None,
    vehicle: options.Profile = None,
    wind: options.WindOption = None,
    band: options.Band = None,
    floor_m: options.Floor = None,
    strict_ceiling: options.StrictCeiling = False,
    max_items: options.MaxItems = None,
    dem_band: options.DemBand = None,
    dem_unit: options.DemUnit = None,
) -> None:
    """Check missions for height, energy, zones, item count and what PX4 would refuse.

    A .plan of firepatrol's is held to the limits that it was planned under, unless you give others.
    Exits 1 if a mission is unsafe, or if some of it cannot be judged.
    """
    from firepatrol.app.check import check_files

    settings = options.settings_from(
        config,
        site={
            "dem": dem, "no_fly": no_fly, "keep_in": keep_in, "crs": crs,
            "dem_band": dem_band, "dem_unit": dem_unit,
        },
        fleet={"profiles": vehicle and [vehicle]},
        wind=options.wind_section(wind),
        mission=options.band_section(band) | {
            "floor_m": floor_m, "max_items": max_items, "strict_ceiling": strict_ceiling or None,
        },
    )  # fmt: skip
    result = check_files(files, settings, range_km)
    for path, verdict in zip(files, result.verdicts, strict=True):
        _show(path, verdict)
    for conflict in result.conflicts:
        say(f"Fault: {conflict.text}")
    if len(files) > 1 and not result.conflicts:
        say(f"The drones stay {settings.fleet.separation_m:g} m apart on their predicted tracks.")
    raise typer.Exit(0 if result.passed else 1)


def _show(path: Path, verdict: "Verdict") -> None:
    prediction = verdict.prediction
    outcome = "UNSAFE" if verdict.faults else "NOT FULLY JUDGED" if verdict.unjudged else "safe"
    say(f"{path}: {outcome}")
    say(
        f"  {prediction.length_m / 1000:.1f} km, {prediction.duration_s / 60:.0f} min, climbs "
        f"{prediction.climb_m:.0f} m, lands with {max(verdict.battery_left, 0):.0%} battery"
    )
    if verdict.lowest_m is not None:
        say(
            f"  {verdict.lowest_m:.0f} to {verdict.highest_m:.0f} m above the ground; "
            f"{verdict.worst_case_m:.0f} m with a leg flown at its lower end"
        )
    if verdict.safe_return_amsl_m is not None:
        say(
            f"  safe return altitude {verdict.safe_return_amsl_m:.0f} m above sea level "
            f"(RTL_RETURN_ALT {verdict.return_alt_m:.0f})"
        )
    groups = (
        ("Fault", verdict.faults),
        ("Not judged", verdict.unjudged),
        ("Warning", verdict.warnings),
    )
    for label, findings in groups:
        for finding in findings:
            say(f"  {label}: {finding.text}")

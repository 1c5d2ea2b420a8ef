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
        typer.Argument(
            metavar="MISSION...", help=".plan, .waypoints or .kmz; several fly together."
        ),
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
    strict_ceiling: options.StrictCeiling = None,
    firmware: options.FirmwareName = None,
    radio_km: options.RadioKm = None,
    antenna_m: options.AntennaM = None,
    cameras: options.Cameras = None,
    overlay: options.Overlay = None,
    date: options.Date = None,
    max_items: options.MaxItems = None,
    dem_band: options.DemBand = None,
    dem_unit: options.DemUnit = None,
) -> None:
    """Check missions for height, energy, zones, failsafes and what the firmware would refuse.

    A .plan of firepatrol's is held to the limits that it was planned under, unless you give others.
    Exits 1 if a mission is unsafe, or if some of it cannot be judged.
    """
    from firepatrol.app.check import check_files

    settings = options.settings_from(
        config,
        site={
            "dem": dem, "no_fly": no_fly, "keep_in": keep_in, "crs": crs,
            "dem_band": dem_band, "dem_unit": dem_unit, "overlay": overlay, "date": date,
        },
        fleet={"profiles": vehicle and [vehicle], "cameras": cameras},
        wind=options.wind_section(wind),
        mission=options.band_section(band) | {
            "floor_m": floor_m, "max_items": max_items, "strict_ceiling": strict_ceiling,
            "firmware": firmware, "radio_km": radio_km, "antenna_m": antenna_m,
        },
    )  # fmt: skip
    result = check_files(files, settings, range_km)
    for path, verdict, seen in zip(files, result.verdicts, result.seen_shares, strict=True):
        _show(path, verdict, seen)
    for conflict in result.conflicts:
        say(f"Fault: {conflict.text}")
    if len(files) > 1 and not result.conflicts:
        say(f"The drones stay {settings.fleet.separation_m:g} m apart on their predicted tracks.")
    raise typer.Exit(0 if result.passed else 1)


def _show(path: Path, verdict: "Verdict", seen_share: float | None) -> None:
    from firepatrol.autopilot.failsafes import listed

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
        say(f"  safe return altitude {verdict.safe_return_amsl_m:.0f} m above sea level")
    if seen_share is not None:
        say(f"  the camera sees {seen_share:.1%} of the targets' area")
    if radio := verdict.radio:
        say(f"  {radio.out_of_sight_share:.0%} of the track is out of sight. {radio.sentence}")
    if (report := verdict.failsafes) and verdict.lowest_m is not None:
        say(f"  With the failsafe parameters {listed(report.parameters)}:")
        for sentence in (report.link_sentence, report.battery_sentence, report.switch_sentence):
            say(f"    {sentence}")
        if report.stock_sentence:
            say(f"  {report.stock_sentence}")
        if report.hazards and report.changes:
            say(f"  Safer parameters: {listed(report.changes)}")
    groups = (
        ("Fault", verdict.faults),
        ("Not judged", verdict.unjudged),
        ("Warning", verdict.warnings),
    )
    for label, findings in groups:
        for finding in findings:
            say(f"  {label}: {finding.text}")

"""`firepatrol plan`: from a risk map to missions."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from firepatrol.cli import options
from firepatrol.cli.console import progress_bar, say, warn
from firepatrol.cli.options import switch, valued

if TYPE_CHECKING:
    from firepatrol.planning.patrol import Patrol, Sortie


def command(
    out: options.Out,
    risk: options.Risk = None,
    bases: options.Bases = None,
    dem: options.Dem = None,
    no_fly: options.NoFly = None,
    keep_in: options.KeepIn = None,
    date: options.Date = None,
    overlay: options.Overlay = None,
    crs: options.Crs = None,
    config: options.Config = None,
    range_km: options.RangeKm = None,
    vehicles: options.Vehicles = None,
    cameras: options.Cameras = None,
    wind: options.WindOption = None,
    drones: Annotated[int | None, valued("N", "Drones in the fleet. [default: 1]")] = None,
    batteries: Annotated[int | None, valued("N", "Sorties for each drone. [default: 1]")] = None,
    method: Annotated[str | None, valued("joint|kmeans", "How drones share the site.")] = None,
    history: Annotated[Path | None, valued("FILE", "Favour cells long unwatched.")] = None,
    band: options.Band = None,
    floor_m: options.Floor = None,
    strict_ceiling: options.StrictCeiling = None,
    firmware: options.FirmwareName = None,
    radio_km: options.RadioKm = None,
    antenna_m: options.AntennaM = None,
    zone_margin_m: Annotated[float | None, valued("M", "Kept from zones. [default: 50]")] = None,
    max_items: options.MaxItems = None,
    altitude_frame: Annotated[
        str | None, valued("home|sea-level", "What altitudes are above. [default: home]")
    ] = None,
    px4_return: Annotated[
        bool, switch("--px4-return", "Keep the reserve after PX4's high, straight Return too.")
    ] = False,
    planner: options.PlannerName = None,
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    cell_bonus: Annotated[float | None, valued("RISK", "Added to a cell, to favour area.")] = None,
    bound: Annotated[bool, switch("--bound", "Also prove how good the plan is.")] = False,
    risk_band: Annotated[int | None, valued("N", "Band that holds the risk.")] = None,
    risk_column: Annotated[str | None, valued("NAME", "CSV column that holds the risk.")] = None,
    invert: Annotated[bool, switch("--invert", "The map gives success, not risk.")] = False,
    rule: Annotated[
        str | None, valued("NAME", "Targets by concentration, quantile or levels.")
    ] = None,
    riskiest_share: Annotated[
        float | None, valued("SHARE", "Of the map, to patrol. [default: 0.2]")
    ] = None,
    cell_m: Annotated[float | None, valued("M", "Side of a cell. [default: 125]")] = None,
    dem_band: options.DemBand = None,
    dem_unit: options.DemUnit = None,
) -> None:
    """Plan a patrol: missions, a summary and a report.

    Positions are WGS 84. GCJ-02 points from Chinese web maps lie hundreds of metres off.
    """
    from firepatrol.app.patrol import plan_patrol, write_patrol
    from firepatrol.core.output import require_folder

    settings = options.settings_from(
        config,
        site={
            "risk": risk, "dem": dem, "no_fly": no_fly, "keep_in": keep_in, "crs": crs,
            "risk_band": risk_band, "risk_column": risk_column, "invert": invert or None,
            "rule": rule, "riskiest_share": riskiest_share, "cell_m": cell_m,
            "dem_band": dem_band, "dem_unit": dem_unit, "date": date, "overlay": overlay,
        },
        fleet={
            "bases": bases, "drones": drones, "batteries": batteries, "profiles": vehicles,
            "method": method, "history": history, "cameras": cameras,
        },
        wind=options.wind_section(wind),
        mission=options.band_section(band) | {
            "floor_m": floor_m, "zone_margin_m": zone_margin_m, "max_items": max_items,
            "altitude_frame": altitude_frame, "px4_return": px4_return or None,
            "strict_ceiling": strict_ceiling, "firmware": firmware, "radio_km": radio_km,
            "antenna_m": antenna_m,
        },
        search={
            "planner": planner, "time_limit_s": time_limit, "iterations": iterations,
            "seed": seed, "workers": workers, "cell_bonus": cell_bonus, "bound": bound or None,
        },
    )  # fmt: skip
    settings = options.with_range(settings, range_km)
    require_folder(out)
    with progress_bar() as progress:
        patrol = plan_patrol(settings, progress=progress)
        progress("Writing", 0)
        write_patrol(patrol, out)
    _show(patrol, out)


def _show(patrol: "Patrol", out: Path) -> None:
    from firepatrol.planning.summary import file_stem

    for text in patrol.warnings:
        warn(text)
    for number, sortie in enumerate(patrol.sorties, start=1):
        for finding in sortie.verdict.warnings:
            warn(f"{file_stem(number)}: {finding.text}")
    for number, sortie in enumerate(patrol.sorties, start=1):
        who = f"drone {sortie.drone} at +{sortie.start_s / 60:.1f} min, "
        say(f"{file_stem(number)}: {who * (len(patrol.sorties) > 1)}" + "\n  ".join(_lines(sortie)))
    collected, total = patrol.risk_collected, patrol.risk_total
    risk = f"{collected:,.0f} of {total:,.0f}"
    targets = f"{len(patrol.site.targets):,} targets"
    if patrol.seen_share is None:
        say(f"Risk covered: {risk} ({collected / total:.1%}) in {targets}")
    else:
        say(f"Risky ground seen: {patrol.seen_share:.1%} of {targets}, with a risk of {risk}")
        for camera in dict.fromkeys(sortie.camera for sortie in patrol.sorties if sortie.camera):
            say(f"  {camera.assumption}")
    if patrol.bound is not None:
        say(
            f"Within {1 - collected / patrol.bound:.1%} of the best possible "
            "under the search's cost model"
        )
    say(f"Report: {out / 'report.html'}")


def _lines(sortie: "Sortie") -> Iterator[str]:
    from firepatrol.autopilot.failsafes import listed

    verdict, prediction = sortie.verdict, sortie.verdict.prediction
    yield (
        f"{len(sortie.cells)} cells, risk {sortie.risk:,.0f}, {prediction.length_m / 1000:.1f} km, "
        f"{prediction.duration_s / 60:.0f} min, {len(sortie.mission.items)} items, "
        f"lands with {math.floor(100 * verdict.battery_left + 1e-3)}% battery"
    )
    if sortie.intent.over_terrain:
        heights = f"Flies {verdict.lowest_m:.0f} to {verdict.highest_m:.0f} m above the ground."
        if (verdict.highest_case_m or 0) > sortie.intent.limits.highest_m + 1:
            heights += f" It may climb early on a slope, to {verdict.highest_case_m:.0f} m."
        yield heights
    if radio := verdict.radio:
        hidden = f" Terrain hides {radio.out_of_sight_share:.0%} of the track from the base."
        yield radio.sentence + hidden * (radio.out_of_sight_share >= 0.005)
    if report := verdict.failsafes:
        yield from filter(None, [report.stock_sentence])
        yield f"Set these before the flight: {listed(report.parameters)}."
        yield f"With them: {report.link_sentence} {report.battery_sentence}"

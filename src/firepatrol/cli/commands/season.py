"""`firepatrol season`: what a fleet achieves day after day."""

import json
from dataclasses import asdict, astuple
from typing import TYPE_CHECKING, Annotated

import typer

from firepatrol.cli import options
from firepatrol.cli.console import progress_bar, say, warn

if TYPE_CHECKING:
    from firepatrol.fleet.detection import Estimate


def command(
    risk: options.Risk = None,
    bases: options.Bases = None,
    dem: options.Dem = None,
    no_fly: options.NoFly = None,
    keep_in: options.KeepIn = None,
    crs: options.Crs = None,
    config: options.Config = None,
    days: Annotated[int, typer.Option(metavar="N", min=1, max=366, help="Season length.")] = 30,
    drones: Annotated[int | None, typer.Option(metavar="N", help="Drones. [default: 1]")] = None,
    batteries: Annotated[
        int | None, typer.Option(metavar="N", help="Sorties a day for each drone. [default: 1]")
    ] = None,
    strategies: Annotated[
        list[str] | None,
        typer.Option(
            "--strategy",
            metavar="NAME",
            help="repeat, sweep, history, imocpo or camera. [default: all with a camera, else the "
            "first three]",
        ),
    ] = None,
    cameras: options.Cameras = None,
    fires: Annotated[
        int, typer.Option(metavar="N", min=100, max=10**6, help="Fires to light.")
    ] = 10_000,
    range_km: options.RangeKm = None,
    vehicles: options.Vehicles = None,
    wind: options.WindOption = None,
    max_items: options.MaxItems = None,
    strict_ceiling: options.StrictCeiling = None,
    radio_km: options.RadioKm = None,
    antenna_m: options.AntennaM = None,
    firmware: options.FirmwareName = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="S", help="Search time for each day. [default: 0.7 a sortie; imocpo: all]"
        ),
    ] = None,
    iterations: options.Iterations = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
) -> None:
    """Simulate a season of patrols: how soon is a fire found?

    Compares repeating the best routes, a systematic sweep, and planning with a history. With
    --camera it adds the paper's search and planning for the camera.
    """
    from firepatrol.app.patrol import departures_of, site_for
    from firepatrol.app.season import FORMAT_VERSION, STRATEGIES, assumptions, simulate_seasons
    from firepatrol.core.jit_warmup import compiles_announced

    settings = options.settings_from(
        config,
        site={"risk": risk, "dem": dem, "no_fly": no_fly, "keep_in": keep_in, "crs": crs},
        fleet={
            "bases": bases, "drones": drones, "batteries": batteries, "profiles": vehicles,
            "cameras": cameras,
        },
        wind=options.wind_section(wind),
        mission={
            "max_items": max_items, "strict_ceiling": strict_ceiling, "radio_km": radio_km,
            "antenna_m": antenna_m, "firmware": firmware,
        },
        search={
            "time_limit_s": time_limit, "iterations": iterations, "seed": seed, "workers": workers,
        },
    )  # fmt: skip
    settings = options.with_range(settings, range_km)
    departures = departures_of(settings)
    with progress_bar() as progress, compiles_announced(progress):
        progress("Reading the site", 0)
        site = site_for(settings, None, departures)
        seasons = simulate_seasons(
            site, departures, settings, days, strategies or (), progress, fires
        )
    for text in site.warnings:
        warn(text)
    if site.terrain.is_flat:
        warn("There is no DEM, so the sorties reach farther than over real ground. Give --dem.")
    assumed = assumptions(departures, fires)
    if as_json:
        facts = {"days": days, "sorties_a_day": len(departures), "targets": len(site.targets)}
        results = {"fires": fires, "assumptions": assumed, "strategies": [*map(asdict, seasons)]}
        say(json.dumps({"format_version": FORMAT_VERSION} | facts | results, indent=2))
        return
    say(f"Simulated season. Days: {days}, sorties a day: {len(departures)}")
    say("\nShare of the fires found, and the median delay, with intervals")
    headings = ("In 1 day", "In 3 days", "In 7 days", "Median, days")
    say(f"{'Strategy':<9}" + "".join(f"{heading:>17}" for heading in headings))
    for one in seasons:
        shares = [_with_interval(s, 100, 0, "%", "-") for s in one.found_within_days.values()]
        median = _with_interval(one.median_delay_days, 1, 1, "", "not reached")
        say(f"{one.strategy:<9}" + "".join(f"{cell:>17}" for cell in (*shares, median)))
    say(f"\n{'Strategy':<9}{'Mean wait':>12}{'Risk never seen':>17}")
    for one in seasons:
        figures = f"{one.mean_wait_days:>7.2f} days{one.never_seen:>17.1%}"
        say(f"{one.strategy:<9}{figures}   {STRATEGIES[one.strategy]}")
    say("\nAssumed:" + "".join(f"\n- {text}" for text in assumed))


def _with_interval(estimate: "Estimate", scale: int, digits: int, unit: str, unknown: str) -> str:
    if estimate.value is None:
        return unknown
    value, low, high = ("" if x is None else f"{x * scale:.{digits}f}" for x in astuple(estimate))
    return f"{value}{unit} ({low}-{high})"

"""`firepatrol season`: what a fleet achieves day after day."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from firepatrol.cli import options
from firepatrol.cli.console import progress_bar, say, warn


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
        typer.Option("--strategy", metavar="NAME", help="repeat, sweep or history. [default: all]"),
    ] = None,
    range_km: options.RangeKm = None,
    vehicles: options.Vehicles = None,
    wind: options.WindOption = None,
    max_items: options.MaxItems = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", help="Search time for each day. [default: 0.7 a sortie]"),
    ] = None,
    iterations: options.Iterations = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
) -> None:
    """Simulate a season of patrols: how long does a fire wait for a drone?

    Compares repeating the best routes, a systematic sweep, and planning with a history.
    """
    from firepatrol.app.patrol import departures_of, site_for
    from firepatrol.app.season import FORMAT_VERSION, STRATEGIES, simulate_seasons
    from firepatrol.core.jit_warmup import compiles_announced

    settings = options.settings_from(
        config,
        site={"risk": risk, "dem": dem, "no_fly": no_fly, "keep_in": keep_in, "crs": crs},
        fleet={"bases": bases, "drones": drones, "batteries": batteries, "profiles": vehicles},
        wind=options.wind_section(wind),
        mission={"max_items": max_items},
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
            site, departures, settings, days, strategies or STRATEGIES, progress
        )
    for text in site.warnings:
        warn(text)
    if site.terrain.is_flat:
        warn("There is no DEM, so the sorties reach farther than over real ground. Give --dem.")
    if as_json:
        facts = {"days": days, "sorties_a_day": len(departures), "targets": len(site.targets)}
        results = {"strategies": [asdict(season) for season in seasons]}
        say(json.dumps({"format_version": FORMAT_VERSION} | facts | results, indent=2))
        return
    say(f"Simulated season. Days: {days}, sorties a day: {len(departures)}")
    say(f"{'Strategy':<10}{'Mean time to overflight':>24}{'Risk never seen':>18}")
    for one in seasons:
        say(f"{one.strategy:<10}{one.mean_wait_days:>19.2f} days{one.never_seen:>18.1%}")

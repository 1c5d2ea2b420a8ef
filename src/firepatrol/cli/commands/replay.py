"""`firepatrol replay`: what a flight log shows, against its plan."""

from pathlib import Path
from typing import Annotated

import typer

from firepatrol.cli import options
from firepatrol.cli.console import progress_bar, say


def command(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help=".tlog, .ulg or .bin; several play on one clock."),
    ],
    out: options.Out,
    missions: Annotated[
        list[Path] | None,
        typer.Option("--mission", metavar="MISSION", help="What was to be flown. May be repeated."),
    ] = None,
    dem: options.Dem = None,
    risk: options.Risk = None,
    no_fly: options.NoFly = None,
    keep_in: options.KeepIn = None,
    cameras: options.Cameras = None,
    overlay: options.Overlay = None,
    date: options.Date = None,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Add the flights to a season's history.")
    ] = None,
    crs: options.Crs = None,
    config: options.Config = None,
    dem_band: options.DemBand = None,
    dem_unit: options.DemUnit = None,
) -> None:
    """Measure a flight from its log: ground watched, height, radio link, time and battery.

    The maps that `plan` saved beside a mission, and its camera, are used unless you name others.
    Exits 1 if the track shows a fault: a crash, too little height, or a zone entered.
    """
    from firepatrol.config.settings_file import load_camera
    from firepatrol.formats.gis.snapshot import site_beside
    from firepatrol.formats.missions import read_mission
    from firepatrol.report import write_replay

    settings = options.settings_from(
        config,
        site={
            "risk": risk, "dem": dem, "no_fly": no_fly, "keep_in": keep_in, "crs": crs,
            "dem_band": dem_band, "dem_unit": dem_unit, "overlay": overlay, "date": date,
        },
        fleet={"cameras": cameras},
    )  # fmt: skip
    planned = [read_mission(path) for path in missions or ()]
    saved = next(filter(None, map(site_beside, missions or logs)), None)
    with progress_bar() as progress:
        replay = write_replay(
            logs,
            out,
            missions=planned,
            site=saved,
            maps=settings.site,
            cameras=[load_camera(name) for name in settings.fleet.cameras],
            progress=progress,
        )
    say(replay.text)
    if history:
        from firepatrol.fleet.history import record

        say(record(history, replay.reviews).text)
    raise typer.Exit(0 if replay.safe else 1)

"""`firepatrol calibrate`: a vehicle profile from the aircraft's own logs."""

import math
from pathlib import Path
from typing import Annotated

import typer

from firepatrol.cli import options
from firepatrol.cli.console import progress_bar, say
from firepatrol.core.errors import InputError


def command(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help=".ulg, .tlog or .bin, of one aircraft and payload."),
    ],
    out: Annotated[Path, options.valued("FILE", "The vehicle profile to write.", "--out")],
    vehicle: options.Profile = None,
    range_km: Annotated[
        float | None,
        options.valued(
            "KM", "The range, for logs that cannot tell it.", callback=options.checked_range
        ),
    ] = None,
    battery_wh: Annotated[
        float | None, options.valued("WH", "The battery's usable energy, in place of a fitted one.")
    ] = None,
) -> None:
    """Fit speeds, power, stops and battery capacity to an aircraft's own flights.

    It says how well the fit predicts flights that were left out of it, and which figures the logs
    could not settle. Those come from --vehicle, or are the defaults; the range is never a default.
    """
    from firepatrol.app.calibrate import write_calibrated_profile
    from firepatrol.config.settings_file import load_profile
    from firepatrol.mission.vehicle import VehicleProfile

    if battery_wh is not None and not 0 < battery_wh < math.inf:
        raise InputError(f"--battery-wh is {battery_wh:g}. Give watt-hours, above 0.")
    profile = load_profile(vehicle) if vehicle else None
    if range_km is not None:
        profile = (profile or VehicleProfile()).with_range(range_km)
    with progress_bar() as progress:
        account = write_calibrated_profile(logs, out, profile, battery_wh, progress)
    say(f"{account}\nWrote {out}. Plan with --vehicle {out}.")

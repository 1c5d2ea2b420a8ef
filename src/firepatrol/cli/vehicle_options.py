"""What `upload` and `fly` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from firepatrol.config.settings import Settings
    from firepatrol.flight import FlightRules
    from firepatrol.mission.items import Mission

MissionFile = Annotated[Path, typer.Argument(metavar="MISSION", help="A .plan or .waypoints file.")]
Connect = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        help="As in pymavlink: udpin:127.0.0.1:14540, tcp:HOST:PORT or /dev/ttyUSB0,57600.",
    ),
]
SystemId = Annotated[
    int | None, typer.Option(metavar="N", help="Which vehicle, where the link carries several.")
]
Timeout = Annotated[
    float | None, typer.Option(metavar="S", help="Wait for a heartbeat. [default: 15]")
]
SetReturnAltitude = Annotated[
    bool, typer.Option("--set-return-altitude", help="Raise RTL_RETURN_ALT if it is too low.")
]
ClearFence = Annotated[
    bool, typer.Option("--clear-fence", help="Remove the vehicle's fence if the mission has none.")
]


def mission_and_rules(
    path: Path, settings: "Settings", range_km: float | None
) -> "tuple[Mission, FlightRules]":
    """The same site and limits as `check` would use."""
    from firepatrol.app.check import site_of, terms_of
    from firepatrol.cli.console import warn
    from firepatrol.flight import FlightRules
    from firepatrol.formats.missions import read_mission

    mission = read_mission(path)
    site = site_of(path, mission, settings)
    for text in site.warnings if settings.site.dem or settings.site.no_fly else ():
        warn(text)
    return mission, FlightRules(site, *terms_of(mission, settings, range_km))

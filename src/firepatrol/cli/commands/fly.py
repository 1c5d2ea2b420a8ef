"""`firepatrol fly`: upload a mission, fly it, watch it and report what was seen."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firepatrol.cli import options
from firepatrol.cli.console import progress_bar, say, tell, warn
from firepatrol.cli.interrupts import Interrupts
from firepatrol.cli.vehicle_options import VehicleFlags, with_vehicle_flags
from firepatrol.core.errors import FirepatrolError, InputError
from firepatrol.core.progress import Progress

if TYPE_CHECKING:
    from firepatrol.flight import Flight
    from firepatrol.site.site import Site

LOG_NAME = "flight.tlog"


@with_vehicle_flags
def command(
    flags: VehicleFlags,
    out: options.Out,
    arm: Annotated[bool, typer.Option("--arm", help="Arm the vehicle at --connect.")] = False,
    px4: Annotated[bool, typer.Option("--px4", help="Start PX4 SITL and fly that.")] = False,
    speed_factor: Annotated[
        float | None, typer.Option(metavar="X", help="A simulator's pace. [default: 300; PX4: 10]")
    ] = None,
    sim_radio: Annotated[
        bool, typer.Option("--sim-radio", help="Let terrain block the embedded simulator's radio.")
    ] = False,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Record what was watched, for `plan`.")
    ] = None,
) -> None:
    """Fly a mission, record flight.tlog and report what was watched.

    It flies the embedded simulator, unless you give --px4, or --connect with --arm. Ctrl-C sends
    the vehicle home over the terrain. A second Ctrl-C stops watching, and the vehicle flies on.
    """
    from firepatrol.core.output import require_folder
    from firepatrol.flight import open_for
    from firepatrol.flight.preflight import require_consent

    settings = flags.settings(
        history,
        arm=arm or None,
        autopilot="px4" if px4 else None,
        speed_factor=speed_factor,
        sim_radio=sim_radio or None,
    )
    if settings.link.url:
        if px4:
            raise InputError("--px4 starts a vehicle, and --connect or link.url names one. Choose.")
        require_consent(settings.link)
    mission, rules = flags.mission_and_rules(settings)
    require_folder(out)
    vehicle = open_for(mission, rules, settings.link)
    with vehicle, progress_bar() as progress, Interrupts() as keys:

        def brief(warnings: tuple[str, ...]) -> None:
            for text in warnings:
                warn(text)
            for text in vehicle.briefing:
                say(text)

        flight = vehicle.launch(
            mission, rules, log=out / LOG_NAME, progress=progress, cancelled=keys.pressed,
            before_arming=brief,
        )  # fmt: skip
        for text in flags.site_warnings(settings, rules):
            flight.note(f"Warning: {text}")
        _follow(flight, keys, progress)
    say(flight.message)
    say(f"Log: {flight.log}")
    safe = _report(
        flight,
        _with_targets(rules.site, flags.file),
        out,
        vehicle.simulated,
        settings.fleet.history,
    )
    raise typer.Exit(0 if flight.succeeded and safe else 1)


def _follow(flight: "Flight", keys: Interrupts, progress: Progress) -> None:
    warnings, events, presses = len(flight.warnings), 0, 0
    while True:
        over = flight.over
        for text in flight.warnings[warnings:]:
            warnings += 1
            warn(text)
        if over:
            return
        for text in flight.events[events:]:
            events += 1
            tell(text)
        if keys.count > presses:
            presses = keys.count
            if presses == 1:
                tell("Sending the vehicle home. Press Ctrl-C again to stop watching it.")
                flight.cancel()
            else:
                flight.abandon()
        progress("Flying", flight.done)
        flight.wait(0.1)


def _with_targets(site: "Site | None", plan: Path) -> "Site | None":
    """The site that the flight was checked on, with the risk map that was saved beside the plan."""
    from firepatrol.formats.gis.snapshot import site_beside

    if site is None or (saved := site_beside(plan)) is None:
        return site
    return replace(
        saved, terrain=site.terrain, zones=site.zones, warnings=site.warnings, inputs=site.inputs
    )


def _report(
    flight: "Flight", site: "Site | None", out: Path, simulated: str | None, history: Path | None
) -> bool:
    from firepatrol.report import write_replay

    try:
        with progress_bar() as progress:
            replay = write_replay(
                [flight.log], out, missions=flight.missions, site=site, simulated=simulated,
                progress=progress,
            )  # fmt: skip
    except InputError as error:  # such as a flight that never left the ground
        raise FirepatrolError(f"There is no report. {error}") from None
    say(replay.text)
    if history:
        from firepatrol.fleet.history import record

        say(record(history, replay.reviews).text)
    return replay.safe

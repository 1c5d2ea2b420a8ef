"""`firepatrol upload`: put a checked mission on a vehicle, and never arm it."""

from firepatrol.cli.console import progress_bar, say, warn
from firepatrol.cli.interrupts import Interrupts
from firepatrol.cli.vehicle_options import VehicleFlags, with_vehicle_flags
from firepatrol.core.errors import InputError


@with_vehicle_flags
def command(flags: VehicleFlags) -> None:
    """Check a mission, upload it with its fence and verify it. The vehicle is not armed.

    Refused if the mission is unsafe, or the vehicle is armed, off the base or short of charge.
    """
    from firepatrol.flight import open_vehicle

    settings = flags.settings()
    if not settings.link.url:
        raise InputError("No vehicle is named. Give one, such as --connect udpin:127.0.0.1:14540.")
    mission, rules = flags.mission_and_rules(settings)
    with open_vehicle(settings.link) as vehicle, progress_bar() as progress, Interrupts() as keys:
        warnings = vehicle.upload(mission, rules, progress=progress, cancelled=keys.pressed)
    for text in warnings:
        warn(text)
    for text in vehicle.briefing:
        say(text)
    fence = " and the fence" if mission.fence else ""
    say(f"Uploaded and verified: {len(mission.items)} items{fence}. The vehicle is not armed.")

"""`firepatrol upload`: put a checked mission on a vehicle, and never arm it."""

from firepatrol.cli import options, vehicle_options
from firepatrol.cli.console import progress_bar, say, warn
from firepatrol.core.errors import InputError


def command(
    file: vehicle_options.MissionFile,
    connect: vehicle_options.Connect = None,
    system_id: vehicle_options.SystemId = None,
    timeout: vehicle_options.Timeout = None,
    set_return_altitude: vehicle_options.SetReturnAltitude = False,
    clear_fence: vehicle_options.ClearFence = False,
    dem: options.Dem = None,
    no_fly: options.NoFly = None,
    crs: options.Crs = None,
    config: options.Config = None,
    range_km: options.RangeKm = None,
    profile: options.Profile = None,
    wind: options.WindOption = None,
    band: options.Band = None,
    floor_m: options.Floor = None,
    max_items: options.MaxItems = None,
) -> None:
    """Check a mission, upload it with its fence and verify it. The vehicle is not armed.

    Refused if the mission is unsafe, or the vehicle is armed, off the base or short of charge.
    """
    from firepatrol.cli.interrupts import Interrupts
    from firepatrol.flight import open_vehicle

    settings = options.settings_from(
        config,
        site={"dem": dem, "no_fly": no_fly, "crs": crs},
        fleet={"profiles": profile and [profile]},
        wind=options.wind_section(wind),
        mission=options.band_section(band) | {"floor_m": floor_m, "max_items": max_items},
        link={
            "url": connect, "system_id": system_id, "connect_timeout_s": timeout,
            "set_return_altitude": set_return_altitude or None, "clear_fence": clear_fence or None,
        },
    )  # fmt: skip
    if not settings.link.url:
        raise InputError("No vehicle is named. Give one, such as --connect udpin:127.0.0.1:14540.")
    mission, rules = vehicle_options.mission_and_rules(file, settings, range_km)
    with open_vehicle(settings.link) as vehicle, progress_bar() as progress, Interrupts() as keys:
        warnings = vehicle.upload(mission, rules, progress=progress, cancelled=keys.pressed)
    for text in warnings:
        warn(text)
    fence = " and the fence" if mission.fence else ""
    say(f"Uploaded and verified: {len(mission.items)} items{fence}. The vehicle is not armed.")

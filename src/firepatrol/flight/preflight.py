"""Whether this vehicle, where it stands and as it is charged, may be given this mission."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from firepatrol.autopilot.firmware import Firmware
from firepatrol.autopilot.firmwares import firmware_named, firmware_of
from firepatrol.flight.errors import (
    ArmingNotAllowed,
    BatteryTooLow,
    HomeTooFar,
    WrongFirmware,
    WrongVehicle,
)
from firepatrol.flight.rules import FlightRules
from firepatrol.geo.frame import Position
from firepatrol.mavlink.errors import VehicleNotReady
from firepatrol.mavlink.flight_stacks import STACKS
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.mavlink.telemetry import Telemetry
from firepatrol.mission.items import SEA_LEVEL_FRAMES, Mission
from firepatrol.mission.path import flight_path, start_of
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.safety.check import Verdict

# A plan uses a whole battery, and a gauge seldom reads quite 100 %.
GAUGE_SLACK = 0.03
_MULTICOPTERS = (0, 2, 3, 4, 13, 14, 15, 29, 35, 43)  # MAV_TYPE, with "generic" and helicopters


def require_consent(settings: LinkSettings) -> None:
    if not settings.arm:
        raise ArmingNotAllowed(
            "firepatrol did not start this vehicle, so it may be a real one and is not armed. "
            "To fly it, pass --arm or set link.arm."
        )


def require_supported(state: Telemetry) -> None:
    if state.autopilot not in STACKS:
        raise WrongVehicle(
            f"The autopilot is not PX4 or ArduPilot (MAV_AUTOPILOT {state.autopilot}), and may fly "
            "the items differently. Connect a multicopter that runs one of them."
        )
    if state.airframe not in _MULTICOPTERS:
        raise WrongVehicle(
            f"The vehicle is not a multicopter (MAV_TYPE {state.airframe}), and could not follow "
            "the mission's turns and slopes. Connect a multicopter."
        )
    require_disarmed(state)


def names_firmware(mission: Mission) -> bool:
    return mission.intent is not None or mission.firmware is not None


def require_safe_somewhere(mission: Mission, rules: FlightRules) -> None:
    """The check before a vehicle is waited for. A file that names no firmware may suit either."""
    verdict = rules.check(mission)
    if not verdict.safe and (
        names_firmware(mission) or not rules.on("ardupilot").check(mission).safe
    ):
        verdict.require_safe()


def firmware_on(state: Telemetry) -> Firmware:
    return firmware_of(state.autopilot or 0, state.version) or state.stack.firmware


def rules_for(state: Telemetry, mission: Mission, rules: FlightRules) -> FlightRules:
    """Refuses a mission made for other firmware. One that names none gets the vehicle's."""
    firmware, planned = firmware_on(state), rules.limits.firmware
    if planned in firmware.flies:
        return rules
    if not names_firmware(mission):
        return rules.on(firmware.name)
    version = ".".join(map(str, state.version)) if state.version else "of an unknown version"
    raise WrongFirmware(
        f"The mission was made for {planned} ({firmware_named(planned).label}), and the vehicle "
        f"runs {state.stack.firmware.label} {version}. Plan it with --firmware {firmware.name}."
    )


def require_battery_reading(state: Telemetry, link: LinkSettings, to_fly: bool) -> None:
    """No reading is not a full battery."""
    if math.isinf(state.status_at):
        raise VehicleNotReady(
            "The vehicle's status, which holds the battery's charge, did not arrive. Check the "
            "link, and that the vehicle sends SYS_STATUS."
        )
    if to_fly and math.isnan(state.battery) and not link.accept_unknown_battery:
        raise BatteryTooLow(
            "The vehicle does not know its battery's charge, so it was not armed. Set up its "
            "battery monitor, or check the battery yourself and set link.accept_unknown_battery."
        )


def require_disarmed(state: Telemetry) -> None:
    if state.armed:
        raise VehicleNotReady(
            "The vehicle is armed, and a new mission would take effect at once. Land and disarm it."
        )


def with_home(mission: Mission, state: Telemetry, ground_offset_m: float) -> Mission:
    """A file that gives no home is flown from the vehicle's, so it is checked from there."""
    if state.home is None or None not in (mission.home, mission.home_amsl_m):
        return mission
    amsl_m = (
        state.home_amsl_m + ground_offset_m if mission.home_amsl_m is None else mission.home_amsl_m
    )
    return replace(mission, home=mission.home or state.home, home_amsl_m=amsl_m)


def home_warnings(
    state: Telemetry,
    mission: Mission,
    rules: FlightRules,
    link: LinkSettings,
    ground_offset_m: float,
) -> Iterator[str]:
    """Raises where home is too far. A simulator's ground may be `ground_offset_m` lower."""
    if state.home is None:
        yield "The vehicle has no home yet, so its place was not compared with the planned base."
        return
    base = start_of(mission)
    # PX4 moves home to wherever the vehicle is armed, so where it stands counts too.
    for what, place in (("The vehicle's home", state.home), ("The vehicle", state.position)):
        if place and (away_m := place.distance_m(base)) > link.home_tolerance_m:
            raise HomeTooFar(
                f"{what}, at {place.lat:.5f},{place.lon:.5f}, is {away_m:,.0f} m from the planned "
                f"base {base.lat:.5f},{base.lon:.5f}; link.home_tolerance_m allows "
                f"{link.home_tolerance_m:g}. Take it to the base, or plan again from where it is."
            )
    planned_m = _base_altitude(mission, rules)
    if (
        planned_m is not None
        and abs(state.home_amsl_m + ground_offset_m - planned_m) > link.home_tolerance_up_m
    ):
        raise HomeTooFar(
            f"The vehicle's home is {state.home_amsl_m:.0f} m above sea level and the planned base "
            f"{planned_m:.0f} m; link.home_tolerance_up_m allows {link.home_tolerance_up_m:g} m "
            "between them. Wait for a better GNSS fix, and check that the DEM is in metres above "
            "sea level."
        )


def _base_altitude(mission: Mission, rules: FlightRules) -> float | None:
    """None where the mission was made without knowing it, and does not depend on it."""
    stated = mission.home_amsl_m
    if any(item.frame in SEA_LEVEL_FRAMES for item in mission.items) and stated is not None:
        return stated
    if stated and (mission.intent is None or mission.intent.over_terrain):
        return stated
    if rules.site is None or rules.site.terrain.is_flat:
        return None
    ground = float(rules.site.terrain.elevation(np.array(start_of(mission))))
    return ground if math.isfinite(ground) else None


def reach_m(mission: Mission) -> float:
    """How far the route goes from its base."""
    base = start_of(mission)
    return max(base.distance_m(Position(*place)) for place in flight_path(mission).latlon.tolist())


def depth_m(mission: Mission, state: Telemetry) -> float:
    """How far the route goes below the vehicle's home."""
    path = flight_path(replace(mission, home_amsl_m=state.home_amsl_m))
    return state.home_amsl_m - float(np.fmin.reduce(path.amsl_m[~path.on_ground]))


def require_charge(battery: float, verdict: Verdict, vehicle: VehicleProfile) -> list[str]:
    """The one battery check before a sortie. Raises if it is too low, else returns any warning."""
    reserve, used = vehicle.reserve, verdict.prediction.cost_m / vehicle.capacity_m
    if math.isnan(battery):
        return [f"The vehicle does not report its battery. The sortie needs {used + reserve:.0%}."]
    left = battery - used
    if left < max(reserve - GAUGE_SLACK, 0):
        raise BatteryTooLow(
            f"The battery is at {battery:.0%}, and the sortie needs {used:.0%} and a reserve "
            f"of {reserve:.0%}. Change the battery, or plan a shorter sortie with --range-km."
        )
    if left < reserve - 0.005:
        return [
            f"The battery is at {battery:.0%}, so the sortie ends with {left:.0%}, just "
            f"under the reserve of {reserve:.0%}."
        ]
    return []

"""Whether a vehicle can be planned for, and whether it can take off."""

import math
from dataclasses import replace

from firepatrol.app.execution.errors import StaleStatus
from firepatrol.app.execution.ports import VehicleClient
from firepatrol.flight.errors import BatteryTooLow
from firepatrol.geo.frame import Position
from firepatrol.mavlink.errors import VehicleNotReady
from firepatrol.planning.patrol import Departure


def home_of(drone: VehicleClient, stale_s: float) -> Position:
    """Raises unless the vehicle has been heard lately and knows where it is."""

    def since(seconds: float) -> str:
        return f"for {seconds:.0f} s" if math.isfinite(seconds) else "yet"

    state = drone.state
    if drone.silent_s > stale_s:
        raise StaleStatus(
            f"{drone.name} has no vehicle_status {since(drone.silent_s)}. Start its vehicle node."
        )
    if state.age_s > stale_s or not state.connected:
        clocks = ", and that both nodes' computers keep the same time" * state.connected
        raise StaleStatus(
            f"{drone.name} has not been heard {since(state.age_s)}. Check its power and link"
            f"{clocks}."
        )
    if state.home is None:
        raise VehicleNotReady(f"{drone.name} has no home position yet. Wait for its GNSS fix.")
    return state.home


def require_ready(drone: VehicleClient) -> None:
    if drone.state.armed:
        raise VehicleNotReady(f"{drone.name} is armed. Land and disarm it first.")
    if not drone.state.ready:
        raise VehicleNotReady(
            f"{drone.name} fails its own preflight checks. A ground station shows which."
        )


def is_recharging(drone: VehicleClient) -> bool:
    """A simulator gets a full battery after each flight, and reports it a moment later."""
    state = drone.state
    return bool(state.simulator and state.flight_over and state.battery < 0.99)


def with_battery(drone: VehicleClient, departure: Departure) -> Departure:
    """The departure with what the battery holds now. An unknown charge counts as full."""
    battery, vehicle = round(drone.state.battery, 4), departure.vehicle
    if not 0 <= battery < 1:
        return departure
    if battery <= vehicle.reserve:
        raise BatteryTooLow(
            f"{drone.name} has {battery:.0%} of its battery, and {vehicle.reserve:.0%} is the "
            "reserve. Change the battery."
        )
    return replace(departure, budget_m=vehicle.budget_m(battery))

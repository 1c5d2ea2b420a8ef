"""A vehicle and its flight: preflight checks, upload, the monitor, swaps in the air and cancel."""

from firepatrol.flight.flight import Flight
from firepatrol.flight.opening import open_for, open_vehicle
from firepatrol.flight.rules import FlightRules
from firepatrol.flight.states import FlightState
from firepatrol.flight.status import Health, Status
from firepatrol.flight.vehicle import Vehicle

__all__ = [
    "Flight",
    "FlightRules",
    "FlightState",
    "Health",
    "Status",
    "Vehicle",
    "open_for",
    "open_vehicle",
]

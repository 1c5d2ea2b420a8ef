"""A vehicle and its flight: preflight checks, upload, the monitor, swaps in the air and cancel."""

from firepatrol.flight.flight import Flight
from firepatrol.flight.monitor import State
from firepatrol.flight.opening import open_for, open_vehicle
from firepatrol.flight.rules import Rules
from firepatrol.flight.status import Health, Status
from firepatrol.flight.vehicle import Vehicle

__all__ = ["Flight", "Health", "Rules", "State", "Status", "Vehicle", "open_for", "open_vehicle"]

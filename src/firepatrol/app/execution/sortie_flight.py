"""The sorties of one patrol: which wait, which are in the air and which have ended."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from firepatrol.app.execution.ports import VehicleClient
from firepatrol.core.arrays import Floats
from firepatrol.fleet.replan import Drone
from firepatrol.flight import FlightState
from firepatrol.mission.items import Mission
from firepatrol.planning.patrol import Sortie

NODE_LOST_S = 30.0


@dataclass(eq=False)
class SortieFlight:
    sortie: Sortie  # as first planned
    file: Path
    drone: VehicleClient
    mission: Mission = field(init=False)  # as it is now
    uploaded: bool = False
    number: int = 0  # the vehicle's number for it, once started
    log: Path | None = None
    over: bool = False
    fault: str = ""
    _seen: bool = False

    def __post_init__(self) -> None:
        self.mission = self.sortie.mission

    @property
    def waiting(self) -> bool:
        return not self.number and not self.over

    @property
    def flying(self) -> bool:
        return bool(self.number) and not self.over

    @property
    def state(self) -> str:
        """Empty until the vehicle's status has caught up with the start."""
        vehicle = self.drone.state
        return vehicle.flight_state if self.flying and vehicle.flight == self.number else ""

    @property
    def done(self) -> float:
        return 1.0 if self.over else self.drone.state.flight_progress if self.state else 0.0

    def update(self) -> None:
        vehicle = self.drone.state
        ours = vehicle.flight == self.number
        if ours and vehicle.flight_over:
            self.over = True
            if vehicle.flight_state not in (FlightState.LANDED, FlightState.CANCELLED):
                self.fault = vehicle.flight_message
        elif self.drone.silent_s > NODE_LOST_S or (self._seen and not ours):
            self.over = True
            self.fault = "Its node stopped, so the flight is unwatched. Use a ground station."
        self._seen |= ours

    def as_drone(self, kept: int = 0, track: Floats | None = None) -> Drone:
        """What the replanner needs to know of it."""
        vehicle = self.drone.state
        position = vehicle.position or self.mission.home
        assert position is not None
        return Drone(
            self.mission,
            vehicle.mission_item if self.state else 0,
            position,
            vehicle.battery if math.isfinite(vehicle.battery) else None,
            kept,
            np.zeros((0, 2)) if track is None else track,
        )

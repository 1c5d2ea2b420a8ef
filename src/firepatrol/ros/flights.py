"""The sorties of one patrol: which wait, which are in the air and which have ended."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.fleet.replan import Drone
from firepatrol.flight import FlightState
from firepatrol.mission.items import Mission
from firepatrol.planning.patrol import Sortie
from firepatrol.ros import convert
from firepatrol.ros.drone import DroneClient

NODE_LOST_S = 30.0


@dataclass(eq=False)
class SortieFlight:
    sortie: Sortie  # as first planned
    file: Path
    drone: DroneClient
    mission: Mission = field(init=False)  # as it is now
    uploaded: bool = False
    flight: int = 0  # the vehicle node's number for it, once started
    log: Path | None = None
    over: bool = False
    fault: str = ""
    _seen: bool = False

    def __post_init__(self) -> None:
        self.mission = self.sortie.mission

    @property
    def waiting(self) -> bool:
        return not self.flight and not self.over

    @property
    def flying(self) -> bool:
        return bool(self.flight) and not self.over

    @property
    def state(self) -> str:
        """Empty until the vehicle's status has caught up with the start."""
        status = self.drone.status
        return str(status.flight_state) if self.flying and status.flight == self.flight else ""

    @property
    def done(self) -> float:
        return 1.0 if self.over else self.drone.status.flight_progress if self.state else 0.0

    def update(self) -> None:
        status = self.drone.status
        ours = status.flight == self.flight
        if ours and status.flight_over:
            self.over = True
            if status.flight_state not in (FlightState.LANDED, FlightState.CANCELLED):
                self.fault = status.flight_message
        elif self.drone.silent_s > NODE_LOST_S or (self._seen and not ours):
            self.over = True
            self.fault = "Its node stopped, so the flight is unwatched. Use a ground station."
        self._seen |= ours

    def as_drone(self, kept: int = 0, track: Floats | None = None) -> Drone:
        """What the replanner needs to know of it."""
        status = self.drone.status
        position = convert.position(status.latitude, status.longitude) or self.mission.home
        assert position is not None
        return Drone(
            self.mission,
            status.mission_item if self.state else 0,
            position,
            status.battery if math.isfinite(status.battery) else None,
            kept,
            np.zeros((0, 2)) if track is None else track,
        )

"""One sortie of a patrol: whether it waits, flies or has ended, and where it is."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from firepatrol.app.execution.ports import Announce, Clock, EventKind, VehicleClient
from firepatrol.core.errors import FirepatrolError
from firepatrol.fleet.replan import Drone
from firepatrol.fleet.timeline import DRIFT, SLIP_S
from firepatrol.flight import FlightState
from firepatrol.planning.patrol import Sortie

NODE_LOST_S = 30.0
SPLICE_MARGIN_S = 5.0
SILENT = (FlightState.OUT_OF_SIGHT, FlightState.LINK_LOST)


@dataclass(eq=False)
class SortieFlight:
    planned: Sortie
    file: Path
    drone: VehicleClient
    clock: Clock
    stale_s: float  # after which its node's last report no longer counts
    sortie: Sortie = field(init=False)  # as it is now, after any replan
    uploaded: bool = False
    upload_s: float = 0.0  # that it took
    number: int = 0  # the vehicle's number for it, once started
    log: Path | None = None
    over: bool = False
    fault: str = ""
    _was_silent: bool = False
    # The first and the latest report on this flight, each by our clock and by the vehicle's.
    _first: tuple[float, float] | None = None
    _latest: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        self.sortie = self.planned

    @property
    def waiting(self) -> bool:
        return not self.number and not self.over

    @property
    def flying(self) -> bool:
        return bool(self.number) and not self.over

    @property
    def state(self) -> str:
        """A FlightState; empty until the vehicle's status has caught up with the start."""
        vehicle = self.drone.state
        if not self.flying or vehicle.flight != self.number:
            return ""
        if self.drone.silent_s > self.stale_s:  # a node on board falls silent with the radio
            return SILENT[self.drone.silent_s > self._expected_silence_s]
        return vehicle.flight_state

    @property
    def done(self) -> float:
        return 1.0 if self.over else self.drone.state.flight_progress if self.state else 0.0

    def follow(self, announce: Announce) -> None:
        """Takes in the vehicle's state, tells of changes in the link, and collects the log."""
        self._update()
        drone, state = self.drone, self.state
        was_silent, self._was_silent = self._was_silent, state in SILENT
        if state in SILENT and not was_silent:
            expected = state == FlightState.OUT_OF_SIGHT
            why = "as the plan predicts" if expected else "which the plan did not predict"
            announce(EventKind.LINK_LOST, f"{drone.name} is not heard, {why}.", drone.number)
        elif was_silent and state not in SILENT and not self.fault:
            announce(EventKind.LINK_BACK, f"{drone.name} is heard again.", drone.number)
        if self.over:  # now, as its computer may be switched off with its battery
            try:
                drone.collect_log(self.number)
            except FirepatrolError as error:
                self.log = None
                self.fault = f"{self.fault} Its log stays with its node. {error}".strip()

    def _update(self) -> None:
        vehicle = self.drone.state
        ours = vehicle.flight == self.number
        if ours and vehicle.flight_over:
            self.over = True
            if vehicle.flight_state not in (FlightState.LANDED, FlightState.CANCELLED):
                self.fault = vehicle.flight_message
        elif self._node_is_gone() or (self._first and not ours):
            self.over = True
            self.fault = "Its node stopped, so the flight is unwatched. Use a ground station."
        elif ours and (self._first is None or vehicle.vehicle_time_s > self._latest[1]):
            self._latest = self.clock.monotonic(), vehicle.vehicle_time_s
            self._first = self._first or self._latest

    def as_drone(self, kept: int = 0, ahead_s: float = math.inf) -> Drone:
        """What the replanner needs to know of it. One that is not heard flies on as planned."""
        drone, state, items = self._as_last_heard(), self.state, len(self.sortie.mission.items)
        if state == FlightState.FAILSAFE:
            return replace(drone, kept=items, in_failsafe=True)
        if state not in SILENT:
            return replace(drone, kept=kept, lead_s=1.2 * (ahead_s * self._pace + SPLICE_MARGIN_S))
        unheard_s = (self.clock.monotonic() - self._latest[0]) * self._pace if self._first else 0.0
        return replace(drone, kept=items, unheard_s=max(unheard_s, 1e-3))

    def _as_last_heard(self) -> Drone:
        vehicle, mission = self.drone.state, self.sortie.mission
        position = vehicle.position or mission.home
        assert position is not None
        item = vehicle.mission_item if vehicle.flight == self.number else 0
        battery = vehicle.battery if math.isfinite(vehicle.battery) else None
        return Drone(mission, item, position, battery)

    @property
    def _pace(self) -> float:
        """The vehicle's seconds to one of ours, which is more than 1 in simulation."""
        if not self.drone.state.simulator or not self._first or self._first[0] == self._latest[0]:
            return 1.0
        return (self._latest[1] - self._first[1]) / (self._latest[0] - self._first[0])

    @property
    def _expected_silence_s(self) -> float:
        """By our clock, from the last report to the end of the predicted gap that began there."""
        radio, flown_s = self.sortie.verdict.radio, self._as_last_heard().flown_s
        until_s = flown_s
        for gap in radio.gaps if radio else ():
            slack_s = 2 * SLIP_S + DRIFT * (gap.end_s - flown_s)
            if gap.start_s - slack_s <= until_s <= gap.end_s + slack_s:
                until_s = gap.end_s + slack_s
        return (until_s - flown_s) / self._pace

    def _node_is_gone(self) -> bool:
        silent_s = self.drone.silent_s
        return silent_s > NODE_LOST_S and silent_s > NODE_LOST_S + self._expected_silence_s

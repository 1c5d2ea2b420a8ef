"""Keeps a flight's monitor, track and log up to date, in the link's thread."""

import math
import threading
from pathlib import Path

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.flight.mission_progress import MissionProgress
from firepatrol.flight.monitor import Monitor
from firepatrol.flight.states import FlightState
from firepatrol.flight.vehicle_context import VehicleContext
from firepatrol.mavlink import commands
from firepatrol.mavlink.codec import mavlink
from firepatrol.mavlink.session import Job, Steps
from firepatrol.mavlink.tlog import Tlog
from firepatrol.mission.items import Mission

TICK_S = 0.2
TRACK_STEP_S = 0.4
_TRIGGERS = (
    mavlink.MAVLINK_MSG_ID_HEARTBEAT,
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
    mavlink.MAVLINK_MSG_ID_MISSION_CURRENT,
)


class FlightSupervisor:
    """Its one command is Hold, to stop a fly-away. `events` tells each change in words."""

    def __init__(
        self,
        context: VehicleContext,
        plan: MissionProgress,
        warnings: tuple[str, ...],
        tlog: Tlog,
        log: Path,
    ) -> None:
        self.log, self.warnings = log, warnings
        self.missions: tuple[Mission, ...] = (plan.mission,)
        self.events: list[str] = []
        self._context, self._tlog = context, tlog
        self._link, self._session = context.link, context.link.session
        self._monitor = Monitor(
            plan, self._session.listener, context.settings, context.speed_factor
        )
        self._track: list[tuple[float, float]] = []
        self._tracked_s = -math.inf
        self._last_message = self.message
        self._holding: Job | None = None
        self._ended = threading.Event()
        with self._link.lock:
            self._session.start(self._supervise())

    @property
    def state(self) -> FlightState:
        return self._monitor.state

    @property
    def message(self) -> str:
        return self._monitor.message

    @property
    def over(self) -> bool:
        return self._ended.is_set()

    @property
    def succeeded(self) -> bool:
        return self.state is FlightState.LANDED

    @property
    def mission(self) -> Mission:
        return self._monitor.plan.mission

    @property
    def done(self) -> float:
        """The share of the mission's predicted time that is flown."""
        if self.state in (FlightState.LANDED, FlightState.CANCELLED):
            return 1.0
        with self._link.lock:
            return self._monitor.flown_s / self._monitor.plan.duration_s

    @property
    def link_due_s(self) -> float:
        """In an expected silence, the seconds of flight until its predicted end. Otherwise NaN."""
        return self._monitor.link_due_s

    def track(self) -> Floats:
        """Latitude and longitude, as flown so far."""
        with self._link.lock:
            return np.array(self._track, dtype=float).reshape(-1, 2)

    def wait(self, timeout_s: float | None = None) -> bool:
        """Whether the flight is over."""
        return self._ended.wait(timeout_s)

    def note(self, text: str) -> None:
        """Writes into the log, for the replay. The vehicle does not see it."""
        with self._link.lock:
            if not self.over:
                self._tlog.note(text, self._session.encoder)

    def abandon(self) -> None:
        """Ends the monitoring and the log. The vehicle goes on with the mission that it holds."""
        with self._link.lock:
            self._monitor.end(
                FlightState.ABANDONED,
                "The watch was ended. The vehicle goes on with the mission that it holds.",
            )
            self._record_changes()

    def _supervise(self) -> Steps[None]:
        clock = self._session.clock
        try:
            while not self.over:
                due = clock() + TICK_S
                while not self.over and (packet := (yield due)):
                    if packet.id in _TRIGGERS:
                        self._update()
                if fault := self._context.fault:
                    self._monitor.end(FlightState.LOST, f"The flight ended: {fault}.")
                self._update()
                self._tlog.flush()
        except Exception as error:  # whoever waits must not wait for ever
            self._monitor.end(FlightState.ABANDONED, f"The watch failed ({error!r}). Take over.")
            self._record_changes()

    def _update(self) -> None:
        state, now = self._session.telemetry, self._session.clock()
        self._monitor.update(now)
        if state.position and state.in_air and state.time_s >= self._tracked_s + TRACK_STEP_S:
            self._track.append(state.position)
            self._tracked_s = state.time_s
        idle = self._holding is None or self._holding.over
        if self.state is FlightState.FLY_AWAY and state.flying_mission and idle:
            self._holding = self._session.start(commands.hold(self._session))
        self._record_changes()

    def _record_changes(self) -> None:
        if self.over:
            return
        if self.mission not in self.missions:
            self.missions += (self.mission,)
        if self.message != self._last_message:
            self._last_message = self.message
            self.events.append(self.message)
            self.note(f"Monitor: {self.message}")
        if self._monitor.over:
            self._session.record = None
            self._tlog.close()
            self.warnings += (self._tlog.fault,) if self._tlog.fault else ()
            self._ended.set()

"""What a vehicle and its flights share: the link, any simulator behind it, and its settings."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from firepatrol.autopilot.failsafes import Parameters
from firepatrol.autopilot.firmware import Firmware
from firepatrol.core.progress import Progress
from firepatrol.flight import failsafes
from firepatrol.flight.mission_progress import MissionProgress
from firepatrol.flight.rules import FlightRules
from firepatrol.mavlink.connection import Connection
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.mission.items import SEA_LEVEL, FenceCircle, FencePolygon, Mission
from firepatrol.safety.check import Verdict

_ALTITUDE, _FIRST = "RTL_RETURN_ALT", "MIS_DIST_1WP"


class Process(Protocol):
    @property
    def running(self) -> bool: ...

    def stop(self) -> None: ...


@dataclass(frozen=True)
class Simulation:
    """An autopilot that firepatrol started, and so may arm."""

    name: str
    process: Process
    speed_factor: float
    ground_offset_m: float = 0.0  # how far its flat ground lies under the base


@dataclass(eq=False)
class VehicleContext:
    link: Connection
    settings: LinkSettings
    simulation: Simulation | None = None
    fence: tuple[FencePolygon | FenceCircle, ...] = ()  # what the vehicle holds
    reading: failsafes.Reading | None = None  # as of the last upload
    first_waypoint_m: float = math.inf  # it refuses a mission that begins farther from it

    @property
    def speed_factor(self) -> float:
        return self.simulation.speed_factor if self.simulation else 1.0

    @property
    def ground_offset_m(self) -> float:
        return self.simulation.ground_offset_m if self.simulation else 0.0

    @property
    def fault(self) -> str:
        if self.simulation and not self.simulation.process.running:
            words = getattr(self.simulation.process, "last_words", "")
            return f"{self.simulation.name} has stopped" + (f" ({words})" if words else "")
        return ""

    def as_sent(self, mission: Mission) -> Mission:
        """Over a lowered ground, only altitudes above the sea still mean what was planned."""
        return mission.in_frame(SEA_LEVEL) if self.ground_offset_m else mission

    def plan(self, mission: Mission, rules: FlightRules, verdict: Verdict) -> MissionProgress:
        gaps = [(gap.start_s, gap.end_s) for gap in verdict.radio.gaps] if verdict.radio else []
        stack = self.link.session.telemetry.stack
        return MissionProgress(mission, rules, self.as_sent(mission), stack, gaps)

    @property
    def may_set_failsafes(self) -> bool:
        return self.settings.set_failsafes or self.simulation is not None

    @property
    def accepts_failsafes(self) -> bool:
        return self.settings.accept_failsafes or self.simulation is not None

    def read_failsafes(
        self, run: Callable[..., failsafes.Reading], firmware: Firmware, mission: Mission
    ) -> None:
        self.reading = run(partial(failsafes.read, firmware=firmware, mission=mission))
        if self.ground_offset_m and (held := self.reading.aircraft.parameters.get(_ALTITUDE)):
            self.reading = self.reading.changed({_ALTITUDE: held - self.ground_offset_m})

    def assess(
        self, mission: Mission, rules: FlightRules, may_set: bool = True
    ) -> failsafes.Assessment:
        assert self.reading
        return failsafes.assess(
            mission, rules, self.reading, set_all=may_set and self.may_set_failsafes,
            set_altitude=may_set and self.settings.set_return_altitude,
        )  # fmt: skip

    def set_failsafes(self, changes: Parameters, progress: Progress) -> list[str]:
        """Returns what was changed, in words."""
        assert self.reading
        if not changes:
            return []
        sent = dict(changes)
        if self.ground_offset_m:  # both are measured from its lowered home
            planned = {**self.reading.aircraft.parameters, **changes}
            sent[_ALTITUDE] = math.ceil(planned[_ALTITUDE] + self.ground_offset_m)
            sent["RTL_CONE_ANG"] = 0
        self.link.run(partial(failsafes.write, changes=sent), progress)
        text = failsafes.changes_text(self.reading.aircraft.parameters, changes)
        self.reading = self.reading.changed(changes)
        return [text]

    def widen_first_waypoint(self, reach_m: float, progress: Progress) -> str:
        old, new = {_FIRST: self.first_waypoint_m}, {_FIRST: math.ceil(2 * reach_m / 500) * 500}
        self.link.run(partial(failsafes.write, changes=new), progress)
        self.first_waypoint_m = new[_FIRST]
        return failsafes.changes_text(old, new)

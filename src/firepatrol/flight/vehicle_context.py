"""What a vehicle and its flights share: the link, the simulator behind it if any, and its fence."""

from dataclasses import dataclass
from functools import partial
from typing import Protocol

from firepatrol.flight import loading
from firepatrol.flight.mission_progress import MissionProgress
from firepatrol.flight.rules import FlightRules
from firepatrol.mavlink.connection import Connection
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.mission.items import SEA_LEVEL, FenceCircle, FencePolygon, Mission
from firepatrol.safety.check import Verdict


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

    def plan(self, mission: Mission, rules: FlightRules) -> MissionProgress:
        return MissionProgress(mission, rules, self.as_sent(mission))

    def return_warnings(self, mission: Mission, verdict: Verdict) -> list[str]:
        """Sets the return altitude if the settings ask for that."""
        safe_m, height_m = verdict.safe_return_amsl_m, verdict.return_alt_m
        if safe_m is None and mission.intent and mission.intent.safe_return_amsl_m is not None:
            safe_m = mission.intent.safe_return_amsl_m
            height_m = safe_m - (mission.home_amsl_m or 0.0)
        if safe_m is None or height_m is None:
            return []
        compare = partial(
            loading.return_altitude,
            safe_amsl_m=safe_m,
            height_m=height_m + self.ground_offset_m,
            may_set=self.settings.set_return_altitude,
        )
        return self.link.run(compare)

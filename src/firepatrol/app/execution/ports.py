"""What the executor needs from its host: a clock, the vehicles, and somewhere to send events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple, Protocol

from firepatrol.geo.frame import Position


class Clock(Protocol):
    """The `time` module is one."""

    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


class EventKind(StrEnum):
    HOTSPOT = "hotspot"
    HOTSPOT_OUT_OF_REACH = "hotspot_out_of_reach"
    HOTSPOTS_SKIPPED = "hotspots_skipped"
    REPLANNED = "replanned"
    REPLAN_FAILED = "replan_failed"
    REPLAN_HELD = "replan_held"
    STAND_OFF_NOT_KEPT = "stand_off_not_kept"
    WAITING = "waiting"
    FAILSAFES = "failsafes"
    LINK_LOST = "link_lost"
    LINK_BACK = "link_back"


class Announce(Protocol):
    def __call__(
        self, kind: EventKind, text: str, drone: int = 0, seconds: float = 0, /
    ) -> None: ...


@dataclass(frozen=True)
class VehicleState:
    """The fields are those of VehicleStatus.msg, which explains them."""

    age_s: float = math.inf  # since the vehicle was last heard
    connected: bool = False
    ready: bool = False
    simulator: str = ""
    vehicle_time_s: float = math.nan
    position: Position | None = None
    home: Position | None = None
    battery: float = math.nan
    armed: bool = False
    in_air: bool = False
    mission_item: int = 0
    flight: int = 0
    flight_state: str = ""
    flight_message: str = ""
    flight_progress: float = 0.0
    flight_over: bool = False


class Started(NamedTuple):
    flight: int  # the number under which the vehicle's state reports it
    log: Path | None  # on this computer, once `collect_log` has returned
    warnings: Sequence[str] = ()


class VehicleClient(Protocol):
    """One vehicle. An order returns once it is carried out, or raises a FirepatrolError."""

    number: int
    name: str

    @property
    def briefing(self) -> str:
        """After an upload: what it will do when the link drops, and any parameters changed."""

    @property
    def state(self) -> VehicleState: ...

    @property
    def silent_s(self) -> float:
        """Since `state` was last brought up to date, whatever it says of the vehicle's link."""

    @property
    def was_ready(self) -> bool:
        """Whether it has been ready at any time, so that it is no longer starting up."""

    def upload(self, file: Path) -> Sequence[str]:
        """Checks, uploads and verifies a .plan, and returns the warnings. It never arms."""

    def start(self, file: Path, log: Path) -> Started: ...

    def swap(self, file: Path, reason: str) -> Sequence[str]:
        """Replaces the mission in the air. After an error the old one goes on."""

    def kept(self, ahead_s: float) -> int:
        """How many of its items a new mission must begin with, if it takes so long to get there."""

    def collect_log(self, flight: int) -> None:
        """Brings the log of a flight that is over to where `start` said that it would be."""

    def cancel(self) -> object:
        """Stops an upload, or turns the vehicle for home. It returns at once."""

    def note(self, text: str) -> None:
        """Writes into the flight's log."""


def drone_name(number: int, drones: int) -> str:
    return f"Drone {number}" if drones > 1 else "The vehicle"

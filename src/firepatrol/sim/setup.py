"""What the embedded simulator is started with."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from firepatrol.core.errors import InputError
from firepatrol.geo.frame import Position
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.sim.parameters import DEFAULTS, usable

if TYPE_CHECKING:  # it loads SciPy, which a simulator on flat ground can start without
    from firepatrol.geo.terrain import Terrain


class BadSimSetup(InputError):
    """A value that the embedded simulator cannot run with."""

    code = "BAD_SIM_SETUP"


def _require(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise BadSimSetup(f"The simulator's {name} is {value}. Give {low:g} to {high:g}.")


@dataclass(frozen=True)
class Faults:
    """What the radio does to each packet, in each direction. Seconds are real ones."""

    loss: float = 0.0
    delay_s: float = 0.0
    jitter_s: float = 0.0  # a further random delay up to this, which reorders packets
    repeat: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        for name, most in (("loss", 1), ("repeat", 1), ("delay_s", 60), ("jitter_s", 60)):
            _require(name, getattr(self, name), 0, most)


@dataclass(frozen=True)
class SimSetup:
    """docs/reference/simulator.md explains each field."""

    home: Position
    home_amsl_m: float = 0.0
    terrain: "Terrain | None" = None
    vehicle: VehicleProfile = field(default_factory=VehicleProfile)
    wind: Wind = field(default_factory=Wind)
    speed_factor: float = 1.0
    system_id: int = 1
    battery: float = 1.0
    drain_factor: float = 1.0
    version: Literal["1.15", "1.18"] = "1.18"
    parameters: Mapping[str, float] = field(default_factory=dict)
    faults: Faults = field(default_factory=Faults)
    telemetry: bool = True
    antenna_m: float | None = None
    radio_range_m: float = math.inf
    link_cuts: tuple[tuple[float, float], ...] = ()
    battery_fault: tuple[float, float] | None = None
    current_noise: float = 0.0

    @property
    def v1_15(self) -> bool:
        return self.version == "1.15"

    def __post_init__(self) -> None:
        _require("home latitude", self.home[0], -90, 90)
        _require("home longitude", self.home[1], -180, 180)
        _require("home altitude", self.home_amsl_m, -1000, 10_000)
        _require("speed factor", self.speed_factor, 0.01, 10_000)
        _require("system id", self.system_id, 1, 255)
        _require("battery", self.battery, 0, 1)
        _require("drain factor", self.drain_factor, 0, 10_000)
        _require("antenna height", self.antenna_m or 0, 0, 1000)
        _require("radio range", self.radio_range_m, 0, math.inf)
        _require("current noise", self.current_noise, 0, 1)
        for name, value in self.parameters.items():
            if not usable(name, value):
                raise BadSimSetup(
                    f"The simulator cannot set {name} to {value}. "
                    f"Give a plausible number for one of {', '.join(DEFAULTS)}."
                )

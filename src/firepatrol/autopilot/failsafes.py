"""What an autopilot does when something fails, in terms that no firmware owns.

Each firmware turns its parameters into a `Behaviour`, which the checker follows over the terrain,
and turns a route's `Needs` into parameters.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.mission.items import Mission

Parameters = Mapping[str, float]
"""By the firmware's own names. An integer parameter is an int."""


class Event(StrEnum):
    GROUND_LINK = "a lost ground link"
    RC = "a lost RC link"
    BATTERY = "a low battery"
    TIME_LIMIT = "the flight time limit"
    SWITCH = "the pilot's Return"


class Action(Enum):
    CONTINUE = auto()
    HOVER = auto()
    LAND = auto()
    STOP_MOTORS = auto()
    RETURN = auto()  # straight and level, by the ReturnRule
    REJOIN = auto()  # to the nearest waypoint, and from there along the mission
    FLY_AWAY = auto()
    UNKNOWN = auto()


class Response(NamedTuple):
    event: Event
    action: Action
    setting: str  # the parameter and value that decide it


@dataclass(frozen=True)
class ReturnRule:
    """A climb on the spot, a level line to home or a rally point, and a descent."""

    height_m: float
    speed_m_s: float
    above_destination: bool = False  # else heights count from home
    cone_slope: float = math.inf  # the height is at most this times the distance left
    cone_within_m: float = math.inf
    climb_m: float = 0.0  # it climbs at least so far
    most_m: float = math.inf  # and never above this
    rally_within_m: float = math.inf
    home_competes: bool = True  # else any rally point within reach wins over a nearer home

    def altitude(self, amsl_m: Floats, away_m: Floats, home_m: float, rally_m: Floats) -> Floats:
        """Of the level line. `rally_m` is the destination's altitude, be it home."""
        zero = rally_m if self.above_destination else home_m
        cone = np.where(away_m <= self.cone_within_m, self.cone_slope * away_m.clip(1e-3), np.inf)
        wanted = np.minimum(np.maximum(zero + self.height_m, rally_m), zero + cone)
        wanted = np.minimum(np.maximum(wanted, amsl_m + self.climb_m), home_m + self.most_m)
        return np.asarray(np.maximum(wanted, amsl_m))


@dataclass(frozen=True)
class Behaviour:
    """Battery levels run from 0 to 1, and are NaN where the parameters do not tell them."""

    responses: tuple[Response, ...]
    returns: ReturnRule
    low_battery: float = math.nan
    lands_at: float = math.nan  # wherever it is, even during a return
    time_rule: tuple[float, float] | None = None  # returns with return time * factor + seconds left
    time_limit_s: float = math.inf
    remarks: tuple[str, ...] = ()


class Needs(NamedTuple):
    """What a route asks of the failsafes. Heights are above home."""

    height_m: float  # clears all ground under every straight return
    slope: float  # and so does this times the distance from home; infinite if no cone is wanted
    cruise_m_s: float
    low_battery: float  # these three are as in Behaviour
    lands_at: float
    time_rule: tuple[float, int] | None = None
    may_return: bool = True  # false if a straight return could cross a zone or end in a fall


@dataclass(frozen=True, eq=False)
class FailsafeRules:
    defaults: Parameters  # all that must be read from a vehicle, with a real board's stock values
    behaviour: Callable[[Parameters, Mission], Behaviour]
    recommend: Callable[[Needs], Parameters]
    return_height: str  # the parameter that sets it
    optional: frozenset[str] = frozenset()  # some versions lack these, and act as by the default
    bitmasks: frozenset[str] = frozenset()
    always_return: frozenset[Event] = frozenset({Event.SWITCH})  # whatever the parameters

    def unread(self, parameters: Parameters) -> list[str]:
        needed = (name for name in self.defaults if name not in self.optional)
        return [name for name in needed if not math.isfinite(parameters.get(name, math.nan))]

    def completed(self, parameters: Parameters) -> Parameters:
        return {**self.defaults, **{k: v for k, v in parameters.items() if math.isfinite(v)}}

    def changes(self, present: Parameters, wanted: Parameters) -> Parameters:
        """What to write to get from one to the other. A bitmask keeps its other bits."""
        found = {}
        for name, value in wanted.items():
            old = present.get(name, math.nan)
            new = int(old) | int(value) if name in self.bitmasks and math.isfinite(old) else value
            if not math.isclose(old, new, rel_tol=1e-6):
                found[name] = new
        return found


def setting(parameters: Parameters, name: str) -> str:
    return f"{name} {parameters[name]:.7g}"


def listed(parameters: Parameters) -> str:
    return ", ".join(setting(parameters, name) for name in parameters)

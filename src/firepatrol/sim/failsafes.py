"""Watches the battery, the fence and the ground station, and says what PX4 would do."""

import math
from enum import IntEnum

from firepatrol.autopilot.px4.rules import breaches
from firepatrol.sim.airframe import Airframe
from firepatrol.sim.announcer import Announcer
from firepatrol.sim.channel import CRITICAL, EMERGENCY, WARNING
from firepatrol.sim.navigator import Navigator
from firepatrol.sim.parameters import Parameters


class Action(IntEnum):
    """A later one overrides an earlier one."""

    NONE = 0
    HOLD = 1
    RETURN = 2
    LAND = 3


_ON_FENCE = {2: Action.HOLD, 3: Action.RETURN, 5: Action.LAND}  # by GF_ACTION
_ON_SILENCE = {1: Action.HOLD, 2: Action.RETURN, 3: Action.LAND}  # by NAV_DLL_ACT
_ON_BATTERY = {  # by COM_LOW_BAT_ACT and the battery's level
    (2, 2): Action.LAND,
    (2, 3): Action.LAND,
    (3, 2): Action.RETURN,
    (3, 3): Action.LAND,
}
_BATTERY_LEVELS = (
    ("BAT_LOW_THR", WARNING, "Low battery\t"),
    ("BAT_CRIT_THR", CRITICAL, "Critical battery\t"),
    ("BAT_EMERGEN_THR", EMERGENCY, "Emergency battery level\t"),
)


class Failsafes:
    def __init__(
        self, body: Airframe, navigator: Navigator, parameters: Parameters, announcer: Announcer
    ) -> None:
        self._body, self._navigator = body, navigator
        self._parameters, self._announcer = parameters, announcer
        self.station_silent_s = math.inf
        self._warned = 0
        self._outside = False

    @property
    def battery_level(self) -> int:
        """0 for a good battery; then low, critical and emergency."""
        charge = self._body.battery.charge
        return sum(charge < self._parameters[name] for name, _, _ in _BATTERY_LEVELS)

    @property
    def on_silence(self) -> Action:
        if self.station_silent_s <= self._parameters["COM_DL_LOSS_T"]:
            return Action.NONE
        return _ON_SILENCE.get(int(self._parameters["NAV_DLL_ACT"]), Action.NONE)

    def demand(self) -> Action:
        level, parameters = self.battery_level, self._parameters
        if level > self._warned:
            self._announcer.say(*_BATTERY_LEVELS[level - 1][1:])
        self._warned = level
        outside = self._beyond_fence()
        if outside and not self._outside:
            self._announcer.say(CRITICAL, "Geofence: approaching or outside geofence")
        self._outside = outside
        return max(
            _ON_BATTERY.get((int(parameters["COM_LOW_BAT_ACT"]), level), Action.NONE),
            _ON_FENCE.get(int(parameters["GF_ACTION"]), Action.NONE) if outside else Action.NONE,
            self.on_silence,
        )

    def _beyond_fence(self) -> bool:
        body, fence = self._body, self._navigator.fence
        limits = self._navigator.beyond_limits(body.point)
        return limits or (bool(fence) and breaches(fence, body.position))

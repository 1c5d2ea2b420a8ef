"""Checks the battery, the fence and the two links, and says what PX4 would do."""

import math
from collections.abc import Callable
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
    TERMINATE = 4


IN_MISSION, IN_HOLD = 1, 2  # bits of COM_DLL_EXCEPT and COM_RCL_EXCEPT
_ON_FENCE = {2: Action.HOLD, 3: Action.RETURN, 4: Action.TERMINATE, 5: Action.LAND}  # by GF_ACTION
_ON_LINK_LOSS = {  # by NAV_DLL_ACT or NAV_RCL_ACT
    1: Action.HOLD, 2: Action.RETURN, 3: Action.LAND, 5: Action.TERMINATE, 6: Action.TERMINATE,
}  # fmt: skip
_ON_BATTERY = {  # by COM_LOW_BAT_ACT and the battery's level
    (1, 2): Action.RETURN,
    (1, 3): Action.RETURN,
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
_RETURN_IF_SHORT, _NO_STICKS = 3, 4  # COM_FLTT_LOW_ACT, COM_RC_IN_MODE


class Failsafes:
    """`return_s` estimates how long a Return would take."""

    def __init__(
        self, body: Airframe, navigator: Navigator, parameters: Parameters, announcer: Announcer,
        return_s: Callable[[], float],
    ) -> None:  # fmt: skip
        self._body, self._navigator, self._return_s = body, navigator, return_s
        self._parameters, self._announcer = parameters, announcer
        self.station_silent_s = math.inf
        self.radio_down_s = 0.0  # which cuts off the ground station and the pilot's RC alike
        self.only_link_lost = False
        self._warned = 0
        self._outside = False

    @property
    def battery_level(self) -> int:
        """0 for a good battery; then low, critical and emergency."""
        charge = self._body.battery.charge
        return sum(charge < self._parameters[name] for name, _, _ in _BATTERY_LEVELS)

    def on_link_loss(self, mode_bit: int = 0) -> Action:
        """`mode_bit` stands for the mode that the user chose."""
        parameters = self._parameters
        lost = {
            "DLL": max(self.station_silent_s, self.radio_down_s) > parameters["COM_DL_LOSS_T"],
            "RCL": self.radio_down_s > parameters["COM_RC_LOSS_T"]
            and parameters["COM_RC_IN_MODE"] != _NO_STICKS,
        }
        actions = (
            _ON_LINK_LOSS.get(int(parameters[f"NAV_{link}_ACT"]), Action.NONE)
            for link in lost
            if lost[link] and not int(parameters.get(f"COM_{link}_EXCEPT", 0)) & mode_bit
        )
        return max(actions, default=Action.NONE)

    def demand(self, mode_bit: int, armed_s: float) -> Action:
        level, parameters = self.battery_level, self._parameters
        if level > self._warned:
            self._announcer.say(*_BATTERY_LEVELS[level - 1][1:])
        self._warned = level
        outside = self._beyond_fence()
        if outside and not self._outside:
            self._announcer.say(CRITICAL, "Geofence: approaching or outside geofence")
        self._outside = outside
        short = (
            parameters["COM_FLTT_LOW_ACT"] == _RETURN_IF_SHORT
            and self._body.battery.remaining_s < self._return_s()
        )
        others = max(
            _ON_BATTERY.get((int(parameters["COM_LOW_BAT_ACT"]), level), Action.NONE),
            _ON_FENCE.get(int(parameters["GF_ACTION"]), Action.NONE) if outside else Action.NONE,
            Action.RETURN if short or 0 < parameters["COM_FLT_TIME_MAX"] < armed_s else Action.NONE,
        )
        if link := self.on_link_loss(mode_bit):
            self.only_link_lost = not others
        elif others:
            self.only_link_lost = False
        return max(others, link)

    def _beyond_fence(self) -> bool:
        body, fence = self._body, self._navigator.fence
        limits = self._navigator.beyond_limits(body.point)
        return limits or (bool(fence) and breaches(fence, body.position))

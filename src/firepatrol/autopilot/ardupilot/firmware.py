"""What ArduPilot Copter 4.6 refuses, from AP_Mission.cpp, and its description."""

import math
from collections.abc import Iterator

from firepatrol.autopilot import flight_styles
from firepatrol.autopilot.ardupilot.failsafes import RULES
from firepatrol.autopilot.firmware import (
    ACCEPTED,
    BAD_FRAME,
    BAD_PARAM,
    UNSUPPORTED,
    Firmware,
    Refusal,
)
from firepatrol.mission.items import (
    HOME_FRAMES,
    NO_POSITION,
    SEA_LEVEL_FRAMES,
    TERRAIN_FRAMES,
    Item,
    Mission,
)
from firepatrol.mission.path import LAST_NAVIGATION_COMMAND, TAKEOFFS

_WITH_POSITION = frozenset(
    {16, 17, 18, 19, 21, 22, 30, 31, 82, 84, 85, 92, 94, 179, 188, 189, 191, 195, 201}
)
_WITHOUT_POSITION = frozenset({
    20, 83, 93, 112, 114, 115, 177, 178, 181, 182, 183, 184, 193, 194, 197, 202, 203, 205, 206,
    207, 208, 210, 211, 212, 213, 215, 216, 217, 218, 222, 223, 531, 532, 534, 600, 601, 1000,
    2000, 2001, 2500, 2501, 3000, 42600, 42702, 42703,
})  # fmt: skip
_FRAMES = (*SEA_LEVEL_FRAMES, *HOME_FRAMES, *TERRAIN_FRAMES, NO_POSITION)
_MAY_BE_NAN = {16: (4,), 17: (4,), 21: (4,), 22: (4,), 84: (4,), 85: (3, 4)}
_DELAY = 93

# Those that PX4 has too go by the same names, so that a flight is watched alike on both.
_MODES = {
    0: "Stabilize", 1: "Acro", 2: "Altitude", 3: "Mission", 4: "Guided", 5: "Loiter", 6: "Return",
    7: "Circle", 9: "Land", 11: "Drift", 13: "Sport", 14: "Flip", 15: "Autotune",
    16: "Position", 17: "Hold", 18: "Throw", 19: "Avoid", 20: "Guided without GNSS",
    21: "Smart return", 22: "Flow hold", 23: "Follow", 24: "Zigzag", 27: "Return by the mission",
}  # fmt: skip


def _item_refusal(item: Item) -> Refusal | None:
    for number, value in enumerate(item.params, 1):
        allowed = math.isnan(value) and number in _MAY_BE_NAN.get(item.command, ())
        if not (math.isfinite(value) or allowed):
            reason = f"ArduPilot wants a number in param{number} of command {item.command}"
            return Refusal(BAD_PARAM + number, reason)
    if item.command in _WITHOUT_POSITION:
        return None
    if item.command not in _WITH_POSITION:
        return Refusal(UNSUPPORTED, f"ArduPilot does not know command {item.command} in a mission")
    if item.frame not in _FRAMES:
        return Refusal(BAD_FRAME, f"ArduPilot does not accept frame {item.frame}")
    return None


def _infeasibilities(mission: Mission) -> Iterator[Refusal]:
    for index, item in enumerate(mission.items):
        if item.command <= LAST_NAVIGATION_COMMAND and item.command != _DELAY:
            if item.command not in TAKEOFFS:
                yield Refusal(ACCEPTED, "the mission does not begin with a take-off", index)
            return


ARDUPILOT = Firmware(
    name="ardupilot",
    label="ArduPilot",
    flies=("ardupilot",),
    mav_autopilot=3,
    style=flight_styles.ARDUPILOT,
    home_item=True,
    max_items=649,  # a board with 16 kB of storage holds 650, and home is one
    max_fence_items=64,
    max_rally_points=46,
    top_speed_m_s=20.0,
    obeys_yaw=False,
    unset_rate=0.0,
    item_refusal=_item_refusal,
    infeasibilities=_infeasibilities,
    mode_name=lambda mode: _MODES.get(mode, f"mode {mode}"),
    failsafes=RULES,
)

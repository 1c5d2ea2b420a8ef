"""The one description of a firmware that the builder, the checker and the link all read."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from firepatrol.autopilot.failsafes import FailsafeRules
from firepatrol.mission.flight_style import FlightStyle
from firepatrol.mission.items import NO_POSITION, Item, Mission

# MAV_MISSION_RESULT. A bad param N draws BAD_PARAM + N.
ACCEPTED, ERROR, BAD_FRAME, UNSUPPORTED, NO_SPACE, BAD_PARAM = 0, 1, 2, 3, 4, 5
GIMBAL_PITCH_YAW, GIMBAL_CONFIGURE, START_PICTURES, STOP_PICTURES = 1000, 1001, 2000, 2001
LAND_START = 189
_LEVEL_HORIZON, _YAW_FROM_NORTH = 4 | 8, 16  # GIMBAL_MANAGER_FLAGS


class Refusal(NamedTuple):
    """`ack` is the upload's result code: ACCEPTED where only a later check objects."""

    ack: int
    reason: str
    item: int | None = None
    event: str = ""  # PX4's name for the EVENT that the later check sends


@dataclass(frozen=True, eq=False, kw_only=True)
class Firmware:
    name: str
    label: str
    flies: tuple[str, ...]  # the firmwares whose plans such a vehicle may be given
    mav_autopilot: int | None  # None where missions do not travel by MAVLink
    style: FlightStyle
    home_item: bool = False  # item 0 of a transfer is home
    max_items: int
    max_fence_items: int
    max_rally_points: int
    top_speed_m_s: float
    top_speed_setting: str = ""
    first_waypoint_m: float = math.inf  # a mission that starts farther away is refused
    obeys_yaw: bool = True  # a waypoint's param4
    ellipsoid_heights: bool = False  # its files may hold altitudes that only a geoid can place
    gimbal_setup: tuple[Item, ...] = ()  # needed once, before the first gimbal item
    unset_rate: float = math.nan
    item_refusal: Callable[[Item], Refusal | None]
    infeasibilities: Callable[[Mission], Iterable[Refusal]]
    mode_name: Callable[[int], str]
    failsafes: FailsafeRules

    def gimbal_item(self, pitch_deg: float, yaw_deg: float, from_north: bool = False) -> Item:
        """Pitch is negative downward. Yaw counts clockwise from the nose, or else from north."""
        params = (pitch_deg, yaw_deg, self.unset_rate, self.unset_rate)
        flags = _LEVEL_HORIZON | _YAW_FROM_NORTH * from_north
        return Item(GIMBAL_PITCH_YAW, NO_POSITION, params, lat=flags)

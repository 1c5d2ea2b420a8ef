"""A drone in the air, and how far through its mission it is."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.fleet.timeline import DRIFT, Timeline, on_ellipsoid
from firepatrol.geo.frame import Position
from firepatrol.geo.longitude import wrap_longitude
from firepatrol.geo.segments import nearest_share
from firepatrol.mission.energy import Prediction, leg_energy, predict_path
from firepatrol.mission.items import Command, Intent, Mission
from firepatrol.mission.path import flight_path, start_of

OPENING_ITEMS = 2  # take-off and speed
LEGS_AHEAD = 3  # the autopilot's item number can trail its position
CORNER_CUT_M = 15.0
LONG_HOLD_S = 10.0
RETURN_UNCERTAINTY_S = 300.0  # a Return's climb and descent are not known from a position


@lru_cache(maxsize=128)
def _predicted(mission: Mission) -> tuple[Prediction, Floats]:
    """The prediction, and the hold at each of its rows."""
    intent, path = mission.intent or Intent(), flight_path(mission)
    return predict_path(path, intent.vehicle, intent.wind), path.hold_s


@dataclass(frozen=True, eq=False)
class Drone:
    """A new mission begins with the first `kept` items, which must end ahead of the drone."""

    mission: Mission
    item: int  # the one being flown to
    position: Position
    battery: float | None = None  # 0 to 1
    kept: int = 0
    unheard_s: float = 0.0  # of flight since this report, where the link is down
    lead_s: float = math.inf  # of flight before a new mission can reach it
    in_failsafe: bool = False  # it has left its mission, and may be flying straight home

    @property
    def intent(self) -> Intent:
        return self.mission.intent or Intent()

    @property
    def number(self) -> int:
        return self.intent.drone

    @property
    def prediction(self) -> Prediction:
        return _predicted(self.mission)[0]

    @property
    def first_free(self) -> int:
        """The first item that a replan may change."""
        return max(self.kept, self.item + 1, OPENING_ITEMS)

    @property
    def can_turn(self) -> bool:
        """False once only the way down is left, and on a mission that firepatrol did not plan."""
        return self.mission.intent is not None and self.first_free < len(self.mission.items)

    @property
    def is_holding(self) -> bool:
        """Whether the waypoint being flown to has a wait for other drones."""
        return bool(_predicted(self.mission)[1][self._place[0] + 1] > LONG_HOLD_S)

    @property
    def hover_m_s(self) -> float:
        """The energy of a second's hovering."""
        return float(leg_energy(self.intent.vehicle, self.intent.wind, 0, 0, 0, 1, 1))

    @property
    def spent_m(self) -> float:
        """The energy that the plan foresaw up to here."""
        return self._so_far(self.prediction.energy_m, self.hover_m_s)

    @property
    def flown_s(self) -> float:
        return self._so_far(self.prediction.time_s, 1)

    @property
    def last_kept_row(self) -> int:
        """The row of the prediction at which a new mission can turn."""
        return int(np.searchsorted(self.prediction.item, self.first_free)) - 1

    @property
    def free_in_s(self) -> float:
        return float(self.prediction.time_s[self.last_kept_row]) - self.flown_s

    def timeline(self, mission: Mission | None = None) -> Timeline:
        """From now on, for its own mission or for one that begins with the kept items."""
        if self.in_failsafe:
            home = start_of(self.mission)
            seconds = self.position.distance_m(home) / self.mission.style.return_m_s
            points, items = on_ellipsoid([self.position, home]), np.full(2, self.item)
            return Timeline(np.array([0, seconds + 1]), points, items, RETURN_UNCERTAINTY_S / DRIFT)
        whole = Timeline.of(mission or self.mission).starting(0)
        now_s = min(self.flown_s + self.unheard_s, whole.end_s)
        return replace(whole.after(now_s).starting(0), predicted_s=self.unheard_s)

    def camera_path(self, rows: slice = slice(None)) -> CameraPath:
        """Those rows of its prediction."""
        return CameraPath.of_mission(self.mission, self.intent.camera, self.prediction).part(rows)

    def turning_early(self, share: float) -> "Drone":
        """The same flight, with a waypoint to turn at that share along its last kept leg.

        It is unchanged if a new mission could not reach it before it gets there.
        """
        row, path = self.last_kept_row, self.prediction
        index = int(path.item[row])
        item = self.mission.items[index]
        leg_s = path.time_s[row] - _predicted(self.mission)[1][row] - path.time_s[row - 1]
        at_s = path.time_s[row - 1] + share * leg_s
        if item.command != Command.WAYPOINT or at_s < self.flown_s + self.lead_s:
            return self
        step = np.diff(np.c_[path.latlon, path.amsl_m][row - 1 : row + 1], axis=0)[0]
        step[1] = wrap_longitude(step[1])
        lat, lon, alt = (np.array([item.lat, item.lon, item.alt]) - (1 - share) * step).tolist()
        stop = replace(
            item,
            params=(self.mission.style.stop_hold_s, *item.params[1:]),
            lat=round(lat, 7),
            lon=round(wrap_longitude(lon), 7),
            alt=round(alt, 2),
        )
        items = (*self.mission.items[:index], stop, *self.mission.items[index:])
        return replace(self, mission=replace(self.mission, items=items), kept=index + 1)

    def _so_far(self, totals: Floats, a_second: float) -> float:
        """A hold counts as still to come, since a position does not tell how much of it is over."""
        leg, share = self._place
        arrival = totals[leg + 1] - a_second * _predicted(self.mission)[1][leg + 1]
        return float(totals[leg] + share * max(arrival - totals[leg], 0))

    @cached_property
    def _place(self) -> tuple[int, float]:
        """The prediction's leg that the drone is on, and the share of it that is flown."""
        items = self.prediction.item
        first = min(int(np.searchsorted(items[1:], self.item)), len(items) - 2)
        corners = on_ellipsoid(self.prediction.latlon[first : first + LEGS_AHEAD + 1])
        here, legs = on_ellipsoid(self.position), np.diff(corners, axis=0)
        share = nearest_share(here, corners[:-1], corners[1:])
        beside = np.linalg.norm(here - corners[:-1] - share[:, None] * legs, axis=1)
        leg = int((beside + CORNER_CUT_M * np.arange(len(legs))).argmin())
        return first + leg, float(share[leg])

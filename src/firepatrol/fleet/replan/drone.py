"""A drone in the air, and how far through its mission it is."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.fleet.timeline import Timeline, on_ellipsoid
from firepatrol.geo.frame import Position
from firepatrol.geo.segments import nearest_share
from firepatrol.mission.energy import Prediction, leg_energy, predict_path
from firepatrol.mission.items import Intent, Mission
from firepatrol.mission.path import flight_path

OPENING_ITEMS = 2  # take-off and speed
LEGS_AHEAD = 3  # the autopilot's item number can trail its position
CORNER_CUT_M = 15.0
LONG_HOLD_S = 10.0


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
    track: Floats = field(default_factory=lambda: np.zeros((0, 2)))  # latitude, longitude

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
        whole = Timeline.of(mission or self.mission).starting(0)
        return replace(whole.after(self.flown_s).starting(0), predicted_s=0.0)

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

"""Whether a vehicle is getting nearer to its waypoint, has stalled, or is flying away."""

import math

from firepatrol.geo.frame import Position
from firepatrol.mavlink.session import SILENCE_S
from firepatrol.mavlink.telemetry import Telemetry

MOVE_M = 3.0
FLY_AWAY_M = 60.0
DEBOUNCE_S = 1.5  # packets overtake each other, and MISSION_CURRENT trails the heartbeat


class Approach:
    """The vehicle's progress towards one item, on the vehicle's clock."""

    def __init__(self, target: Position | None, state: Telemetry) -> None:
        self.target, self.advanced_s = target, state.time_s
        self.distance_m = self._nearest_m = self._marked_m = math.inf
        self._low_m = self._high_m = state.amsl_m
        self._followed_s = state.time_s
        self._leaving: tuple[float, int] | None = None

    def follow(self, state: Telemetry) -> None:
        if state.time_s - self._followed_s > SILENCE_S:  # nothing is known of the time between
            self.advanced_s = state.time_s
        self._followed_s = state.time_s
        if self.target and state.position:
            self.distance_m = state.position.distance_m(self.target)
            self._nearest_m = min(self._nearest_m, self.distance_m)
        # A height that only swings to and fro is no progress.
        new_height = not self._low_m - MOVE_M < state.amsl_m < self._high_m + MOVE_M
        if new_height or self.distance_m < self._marked_m - MOVE_M:
            self.advanced_s, self._marked_m = state.time_s, self._nearest_m
        if new_height:
            self._low_m = min(state.amsl_m, self._low_m)
            self._high_m = max(state.amsl_m, self._high_m)
        if self.distance_m <= self._nearest_m + FLY_AWAY_M:
            self._leaving = None
        elif self._leaving is None:
            self._leaving, self.advanced_s = (state.heard_at, state.reports), state.time_s

    def flying_away(self, state: Telemetry) -> bool:
        """Only once fresh reports confirm the item: the report of the next may have been lost."""
        if self._leaving is None:
            return False
        since, reports = self._leaving
        return state.reports >= reports + 2 and state.heard_at - since >= DEBOUNCE_S

"""Judges a flight from its telemetry. It has no link, clock or thread, and commands nothing."""

import math
from enum import StrEnum

from firepatrol.flight.mission_progress import MissionProgress
from firepatrol.geo.frame import Position
from firepatrol.mavlink.codec import mavlink
from firepatrol.mavlink.session import SILENCE_S
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.mavlink.telemetry import HOLD, MISSION, RETURN, Listener, MissionState, Telemetry

STALL_S = 30.0
MOVE_M = 3.0
FLY_AWAY_M = 60.0
LANDING_PLACE_M = 15.0
DEBOUNCE_S = 1.5  # packets overtake each other, and MISSION_CURRENT trails the heartbeat


class FlightState(StrEnum):
    FLYING = "flying"
    RETURNING = "returning"  # after a cancel
    LANDING = "landing"
    HOVERING = "hovering"  # the mission is complete, and has no landing
    PILOT = "pilot"
    FAILSAFE = "failsafe"
    LINK_LOST = "link_lost"
    STALLED = "stalled"
    FLY_AWAY = "fly_away"

    LANDED = "landed"
    CANCELLED = "cancelled"
    ABORTED = "aborted"  # down and disarmed, with the mission unfinished
    CRASHED = "crashed"
    LOST = "lost"
    ABANDONED = "abandoned"  # monitoring ended with the vehicle still armed


ENDS = (
    FlightState.LANDED,
    FlightState.CANCELLED,
    FlightState.ABORTED,
    FlightState.CRASHED,
    FlightState.LOST,
    FlightState.ABANDONED,
)
_UNDER_WAY = (FlightState.FLYING, FlightState.RETURNING, FlightState.LANDING)
_TAKEN_OVER = (FlightState.PILOT, FlightState.FAILSAFE, FlightState.FLY_AWAY)


class _Approach:
    """The vehicle's progress towards one item, on the vehicle's clock."""

    def __init__(self, target: Position | None, state: Telemetry) -> None:
        self.target, self.advanced_s = target, state.time_s
        self.distance_m = self._nearest_m = self._marked_m = math.inf
        self._low_m = self._high_m = state.amsl_m
        self._leaving: tuple[float, int] | None = None

    def follow(self, state: Telemetry) -> None:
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


class Monitor:
    def __init__(self, plan: MissionProgress, listener: Listener, link: LinkSettings) -> None:
        self.plan, self._listener, self._link = plan, listener, link
        self.state, self.message = FlightState.FLYING, "Flying the mission."
        self.return_plan: MissionProgress | None = None  # the way home of a cancel
        self.has_flown = False
        self._plans: dict[int, MissionProgress] = {}  # by the id that the vehicle would report
        self.adopt(plan)
        self._reboots, self._text_mark = listener.reboots, listener.text_count
        self._finished = self._flew_away = False
        self._interruption = ""
        self._approach, self._approach_key = _Approach(None, listener.telemetry), (0, -1)
        self._rest: tuple[float, Position, float] | None = None
        self._since: dict[str, float] = {}

    @property
    def over(self) -> bool:
        return self.state in ENDS

    def offer(self, plan: MissionProgress) -> None:
        """The vehicle may come to hold this mission, even if its upload seems to fail."""
        self._plans[plan.id] = plan

    def adopt(self, plan: MissionProgress) -> None:
        """The vehicle now flies this mission."""
        self.plan = plan
        self.offer(plan)
        if reported := self._listener.telemetry.mission_id:
            self._plans.setdefault(reported, plan)

    def end(self, state: FlightState, message: str) -> None:
        if not self.over:
            self.state, self.message = state, message

    def update(self, now: float) -> None:
        state = self._listener.telemetry
        if self.over:
            return
        if state.mission_state != MissionState.NONE:
            self.plan = self._plans.get(state.mission_id, self.plan)
        self.has_flown |= state.armed and state.in_air
        verdict = self._ending(state, now) or self._in_flight(state, now)
        if verdict:
            self.state, self.message = verdict
        if self.state in _TAKEN_OVER:
            self._interruption = self.message
        elif self.state in _UNDER_WAY and state.flying_mission:
            self._interruption = ""

    def _debounced(self, name: str, condition: bool, now: float) -> bool:
        if not condition:
            self._since.pop(name, None)
            return False
        return now - self._since.setdefault(name, now) >= DEBOUNCE_S

    def _vehicle_warnings(self) -> str:
        texts = self._listener.warnings_since(self._text_mark)[-3:]
        return f" It said: {'; '.join(texts)}." if texts else ""

    def _ending(self, state: Telemetry, now: float) -> tuple[FlightState, str] | None:
        if self._listener.reboots != self._reboots:
            return FlightState.ABORTED, "The autopilot restarted before it was seen to land."
        if state.terminated:
            return (
                FlightState.CRASHED,
                f"The flight was terminated {_where(state)}.{self._vehicle_warnings()}",
            )
        if (silent_s := now - state.position_at) > max(SILENCE_S, self._link.lost_timeout_s):
            return FlightState.LOST, (
                f"No position has come for {silent_s:.0f} s. The vehicle was last {_where(state)}. "
                "Unless its own failsafe says otherwise, it flies the mission to its end."
            )
        if not self._debounced("disarmed", not state.armed, now):
            if state.armed or state.in_air or not self._completed(state):
                return None
        elif state.in_air:
            return (
                FlightState.CRASHED,
                f"The vehicle disarmed in the air {_where(state)}.{self._vehicle_warnings()}",
            )
        if self._completed(state):
            if self.plan is self.return_plan:
                return FlightState.CANCELLED, "Cancelled. The vehicle flew home and landed."
            return FlightState.LANDED, "The mission is complete, and the vehicle has landed."
        if not self.has_flown:
            return (
                FlightState.ABORTED,
                f"The vehicle disarmed without taking off.{self._vehicle_warnings()}",
            )
        return FlightState.ABORTED, (
            f"The vehicle landed {_where(state)} without finishing the mission. "
            f"{self._interruption or self._vehicle_warnings().strip()}"
        ).strip()

    def _completed(self, state: Telemetry) -> bool:
        """PX4 also calls a mission complete after a failsafe's landing, so the place decides."""
        finished = self.has_flown and (self._finished or self._at_end(state))
        if self._interruption or not finished or state.position is None:
            return False
        places = (self.plan.end, state.home if self.plan.returns else None)
        return any(p and state.position.distance_m(p) <= LANDING_PLACE_M for p in places)

    def _ours(self, state: Telemetry) -> bool:
        return not state.mission_id or state.mission_id in self._plans

    def _at_end(self, state: Telemetry) -> bool:
        """With a Return as its last item, a mission is complete at the waypoint before."""
        complete = state.mission_state == MissionState.COMPLETE and self.plan.returns
        return self._ours(state) and state.item >= self.plan.last_item - complete

    def _in_flight(self, state: Telemetry, now: float) -> tuple[FlightState, str] | None:
        """None leaves the last judgement standing."""
        if not state.armed:
            return None
        if now - state.position_at > SILENCE_S:
            self._approach_key = (0, -1)
            what = "The link is lost" if now - state.heard_at > SILENCE_S else "No position comes"
            return FlightState.LINK_LOST, f"{what}. The vehicle was last {_where(state)}."
        verdict = self._judge(state, now)
        limit_s = (
            self._link.pause_timeout_s
            if self.state is FlightState.PILOT
            else self._link.idle_timeout_s
        )
        if self.state in (FlightState.FLYING, FlightState.RETURNING):
            self._rest = None
        elif (idle_s := self._idle_s(state)) > limit_s:
            return FlightState.ABANDONED, (
                f"{self.message} It has stood still for {idle_s:.0f} s {_where(state)}, and is "
                "no longer watched. It is still armed: take over."
            )
        return verdict

    def _judge(self, state: Telemetry, now: float) -> tuple[FlightState, str] | None:
        plan, complete = self.plan, state.mission_state == MissionState.COMPLETE
        ours = self._ours(state)
        if state.in_air and not state.failsafe and not self._interruption:
            self._finished = self._at_end(state)
        ending = self._finished and not self._interruption
        hovering = ending and state.mode == HOLD and complete and not plan.path.lands
        landing = ending and (
            (plan.returns and state.mode == RETURN) or (plan.path.lands and not state.in_air)
        )
        foreign = self._debounced("foreign", not ours, now)
        left = self._debounced("left", not (state.mode == MISSION or hovering or landing), now)
        if not state.flying_mission:
            self._approach_key = (0, -1)
        if state.failsafe:
            return (
                FlightState.FAILSAFE,
                f"A failsafe has taken over: {state.mode}.{self._vehicle_warnings()}",
            )
        if foreign:
            return FlightState.PILOT, "Another ground station has replaced the mission."
        if hovering:
            return (
                FlightState.HOVERING,
                "The mission is complete and has no landing; the vehicle hovers.",
            )
        if landing:
            return FlightState.LANDING, "Returning to land." if state.in_air else "Landing."
        if state.mode != MISSION:
            if not left or (self._flew_away and state.mode == HOLD):
                return None
            self._flew_away = False
            return (
                FlightState.PILOT,
                f"A pilot or a ground station has taken over: {state.mode} mode.",
            )
        return self._on_mission(state) if ours else None

    def _on_mission(self, state: Telemetry) -> tuple[FlightState, str]:
        plan = self.plan
        if (key := (plan.id, state.item)) != self._approach_key:
            self._approach, self._approach_key = _Approach(plan.target(state.item), state), key
        approach = self._approach
        approach.follow(state)
        self._flew_away = approach.flying_away(state)
        if self._flew_away:
            return FlightState.FLY_AWAY, (
                f"The vehicle flew away from item {state.item + 1}, and was told to hold."
            )
        if state.time_s - approach.advanced_s > STALL_S + plan.longest_wait_s:
            how = "makes no progress" if state.in_air else "sits on the ground, on its way"
            return (
                FlightState.STALLED,
                f"The vehicle {how} to item {state.item + 1}.{self._vehicle_warnings()}",
            )
        if state.landed_state == mavlink.MAV_LANDED_STATE_LANDING:
            return FlightState.LANDING, "Landing."
        if plan is self.return_plan:
            return FlightState.RETURNING, "Cancelled: flying home over the terrain."
        return FlightState.FLYING, "Flying the mission."

    def _idle_s(self, state: Telemetry) -> float:
        if state.position is None:
            return 0.0
        if self._rest:
            since_s, place, amsl_m = self._rest
            if math.hypot(place.distance_m(state.position), state.amsl_m - amsl_m) < 3 * MOVE_M:
                return state.time_s - since_s
        self._rest = state.time_s, state.position, state.amsl_m
        return 0.0


def _where(state: Telemetry) -> str:
    if state.position is None:
        return "at an unknown place"
    lat, lon = state.position
    return f"at {lat:.5f},{lon:.5f}, {state.amsl_m:.0f} m above sea level"

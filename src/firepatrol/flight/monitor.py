"""Judges a flight from its telemetry. It has no link, clock or thread, and commands nothing."""

import math

from firepatrol.autopilot.px4.modes import RETURN
from firepatrol.flight.approach import DEBOUNCE_S, MOVE_M, Approach
from firepatrol.flight.mission_progress import MissionProgress
from firepatrol.flight.states import ENDS, SILENT, FlightState
from firepatrol.geo.frame import Position
from firepatrol.mavlink.codec import mavlink
from firepatrol.mavlink.session import SILENCE_S
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.mavlink.telemetry import Listener, MissionState, Telemetry

STALL_S = 30.0
LANDING_PLACE_M = 15.0


_UNDER_WAY = (FlightState.FLYING, FlightState.RETURNING, FlightState.LANDING)
_TAKEN_OVER = (FlightState.PILOT, FlightState.FAILSAFE, FlightState.FLY_AWAY)


class Monitor:
    def __init__(
        self, plan: MissionProgress, listener: Listener, link: LinkSettings, pace: float = 1.0
    ) -> None:
        self.plan, self._listener, self._link = plan, listener, link
        self.state, self.message = FlightState.FLYING, "Flying the mission."
        self.return_plan: MissionProgress | None = None  # the way home of a cancel
        self.has_flown = False
        self.pace = pace  # the vehicle's seconds to one of the link's; measured once it flies
        self.link_due_s = math.nan  # in an expected silence, the vehicle's seconds to its end
        self._began: tuple[float, float] | None = None  # on the link's clock and the vehicle's
        self._excused_at = -math.inf  # the last moment at which a silence was expected
        self._silent_at = -math.inf  # the last moment of any silence
        self._had_time = False  # a silence has just lasted long enough to finish the mission in
        self._least_items = len(plan.wire)
        self._plans: dict[int, MissionProgress] = {}  # by the id that the vehicle would report
        self.adopt(plan)
        self._reboots, self._text_mark = listener.reboots, listener.text_count
        self._finished = self._flew_away = False
        self._interruption = ""
        self._approach, self._approach_key = Approach(None, listener.telemetry), (0, -1)
        self._rest: tuple[float, Position, float] | None = None
        self._since: dict[str, float] = {}

    @property
    def over(self) -> bool:
        return self.state in ENDS

    def offer(self, plan: MissionProgress) -> None:
        """The vehicle may come to hold this mission, even if its upload seems to fail."""
        self._plans.pop(plan.id, None)  # the latest comes last
        self._plans[plan.id] = plan

    def adopt(self, plan: MissionProgress) -> None:
        """The vehicle now flies this mission."""
        self.plan = plan
        self.offer(plan)
        if reported := self._listener.telemetry.mission_id:  # the upload waited for this report
            self._plans.setdefault(reported, plan)

    @property
    def flown_s(self) -> float:
        """The predicted flight's time at the place where the vehicle was last heard."""
        state = self._listener.telemetry
        if state.position is None or not self.has_flown:
            return 0.0
        return self.plan.time_s(state.item, state.position, state.amsl_m)

    def end(self, state: FlightState, message: str) -> None:
        if not self.over:
            self.state, self.message = state, message

    def update(self, now: float) -> None:
        state = self._listener.telemetry
        if self.over:
            return
        if state.mission_state != MissionState.NONE:
            self.plan = self._plans.get(state.mission_id, self.plan)
        if not (state.stack.atomic_upload or self.plan.layout.flies(state.seq)):
            # ArduPilot took a jump that was not confirmed, or had passed its place already.
            flying = (
                plan for plan in reversed(self._plans.values()) if plan.layout.flies(state.seq)
            )
            self.plan = next(flying, self.plan)
        self.has_flown |= state.armed and state.in_air
        self._follow_link(state, now)
        verdict = self._ending(state, now) or self._in_flight(state, now)
        if verdict:
            self.state, self.message = verdict
        if self.state in _TAKEN_OVER:
            self._interruption = self.message
        elif self.state in _UNDER_WAY and state.flying_mission:
            self._interruption = ""
        elif self.state in SILENT:
            self._silent_at = now

    def _follow_link(self, state: Telemetry, now: float) -> None:
        if self.has_flown and state.position:
            self._began = self._began or (state.position_at, state.time_s)
            if (watched_s := state.position_at - self._began[0]) > 1:
                self.pace = (state.time_s - self._began[1]) / watched_s
        self.link_due_s = math.nan
        # Packets trickle through at the edge of a shadow, so the position's age decides.
        if (silent_s := now - state.position_at) > SILENCE_S and state.flying_mission:
            heard_s = self.flown_s
            due_s = self.plan.link_due_s(heard_s, heard_s + silent_s * self.pace)
            if due_s is not None:
                self.link_due_s, self._excused_at = due_s, now
            self._had_time = silent_s * self.pace > (self.plan.duration_s - heard_s) / 2
        elif state.in_air and now - self._silent_at > SILENCE_S:
            self._had_time = False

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
        silent_s = now - state.position_at
        if min(silent_s, now - self._excused_at) > max(SILENCE_S, self._link.lost_timeout_s):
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
        # After ArduPilot has rewound, only its mode tells: any other way home would change it.
        rewound = state.stack.rewinds_on_disarm and self._ours(state)
        unseen = rewound and self._had_time and state.on_mission
        finished = self.has_flown and (self._finished or self._at_end(state) or unseen)
        if self._interruption or not finished or state.position is None:
            return False
        places = (self.plan.end, state.home if self.plan.returns else None)
        return any(p and state.position.distance_m(p) <= LANDING_PLACE_M for p in places)

    def _ours(self, state: Telemetry) -> bool:
        if state.mission_id:
            return state.mission_id in self._plans
        # ArduPilot has no checksum. Its list only grows by our swaps, so another length shows.
        most = max(len(plan.layout.held) for plan in self._plans.values()) - state.stack.first_seq
        return state.stack.atomic_upload or self._least_items <= (state.items or 0) <= most

    def _reports_complete(self, state: Telemetry) -> bool:
        if state.mission_state != MissionState.UNKNOWN:
            return state.mission_state == MissionState.COMPLETE
        # PX4 before v1.17 does not say. Its report of an item reached may be an earlier flight's.
        last = self.plan.last_item - self.plan.returns
        return min(state.reached, state.item) >= last

    def _at_end(self, state: Telemetry) -> bool:
        """With a Return as its last item, a mission is complete at the waypoint before."""
        complete = self._reports_complete(state) and self.plan.returns
        return self._ours(state) and state.item >= self.plan.last_item - complete

    def _in_flight(self, state: Telemetry, now: float) -> tuple[FlightState, str] | None:
        """None leaves the last judgement standing."""
        if not state.armed:
            return None
        if now - state.position_at > SILENCE_S:
            self._approach_key = (0, -1)
            if not math.isnan(self.link_due_s):
                if self.state is FlightState.OUT_OF_SIGHT:
                    return None
                return FlightState.OUT_OF_SIGHT, (
                    "The link has dropped where the plan expected it to. It should be back in "
                    f"about {max(math.ceil(self.link_due_s / 60), 1)} min of flight."
                )
            what = "The link is lost" if now - state.heard_at > SILENCE_S else "No position comes"
            return FlightState.LINK_LOST, f"{what}. The vehicle was last {_where(state)}."
        if self.state in SILENT and now - state.heartbeat_at > SILENCE_S:
            return None  # its mode is still the one from before the silence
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
        plan, complete = self.plan, self._reports_complete(state)
        ours = self._ours(state)
        if state.in_air and not state.failsafe and not self._interruption:
            self._finished = self._at_end(state)
        ending = self._finished and not self._interruption
        hovering = ending and state.holding and complete and not plan.path.lands
        landing = ending and (
            (plan.returns and state.mode == RETURN) or (plan.path.lands and not state.in_air)
        )
        foreign = self._debounced("foreign", not ours, now)
        left = self._debounced("left", not (state.on_mission or hovering or landing), now)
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
        if not state.on_mission:
            if not left or (self._flew_away and state.holding):
                return None
            self._flew_away = False
            if abs(self._since["left"] - self._silent_at) < SILENCE_S:
                return FlightState.FAILSAFE, (
                    f"A failsafe or the pilot chose {state.mode} mode while the link was down."
                )
            return (
                FlightState.PILOT,
                f"A pilot or a ground station has taken over: {state.mode} mode.",
            )
        return self._on_mission(state) if ours else None

    def _on_mission(self, state: Telemetry) -> tuple[FlightState, str]:
        plan = self.plan
        if (key := (plan.id, state.item)) != self._approach_key:
            self._approach, self._approach_key = Approach(plan.target(state.item), state), key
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

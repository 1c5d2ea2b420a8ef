"""Arming, flight modes, and what ends a flight."""

import math
from collections.abc import Callable
from enum import IntEnum

from firepatrol.mavlink.wire import Kind
from firepatrol.sim.airframe import STEP_S, Airframe, Point, Velocity
from firepatrol.sim.announcer import Announcer
from firepatrol.sim.channel import CRITICAL, EMERGENCY, INFO, WARNING
from firepatrol.sim.failsafes import IN_HOLD, IN_MISSION, Action, Failsafes
from firepatrol.sim.guidance import Guidance, Steering
from firepatrol.sim.navigator import Navigator
from firepatrol.sim.parameters import Parameters
from firepatrol.sim.radio_link import RadioLink
from firepatrol.sim.return_mode import ReturnMode
from firepatrol.sim.setup import SimSetup
from firepatrol.sim.storage import Storage


class Mode(IntEnum):
    """HEARTBEAT's custom_mode. In the pilot's modes the sticks are taken to be centred."""

    MANUAL = 1 << 16
    ALTITUDE = 2 << 16
    POSITION = 3 << 16
    TAKEOFF = 4 << 16 | 2 << 24
    HOLD = 4 << 16 | 3 << 24
    MISSION = 4 << 16 | 4 << 24
    RETURN = 4 << 16 | 5 << 24
    LAND = 4 << 16 | 6 << 24


_FAILSAFE_MODES = {Action.HOLD: Mode.HOLD, Action.RETURN: Mode.RETURN, Action.LAND: Mode.LAND}
_EXCEPTION_BITS = {Mode.MISSION: IN_MISSION, Mode.HOLD: IN_HOLD, Mode.TAKEOFF: IN_HOLD}
_FAILSAFE_EVERY = 2  # steps
_BOOT_S, _JUDGING_S, _BATTERY_SWAP_S = 0.2, 0.05, 2.0


class Commander:
    """`clock` is the links' clock. Whatever waits for a client follows it, not flight time."""

    def __init__(self, setup: SimSetup, announcer: Announcer, clock: Callable[[], float]) -> None:
        self.setup, self.announcer, self._clock = setup, announcer, clock
        self.parameters = Parameters(setup.vehicle, setup.parameters, setup.v1_15)
        self.body = Airframe(setup, self.parameters)
        self.guidance = Guidance(self.body, self.parameters, straight_legs=setup.v1_15)
        self.navigator = Navigator(
            self.body, self.guidance, self.parameters, announcer, setup.v1_15
        )
        parts = self.navigator, self.parameters, announcer
        self._return = ReturnMode(self.body, self.guidance, *parts)
        self.failsafes = Failsafes(self.body, *parts, self._return.duration_s)
        self.radio = RadioLink(setup, self.body)
        self.storage = Storage(self._on_stored)
        self.mode = self._chosen = self._mode_on_ground = Mode.HOLD
        self.armed = self.crashed = self.booted = False
        self.failsafe = self._demanded = Action.NONE
        self._steering: Steering = self.guidance.hover()
        self._steps = self._landed_steps = 0  # since arming, and since landing
        self._has_flown = self._only_mission = False
        self._timers: dict[Callable[[], None], float] = {self._boot: clock() + _BOOT_S}

    @property
    def next_due(self) -> float:
        return min(self._timers.values(), default=math.inf)

    @property
    def landed(self) -> bool:
        return self.body.on_ground and not (self.guidance.landing or self.guidance.taking_off)

    @property
    def moving(self) -> bool:
        return self.armed or not self.body.on_ground

    @property
    def can_arm(self) -> bool:
        blocked = self.crashed or self.failsafes.battery_level > 1 or self.failsafes.on_link_loss()
        return self.booted and not blocked and (self.mode != Mode.MISSION or self.navigator.valid)

    def run_timers(self) -> None:
        for action in [action for action, due in self._timers.items() if due <= self._clock()]:
            del self._timers[action]
            action()

    def arm(self, reason: str) -> bool:
        if self.armed:
            return True
        if not self.can_arm or self.mode in (Mode.RETURN, Mode.LAND):
            self.announcer.say(CRITICAL, "Arming denied: Resolve system health failures first\t")
            return False
        if self._timers.pop(self._swap_battery, None):
            self._swap_battery()
        self.armed, self._has_flown, self._landed_steps = True, False, 0
        self._only_mission, self._steps = True, 0
        self.navigator.home = self.body.point
        self.announcer.say(INFO, f"Armed by {reason}\t")
        if (idle_s := self.parameters["COM_DISARM_PRFLT"]) > 0:
            self._timers[self._disarm_if_idle] = self._clock() + idle_s
        navigator = self.navigator
        if navigator.flown and navigator.seq + 1 == len(navigator.items):
            navigator.go_to(0)
        self._engage(self.mode)
        return True

    def disarm(self, reason: str) -> None:
        if not self.armed:
            return
        self.armed, self.failsafe, self._demanded = False, Action.NONE, Action.NONE
        self.guidance.reset()
        self.radio.restore()
        self.failsafes.radio_down_s = 0.0
        self.announcer.say(INFO, f"Disarmed by {reason}\t")
        self.mode = self._mode_on_ground
        if self._has_flown and self.body.on_ground and not self.crashed:
            self._timers[self._swap_battery] = self._clock() + _BATTERY_SWAP_S

    def choose(self, mode: Mode) -> bool:
        """A user's choice, which also takes over from a failsafe."""
        if self.armed and mode == Mode.MISSION and not self.navigator.valid:
            return False
        if mode not in (Mode.TAKEOFF, Mode.RETURN, Mode.LAND):
            self._mode_on_ground = mode
        if mode != self.mode or self.failsafe:
            self.failsafe = Action.NONE
            self._engage(mode)
        return True

    def go_to_item(self, seq: int) -> None:
        if seq != self.navigator.seq or self.navigator.finished:
            self.navigator.go_to(seq)
            self._refly()

    def reposition(self, goal: Point) -> None:
        self.choose(Mode.HOLD)
        self.guidance.reset()
        self._steering = self._then_hover(self.guidance.leg(goal))

    def take_off(self, amsl_m: float) -> None:
        self.choose(Mode.TAKEOFF)
        if math.isfinite(amsl_m) and amsl_m > self.body.z:
            self._steering = self._take_off(amsl_m)

    def step(self) -> None:
        """One step of flight time."""
        self._steps += 1
        if not self.armed:
            impact = self.body.fall()
        else:
            self._suffer_faults()
            if self._steps % _FAILSAFE_EVERY == 0 and not self.body.on_ground:
                self._check_failsafes()
            self.navigator.gimbal.step()
            impact = self.body.step(next(self._steering))
            self._note_ground()
        if impact:
            self._meet_ground(impact)

    def _suffer_faults(self) -> None:
        armed_s, battery = self._steps * STEP_S, self.body.battery
        self.failsafes.radio_down_s = self.radio.update(armed_s)
        if (fault := self.setup.battery_fault) and armed_s >= fault[0]:
            battery.charge = min(battery.charge, fault[1])

    def _engage(self, mode: Mode, delay_s: float = 0.0) -> None:
        if not self.failsafe:
            self._chosen = mode
        if self.mode == Mode.MISSION != mode:
            self.navigator.reached = -1
        self.mode = Mode.HOLD if delay_s else mode
        self.guidance.reset()
        self.guidance.cruise_m_s = None
        self._steering = self._after(delay_s, mode) if delay_s else self._manoeuvre(mode)

    def _manoeuvre(self, mode: Mode) -> Steering:
        if mode == Mode.MISSION:
            if self.armed:
                self.announcer.say(INFO, "Executing Mission\t")
            self.navigator.resume_speed()
            return self._mission(climb_first=True)
        if mode == Mode.RETURN:
            if not self.failsafe:
                self.announcer.say(INFO, "Returning to launch\t")
            return self._then_hover(self._return.fly())
        if mode == Mode.LAND:
            return self._land()
        if mode == Mode.TAKEOFF:
            return self._take_off(self.body.z + self.parameters["MIS_TAKEOFF_ALT"])
        return self.guidance.hover()

    def _then_hover(self, manoeuvre: Steering) -> Steering:
        yield from manoeuvre
        yield from self.guidance.hover()

    def _land(self) -> Steering:
        yield from self.guidance.land()
        self.navigator.finished |= self.armed  # PX4 then calls the mission complete
        yield from self.guidance.hover()

    def _after(self, delay_s: float, mode: Mode) -> Steering:
        yield from self.guidance.hover(delay_s)
        self._engage(mode)
        yield next(self._steering)

    def _take_off(self, amsl_m: float) -> Steering:
        yield from self.guidance.climb(amsl_m)
        self.mode = self._chosen = Mode.HOLD
        yield from self.guidance.hover()

    def _mission(self, *, climb_first: bool) -> Steering:
        yield from self.navigator.fly(climb_first=climb_first)
        reached = self.navigator.reached
        if not self.body.on_ground:
            self._mode_on_ground = Mode.HOLD
        if self.navigator.wants_return:
            self._engage(Mode.RETURN)
            self.navigator.reached = reached
            yield next(self._steering)
        if not self.body.on_ground:
            self.mode = Mode.HOLD
        yield from self.guidance.hover()

    def _refly(self) -> None:
        """A change to the mission takes effect at once, with no change of mode."""
        if not (self.armed and self.mode == Mode.MISSION):
            return
        climbing = self.guidance.taking_off
        self.guidance.reset()
        if self.navigator.valid:
            self.guidance.goal = self.body.point
            self._steering = self._mission(climb_first=climbing)
        else:
            self.announcer.say(CRITICAL, "No valid mission available, loitering\t")
            self._mode_on_ground = Mode.HOLD
            self._engage(Mode.HOLD)
            self.guidance.goal = self.body.point

    def _on_stored(self, kind: Kind, current: int | None) -> None:
        self.navigator.load(self.storage, kind, current)
        if kind is Kind.RALLY:
            return
        if self.armed:
            self._judge()
        elif self.booted:
            self._timers[self._judge] = self._clock() + _JUDGING_S
            self.navigator.valid &= bool(self.navigator.items)

    def _judge(self) -> None:
        self.navigator.judge()
        self._refly()

    def _boot(self) -> None:
        self.booted = True
        self._judge()

    def _swap_battery(self) -> None:
        self.body.battery.charge = 1.0

    def _disarm_if_idle(self) -> None:
        if not self._has_flown and self.mode not in (Mode.MISSION, Mode.TAKEOFF):
            self.disarm("auto preflight disarming")

    def _check_failsafes(self) -> None:
        if self.body.battery.charge <= 0:
            return self.disarm("an empty battery")
        action, before = (
            self.failsafes.demand(_EXCEPTION_BITS.get(self._chosen, 0), self._steps * STEP_S),
            self._demanded,
        )
        self._demanded = action
        if action == Action.TERMINATE:
            return self.disarm("a failsafe")
        if self.failsafe == Action.HOLD and self.failsafes.only_link_lost and not action:
            self.choose(self._chosen)  # a Hold ends when the link is back; a Return goes on
        if action > before and action > self.failsafe:
            already = self.mode in (Mode.LAND, _FAILSAFE_MODES[action])
            waits = action != Action.HOLD and not self.failsafe and not already
            self.failsafe = action
            delay_s = self.parameters["COM_FAIL_ACT_T"] * waits
            detail = f": entering Hold for {delay_s:.0f} seconds" if delay_s > 0 else ""
            self.announcer.say(WARNING, f"Failsafe activated{detail}\t")
            if not already:
                self._engage(_FAILSAFE_MODES[action], delay_s)
                if action == Action.HOLD:  # it overshoots a fence, and comes back to the edge
                    self.guidance.goal = self.body.point
        return None

    def _note_ground(self) -> None:
        if not self.landed:
            if not self._has_flown or self._landed_steps:
                self.announcer.say(INFO, "Takeoff detected\t")
            self._has_flown, self._landed_steps = True, 0
            self._only_mission &= self.mode == Mode.MISSION
        elif self._has_flown:
            if self._landed_steps == 0:
                self.announcer.say(INFO, "Landing detected\t")
            self._landed_steps += 1
            if self.mode == Mode.MISSION and not self.navigator.finished:
                return
            # PX4's timer is not reset during a mission, so after one it has long run out.
            waited_s = self._landed_steps * STEP_S
            if self._only_mission and self._landed_steps > 1:
                waited_s = math.inf
            if 0 < self.parameters["COM_DISARM_LAND"] <= waited_s:
                self.disarm("landing")

    def _meet_ground(self, impact: Velocity) -> None:
        # A failsafe can change the mode too late in a landing to stop the touchdown.
        gentle = math.hypot(*impact) < 0.75 or self.guidance.landing
        if self.armed and gentle and math.hypot(*impact[:2]) < 3:
            return
        self.crashed = True
        lat, lon = self.body.position
        text = f"Crash: hit the ground at {lat:.5f}, {lon:.5f}, {math.hypot(*impact):.0f} m/s"
        self.announcer.say(EMERGENCY, text)
        self.disarm("the crash")

"""One flight, from its start to the vehicle's disarming."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from firepatrol.errors import FirepatrolError
from firepatrol.flight import loading
from firepatrol.flight.course import Course
from firepatrol.flight.errors import CannotSwap, TooLate
from firepatrol.flight.monitor import Monitor, State
from firepatrol.flight.rules import Rules, breach, warnings_of
from firepatrol.flight.stand import Stand
from firepatrol.link import commands
from firepatrol.link.codec import mavlink
from firepatrol.link.errors import LinkError
from firepatrol.link.session import Job, Steps
from firepatrol.link.tlog import Tlog
from firepatrol.link.wire import shared_start
from firepatrol.mission.items import Item, Mission
from firepatrol.progress import CancelCheck, Progress, never, silent
from firepatrol.site.frame import Floats
from firepatrol.site.site import Site

TICK_S = 0.2
PARTING_MARGIN_S = 2.0
TRACK_STEP_S = 0.4
RETRY_S = 1.0
_NEWS = (
    mavlink.MAVLINK_MSG_ID_HEARTBEAT,
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
    mavlink.MAVLINK_MSG_ID_MISSION_CURRENT,
)
_ON_MISSION = (State.FLYING, State.RETURNING, State.LANDING, State.STALLED)


class Flight:
    """Watches from the link's thread. It sends nothing once a pilot or a failsafe has control."""

    def __init__(
        self,
        stand: Stand,
        mission: Mission,
        rules: Rules,
        warnings: tuple[str, ...],
        tlog: Tlog,
        log: Path,
    ) -> None:
        self.log, self.warnings = log, warnings
        self.missions: tuple[Mission, ...] = (mission,)
        self.events: list[str] = []
        self._stand, self._rules, self._tlog = stand, rules, tlog
        self._link, self._session = stand.link, stand.link.session
        self._monitor = Monitor(self._course(mission), self._session.listener, stand.settings)
        self._track: list[tuple[float, float]] = []
        self._tracked_s = -math.inf
        self._told = State.FLYING
        self._began: tuple[float, float] | None = None  # on the link's clock and the vehicle's
        self._holding: Job | None = None
        self._swapping, self._cancelling = threading.RLock(), threading.Lock()
        self._ended = threading.Event()
        with self._link.lock:
            self._session.start(self._watch())

    @property
    def state(self) -> State:
        return self._monitor.state

    @property
    def message(self) -> str:
        return self._monitor.message

    @property
    def over(self) -> bool:
        return self._ended.is_set()

    @property
    def succeeded(self) -> bool:
        return self.state is State.LANDED

    @property
    def mission(self) -> Mission:
        return self._monitor.course.mission

    @property
    def done(self) -> float:
        """The share of the mission's predicted time that is flown."""
        if self.state in (State.LANDED, State.CANCELLED):
            return 1.0
        with self._link.lock:
            return self._flown_s() / self._monitor.course.duration_s

    def track(self) -> Floats:
        """Latitude and longitude, as flown so far."""
        with self._link.lock:
            return np.array(self._track, dtype=float).reshape(-1, 2)

    def wait(self, timeout_s: float | None = None) -> bool:
        """Whether the flight is over."""
        return self._ended.wait(timeout_s)

    def note(self, text: str) -> None:
        """Writes into the log, for the replay. The vehicle does not see it."""
        with self._link.lock:
            if not self.over:
                self._tlog.note(text, self._session.encoder)

    def kept(self, ahead_s: float) -> tuple[Item, ...]:
        """The items that a new mission must begin with, to be uploaded within this real time."""
        with self._link.lock:
            self._require_ours()
            return self._monitor.course.parting(self._later_s(ahead_s)).kept

    def swap(
        self,
        mission: Mission,
        site: Site | None = None,
        *,
        reason: str = "",
        progress: Progress = silent,
        cancelled: CancelCheck = never,
    ) -> tuple[str, ...]:
        """Checks a mission that begins with `kept` items and uploads it. Returns the warnings."""
        try:
            with self._swapping:
                if self._cancelling.locked():
                    raise CannotSwap("The flight was cancelled, so its mission is not replaced.")
                rules = self._rules.at(site)
                verdict = rules.check(mission)
                verdict.require_safe()
                old, new = self._monitor.course, self._course(mission)
                shared = shared_start(old.wire, new.wire)
                warnings = self._exchange(new, old.parting_s(shared), progress, cancelled)
                self._rules = rules
        except FirepatrolError as error:
            self.note(f"Replan failed: {error}")
            raise
        self.note(f"Replan: {reason or 'a new mission'}")
        with suppress(LinkError):
            warnings += self._stand.return_warnings(mission, verdict)
        return (*warnings_of(verdict), *warnings)

    def cancel(self) -> None:
        """Sends the vehicle home by a checked way. Until that is uploaded the mission goes on."""
        if not self.over and self._cancelling.acquire(blocking=False):
            self.note("Cancelled by the operator")
            threading.Thread(target=self._turn_home, name="cancel", daemon=True).start()

    def abandon(self) -> None:
        """Ends the watch and the log. The vehicle goes on with the mission that it holds."""
        with self._link.lock:
            self._monitor.end(
                State.ABANDONED,
                "The watch was ended. The vehicle goes on with the mission that it holds.",
            )
            self._take_stock()

    def _course(self, mission: Mission) -> Course:
        return Course(mission, self._rules, self._stand.as_sent(mission))

    def _watch(self) -> Steps[None]:
        clock = self._session.clock
        try:
            while not self.over:
                due = clock() + TICK_S
                while not self.over and (packet := (yield due)):
                    if packet.id in _NEWS:
                        self._look()
                if fault := self._stand.fault:
                    self._monitor.end(State.LOST, f"The flight ended: {fault}.")
                self._look()
                self._tlog.flush()
        except Exception as error:  # whoever waits must not wait for ever
            self._monitor.end(State.ABANDONED, f"The watch failed ({error!r}). Take over.")
            self._take_stock()

    def _look(self) -> None:
        state, now = self._session.telemetry, self._session.clock()
        self._monitor.update(now)
        if state.position and state.in_air and state.time_s >= self._tracked_s + TRACK_STEP_S:
            self._track.append(state.position)
            self._tracked_s = state.time_s
            self._began = self._began or (now, state.time_s)
        idle = self._holding is None or self._holding.over
        if self.state is State.FLY_AWAY and state.flying_mission and idle:
            self._holding = self._session.start(commands.hold(self._session))
        self._take_stock()

    def _take_stock(self) -> None:
        if self.over:
            return
        if self.mission not in self.missions:
            self.missions += (self.mission,)
        if self.state is not self._told:
            self._told = self.state
            self.events.append(self.message)
            self.note(f"Monitor: {self.message}")
        if self._monitor.over:
            self._session.record = None
            self._tlog.close()
            self.warnings += (self._tlog.fault,) if self._tlog.fault else ()
            self._ended.set()

    def _flown_s(self) -> float:
        state = self._session.telemetry
        if state.position is None or not self._monitor.has_flown:
            return 0.0
        return self._monitor.course.time_s(state.item, state.position, state.amsl_m)

    @property
    def _margin_s(self) -> float:
        """Of flight, from the last item's going out to the place where the two missions part."""
        return PARTING_MARGIN_S + 2 * self._session.item_s

    def _later_s(self, ahead_s: float) -> float:
        """How far along its course the vehicle may be after this real time."""
        state, pace = self._session.telemetry, self._stand.speed_factor
        if self._began and (watched_s := state.position_at - self._began[0]) > 1:
            pace = max(pace, (state.time_s - self._began[1]) / watched_s)
        # A fifth more, as the vehicle may be quicker than predicted.
        return self._flown_s() + 1.2 * (ahead_s * pace + 2 * self._margin_s)

    def _require_ours(self) -> None:
        if self.state not in _ON_MISSION:
            raise CannotSwap(f"The mission is left alone. {self.message}")
        if not self._session.telemetry.flying_mission:
            raise CannotSwap("The mission is left alone: the vehicle is not flying it.")

    def _exchange(
        self, new: Course, parting_s: float, progress: Progress, cancelled: CancelCheck
    ) -> list[str]:
        """At each step the vehicle holds a mission that its fence allows."""
        monitor, old = self._monitor, self._monitor.course
        run = partial(self._link.run, progress=progress, cancelled=cancelled)

        def guard() -> None:
            self._require_ours()
            blind_s = self._session.clock() - self._session.telemetry.position_at
            if self._flown_s() + blind_s + self._margin_s > parting_s:
                raise TooLate("The vehicle is already where the new mission leaves the old one.")

        def send_fence(guard: Callable[[], None]) -> None:
            run(partial(loading.replace_fence, mission=new.mission, guard=guard))

        with self._link.lock:
            guard()
        fence_due = new.mission.fence not in ((), self._stand.fence)
        if stop := breach(new.mission, self._stand.fence):
            if not fence_due or breach(old.mission, new.mission.fence):
                raise CannotSwap(
                    f"The vehicle's fence would stop the new mission at item {(stop.item or 0) + 1}"
                    ", and no new fence allows the old one."
                )
            send_fence(guard)
            self._stand.fence, fence_due = new.mission.fence, False

        with self._link.lock:
            monitor.offer(new)
        run(partial(loading.replace_mission, old=old, new=new, guard=guard))
        with self._link.lock:
            monitor.adopt(new)
            self._take_stock()
        if fence_due:
            try:
                send_fence(self._require_ours)
                self._stand.fence = new.mission.fence
            except FirepatrolError as error:
                return [f"The new mission is flying, but not with its own fence. {error}"]
        return []

    def _turn_home(self) -> None:
        clock, ahead_s, told = self._session.clock, 0.5, ""
        while not self.over:
            began = clock()
            try:
                with self._swapping:
                    outcome = self._offer_way_home(ahead_s)
                if outcome:
                    self.events.append(outcome)
                return
            except TooLate:
                # The first try also loads code, so its time says little about the next one's.
                ahead_s = max(1.5 * ahead_s, min(1.5 * (clock() - began), 3 * ahead_s))
            except FirepatrolError as error:
                if str(error) != told and not self.over:
                    told = str(error)
                    self.events.append(f"The vehicle has not turned home yet. {told}")
                while not self.over and clock() < began + RETRY_S:
                    self._link.pause()

    def _offer_way_home(self, ahead_s: float) -> str:
        """Returns why the mission stays as it is, if it does."""
        with self._link.lock:
            course = self._monitor.course
            if course is self._monitor.homeward:
                return ""
            self._require_ours()
            after_s = self._later_s(ahead_s) + self._session.item_s * len(course.wire)
            try:
                kept, parting_s = course.parting(after_s, cut=True)
            except CannotSwap as reason:
                return f"The mission goes on to its end. {reason}"
        from firepatrol.flight.homeward import way_home  # numba: too slow for every upload

        if (home := way_home(course, kept, self._rules)) is None:
            return "The mission goes on to its end, as no checked way home is shorter."
        self._monitor.homeward = new = self._course(home)
        self.events += self._exchange(new, parting_s, silent, never)
        self.note("Replan: the way home, after a cancel")
        return ""

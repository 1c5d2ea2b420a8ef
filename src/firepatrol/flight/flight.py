"""A flight that is watched, and whose mission can be changed in the air."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from firepatrol.core.errors import FirepatrolError
from firepatrol.core.progress import CancelCheck, Progress, never, silent
from firepatrol.flight import loading
from firepatrol.flight.errors import CannotSwap, TooLate
from firepatrol.flight.mission_progress import MissionProgress
from firepatrol.flight.monitor import FlightState
from firepatrol.flight.rules import FlightRules, fence_breach, warnings_of
from firepatrol.flight.supervisor import FlightSupervisor
from firepatrol.flight.vehicle_context import VehicleContext
from firepatrol.mavlink.errors import LinkError
from firepatrol.mavlink.tlog import Tlog
from firepatrol.mavlink.wire import shared_start
from firepatrol.mission.items import Item, Mission
from firepatrol.site.site import Site

SPLICE_MARGIN_S = 2.0
RETRY_S = 1.0
_ON_MISSION = (FlightState.FLYING, FlightState.RETURNING, FlightState.LANDING, FlightState.STALLED)


class Flight(FlightSupervisor):
    """It sends nothing while a pilot or a failsafe has control."""

    def __init__(
        self,
        context: VehicleContext,
        mission: Mission,
        rules: FlightRules,
        warnings: tuple[str, ...],
        tlog: Tlog,
        log: Path,
    ) -> None:
        self._rules = rules
        self._swapping, self._cancelling = threading.RLock(), threading.Lock()
        super().__init__(context, context.plan(mission, rules), warnings, tlog, log)

    def kept(self, ahead_s: float) -> tuple[Item, ...]:
        """The items that a new mission must begin with, to be uploaded within this real time."""
        with self._link.lock:
            self._require_ours()
            return self._monitor.plan.splice_point(self._later_s(ahead_s)).kept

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
                old, new = self._monitor.plan, self._context.plan(mission, rules)
                shared = shared_start(old.wire, new.wire)
                warnings = self._replace(new, old.splice_s(shared), progress, cancelled)
                self._rules = rules
        except FirepatrolError as error:
            self.note(f"Replan failed: {error}")
            raise
        self.note(f"Replan: {reason or 'a new mission'}")
        with suppress(LinkError):
            warnings += self._context.return_warnings(mission, verdict)
        return (*warnings_of(verdict), *warnings)

    def cancel(self) -> None:
        """Sends the vehicle home by a checked way. Until that is uploaded the mission goes on."""
        if not self.over and self._cancelling.acquire(blocking=False):
            self.note("Cancelled by the operator")
            threading.Thread(target=self._cancel, name="cancel", daemon=True).start()

    @property
    def _margin_s(self) -> float:
        """Of flight, from the last item's going out to the place where the two missions part."""
        return SPLICE_MARGIN_S + 2 * self._session.item_s

    def _later_s(self, ahead_s: float) -> float:
        """How far along its mission the vehicle may be after this real time."""
        state, pace = self._session.telemetry, self._context.speed_factor
        if self._began and (watched_s := state.position_at - self._began[0]) > 1:
            pace = max(pace, (state.time_s - self._began[1]) / watched_s)
        # A fifth more, as the vehicle may be quicker than predicted.
        return self._flown_s() + 1.2 * (ahead_s * pace + 2 * self._margin_s)

    def _require_ours(self) -> None:
        if self.state not in _ON_MISSION:
            raise CannotSwap(f"The mission is left alone. {self.message}")
        if not self._session.telemetry.flying_mission:
            raise CannotSwap("The mission is left alone: the vehicle is not flying it.")

    def _replace(
        self, new: MissionProgress, splice_s: float, progress: Progress, cancelled: CancelCheck
    ) -> list[str]:
        """At each step the vehicle holds a mission that its fence allows."""
        monitor, old = self._monitor, self._monitor.plan
        run = partial(self._link.run, progress=progress, cancelled=cancelled)

        def guard() -> None:
            self._require_ours()
            blind_s = self._session.clock() - self._session.telemetry.position_at
            if self._flown_s() + blind_s + self._margin_s > splice_s:
                raise TooLate("The vehicle is already where the new mission leaves the old one.")

        def send_fence(guard: Callable[[], None]) -> None:
            run(partial(loading.replace_fence, mission=new.mission, guard=guard))

        with self._link.lock:
            guard()
        fence_due = new.mission.fence not in ((), self._context.fence)
        if stop := fence_breach(new.mission, self._context.fence):
            if not fence_due or fence_breach(old.mission, new.mission.fence):
                raise CannotSwap(
                    f"The vehicle's fence would stop the new mission at item {(stop.item or 0) + 1}"
                    ", and no new fence allows the old one."
                )
            send_fence(guard)
            self._context.fence, fence_due = new.mission.fence, False

        with self._link.lock:
            monitor.offer(new)
        run(partial(loading.replace_mission, old=old, new=new, guard=guard))
        with self._link.lock:
            monitor.adopt(new)
            self._record_changes()
        if fence_due:
            try:
                send_fence(self._require_ours)
                self._context.fence = new.mission.fence
            except FirepatrolError as error:
                return [f"The new mission is flying, but not with its own fence. {error}"]
        return []

    def _cancel(self) -> None:
        clock, ahead_s, last_error = self._session.clock, 0.5, ""
        while not self.over:
            began = clock()
            try:
                with self._swapping:
                    outcome = self._upload_return(ahead_s)
                if outcome:
                    self.events.append(outcome)
                return
            except TooLate:
                # The first try also loads code, so its time says little about the next one's.
                ahead_s = max(1.5 * ahead_s, min(1.5 * (clock() - began), 3 * ahead_s))
            except FirepatrolError as error:
                if str(error) != last_error and not self.over:
                    last_error = str(error)
                    self.events.append(f"The vehicle has not turned home yet. {last_error}")
                while not self.over and clock() < began + RETRY_S:
                    self._link.pause()

    def _upload_return(self, ahead_s: float) -> str:
        """Returns why the mission stays as it is, if it does."""
        with self._link.lock:
            plan = self._monitor.plan
            if plan is self._monitor.return_plan:
                return ""
            self._require_ours()
            after_s = self._later_s(ahead_s) + self._session.item_s * len(plan.wire)
            try:
                kept, splice_s = plan.splice_point(after_s, cut=True)
            except CannotSwap as reason:
                return f"The mission goes on to its end. {reason}"
        from firepatrol.flight.return_route import return_route  # numba: too slow for every upload

        if (home := return_route(plan, kept, self._rules)) is None:
            return "The mission goes on to its end, as no checked way home is shorter."
        self._monitor.return_plan = new = self._context.plan(home, self._rules)
        self.events += self._replace(new, splice_s, silent, never)
        self.note("Replan: the way home, after a cancel")
        return ""

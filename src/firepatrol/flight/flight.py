"""A flight that is watched, and whose mission can be changed in the air."""

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

from firepatrol.core.errors import FirepatrolError, with_code
from firepatrol.core.progress import CancelCheck, Progress, never, silent
from firepatrol.flight import swapping
from firepatrol.flight.errors import CannotSwap, LinkDown, TooLate
from firepatrol.flight.failsafes import Assessment
from firepatrol.flight.mission_progress import MissionProgress
from firepatrol.flight.rules import FlightRules, fence_breach, warnings_of
from firepatrol.flight.states import SILENT, FlightState
from firepatrol.flight.supervisor import FlightSupervisor
from firepatrol.flight.swapping import Guard
from firepatrol.flight.vehicle_context import VehicleContext
from firepatrol.mavlink.editing import Edit, Layout, plan_edit
from firepatrol.mavlink.tlog import Tlog
from firepatrol.mavlink.wire import shared_start
from firepatrol.mission.items import Item, Mission
from firepatrol.site.site import Site

SPLICE_MARGIN_S = 2.0
RETRY_S = 1.0
Run = Callable[..., object]
_ON_MISSION = (FlightState.FLYING, FlightState.RETURNING, FlightState.LANDING, FlightState.STALLED)


class Flight(FlightSupervisor):
    """It sends nothing while a pilot or a failsafe has control."""

    def __init__(
        self,
        context: VehicleContext,
        plan: MissionProgress,
        rules: FlightRules,
        warnings: tuple[str, ...],
        tlog: Tlog,
        log: Path,
    ) -> None:
        self._rules = rules
        self._unconfirmed: tuple[MissionProgress, Edit] | None = None
        self._swapping, self._cancelling = threading.RLock(), threading.Lock()
        super().__init__(context, plan, warnings, tlog, log)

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
                self._confirm_edit()
                rules = self._rules.at(site)
                assessment = self._assess(mission, rules)
                assessment.verdict.require_safe()
                if not self._context.accepts_failsafes:
                    assessment.require_safe("The mission was not replaced.")
                new = self._context.plan(mission, rules, assessment.verdict)
                new.require_no_jumps()
                splice_s = self._monitor.plan.splice_s(new)
                warnings = self._replace(new, splice_s, assessment, progress, cancelled)
                self._rules = rules
        except FirepatrolError as error:
            self.note(f"Replan failed: {error}")
            raise
        self.note(f"Replan: {reason or 'a new mission'}")
        return (*warnings_of(assessment.verdict), *warnings)

    def cancel(self) -> None:
        """Sends the vehicle home by a checked way. Until that is uploaded the mission goes on."""
        if not self.over and self._cancelling.acquire(blocking=False):
            self.note("Cancelled by the operator")
            threading.Thread(target=self._cancel, name="cancel", daemon=True).start()

    @property
    def _margin_s(self) -> float:
        """Of flight, from the last item's going out to the place where the two missions part."""
        return SPLICE_MARGIN_S + 2 * self._session.item_s

    @property
    def _pace(self) -> float:
        return max(self._context.speed_factor, self._monitor.pace)

    def _later_s(self, ahead_s: float) -> float:
        """How far along its mission the vehicle may be after this real time."""
        blind_s = self._session.clock() - self._session.telemetry.position_at
        # A fifth more, as the vehicle may be quicker than predicted.
        return self._monitor.flown_s + 1.2 * ((blind_s + ahead_s) * self._pace + 2 * self._margin_s)

    def _require_ours(self) -> None:
        if self.state in SILENT:
            raise LinkDown(f"The mission is left alone until the link is back. {self.message}")
        if self.state not in _ON_MISSION:
            raise CannotSwap(f"The mission is left alone. {self.message}")
        if not self._session.telemetry.flying_mission:
            raise CannotSwap("The mission is left alone: the vehicle is not flying it.")

    def _assess(self, mission: Mission, rules: FlightRules) -> Assessment:
        """In the air, parameters that are safe for the new mission too are left as they are."""
        as_it_is = self._context.assess(mission, rules, may_set=False)
        return self._context.assess(mission, rules) if as_it_is.hazards else as_it_is

    def _replace(
        self,
        new: MissionProgress,
        splice_s: float,
        assessment: Assessment,
        progress: Progress,
        cancelled: CancelCheck,
    ) -> list[str]:
        """At each step the vehicle holds a mission that its fence allows."""
        monitor, old = self._monitor, self._monitor.plan
        run = partial(self._link.run, progress=progress, cancelled=cancelled)

        def guard() -> None:
            self._require_ours()
            blind_s = self._session.clock() - self._session.telemetry.position_at
            if monitor.flown_s + blind_s * monitor.pace + self._margin_s > splice_s:
                raise TooLate("The vehicle is already where the new mission leaves the old one.")

        def send_fence(guard: Callable[[], None]) -> None:
            run(partial(swapping.replace_fence, mission=new.mission, guard=guard))

        with self._link.lock:
            guard()
        for text in self._context.set_failsafes(assessment.changes, progress):
            self.note(f"Failsafes: {text}")
        warnings = list(assessment.warnings)
        fence_due = new.mission.fence not in ((), self._context.fence)
        if stop := fence_breach(new.mission, self._context.fence):
            if not fence_due or fence_breach(old.mission, new.mission.fence):
                raise CannotSwap(
                    f"The vehicle's fence would stop the new mission at item {(stop.item or 0) + 1}"
                    ", and no new fence allows the old one."
                )
            send_fence(guard)
            self._context.fence, fence_due = new.mission.fence, False

        if self._session.telemetry.stack.atomic_upload:
            self._send_whole(old, new, splice_s, guard, run)
        else:
            self._send_edit(old, new, guard, run)
        with self._link.lock:
            monitor.adopt(new)
            self._record_changes()
        if fence_due:
            try:
                send_fence(self._require_ours)
                self._context.fence = new.mission.fence
            except FirepatrolError as error:
                warnings.append(f"The new mission is flying, but not with its own fence. {error}")
        for text in warnings:
            self.note(f"Warning: {text}")
        return warnings

    def _send_whole(
        self, old: MissionProgress, new: MissionProgress, splice_s: float, guard: Guard, run: Run
    ) -> None:
        def offered(plan: MissionProgress, upload_s: float) -> Layout:
            arrives_s = min(self._monitor.flown_s + upload_s * self._monitor.pace, splice_s)
            place, flown = old.position_at(arrives_s), self._session.telemetry.item
            plan.layout = swapping.begun_near(plan, place, flown, self._context.first_waypoint_m)
            self._monitor.offer(plan)
            return plan.layout

        with self._link.lock:
            offered(new, self._session.item_s * len(new.wire))
        run(partial(swapping.replace_whole, new=new, old=lambda: offered(old, 0), guard=guard))
        if new.layout.held != new.wire and swapping.MOVED_START not in self.events:
            self.events.append(swapping.MOVED_START)

    def _send_edit(
        self, old: MissionProgress, new: MissionProgress, guard: Guard, run: Run
    ) -> None:
        shared = min(shared_start(old.wire, new.wire), len(old.wire) - 1, len(new.wire) - 1)
        edit = plan_edit(old.layout, new.wire, shared)
        with self._link.lock:
            new.layout = edit.after
            self._session.listener.moved_items |= edit.after.indices
            self._monitor.offer(new)
        run(partial(swapping.append_items, old=old.layout, edit=edit, guard=guard))
        self._unconfirmed = new, edit
        run(partial(swapping.write_jump, edit=edit, guard=guard))
        self._unconfirmed = None

    def _confirm_edit(self) -> None:
        """An edit of a list that is not known exactly could overwrite the items being flown."""
        if self._unconfirmed:
            plan, edit = self._unconfirmed
            self._require_ours()
            if self._link.run(partial(swapping.holds_jump, edit=edit)):
                with self._link.lock:
                    self._monitor.adopt(plan)
                    self._record_changes()
            self._unconfirmed = None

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
            except Exception as error:  # the operator must not wait for a turn that never comes
                self.events.append(
                    f"The cancel failed ({with_code(error)}), so the vehicle may fly on with its "
                    "mission. Take over if it must come home sooner."
                )
                return

    def _upload_return(self, ahead_s: float) -> str:
        """Returns why the mission stays as it is, if it does."""
        self._confirm_edit()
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
        from firepatrol.flight.return_route import return_routes  # numba: too slow for every upload

        judged = []
        for home in return_routes(plan, kept, self._rules):
            if (assessment := self._assess(home, self._rules)).verdict.safe:
                judged.append((home, assessment))
                if not assessment.hazards:
                    break
        if not judged:
            return "The mission goes on to its end, as no checked way home is shorter."
        # The shortest way on which the failsafes are safe too, or else the shortest.
        home, assessment = min(judged, key=lambda way: bool(way[1].hazards))
        self._monitor.return_plan = new = self._context.plan(home, self._rules, assessment.verdict)
        self.events += self._replace(new, splice_s, assessment, silent, never)
        self.note("Replan: the way home, after a cancel")
        return ""

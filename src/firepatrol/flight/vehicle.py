"""One vehicle on a link."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

from firepatrol.core.errors import Cancelled
from firepatrol.core.progress import CancelCheck, Progress, never, silent
from firepatrol.flight import loading, preflight
from firepatrol.flight.contact import BOOT_S, READY_S, Contact
from firepatrol.flight.errors import FenceInTheWay
from firepatrol.flight.flight import Flight
from firepatrol.flight.mission_progress import MissionProgress
from firepatrol.flight.rules import FlightRules, fence_breach, points_gimbal, warnings_of
from firepatrol.flight.states import FlightState
from firepatrol.flight.status import Health, Status, health_of, status_of
from firepatrol.flight.vehicle_context import Simulation, VehicleContext
from firepatrol.mavlink import commands, streams
from firepatrol.mavlink.codec import mavlink
from firepatrol.mavlink.connection import Connection
from firepatrol.mavlink.errors import TransferFailed, VehicleNotReady
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.mavlink.telemetry import MissionState, Telemetry
from firepatrol.mavlink.tlog import Tlog
from firepatrol.mavlink.wire import checksum, fence_of, wire_items
from firepatrol.mission.items import Mission
from firepatrol.site.site import Site

SLOW_UPLOAD_S = 10.0
RESTART_S = 10.0  # after a landing, for the vehicle to call itself fit again
_FOR_THE_LOG = mavlink.MAVLINK_MSG_ID_HOME_POSITION, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION


class _Loaded(NamedTuple):
    """The last verified transfer, with the ids that the vehicle then reported and its packets."""

    mission: Mission
    ids: tuple[int, int]
    warnings: list[str]
    judged: bool
    tlog: Tlog


class _Ready(NamedTuple):
    loaded: _Loaded
    plan: MissionProgress
    rules: FlightRules
    warnings: tuple[str, ...]


class Vehicle:
    """`status`, `health` and `flight` never block, and any thread may use them."""

    def __init__(
        self, link: Connection, settings: LinkSettings, simulation: Simulation | None = None
    ) -> None:
        self.flight: Flight | None = None
        self.briefing: tuple[
            str, ...
        ] = ()  # of the last upload: parameters set, and on a lost link
        self.simulated = simulation.name if simulation else None
        self._context = VehicleContext(link, settings, simulation)
        self._link, self._session, self._settings = link, link.session, settings
        self._contact = Contact(self._context)
        self._loaded: _Loaded | None = None
        self._working = threading.Lock()
        link.session.start(streams.keep_streams(link.session), background=True)
        link.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stops a simulator. A real vehicle goes on with whatever it is doing."""
        if self.flight:
            self.flight.abandon()
        self._link.close()
        if self._context.simulation:
            self._context.simulation.process.stop()

    def status(self) -> Status:
        state = self.flight.state if self.flight else None
        with self._link.lock:
            return status_of(self._session, state is FlightState.OUT_OF_SIGHT)

    def health(self) -> Health:
        with self._link.lock:
            return health_of(self._link, self._context.fault)

    def wait_ready(self, *, cancelled: CancelCheck = never) -> Status:
        """Until it has a home and its own checks allow arming."""
        self._contact.connect(cancelled)
        text_mark = self._session.listener.text_count
        seconds = BOOT_S if self.simulated else READY_S
        if not self._contact.wait(lambda: self._session.telemetry.ready, seconds, cancelled):
            state, texts = self._session.telemetry, self._session.listener.warnings_since(text_mark)
            lack = "it has no position or home" if not (state.home and state.position) else ""
            raise VehicleNotReady(
                f"The vehicle is not ready: {'; '.join(texts) or lack or 'its own checks fail'}. "
                "A ground station shows the details."
            )
        return self.status()

    def upload(
        self,
        mission: Mission,
        site: Site | FlightRules | None = None,
        *,
        progress: Progress = silent,
        cancelled: CancelCheck = never,
    ) -> tuple[str, ...]:
        """Checks the mission and the vehicle, uploads and verifies. Returns the warnings."""
        with self._exclusive():
            ready = self._prepare(mission, FlightRules.of(mission, site), progress, cancelled)
        return ready.warnings if ready.loaded.judged else (*ready.warnings, loading.NO_VERDICT)

    def launch(
        self,
        mission: Mission,
        site: Site | FlightRules | None = None,
        *,
        log: Path,
        progress: Progress = silent,
        cancelled: CancelCheck = never,
        before_arming: Callable[[tuple[str, ...]], object] = lambda warnings: None,
    ) -> Flight:
        """Uploads, arms and starts. Once the start is commanded, `cancelled` is not asked again."""
        if not self.simulated:
            preflight.require_consent(self._settings)
        rules, session = FlightRules.of(mission, site), self._session
        with self._exclusive():
            ready = self._prepare(mission, rules, progress, cancelled, to_fly=True)
            tlog, self._loaded = ready.loaded.tlog, None
            before_arming(ready.warnings)
            if points_gimbal(mission):
                self._link.run(lambda session, _: streams.set_rates(session, streams.GIMBAL))
            # Its checks are for its present mode, so where they go on failing, the start decides.
            self._contact.wait(lambda: session.telemetry.ready or cancelled(), READY_S, never)
            if cancelled():
                raise Cancelled("Cancelled. The vehicle holds the new mission, and was not armed.")
            path = tlog.open(Path(log))
            progress("Starting the mission", 0)
            try:
                with self._link.lock:
                    session.record = tlog.add
                    notes = [f"Simulated: {self.simulated}"] if self.simulated else []
                    notes += [f"Failsafes: {text}" for text in self.briefing]
                    for text in (*notes, *(f"Warning: {text}" for text in ready.warnings)):
                        tlog.note(text, session.encoder)
                    for message_id in _FOR_THE_LOG:
                        commands.request_message(session, message_id)
                self._link.run(partial(loading.start, ids=ready.loaded.ids))
                self.flight = Flight(
                    self._context, ready.plan, ready.rules, ready.warnings, tlog, path
                )
            except BaseException:
                with self._link.lock:
                    session.record = None
                    tlog.close()
                raise
            return self.flight

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        if self.flight and not self.flight.over:
            raise VehicleNotReady("The vehicle is flying a mission. Cancel it, or let it land.")
        if not self._working.acquire(blocking=False):
            raise VehicleNotReady("Another upload to this vehicle is under way. Wait for it.")
        try:
            yield
        finally:
            self._working.release()

    def _prepare(
        self,
        mission: Mission,
        rules: FlightRules,
        progress: Progress,
        cancelled: CancelCheck,
        to_fly: bool = False,
    ) -> _Ready:
        """Every reason to refuse is looked for before anything on the vehicle is changed."""
        context, self.briefing = self._context, ()
        run = partial(self._link.run, progress=progress, cancelled=cancelled)
        progress("Checking the mission", 0)
        preflight.require_safe_somewhere(mission, rules)
        progress("Waiting for the vehicle", 0)
        state = self._state(to_fly, cancelled)
        rules = preflight.rules_for(state, mission, rules)
        mission = preflight.with_home(mission, state, context.ground_offset_m)
        warnings = [
            *preflight.home_warnings(state, mission, rules, self._settings, context.ground_offset_m)
        ]
        context.read_failsafes(run, preflight.firmware_on(state), mission)
        assessment = context.assess(mission, rules)
        assessment.verdict.require_safe()
        warnings += preflight.require_charge(state.battery, assessment.verdict, rules.vehicle)
        if to_fly and not context.accepts_failsafes:
            assessment.require_safe(f"The vehicle was not armed. {assessment.sentence}")
        warnings += run(partial(loading.fence_warnings, mission=mission))
        context.first_waypoint_m = run(loading.first_waypoint_limit)

        if not (self._loaded and self._still_holds(self._loaded, mission)):
            self._loaded = None
            self._loaded = self._transfer(mission, progress, cancelled)
        changed = context.set_failsafes(assessment.changes, progress)
        if (far_m := preflight.reach_m(mission)) > context.first_waypoint_m:
            if context.may_set_failsafes:
                changed.append(context.widen_first_waypoint(far_m, progress))
            else:
                warnings.append(loading.CANNOT_RESUME.format(context.first_waypoint_m))
        self.briefing = tuple(filter(None, (*changed, assessment.sentence)))
        if state.home and (depth_m := preflight.depth_m(context.as_sent(mission), state)) > 0:
            warnings += run(partial(loading.flat_ground, depth_m=depth_m))
        warnings += (*self._loaded.warnings, *assessment.warnings)
        plan = context.plan(mission, rules, assessment.verdict)
        return _Ready(self._loaded, plan, rules, (*warnings_of(assessment.verdict), *warnings))

    def _state(self, to_fly: bool, cancelled: CancelCheck) -> Telemetry:
        session, contact = self._session, self._contact
        contact.connect(cancelled)
        preflight.require_supported(session.telemetry)
        contact.ask_for_state(to_fly, cancelled)
        if to_fly and not (session.telemetry.home and session.telemetry.position):
            raise VehicleNotReady("The vehicle has no position or home. Wait for a GNSS fix.")
        if self.simulated and self.flight:
            contact.wait(lambda: session.telemetry.battery >= 0.99, RESTART_S, cancelled)
        with self._link.lock:
            state = replace(session.telemetry)
        preflight.require_battery_reading(state, self._settings, to_fly)
        return state

    def _transfer(self, mission: Mission, progress: Progress, cancelled: CancelCheck) -> _Loaded:
        session, context, clear = self._session, self._context, self._settings.clear_fence
        began = session.clock()

        def show(stage: str, done: float) -> None:
            """A quick transfer is one step. Only a slow one shows its lists and read-backs."""
            if session.clock() - began > SLOW_UPLOAD_S:
                progress(stage, done)

        progress("Uploading the mission", 0)
        run = partial(self._link.run, progress=show, cancelled=cancelled)
        warnings = []
        context.fence = mission.fence
        if not (mission.fence or clear):
            try:
                context.fence = fence_of(run(loading.held_fence))
            except TransferFailed:
                warnings.append("The vehicle did not tell whether it holds a geofence.")
            if stop := fence_breach(mission, context.fence):
                raise FenceInTheWay(
                    f"The mission has no fence, and the one on the vehicle would stop it at item "
                    f"{(stop.item or 0) + 1}. Plan round it, or remove it with --clear-fence."
                )
        tlog = Tlog()
        session.record = tlog.add
        session.listener.moved_items = {}
        try:
            judged = run(partial(loading.load, mission=context.as_sent(mission), clear_fence=clear))
        finally:
            session.record = None
        state = session.telemetry
        return _Loaded(mission, (state.mission_id, state.fence_id), warnings, judged, tlog)

    def _still_holds(self, loaded: _Loaded, mission: Mission) -> bool:
        state, items = self._session.telemetry, wire_items(self._context.as_sent(mission))
        return (
            (loaded.mission.fence, loaded.mission.rally) == (mission.fence, mission.rally)
            and (state.mission_id, state.fence_id) == loaded.ids
            and state.mission_id == checksum(items)
            and state.mission_state != MissionState.NONE
            and state.item == 0
        )

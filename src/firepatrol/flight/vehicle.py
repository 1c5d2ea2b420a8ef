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
from firepatrol.flight.errors import FenceInTheWay
from firepatrol.flight.flight import Flight
from firepatrol.flight.rules import FlightRules, fence_breach, warnings_of
from firepatrol.flight.status import Health, Status, health_of, status_of
from firepatrol.flight.vehicle_context import Simulation, VehicleContext
from firepatrol.mavlink import commands
from firepatrol.mavlink.connection import Connection
from firepatrol.mavlink.errors import NoVehicle, SeveralVehicles, TransferFailed, VehicleNotReady
from firepatrol.mavlink.session import HEARTBEAT_S
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.mavlink.telemetry import MissionState
from firepatrol.mavlink.tlog import Tlog
from firepatrol.mavlink.wire import checksum, fence_of, wire_items
from firepatrol.mission.items import Mission
from firepatrol.site.site import Site

BOOT_S = 120.0  # for a simulator on a busy machine
HOME_S = 6.0
READY_S = 30.0
RESTART_S = 10.0  # after a landing, for the vehicle to call itself fit again


class _Loaded(NamedTuple):
    """The last verified transfer, with the ids that the vehicle then reported and its packets."""

    mission: Mission
    ids: tuple[int, int]
    warnings: list[str]
    tlog: Tlog


class Vehicle:
    """`status`, `health` and `flight` never block, and any thread may use them."""

    def __init__(
        self, link: Connection, settings: LinkSettings, simulation: Simulation | None = None
    ) -> None:
        self.flight: Flight | None = None
        self.simulated = simulation.name if simulation else None
        self._context = VehicleContext(link, settings, simulation)
        self._link, self._session, self._settings = link, link.session, settings
        self._chosen = link.session.system is not None
        self._loaded: _Loaded | None = None
        self._working = threading.Lock()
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
        with self._link.lock:
            return status_of(self._session)

    def health(self) -> Health:
        with self._link.lock:
            return health_of(self._link, self._context.fault)

    def wait_ready(self, *, cancelled: CancelCheck = never) -> Status:
        """Until it has a home and its own checks allow arming."""
        self._connect(cancelled)
        text_mark = self._session.listener.text_count
        seconds = BOOT_S if self.simulated else READY_S
        if not self._await(lambda: self._session.telemetry.ready, seconds, cancelled):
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
            return self._upload(mission, FlightRules.of(mission, site), progress, cancelled)[1]

    def launch(
        self,
        mission: Mission,
        site: Site | FlightRules | None = None,
        *,
        log: Path,
        progress: Progress = silent,
        cancelled: CancelCheck = never,
    ) -> Flight:
        """Uploads, arms and starts. Once the start is commanded, `cancelled` is not asked again."""
        if not self.simulated:
            preflight.require_consent(self._settings)
        rules, session = FlightRules.of(mission, site), self._session
        with self._exclusive():
            loaded, warnings = self._upload(mission, rules, progress, cancelled, to_fly=True)
            self._loaded = None
            # Its checks are for its present mode, so where they go on failing, the start decides.
            self._await(lambda: session.telemetry.ready or cancelled(), READY_S, never)
            if cancelled():
                raise Cancelled("Cancelled. The vehicle holds the new mission, and was not armed.")
            path = loaded.tlog.open(Path(log))
            progress("Starting the mission", 0)
            try:
                with self._link.lock:
                    session.record = loaded.tlog.add
                    if self.simulated:
                        loaded.tlog.note(f"Simulated: {self.simulated}", session.encoder)
                    commands.request_home(session)
                self._link.run(partial(loading.start, ids=loaded.ids))
                self.flight = Flight(
                    self._context, loaded.mission, rules, warnings, loaded.tlog, path
                )
            except BaseException:
                with self._link.lock:
                    session.record = None
                    loaded.tlog.close()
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

    def _upload(
        self,
        mission: Mission,
        rules: FlightRules,
        progress: Progress,
        cancelled: CancelCheck,
        to_fly: bool = False,
    ) -> tuple[_Loaded, tuple[str, ...]]:
        session, given = self._session, mission
        progress("Checking the mission", 0)
        verdict = rules.check(mission)
        verdict.require_safe()
        progress("Waiting for the vehicle", 0)
        self._connect(cancelled)
        preflight.require_supported(session.telemetry)
        self._ask_for_home(BOOT_S if self.simulated else READY_S if to_fly else HOME_S, cancelled)
        if to_fly and not (session.telemetry.home and session.telemetry.position):
            raise VehicleNotReady("The vehicle has no position or home. Wait for a GNSS fix.")
        self._await(lambda: session.idle, BOOT_S, cancelled)
        if self.simulated and self.flight:
            self._await(lambda: session.telemetry.battery >= 0.99, RESTART_S, cancelled)
        with self._link.lock:
            state = replace(session.telemetry)
        mission = preflight.with_home(mission, state, self._context.ground_offset_m)
        if mission is not given:
            verdict = rules.check(mission)
            verdict.require_safe()
        warnings = [
            *warnings_of(verdict),
            *preflight.home_warnings(
                state, mission, rules, self._settings, self._context.ground_offset_m
            ),
            *preflight.require_charge(state.battery, verdict, rules.vehicle),
        ]
        if not (self._loaded and self._still_holds(self._loaded, mission)):
            self._loaded = None
            self._loaded = self._transfer(mission, progress, cancelled)
        warnings += self._loaded.warnings + self._context.return_warnings(mission, verdict)
        if state.home and (depth_m := preflight.depth_m(self._context.as_sent(mission), state)) > 0:
            warnings += self._link.run(partial(loading.flat_ground, depth_m=depth_m))
        return self._loaded._replace(mission=mission), tuple(warnings)

    def _transfer(self, mission: Mission, progress: Progress, cancelled: CancelCheck) -> _Loaded:
        session, context, clear = self._session, self._context, self._settings.clear_fence
        run = partial(self._link.run, progress=progress, cancelled=cancelled)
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
        try:
            warnings += run(
                partial(loading.load, mission=context.as_sent(mission), clear_fence=clear)
            )
        finally:
            session.record = None
        state = session.telemetry
        return _Loaded(mission, (state.mission_id, state.fence_id), warnings, tlog)

    def _still_holds(self, loaded: _Loaded, mission: Mission) -> bool:
        state, items = self._session.telemetry, wire_items(self._context.as_sent(mission))
        return (
            (loaded.mission.fence, loaded.mission.rally) == (mission.fence, mission.rally)
            and (state.mission_id, state.fence_id) == loaded.ids
            and state.mission_id == checksum(items)
            and state.mission_state != MissionState.NONE
            and state.item == 0
        )

    def _await(
        self, condition: Callable[[], object], seconds: float, cancelled: CancelCheck
    ) -> bool:
        deadline = self._session.clock() + seconds
        while not condition():
            if cancelled():
                raise Cancelled("Cancelled. No mission was sent to the vehicle.")
            if self._context.fault or self._link.closed:
                raise NoVehicle(
                    f"There is no vehicle: {self._context.fault or 'the link is closed'}."
                )
            if self._session.clock() > deadline:
                return False
            self._link.pause()
        return True

    def _connect(self, cancelled: CancelCheck) -> None:
        session, link = self._session, self._link
        seconds = (
            BOOT_S if self.simulated and not session.packets else self._settings.connect_timeout_s
        )
        if not self._await(
            lambda: session.connected and not self._context.fault, seconds, cancelled
        ):
            raise NoVehicle(self._explain_silence(seconds))
        if not self._chosen:  # every autopilot has had its turn after one heartbeat's time
            self._await(
                lambda: session.clock() > session.connected_at + 1.1 * HEARTBEAT_S, 2, cancelled
            )
            with link.lock:
                systems = sorted(session.autopilots)
            if len(systems) > 1:
                raise SeveralVehicles(
                    f"The link carries vehicles {', '.join(map(str, systems))}. Choose one with "
                    "--system-id or link.system_id."
                )

    def _explain_silence(self, seconds: float) -> str:
        health, session = self.health(), self._session
        with self._link.lock:
            others = sorted(session.autopilots - {session.system})
        if others:
            clue = f"System {session.system} was asked for; there is {', '.join(map(str, others))}."
        elif health.fault:
            clue = f"The line is down: {health.fault}."
        elif health.bad_bytes and not health.packets:
            clue = "What arrives is not MAVLink: check the baud rate."
        else:
            clue = "Check that it is on and sends here; PX4 SITL sends to udpin:127.0.0.1:14540."
        return (
            f"No vehicle was heard on {self._settings.url or 'the link'} in {seconds:g} s. {clue}"
        )

    def _ask_for_home(self, seconds: float, cancelled: CancelCheck) -> None:
        session = self._session
        if session.telemetry.home is None:
            with self._link.lock:
                commands.request_home(session)
        self._await(lambda: session.telemetry.home, seconds, cancelled)
        rest_s = HOME_S if session.loss else 1.0
        self._await(
            lambda: session.telemetry.position and session.telemetry.battery >= 0, rest_s, cancelled
        )

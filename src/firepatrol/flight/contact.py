"""Making contact with a vehicle, and waiting for what must be known of it before an upload."""

from collections.abc import Callable

from firepatrol.core.errors import Cancelled
from firepatrol.core.progress import CancelCheck
from firepatrol.flight.status import health_of
from firepatrol.flight.vehicle_context import VehicleContext
from firepatrol.mavlink import commands
from firepatrol.mavlink.codec import mavlink
from firepatrol.mavlink.errors import NoVehicle, SeveralVehicles
from firepatrol.mavlink.session import HEARTBEAT_S

BOOT_S = 120.0  # for a simulator on a busy machine
HOME_S = 6.0
READY_S = 30.0
REPORT_S = 15.0  # a radio of 1200 bytes a second spaces its reports this far apart


class Contact:
    def __init__(self, context: VehicleContext) -> None:
        self._context, self._link, self._session = context, context.link, context.link.session
        self._chosen = self._session.system is not None

    def wait(self, condition: Callable[[], object], seconds: float, cancelled: CancelCheck) -> bool:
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

    def connect(self, cancelled: CancelCheck) -> None:
        session, context = self._session, self._context
        booting = context.simulation and not session.packets
        seconds = BOOT_S if booting else context.settings.connect_timeout_s
        if not self.wait(lambda: session.connected and not context.fault, seconds, cancelled):
            raise NoVehicle(self._explain_silence(seconds))
        if not self._chosen:  # every autopilot has had its turn after one heartbeat's time
            heard_all_at = session.connected_at + 1.1 * HEARTBEAT_S
            self.wait(lambda: session.clock() > heard_all_at, 2, cancelled)
            with self._link.lock:
                systems = sorted(session.autopilots)
            if len(systems) > 1:
                raise SeveralVehicles(
                    f"The link carries vehicles {', '.join(map(str, systems))}. Choose one with "
                    "--system-id or link.system_id."
                )

    def ask_for_state(self, to_fly: bool, cancelled: CancelCheck) -> None:
        """Its home, position, battery and version. What it does not tell in time stays unknown."""
        session = self._session
        home_s = BOOT_S if self._context.simulation else READY_S if to_fly else HOME_S
        self._ask(mavlink.MAVLINK_MSG_ID_HOME_POSITION, "home", home_s, cancelled)
        self.wait(lambda: session.idle, BOOT_S, cancelled)
        if session.telemetry.home:  # PX4 v1.15 sets it before it has a position estimate
            seconds = max(home_s, REPORT_S)
            self._ask(mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, "position", seconds, cancelled)
        self._ask(mavlink.MAVLINK_MSG_ID_SYS_STATUS, "knows_battery", REPORT_S, cancelled)
        self._ask(mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION, "version", REPORT_S, cancelled)

    def _ask(self, message_id: int, field: str, seconds: float, cancelled: CancelCheck) -> None:
        session = self._session
        deadline = session.clock() + seconds
        while not getattr(session.telemetry, field) and session.clock() < deadline:
            with self._link.lock:
                if session.idle:  # a command would get lost among those of another exchange
                    commands.request_message(session, message_id)
            self.wait(lambda: getattr(session.telemetry, field), commands.REPLY_S, cancelled)

    def _explain_silence(self, seconds: float) -> str:
        session = self._session
        with self._link.lock:
            health = health_of(self._link, self._context.fault)
            others = sorted(session.autopilots - {session.system})
        if others:
            clue = f"System {session.system} was asked for; there is {', '.join(map(str, others))}."
        elif health.fault:
            clue = f"The line is down: {health.fault}."
        elif health.bad_bytes and not health.packets:
            clue = "What arrives is not MAVLink: check the baud rate."
        else:
            clue = "Check that it is on and sends here; PX4 SITL sends to udpin:127.0.0.1:14540."
        place = self._context.settings.url or "the link"
        return f"No vehicle was heard on {place} in {seconds:g} s. {clue}"

"""What one vehicle last reported."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from firepatrol.autopilot.px4.modes import HOLD, MISSION
from firepatrol.geo.frame import Position
from firepatrol.mavlink.codec import EVENT, Packet, mavlink
from firepatrol.mavlink.flight_stacks import PX4, STACKS, FlightStack
from firepatrol.mavlink.reasons import REFUSAL_TEXTS, refusal_event

_PREARM_CHECK = 1 << 28
_REORDER_S = 2.0  # no packet comes this long after one that was sent later


class MissionState(IntEnum):
    """MISSION_STATE. NONE also stands for a mission that was judged unflyable."""

    UNKNOWN = 0
    NONE = 1
    COMPLETE = 5


class Text(NamedTuple):
    number: int  # counts from 1
    severity: int
    text: str


@dataclass
class Telemetry:
    """Times that end in `_at` are on the link's clock. NaN and None mean not known."""

    heard_at: float = -math.inf
    autopilot: int | None = None
    airframe: int | None = None
    heartbeat_at: float = -math.inf
    version: tuple[int, int, int] | None = None
    mode: str = ""
    armed: bool = False
    system_status: int = mavlink.MAV_STATE_UNINIT
    landed_state: int = mavlink.MAV_LANDED_STATE_UNDEFINED
    checks_pass: bool = False
    status_at: float = -math.inf  # of the last SYS_STATUS, which carries the battery
    battery: float = math.nan
    voltage_v: float = math.nan

    time_s: float = math.nan  # the autopilot's clock
    position_at: float = -math.inf
    position: Position | None = None
    amsl_m: float = math.nan
    ground_speed_m_s: float = math.nan
    climb_m_s: float = math.nan
    heading_deg: float = math.nan
    geoid_m: float = math.nan  # sea level above the ellipsoid
    home: Position | None = None
    home_amsl_m: float = math.nan

    reports: int = 0  # counts MISSION_CURRENT
    seq: int = 0  # the current item, as the vehicle numbers it
    item: int = 0  # the same, as an index into the mission
    reached: int = -1
    items: int | None = None
    mission_state: int = MissionState.UNKNOWN
    mission_id: int = 0
    fence_id: int = 0

    @property
    def stack(self) -> FlightStack:
        return STACKS.get(self.autopilot, PX4)

    @property
    def knows_battery(self) -> bool:
        return not math.isnan(self.battery)

    @property
    def on_mission(self) -> bool:
        return self.mode == MISSION

    @property
    def holding(self) -> bool:
        return self.mode == HOLD

    @property
    def in_air(self) -> bool:
        if self.landed_state == mavlink.MAV_LANDED_STATE_UNDEFINED:
            return self.armed and self.amsl_m - self.home_amsl_m > 2
        return bool(self.landed_state != mavlink.MAV_LANDED_STATE_ON_GROUND)

    @property
    def failsafe(self) -> bool:
        """A failsafe has taken control."""
        if self.stack.critical_on_mission and self.on_mission:
            return False
        return self.system_status in (mavlink.MAV_STATE_CRITICAL, mavlink.MAV_STATE_EMERGENCY)

    @property
    def terminated(self) -> bool:
        return bool(self.system_status == mavlink.MAV_STATE_FLIGHT_TERMINATION)

    @property
    def flying_mission(self) -> bool:
        """Nobody has taken over: neither a pilot nor a failsafe."""
        return self.armed and self.on_mission and not self.failsafe

    @property
    def ready(self) -> bool:
        # ArduPilot stands by whenever it is on the ground, fit to fly or not.
        standby = self.stack is PX4 and self.system_status == mavlink.MAV_STATE_STANDBY
        fit = self.checks_pass or standby
        return self.home is not None and self.position is not None and fit


class Listener:
    """Keeps a `Telemetry` and the latest texts up to date."""

    def __init__(self) -> None:
        self.telemetry = Telemetry()
        self.reboots = 0
        self.text_count = 0
        self.refusals = 0  # counts the reasons that it gave for not flying a mission
        self.moved_items: dict[int, int] = {}  # by seq, for items stored out of their order
        self._texts: deque[Text] = deque(maxlen=100)
        self._pieces: dict[int, str] = {}
        self._readers: dict[int, Callable[[Packet], None]] = {
            mavlink.MAVLINK_MSG_ID_HEARTBEAT: self._heartbeat,
            mavlink.MAVLINK_MSG_ID_SYS_STATUS: self._sys_status,
            mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._landed_state,
            mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: self._position,
            mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: self._gnss,
            mavlink.MAVLINK_MSG_ID_HOME_POSITION: self._home,
            mavlink.MAVLINK_MSG_ID_MISSION_CURRENT: self._current,
            mavlink.MAVLINK_MSG_ID_STATUSTEXT: self._statustext,
            mavlink.MAVLINK_MSG_ID_MISSION_ITEM_REACHED: self._reached,
            mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION: self._version,
            EVENT: self._event,
        }

    def hear(self, packet: Packet, now: float) -> None:
        self.telemetry.heard_at = now
        if reader := self._readers.get(packet.id):
            reader(packet)

    def warnings_since(self, count: int) -> list[str]:
        """What the vehicle has complained of since `text_count` stood at `count`, each once."""
        worst = mavlink.MAV_SEVERITY_WARNING
        texts = (t.text for t in self._texts if t.number > count and t.severity <= worst)
        return list(dict.fromkeys(texts))

    def _heartbeat(self, packet: Packet) -> None:
        state, message = self.telemetry, packet.message
        state.heartbeat_at = state.heard_at
        state.autopilot, state.airframe = message.autopilot, message.type
        state.armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        state.system_status = message.system_status
        state.mode = state.stack.firmware.mode_name(message.custom_mode)

    def _sys_status(self, packet: Packet) -> None:
        state, message = self.telemetry, packet.message
        state.status_at = state.heard_at
        state.checks_pass = bool(message.onboard_control_sensors_health & _PREARM_CHECK)
        percent, millivolts = message.battery_remaining, message.voltage_battery
        state.battery = percent / 100 if 0 <= percent <= 100 else math.nan
        state.voltage_v = millivolts / 1000 if millivolts != 0xFFFF else math.nan

    def _landed_state(self, packet: Packet) -> None:
        self.telemetry.landed_state = packet.message.landed_state

    def _position(self, packet: Packet) -> None:
        state, message = self.telemetry, packet.message
        if message.time_boot_ms / 1000 < state.time_s:
            if state.heard_at - state.position_at < _REORDER_S:
                return
            self.reboots += 1
            state = self.telemetry = Telemetry(state.heard_at, state.autopilot, state.airframe)
        state.time_s, state.position_at = message.time_boot_ms / 1000, state.heard_at
        state.position, state.amsl_m = _place(message.lat, message.lon), message.alt / 1000
        state.ground_speed_m_s = math.hypot(message.vx, message.vy) / 100
        state.climb_m_s = -message.vz / 100
        state.heading_deg = message.hdg / 100 if message.hdg != 0xFFFF else math.nan

    def _gnss(self, packet: Packet) -> None:
        if (message := packet.message).alt_ellipsoid:
            self.telemetry.geoid_m = (message.alt_ellipsoid - message.alt) / 1000

    def _home(self, packet: Packet) -> None:
        state, message = self.telemetry, packet.message
        state.home = _place(message.latitude, message.longitude)
        state.home_amsl_m = message.altitude / 1000 if state.home else math.nan

    def _current(self, packet: Packet) -> None:
        """The one source of progress: MISSION_ITEM_REACHED is both repeated and skipped."""
        state, message = self.telemetry, packet.message
        state.reports += 1
        state.seq, state.item = message.seq, self._index(message.seq)
        state.mission_id, state.fence_id = packet.u32(6), packet.u32(10)
        state.items = {0: None, 0xFFFF: 0}.get(message.total, message.total)
        state.mission_state = message.mission_state

    def _reached(self, packet: Packet) -> None:
        self.telemetry.reached = self._index(packet.message.seq)

    def _index(self, seq: int) -> int:
        return self.moved_items.get(seq, max(seq - self.telemetry.stack.first_seq, 0))

    def _version(self, packet: Packet) -> None:
        major, minor, patch, _ = packet.message.flight_sw_version.to_bytes(4, "big")
        self.telemetry.version = major, minor, patch

    def _statustext(self, packet: Packet) -> None:
        message, piece = packet.message, packet.payload[1:51].split(b"\0")[0]
        text = self._pieces.pop(message.id, "") + piece.decode(errors="replace")
        if message.id and len(piece) == 50:
            self._pieces = {message.id: text[-500:]}
        else:
            self.refusals += text.startswith(REFUSAL_TEXTS)
            self._note(message.severity, text.strip())

    def _event(self, packet: Packet) -> None:
        if text := refusal_event(packet):
            self.refusals += 1
            self._note(mavlink.MAV_SEVERITY_ERROR, text)

    def _note(self, severity: int, text: str) -> None:
        self.text_count += 1
        self._texts.append(Text(self.text_count, severity, text))


def _place(lat: int, lon: int) -> Position | None:
    known = (lat or lon) and abs(lat) <= 90e7 and abs(lon) <= 180e7
    return Position(lat / 1e7, lon / 1e7) if known else None

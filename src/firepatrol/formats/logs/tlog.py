"""Telemetry logs, as QGroundControl, Mission Planner, MAVProxy and firepatrol write them."""

import math
import mmap
import struct
from array import array
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from firepatrol.autopilot.px4.modes import heartbeat_mode
from firepatrol.core.arrays import Floats
from firepatrol.core.progress import Progress
from firepatrol.formats.logs import transfers
from firepatrol.formats.logs.attitude import gimbal_angles, yaw_is_from_north
from firepatrol.formats.logs.errors import UnreadableLog
from firepatrol.formats.logs.fixes import consistent_stamps, plausible
from firepatrol.formats.logs.recording import PLAUSIBLE_UTC_S, Recording, version_text
from firepatrol.formats.logs.series import Series
from firepatrol.formats.logs.tlog_records import TlogRecords, fields
from firepatrol.mavlink.codec import mavlink
from firepatrol.mission.track import runs_of

POSITION = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
RAW_GPS = mavlink.MAVLINK_MSG_ID_GPS_RAW_INT
# Time, latitude, longitude, altitude, height above home and, after the velocity, heading.
POSITION_FIELDS = struct.Struct("<I4i6xH")
UNKNOWN = 65535
# These may come from a camera or a gimbal. All else counts only from the autopilot itself.
FROM_ANY_COMPONENT = {
    mavlink.MAVLINK_MSG_ID_STATUSTEXT,
    mavlink.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS,
    mavlink.MAVLINK_MSG_ID_MOUNT_ORIENTATION,
}
AUTOPILOTS = {mavlink.MAV_AUTOPILOT_PX4: "PX4", mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: "ArduPilot"}
SIMULATED = "Simulated: "
# What firepatrol itself writes into a log, as the ground station.
NOTES = ("Cancelled", "Failsafes: ", "Hotspot", "Monitor: ", "Replan", "Warning: ", SIMULATED)
REBOOT_S = 5.0  # a clock that steps back further than this has restarted


class _Vehicle:
    """Collects what one system says. Each message has a method of its name."""

    def __init__(self) -> None:
        self.recording = Recording()
        self.transfers = transfers.Transfers(self.recording)
        self.component: int | None = None  # of the autopilot, once it is known
        self.positions = array("d")  # offset, stamp, then POSITION_FIELDS
        self.raw_gps = array("d")  # the same from the bare GPS
        self._boot_utc_s = np.nan
        self._ranks: dict[str, int] = {}
        self._text = (0, b"")

    def heartbeat(self, key: int, message: dict[str, Any]) -> None:
        recording, state = self.recording, message["system_status"]
        recording.autopilot = AUTOPILOTS.get(message["autopilot"], "unknown")
        recording.armed.add(key, bool(message["base_mode"] & mavlink.MAV_MODE_FLAG_SAFETY_ARMED))
        recording.failsafe.add(
            key, state in (mavlink.MAV_STATE_CRITICAL, mavlink.MAV_STATE_EMERGENCY)
        )
        mode = heartbeat_mode(recording.autopilot, message["type"], message["custom_mode"])
        recording.mode.add(key, mode)
        if state == mavlink.MAV_STATE_FLIGHT_TERMINATION and recording.armed.values[-1]:
            recording.texts.append((key, 0, "The autopilot terminated the flight"))

    def extended_sys_state(self, key: int, message: dict[str, Any]) -> None:
        if state := message["landed_state"]:
            self.recording.airborne.add(key, state != mavlink.MAV_LANDED_STATE_ON_GROUND)

    def simstate(self, key: int, message: dict[str, Any]) -> None:
        self.recording.simulated = "ArduPilot SITL"

    def autopilot_version(self, key: int, message: dict[str, Any]) -> None:
        self.recording.version = version_text(message["flight_sw_version"])

    def sys_status(self, key: int, message: dict[str, Any]) -> None:
        self._add_battery(key, message, message["voltage_battery"], rank=0)

    def battery_status(self, key: int, message: dict[str, Any]) -> None:
        cells = (message[f"voltages{cell}"] for cell in range(10))
        millivolts = sum(cell for cell in cells if cell != UNKNOWN)
        self._add_battery(key, message, millivolts, rank=1 + message["id"])

    def _add_battery(self, key: int, message: dict[str, Any], millivolts: int, rank: int) -> None:
        left, centiamps = message["battery_remaining"], message["current_battery"]
        if 0 <= left <= 100:
            self._add("battery", rank, key, left / 100)
        if centiamps >= 0:
            self._add("current_a", rank, key, centiamps / 100)
        if millivolts not in (0, UNKNOWN):
            self._add("voltage_v", rank, key, millivolts / 1e3)

    def gimbal_device_attitude_status(self, key: int, message: dict[str, Any]) -> None:
        q = [message[f"q{part}"] for part in range(4)]
        if abs(math.hypot(*q) - 1) < 0.1:
            pitch, yaw = map(float, gimbal_angles(*q))
            from_north = yaw_is_from_north(message["flags"])
            self._add_gimbal(key, pitch, yaw, from_north, rank=message["gimbal_device_id"])

    def mount_orientation(self, key: int, message: dict[str, Any]) -> None:
        self._add_gimbal(key, message["pitch"], message["yaw"], False, rank=256)

    def mount_status(self, key: int, message: dict[str, Any]) -> None:
        pitch, yaw = message["pointing_a"] / 100, message["pointing_c"] / 100
        self._add_gimbal(key, pitch, yaw, False, rank=257)

    def _add_gimbal(self, key: int, pitch: float, yaw: float, from_north: bool, rank: int) -> None:
        if abs(pitch) <= 180 and abs(yaw) <= 360:
            self._add("gimbal_pitch_deg", rank, key, pitch)
            self._add("gimbal_yaw_deg", rank, key, yaw)
            self._add("gimbal_from_north", rank, key, from_north)

    def _add(self, series: str, rank: int, key: int, value: float) -> None:
        """Several messages or devices tell the same thing. The one of lowest rank is kept."""
        if rank < self._ranks.get(series, math.inf):
            self._ranks[series] = rank
            setattr(self.recording, series, Series())
        if rank == self._ranks[series]:
            getattr(self.recording, series).add(key, value)

    def mission_current(self, key: int, message: dict[str, Any]) -> None:
        self.recording.item.add(key, message["seq"])

    def home_position(self, key: int, message: dict[str, Any]) -> None:
        lat, lon = message["latitude"] / 1e7, message["longitude"] / 1e7
        if (lat or lon) and abs(lat) <= 90 and abs(lon) <= 180:
            self.recording.home.add(key, (lat, lon, message["altitude"] / 1e3))

    def system_time(self, key: int, message: dict[str, Any]) -> None:
        if PLAUSIBLE_UTC_S[0] < message["time_unix_usec"] / 1e6 < PLAUSIBLE_UTC_S[1]:
            self._boot_utc_s = message["time_unix_usec"] / 1e6 - message["time_boot_ms"] / 1e3

    def statustext(self, key: int, message: dict[str, Any]) -> None:
        texts, piece = self.recording.texts, message["text"].split(b"\0")[0]
        number, start = self._text
        if message["chunk_seq"] and message["id"] == number and texts:
            key, piece = int(texts.pop()[0]), start + piece
        self._text = (message["id"], piece)
        texts.append((key, message["severity"], piece.decode(errors="replace")))

    def finish(self) -> Recording:
        recording = self.recording
        rows = _with_known_altitude(np.array(self.positions).reshape(-1, 8))
        if not len(rows):
            rows = np.array(self.raw_gps).reshape(-1, 8)
        if not len(rows):
            return recording
        key, stamps, boot_s = rows[:, 0], rows[:, 1], rows[:, 2] / 1e3
        place, utc_s = rows[:, 3:6] / (1e7, 1e7, 1e3), _repaired_stamps(stamps)
        time_s = _across_reboots(boot_s, utc_s) if np.ptp(boot_s) else stamps
        if np.isnan(utc_s[0]):
            utc_s = self._boot_utc_s + boot_s[-1] + time_s - time_s[-1]
        recording.fixes = np.column_stack([key, time_s, utc_s, place])
        recording.heading_deg = Series.within(key, rows[:, 7] / 100, 0, 360)
        if not recording.home.values:  # older autopilots send none, and set it on arming
            armed = recording.armed.at(key, False)
            for row in (0, *(rows.start for rows in runs_of(armed))):
                lat, lon, amsl_m = place[row].tolist()
                recording.home.add(key[row], (lat, lon, amsl_m - rows[row, 6] / 1e3))
        return recording


def _with_known_altitude(rows: Floats) -> Floats:
    """Until ArduPilot has a home, it gives the height above its start as the altitude."""
    rows = rows[plausible(rows[:, 3:5] / 1e7, rows[:, 5] / 1e3)]
    home_mm = np.abs(rows[:, 5] - rows[:, 6])
    return rows[home_mm > 0] if home_mm.max(initial=0) > 10_000 else rows


def _repaired_stamps(stamps: Floats) -> Floats:
    """Damaged stamps are interpolated. NaN where the recording computer had no clock."""
    good = np.flatnonzero((stamps > PLAUSIBLE_UTC_S[0]) & (stamps < PLAUSIBLE_UTC_S[1]))
    if 2 * len(good) < len(stamps):
        return np.full(len(stamps), np.nan)
    good = good[consistent_stamps(stamps[good])]
    return np.interp(np.arange(len(stamps)), good, stamps[good])


def _across_reboots(boot_s: Floats, utc_s: Floats) -> Floats:
    """The vehicle's clock starts again when its battery is changed."""
    step, recorded = np.diff(boot_s), np.nan_to_num(np.diff(utc_s))
    # After a short first run the new clock may already be ahead of the old one.
    restarted = (step < -REBOOT_S) | (recorded > np.maximum(step, 0) + 60)
    step = np.where(restarted, np.maximum(recorded, 0.1), step)
    return np.concatenate([[0], np.cumsum(step)])


_METHODS = {
    number: method
    for number, kind in mavlink.mavlink_map.items()
    if (method := getattr(_Vehicle, kind.msgname.lower(), None))
}


def read_tlog(path: Path, progress: Progress) -> list[Recording]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        records = TlogRecords(data, {POSITION, RAW_GPS, *_METHODS, *transfers.MESSAGES}, progress)
        systems = _by_system(records)
        if not records.found:
            raise UnreadableLog(
                f"{path} is neither a telemetry log nor an onboard log. Give a .tlog, PX4's .ulg "
                "or ArduPilot's .bin."
            )
    recordings = {number: system.finish() for number, system in sorted(systems.items())}
    stations = [one for one in recordings.values() if not len(one.fixes)]
    notes = [note for one in stations for note in one.texts if note[2].startswith(NOTES)]
    for number, recording in recordings.items():
        recording.system_id = number
        if len(recording.fixes):
            recording.texts += notes
        for _, _, text in recording.texts:
            if text.startswith(SIMULATED):
                recording.simulated = text.removeprefix(SIMULATED)
        if records.damaged:
            recording.remarks.append(f"Damaged packets in the log were skipped: {records.damaged}.")
        if records.cut_short:
            recording.remarks.append("The log is cut short: it ends in the middle of a packet.")
    return list(recordings.values())


def _by_system(records: TlogRecords) -> dict[int, _Vehicle]:
    systems: dict[int, _Vehicle] = defaultdict(_Vehicle)
    stations = set()
    for key, packet in records:
        message_id, number, component = packet.id, packet.system, packet.component
        system = systems[number]
        if message_id == POSITION:
            if system.component in (None, component):
                head = POSITION_FIELDS.unpack_from(
                    packet.payload.ljust(POSITION_FIELDS.size, b"\0")
                )
                system.positions.extend((key, records.stamp_s(key), *head))
            continue
        message = fields(packet)
        if message_id in transfers.MESSAGES:
            if system.component == component or (system.component is None and component == 1):
                system.transfers.add(key, message_id, message, from_vehicle=True)
            systems[message["target_system"]].transfers.add(key, message_id, message, False)
        elif message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            if message["type"] == mavlink.MAV_TYPE_GCS:
                stations.add(number)
            elif message["autopilot"] != mavlink.MAV_AUTOPILOT_INVALID:  # not a camera or gimbal
                system.component = component
                system.heartbeat(key, message)
        elif message_id == RAW_GPS:
            if message["fix_type"] >= mavlink.GPS_FIX_TYPE_3D_FIX:
                place = message["lat"], message["lon"], message["alt"], 0, UNKNOWN
                time_ms = message["time_usec"] / 1e3
                system.raw_gps.extend((key, records.stamp_s(key), time_ms, *place))
        elif message_id in FROM_ANY_COMPONENT or system.component in (None, component):
            _METHODS[message_id](system, key, message)
    for number in stations:
        if systems[number].component is None:  # a station may send its own place, to be followed
            del systems[number].positions[:], systems[number].raw_gps[:]
    return systems

"""ArduPilot's onboard .bin logs, which its docs call DataFlash logs."""

import mmap
import re
from pathlib import Path

import numpy as np

from firepatrol.autopilot.px4.modes import heartbeat_mode
from firepatrol.core.arrays import Floats
from firepatrol.core.progress import Progress
from firepatrol.formats.logs.dataflash_messages import DataflashMessages, Table
from firepatrol.formats.logs.fixes import plausible
from firepatrol.formats.logs.recording import MOST_AMPS, MOST_VOLTS, PLAUSIBLE_UTC_S, Recording
from firepatrol.formats.logs.series import Series
from firepatrol.formats.logs.transfers import add_mission
from firepatrol.mavlink.codec import mavlink
from firepatrol.mission.items import ABOVE_HOME, Item

SAMPLED = ("POS", "GPS", "ATT", "BAT", "MNT", "SIM")
WHOLE = ("ARM", "CMD", "ERR", "EV", "MODE", "MSG", "ORGN", "PARM")
ARMED, DISARMED, LAND_COMPLETE, NOT_LANDED = 10, 11, 18, 28  # in EV
HOME = 1  # in ORGN; the other type is the estimator's origin
# The subsystems of ERR. Its code is 0 when the trouble is over.
RC_LOST, STATION_LOST, CRASH_CHECK = 5, 8, 12
FAILSAFES = (RC_LOST, 6, STATION_LOST, 9, 17, 20, 23, 26, 29, 31)
GPS_EPOCH_S = 315_964_800 - 18  # less the leap seconds since
WEEK_S = 604_800
AIRFRAMES = {
    "Copter": mavlink.MAV_TYPE_QUADROTOR,
    "Plane": mavlink.MAV_TYPE_FIXED_WING,
    "Rover": mavlink.MAV_TYPE_GROUND_ROVER,
}

_BANNER = re.compile(r"(?:Ardu|APM:)(Copter|Plane|Rover) V(\d+\.\d+[\w.-]*)")
_ITEM = re.compile(r"Mission: (\d{1,5}) ")


def read_dataflash(path: Path, progress: Progress) -> Recording:
    messages = DataflashMessages(SAMPLED, WHOLE)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        tables = messages.read(data, progress)
    recording = Recording(autopilot="ArduPilot", onboard=True)
    recording.simulated = "ArduPilot SITL" if "SIM" in tables else None
    with np.errstate(invalid="ignore", over="ignore"):  # damaged records hold any bits at all
        recording.fixes = _fixes(tables)
        airframe = _add_texts(recording, tables)
        _add_states(recording, tables, airframe)
        _add_errors(recording, tables)
        _add_measurements(recording, tables)
        _add_missions(recording, tables)
    if messages.damaged:
        recording.remarks.append("Parts of the log are damaged and were skipped.")
    if messages.cut_short:
        recording.remarks.append("The log is cut short: it ends in the middle of a message.")
    if messages.too_long:
        recording.remarks.append("The log is longer than can be read, so its end is left out.")
    return recording


def _columns(tables: dict[str, Table], kind: str, *names: str) -> list[np.ndarray]:
    """Seconds, then the named columns of the first instance. All are empty if one is missing."""
    table = tables.get(kind, {})
    if not set(names) <= table.keys():
        return [np.zeros(0)] * (1 + len(names))
    instance = next((table[name] for name in ("I", "Inst", "Instance") if name in table), None)
    rows = slice(None) if instance is None else instance == instance.min()
    return [table["TimeUS"][rows] / 1e6, *(table[name][rows] for name in names)]


def _places(time_s: Floats, *place: Floats) -> Floats:
    rows = np.column_stack([time_s, *place])
    return rows[plausible(rows[:, 1:3], rows[:, 3])]


def _fixes(tables: dict[str, Table]) -> Floats:
    rows = _places(*_columns(tables, "POS", "Lat", "Lng", "Alt"))
    gps = np.array(_columns(tables, "GPS", "Lat", "Lng", "Alt", "GWk", "GMS", "Status"))
    gps_s, *place, week, week_ms, _ = gps[:, gps[-1] >= mavlink.GPS_FIX_TYPE_3D_FIX]
    if not len(rows):
        rows = _places(gps_s, *place)
    boots_s = GPS_EPOCH_S + WEEK_S * week + week_ms / 1e3 - gps_s
    boots_s = boots_s[(boots_s > PLAUSIBLE_UTC_S[0]) & (boots_s < PLAUSIBLE_UTC_S[1])]
    time_s, boot_s = rows[:, 0], np.median(boots_s) if len(boots_s) else np.nan
    return np.column_stack([time_s, time_s, time_s + boot_s, rows[:, 1:]])


def _add_texts(recording: Recording, tables: dict[str, Table]) -> int:
    """Returns the MAV_TYPE that the firmware's name stands for."""
    airframe = AIRFRAMES["Copter"]
    for time_s, raw in zip(*_columns(tables, "MSG", "Message"), strict=True):
        text = raw.split(b"\0")[0].decode(errors="replace")
        recording.texts.append((float(time_s), mavlink.MAV_SEVERITY_INFO, text))  # none is logged
        if banner := _BANNER.match(text):
            airframe, recording.version = AIRFRAMES[banner[1]], banner[2]
        elif item := _ITEM.match(text):
            recording.item.add(time_s, int(item[1]))
    _, names, values = _columns(tables, "PARM", "Name", "Value")
    for name, value in zip(names.tolist(), values.tolist(), strict=True):
        if name in (b"SYSID_THISMAV", b"MAV_SYSID") and 1 <= value <= 255:
            recording.system_id = int(value)
    return int(airframe)


def _switched(time_s: Floats, on: np.ndarray) -> Series:
    """Only changes are logged, so before the first the state was the other one."""
    series = Series.of(time_s, on)
    return Series([0, *series.keys], [not on[0], *series.values]) if len(on) else series


def _add_states(recording: Recording, tables: dict[str, Table], airframe: int) -> None:
    time_s, event = _columns(tables, "EV", "Id")
    rows = np.isin(event, (NOT_LANDED, LAND_COMPLETE))
    if NOT_LANDED in event:  # or the log began in the air, and the track must tell
        recording.airborne = _switched(time_s[rows], event[rows] == NOT_LANDED)
    rows = np.isin(event, (ARMED, DISARMED))
    recording.armed = _switched(time_s[rows], event[rows] == ARMED)
    if not rows.any():
        time_s, state = _columns(tables, "ARM", "ArmState")
        recording.armed = _switched(time_s, state != 0)
    recording.mode = modes = Series.of(*_columns(tables, "MODE", "Mode"))
    modes.values = [heartbeat_mode("ArduPilot", airframe, mode) for mode in modes.values]
    origins = np.array(_columns(tables, "ORGN", "Lat", "Lng", "Alt", "Type"))
    for at_s, *home in _places(*origins[:-1, origins[-1] == HOME]).tolist():
        recording.home.add(at_s, tuple(home))


def _add_errors(recording: Recording, tables: dict[str, Table]) -> None:
    time_s, subsystem, code = _columns(tables, "ERR", "Subsys", "ECode")
    rows = np.isin(subsystem, FAILSAFES)
    recording.failsafe = Series.of(time_s, code != 0, rows)
    rows = np.isin(subsystem, (RC_LOST, STATION_LOST))
    lost, either = {}, []
    for link, error in zip(subsystem[rows].tolist(), code[rows].tolist(), strict=True):
        lost[link] = error != 0
        either.append(any(lost.values()))
    recording.link_lost = _switched(time_s[rows], np.array(either, bool))
    if not any(text.startswith("Crash") for _, _, text in recording.texts):
        for at_s in time_s[(subsystem == CRASH_CHECK) & (code == 1)].tolist():
            recording.texts.append((at_s, 0, "Crash: the autopilot's crash check was set off"))


def _add_measurements(recording: Recording, tables: dict[str, Table]) -> None:
    def measured(kind: str, name: str, low: float, high: float, scale: float = 1) -> Series:
        time_s, values = _columns(tables, kind, name)
        return Series.within(time_s, values.astype(float) * scale, low, high)

    recording.battery = measured("BAT", "RemPct", 0, 1, 0.01)
    recording.current_a = measured("BAT", "Curr", 0, MOST_AMPS)
    recording.voltage_v = measured("BAT", "Volt", 1, MOST_VOLTS)
    recording.heading_deg = measured("ATT", "Yaw", 0, 360)
    recording.gimbal_pitch_deg = measured("MNT", "Pitch", -180, 180)
    recording.gimbal_yaw_deg = measured("MNT", "YawB", -360, 360)


def _add_missions(recording: Recording, tables: dict[str, Table]) -> None:
    """The whole list is logged from item 0, which is home, at the start and after each upload."""
    names = ("CTot", "CNum", "CId", "Prm1", "Prm2", "Prm3", "Prm4", "Lat", "Lng", "Alt")
    rows = np.column_stack(_columns(tables, "CMD", *names))
    frames = tables.get("CMD", {}).get("Frame", np.full(len(rows), ABOVE_HOME))
    items: list[Item] = []
    for (time_s, count, number, command, *params, lat, lon, alt), frame in zip(
        rows.tolist(), frames.tolist(), strict=False
    ):
        if number == 0:
            items = []
        # Before version 4.6, each item is logged once more when it starts.
        placed = abs(lat) <= 90 and abs(lon) <= 180 and abs(alt) < 20_000
        if number == len(items) and placed and np.isfinite(count + command + frame):
            items.append(Item(int(command), int(frame), tuple(params), lat, lon, alt))
            if len(items) == count:
                add_mission(recording, time_s, items, uploaded=False)

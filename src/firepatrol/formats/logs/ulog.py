"""PX4's onboard logs, under the field names of every generation."""

import io
import math
from contextlib import redirect_stdout
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyulog import ULog

from firepatrol.autopilot.px4.modes import NAV_STATES
from firepatrol.core.arrays import Flags, Floats
from firepatrol.core.progress import Progress
from firepatrol.formats.logs.attitude import gimbal_angles, heading_of, yaw_is_from_north
from firepatrol.formats.logs.errors import UnreadableLog
from firepatrol.formats.logs.fixes import plausible
from firepatrol.formats.logs.recording import (
    MOST_AMPS,
    MOST_VOLTS,
    PLAUSIBLE_UTC_S,
    Recording,
    version_text,
)
from firepatrol.formats.logs.series import Series
from firepatrol.formats.logs.ulog_filter import UlogFilter
from firepatrol.geo.frame import WGS84
from firepatrol.mission.items import ABOVE_HOME, SEA_LEVEL, Command, Item, Mission

Topic = dict[str, NDArray[Any]]

GPS_TOPICS = ("vehicle_gps_position", "sensor_gps")
POSITIONS = ("vehicle_global_position", *GPS_TOPICS, "vehicle_local_position")  # best first
GIMBAL = "gimbal_device_attitude_status"
SAMPLED = (*POSITIONS, "battery_status", "vehicle_attitude", GIMBAL)
QUATERNION = ("q[0]", "q[1]", "q[2]", "q[3]")
STATES = (
    "home_position",
    "mission_result",
    "navigator_mission_item",
    "vehicle_land_detected",
    "vehicle_status",
)
KEYS = ("MAV_SYS_ID", "SYS_HITL", "boot_time_utc_us", "ver_hw", "ver_sw_release")
ARMED = 2
LOITERS = (17, 19, 31)


def read_ulog(path: Path, progress: Progress) -> Recording:
    thinned = UlogFilter(SAMPLED, STATES, KEYS)
    with path.open("rb") as file:
        thinned.read(file, path.stat().st_size, progress)
    try:
        with redirect_stdout(None):  # pyulog prints what it finds wrong; that becomes a remark
            log = ULog(io.BytesIO(thinned.kept))
    except Exception as error:  # its parser raises many kinds on a damaged header
        raise UnreadableLog(
            f"The ULog {path} is damaged or too new to read ({error}). Copy it from the "
            "vehicle again, or give the telemetry log."
        ) from None
    topics: dict[str, Topic] = {}
    for dataset in log.data_list:  # sorted, so the first instance of each topic wins
        if "timestamp" in dataset.data and np.any(dataset.data.get("connected", True)):
            topics.setdefault(dataset.name, dataset.data)

    system_id = log.initial_parameters.get("MAV_SYS_ID")
    recording = Recording(system_id if isinstance(system_id, int) else 1, "PX4", onboard=True)
    if isinstance(release := log.msg_info_dict.get("ver_sw_release"), int):
        recording.version = version_text(release)
    if log.msg_info_dict.get("ver_hw") in ("PX4_SITL", "SITL"):
        recording.simulated = "PX4 SITL"
    elif log.initial_parameters.get("SYS_HITL") in (1, 2):
        recording.simulated = "PX4 with simulated sensors"
    with np.errstate(invalid="ignore", over="ignore"):  # damaged records hold any bits at all
        recording.fixes = _fixes(topics, log)
        _add_states(recording, topics)
        _add_battery(recording, topics.get("battery_status", {}))
        _add_attitudes(recording, topics)
    _add_mission(recording, topics)
    recording.texts = [
        (text.timestamp / 1e6, text.log_level - ord("0"), text.message)
        for text in chain(log.logged_messages, *log.logged_messages_tagged.values())
    ]
    if thinned.damaged or log.file_corruption:
        recording.remarks.append("Parts of the log are damaged and were skipped.")
    if thinned.cut_short:
        recording.remarks.append("The log is cut short: it ends in the middle of a message.")
    return recording


def _places(topic: Topic) -> Floats:
    """Time, latitude, longitude and altitude above sea level, under each generation's names."""
    if {"latitude_deg", "longitude_deg", "altitude_msl_m"} <= topic.keys():
        place = [topic["latitude_deg"], topic["longitude_deg"], topic["altitude_msl_m"]]
    elif {"lat", "lon", "alt"} <= topic.keys():
        place = [topic["lat"], topic["lon"], topic["alt"]]
        if topic["lat"].dtype.kind == "i":
            place = [place[0] / 1e7, place[1] / 1e7, place[2] / 1e3]
    elif {"x", "y", "z", "ref_lat", "ref_lon", "ref_alt"} <= topic.keys():
        north, east = topic["x"].astype(float), topic["y"].astype(float)
        bearing, away = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
        way = (topic["ref_lon"], topic["ref_lat"], bearing, away)
        lon, lat, _ = WGS84.fwd(*(values.tolist() for values in way))
        place = [lat, lon, topic["ref_alt"] - topic["z"]]
    else:
        return np.zeros((0, 4))
    rows = np.column_stack([topic["timestamp"] / 1e6, *place])
    good = plausible(rows[:, 1:3], rows[:, 3])
    for flag in ("lat_lon_valid", "alt_valid", "valid_hpos", "xy_valid", "xy_global"):
        if flag in topic:
            good &= topic[flag] != 0
    if "fix_type" in topic:
        good &= topic["fix_type"] >= 3
    return rows[good]


def _fixes(topics: dict[str, Topic], log: ULog) -> Floats:
    for name in POSITIONS:
        rows = _places(topics.get(name, {}))
        if len(rows):
            break
    time_s = rows[:, 0]
    return np.column_stack([time_s, time_s, time_s + _boot_utc_s(topics, log), rows[:, 1:]])


def _boot_utc_s(topics: dict[str, Topic], log: ULog) -> float:
    boot_s = log.msg_info_dict.get("boot_time_utc_us", 0) / 1e6
    for gps in (topics[name] for name in GPS_TOPICS if "time_utc_usec" in topics.get(name, {})):
        told = gps["time_utc_usec"] > 0
        if told.any():
            boot_s = np.median(gps["time_utc_usec"][told] / 1e6 - gps["timestamp"][told] / 1e6)
            break
    return float(boot_s) if PLAUSIBLE_UTC_S[0] < boot_s < PLAUSIBLE_UTC_S[1] else math.nan


def _series(topic: Topic, values: NDArray[Any], good: Any = slice(None)) -> Series:
    return Series.of(topic["timestamp"] / 1e6, values, good)


def _add_states(recording: Recording, topics: dict[str, Topic]) -> None:
    if "landed" in (land := topics.get("vehicle_land_detected", {})):
        recording.airborne = _series(land, land["landed"] == 0)
    if {"arming_state", "failsafe", "nav_state"} <= (
        status := topics.get("vehicle_status", {})
    ).keys():
        recording.armed = _series(status, status["arming_state"] == ARMED)
        recording.failsafe = _series(status, status["failsafe"] != 0)
        recording.mode = modes = _series(status, status["nav_state"])
        modes.values = [NAV_STATES.get(state, f"mode {state}") for state in modes.values]
        for name in ("gcs_connection_lost", "data_link_lost"):
            if name in status and not status[name].all():  # or no station was ever there
                recording.link_lost = _series(status, status[name] != 0)
    if "seq_current" in (result := topics.get("mission_result", {})):
        recording.item = _series(result, result["seq_current"].astype(int))
    for time_s, *home in _places(topics.get("home_position", {})).tolist():
        recording.home.add(time_s, tuple(home))


def _add_battery(recording: Recording, battery: Topic) -> None:
    def measured(name: str, low: float, high: float) -> Series:
        if name not in battery:
            return Series()
        values = np.where(battery.get("connected", 1), battery[name].astype(float).round(3), np.nan)
        return Series.within(battery["timestamp"] / 1e6, values, low, high)

    recording.battery = measured("remaining", 0, 1)
    recording.current_a = measured("current_a", 0, MOST_AMPS)
    recording.voltage_v = measured("voltage_v", 1, MOST_VOLTS)


def _add_attitudes(recording: Recording, topics: dict[str, Topic]) -> None:
    attitude, local = topics.get("vehicle_attitude", {}), topics.get("vehicle_local_position", {})
    if set(QUATERNION) <= attitude.keys():
        q, good = _quaternions(attitude)
        recording.heading_deg = _series(attitude, heading_of(*q), good)
    elif (heading := local.get("heading", local.get("yaw"))) is not None:
        recording.heading_deg = Series.within(
            local["timestamp"] / 1e6, np.degrees(heading), -180.1, 360
        )
    if {*QUATERNION, "device_flags"} <= (gimbal := topics.get(GIMBAL, {})).keys():
        q, good = _quaternions(gimbal)
        from_north = yaw_is_from_north(gimbal["device_flags"].astype(int))
        recording.gimbal_pitch_deg, recording.gimbal_yaw_deg, recording.gimbal_from_north = (
            _series(gimbal, values, good) for values in (*gimbal_angles(*q), from_north)
        )


def _quaternions(topic: Topic) -> tuple[Floats, Flags]:
    """A row for each of the four parts, and which of the quaternions are rotations."""
    q = np.array([topic[part] for part in QUATERNION], float)
    return q, np.abs(np.linalg.norm(q, axis=0) - 1) < 0.1


def _add_mission(recording: Recording, topics: dict[str, Topic]) -> None:
    """A ULog holds no list of items, only each one as the navigator takes it up."""
    result = topics.get("mission_result", {})
    for name in ("mission_id", "instance_count"):
        if name in result:
            recording.mission_changes = _series(result, result[name]).keys[1:]
            break
    topic = topics.get("navigator_mission_item", {})
    names = ("nav_cmd", "latitude", "longitude", "altitude", "altitude_is_relative")
    if not set(names) <= topic.keys() or "Mission" not in recording.mode.values:
        return
    items = []
    for command, lat, lon, alt, relative in zip(*(topic[n].tolist() for n in names), strict=True):
        command = Command.WAYPOINT if command in LOITERS else command
        placed = (lat or lon) and abs(lat) <= 90 and abs(lon) <= 180 and abs(alt) < 20_000
        if placed and command in (Command.TAKEOFF, Command.WAYPOINT, Command.LAND):
            frame = ABOVE_HOME if relative else SEA_LEVEL
            items.append(Item(command, frame, lat=lat, lon=lon, alt=alt))
    if items:
        remark = "The plan is rebuilt from the waypoints that the autopilot steered for."
        recording.missions.append((0, Mission(tuple(items), None, None, remarks=(remark,))))

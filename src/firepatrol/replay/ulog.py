"""PX4's onboard logs. Only a few topics are kept, so memory does not follow the file's size."""

import io
import math
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyulog import ULog

from firepatrol.mission.items import ABOVE_HOME, SEA_LEVEL, Command, Item, Mission
from firepatrol.progress import Progress
from firepatrol.replay.fixes import believable
from firepatrol.replay.modes import NAV_STATES
from firepatrol.replay.recording import Recording, Series
from firepatrol.replay.track import UnreadableLog
from firepatrol.site.frame import Floats

Topic = dict[str, NDArray[Any]]

GPS_TOPICS = ("vehicle_gps_position", "sensor_gps")
TOPICS = (
    *GPS_TOPICS,
    "battery_status",
    "home_position",
    "mission_result",
    "navigator_mission_item",
    "vehicle_global_position",
    "vehicle_land_detected",
    "vehicle_status",
)
ARMED = 2
LOITERS = (17, 19, 31)


class _Watched(io.FileIO):
    """pyulog has no progress callback, but its reads show how far it is."""

    def __init__(self, path: Path, progress: Progress) -> None:
        super().__init__(path)
        self._size, self._progress = path.stat().st_size, progress

    def readinto(self, buffer: Any) -> int:
        self._progress("Reading the log", min(self.tell() / self._size, 1))
        return super().readinto(buffer)


def read_ulog(path: Path, progress: Progress) -> Recording:
    # pyulog prints what it finds wrong; that becomes a remark instead.
    with io.BufferedReader(_Watched(path, progress), 1 << 22) as file, redirect_stdout(None):
        try:
            log = ULog(file, list(TOPICS))
        except OSError:
            raise
        except Exception as error:  # its parser raises many kinds on a damaged header
            raise UnreadableLog(
                f"The ULog {path} is damaged or too new to read ({error}). Copy it from the "
                "vehicle again, or give the telemetry log."
            ) from None
    topics: dict[str, Topic] = {}
    for dataset in log.data_list:  # sorted, so the first instance of each topic wins
        topics.setdefault(dataset.name, dataset.data)

    recording = Recording(int(log.initial_parameters.get("MAV_SYS_ID", 1)), "PX4")
    with np.errstate(invalid="ignore", over="ignore"):  # damaged records hold any bits at all
        recording.fixes = _fixes(topics, log)
        _add_states(recording, topics)
    _add_mission(recording, topics)
    recording.texts = [
        (text.timestamp / 1e6, text.log_level - ord("0"), text.message)
        for text in log.logged_messages
    ]
    if log.file_corruption:
        recording.remarks.append("Parts of the log are damaged and were skipped.")
    return recording


def _places(topic: Topic) -> Floats:
    """Time, latitude, longitude and altitude above sea level, under each generation's names."""
    if "latitude_deg" in topic:
        place = [topic["latitude_deg"], topic["longitude_deg"], topic["altitude_msl_m"]]
    elif {"lat", "lon", "alt"} <= topic.keys():
        place = [topic["lat"], topic["lon"], topic["alt"]]
        if topic["lat"].dtype.kind == "i":
            place = [place[0] / 1e7, place[1] / 1e7, place[2] / 1e3]
    else:
        return np.zeros((0, 4))
    rows = np.column_stack([topic["timestamp"] / 1e6, *place])
    good = believable(rows[:, 1:3], rows[:, 3])
    for flag in ("lat_lon_valid", "alt_valid", "valid_hpos"):
        if flag in topic:
            good &= topic[flag] != 0
    if "fix_type" in topic:
        good &= topic["fix_type"] >= 3
    return rows[good]


def _fixes(topics: dict[str, Topic], log: ULog) -> Floats:
    """The estimator's position, or the bare receiver's where none was logged."""
    for name in ("vehicle_global_position", *GPS_TOPICS):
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
    return float(boot_s) if 1.2e9 < boot_s < 4.1e9 else math.nan


def _series(topic: Topic, values: NDArray[Any], good: Any = slice(None)) -> Series:
    keys, values = topic["timestamp"][good] / 1e6, values[good]
    # A damaged timestamp far in the future would hide every change after it.
    keys = np.minimum.accumulate(np.where(keys > 0, keys, np.inf)[::-1])[::-1]
    changes = np.flatnonzero(np.append(True, values[1:] != values[:-1]))[: len(values)]
    return Series(keys[changes].tolist(), values[changes].tolist())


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
    if "remaining" in (battery := topics.get("battery_status", {})):
        left = battery["remaining"].astype(float)
        good = (left >= 0) & (left <= 1) & (battery.get("connected", 1) != 0)
        recording.battery = _series(battery, left.round(3), good)
    if "seq_current" in (result := topics.get("mission_result", {})):
        recording.item = _series(result, result["seq_current"].astype(int))
    for time_s, *home in _places(topics.get("home_position", {})).tolist():
        recording.home.add(time_s, tuple(home))


def _add_mission(recording: Recording, topics: dict[str, Topic]) -> None:
    """A ULog holds no list of items, only each one as the navigator takes it up."""
    result = topics.get("mission_result", {})
    for name in ("mission_id", "instance_count"):
        if name in result:
            recording.swaps = _series(result, result[name]).keys[1:]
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

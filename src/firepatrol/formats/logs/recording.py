"""What a log reader collects, and how that becomes a Track.

Everything is filed under a key that grows through the log: the time in an onboard log, and the
place in the file in a telemetry log, where most messages carry no vehicle time.
"""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from firepatrol.core.arrays import Flags, Floats
from firepatrol.formats.logs import fixes
from firepatrol.formats.logs.series import Series
from firepatrol.geo.frame import Position
from firepatrol.mission.items import Mission
from firepatrol.mission.track import Event, EventKind, Track, runs_of, velocity_of
from firepatrol.mission.track import steps_between as steps

WARNING = 4  # MAVLink and ULog both use syslog's levels
SAME_EVENT_S = 10.0
MOST_AMPS, MOST_VOLTS = 2000.0, 1000.0
PLAUSIBLE_UTC_S = (1.2e9, 4.1e9)  # 2008 to 2099; a computer without a clock starts in 1970

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_HOTSPOT = re.compile(r"hotspot\D*?(-?\d{1,2}\.\d+), ?(-?\d{1,3}\.\d+)", re.I)
_HARMLESS = re.compile(r"pre-?(arm|flight)|arming|cleared|deactivated|disengaged|\boff\b", re.I)
_CRASH = re.compile(r"\bcrash\b(?! ?dump)|terminat|parachute.*(releas|deploy)|kill.*engaged", re.I)
_FAILSAFE = re.compile(r"fail-?safe|(geo)?fence.*(breach|violat)", re.I)


@dataclass
class Recording:
    system_id: int = 1
    autopilot: str = "unknown"
    version: str = ""
    onboard: bool = False
    simulated: str | None = None
    # Columns: key, vehicle time, UTC, latitude, longitude, altitude above sea level.
    fixes: Floats = field(default_factory=lambda: np.zeros((0, 6)))
    airborne: Series = field(default_factory=Series)
    armed: Series = field(default_factory=Series)
    failsafe: Series = field(default_factory=Series)
    battery: Series = field(default_factory=Series)
    current_a: Series = field(default_factory=Series)
    voltage_v: Series = field(default_factory=Series)
    heading_deg: Series = field(default_factory=Series)
    gimbal_pitch_deg: Series = field(default_factory=Series)
    gimbal_yaw_deg: Series = field(default_factory=Series)
    gimbal_from_north: Series = field(default_factory=Series)  # or else its yaw is from the nose
    link_lost: Series = field(default_factory=Series)
    item: Series = field(default_factory=Series)
    mode: Series = field(default_factory=Series)
    home: Series = field(default_factory=Series)  # of (latitude, longitude, altitude)
    texts: list[tuple[float, int, str]] = field(default_factory=list)  # key, severity, text
    missions: list[tuple[float, Mission]] = field(default_factory=list)
    mission_changes: list[float] = field(default_factory=list)  # when another mission was loaded
    remarks: list[str] = field(default_factory=list)


def version_text(packed: int) -> str:
    """From four bytes: major, minor, patch and the kind of release, as MAVLink packs them."""
    major, minor, patch, kind = (packed & 0xFFFFFFFF).to_bytes(4)
    stage = "" if kind == 255 else ("-dev", "-alpha", "-beta", "-rc")[kind // 64]
    return f"{major}.{minor}.{patch}{stage}" if major else ""


def track_from(recording: Recording, source: str) -> Track | None:
    """None if the vehicle never knew where it was."""
    rows = recording.fixes
    rows = rows[fixes.plausible(rows[:, 3:5], rows[:, 5])]
    if not len(rows):
        return None
    rows = rows[fixes.in_order(rows[:, 1])]
    steady = fixes.without_glitches(rows[:, 1], rows[:, 3:5], rows[:, 5])
    remarks = list(recording.remarks)
    if not steady.all():
        remarks.append(f"Position fixes that jump off the track were left out: {(~steady).sum()}.")
    rows = rows[steady]
    key, time_s, latlon, amsl_m = rows[:, 0], rows[:, 1] - rows[0, 1], rows[:, 3:5], rows[:, 5]

    homes = recording.home.at(key, np.nan) if recording.home.values else rows[:, 3:6]
    armed = recording.armed.at(key, True)
    if recording.airborne.values:
        airborne = recording.airborne.at(key, False)
    else:
        above_home = amsl_m - (homes[:, 2] if recording.home.values else amsl_m[0])
        airborne = armed & _seems_airborne(time_s, latlon, amsl_m, above_home)
    lat, lon, home_amsl_m = map(float, homes[np.argmax(airborne) if recording.home.values else 0])
    home = Position(lat, lon)
    heading_deg = recording.heading_deg.at(key, np.nan) % 360
    gimbal_zero_deg = np.where(recording.gimbal_from_north.at(key, False), 0, heading_deg)
    lost = runs_of(recording.link_lost.at(key, False) & airborne)
    track = Track(
        time_s=time_s,
        utc_s=rows[:, 2],
        latlon=latlon,
        amsl_m=amsl_m,
        airborne=airborne,
        armed=armed,
        battery=recording.battery.at(key, np.nan),
        item=recording.item.at(key, -1),
        mode=recording.mode.at(key, ""),
        joined=fixes.joined(time_s, latlon, amsl_m),
        system_id=recording.system_id,
        autopilot=recording.autopilot,
        simulated=recording.simulated,
        source=source,
        home=home,
        home_amsl_m=home_amsl_m,
        missions=tuple(
            (float(np.interp(at, key, time_s)), replace(one, home=home, home_amsl_m=home_amsl_m))
            for at, one in recording.missions
        ),
        remarks=tuple(remarks),
        firmware=f"{recording.autopilot} {recording.version}" if recording.version else "",
        onboard=recording.onboard,
        link_losses=tuple((float(time_s[r.start]), float(time_s[r.stop - 1])) for r in lost),
        heading_deg=heading_deg,
        gimbal_pitch_deg=recording.gimbal_pitch_deg.at(key, np.nan),
        gimbal_yaw_deg=(gimbal_zero_deg + recording.gimbal_yaw_deg.at(key, np.nan)) % 360,
        current_a=recording.current_a.at(key, np.nan),
        voltage_v=recording.voltage_v.at(key, np.nan),
    )
    return replace(track, events=_events(recording, track, key))


def _seems_airborne(time_s: Floats, latlon: Floats, amsl_m: Floats, above_home: Floats) -> Flags:
    """For logs without the autopilot's own word on it."""
    speed = np.linalg.norm(velocity_of(time_s, steps(latlon, amsl_m)), axis=1)
    aloft = (np.abs(above_home) > 3) | (speed > 2)
    for pause in runs_of(~aloft):  # a moment's hover at home altitude is no landing
        inside = pause.start > 0 and pause.stop < len(aloft)
        if inside and time_s[pause.stop] - time_s[pause.start] < 10:
            aloft[pause] = True
    return aloft


def _events(recording: Recording, track: Track, key: Floats) -> tuple[Event, ...]:
    def when(at: float) -> float:
        return float(np.interp(at, key, track.time_s))

    def flying(time_s: float) -> bool:
        return bool(np.interp(time_s, track.time_s, track.airborne))

    times = track.time_s.tolist()
    told = [event for at, *text in recording.texts if (event := _from_text(when(at), *text))]
    events = [e for e in told if e.kind != "failsafe" or flying(e.time_s)]
    for flight in track.flights:
        if flight.start > 0:
            events.append(Event(times[flight.start], "takeoff", "Took off"))
        if flight.stop < len(times):
            events.append(Event(times[flight.stop], "landing", "On the ground"))
    for row in np.flatnonzero((track.mode[1:] != track.mode[:-1]) & track.airborne[1:]) + 1:
        events.append(Event(times[row], "mode", f"Mode changed to {track.mode[row]}"))
    for start_s, end_s in track.gaps:
        events.append(Event(start_s, "gap", f"No usable position for {end_s - start_s:.0f} s"))

    failsafe = recording.failsafe
    noticed: list[tuple[float, EventKind, str]] = [
        (when(at), "failsafe", "The autopilot entered a failsafe")
        for at, on in zip(failsafe.keys, failsafe.values, strict=True)
        if on
    ]
    noticed += [
        (when(at), "replan", "A new mission was loaded") for at in recording.mission_changes
    ]
    for time_s, kind, text in noticed:
        # A fast simulation flies a long way between the reason and the upload.
        near_s = 6 * SAME_EVENT_S if kind == "replan" else SAME_EVENT_S
        explained = any(e.kind == kind and abs(e.time_s - time_s) < near_s for e in told)
        if flying(time_s) and not explained:
            events.append(Event(time_s, kind, text))
    return _without_repeats(sorted(events, key=lambda event: event.time_s))


def _from_text(time_s: float, severity: Any, text: Any) -> Event | None:
    text = " ".join(re.sub(r"^\[\w+\] ", "", _COLOUR.sub("", text)).split())
    if text.startswith(("Warning: ", "Failsafes: ")):  # what `fly` printed
        return Event(time_s, "message", text)
    if text.lower().startswith("replan"):
        return Event(time_s, "replan", text)
    if spot := _HOTSPOT.match(text):
        lat, lon = map(float, spot.groups())
        if abs(lat) <= 90 and abs(lon) <= 180:
            return Event(time_s, "hotspot", f"Hotspot {spot[1]},{spot[2]}", Position(lat, lon))
    if text.startswith("Monitor: "):
        return Event(time_s, "message", text.removeprefix("Monitor: ").rstrip("."))
    if text.startswith("Cancelled"):
        return Event(time_s, "cancel", text)
    if _CRASH.search(text) and (text.lower().startswith("crash:") or not _HARMLESS.search(text)):
        return Event(time_s, "crash", text)
    if _FAILSAFE.search(text) and not _HARMLESS.search(text):
        return Event(time_s, "failsafe", text)
    return Event(time_s, "message", text) if severity <= WARNING and text else None


def _without_repeats(events: list[Event]) -> tuple[Event, ...]:
    """Autopilots repeat a message for as long as its cause lasts."""
    last: dict[str, float] = {}
    kept = []
    for event in events:
        repeats = event.kind in ("message", "failsafe", "crash", "hotspot")
        if not repeats or event.time_s - last.get(event.text, -np.inf) > 4 * SAME_EVENT_S:
            kept.append(event)
        last[event.text] = event.time_s
    return tuple(kept)

"""The messages that the vehicle streams on one link, and when."""

import math
import random
import struct
import time
from collections.abc import Callable

from firepatrol.mavlink.codec import mavlink
from firepatrol.mavlink.wire import Kind
from firepatrol.sim.channel import Channel
from firepatrol.sim.commander import Commander, Mode

HEARTBEAT, POSITION, PROGRESS, GIMBAL = 0, 33, 42, 285

# PX4's own bits for a healthy SITL quadcopter.
_SENSORS, _ENABLED, _HEALTHY, _MAY_ARM = 0x0300C02F, 0x0301C02F, 0x0320C83F, 1 << 28
_CAPABILITIES = 0xE07F  # missions, fences, rally points, MAVLink 2, parameters as raw bytes
_VERSIONS = {"1.15": 0x010F04FF, "1.18": 0x01120000}  # whose behaviour is followed
_YAW_FROM_NOSE, _YAW_FROM_NORTH = 4 | 8 | 32, 4 | 8 | 16 | 64  # GIMBAL_DEVICE_FLAGS
_UNKNOWN = 65535
_REACHED_REPEATS = 10
# However fast time runs: the longest gap in the track, and the shortest real gap in other streams.
_TRACK_GAP_S, _BUSY_GAP_S, _IDLE_GAP_S = 0.5, 0.1, 0.2


class TelemetryStreams:
    def __init__(
        self, channel: Channel, commander: Commander, boot_ms: Callable[[], int], *, full: bool
    ) -> None:
        self._channel, self._commander, self._boot_ms = channel, commander, boot_ms
        self._body, self._navigator = commander.body, commander.navigator
        self._streams: dict[int, tuple[Callable[[], None], float]] = {
            HEARTBEAT: (self._heartbeat, 1.0),
            POSITION: (self._position, 0.1),
            PROGRESS: (self._progress_and_repeats, 1.0),
            GIMBAL: (self._gimbal, 0.5),
            mavlink.MAVLINK_MSG_ID_SYS_STATUS: (self._status, 0.2),
            mavlink.MAVLINK_MSG_ID_SYSTEM_TIME: (self._time, 1.0),
            mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: (self._gps, 1.0),
            mavlink.MAVLINK_MSG_ID_ATTITUDE: (self._attitude, 0.2),
            mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: (self._local_position, 1.0),
            mavlink.MAVLINK_MSG_ID_VFR_HUD: (self._hud, 0.2),
            mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: (self._battery, 2.0),
            mavlink.MAVLINK_MSG_ID_HOME_POSITION: (self._home, 2.0),
            mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: (self._landed_state, 0.2),
            mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION: (self._version, math.inf),
        }
        self._intervals = {
            number: seconds
            for number, (_, seconds) in self._streams.items()
            if seconds < math.inf and (full or number in (HEARTBEAT, PROGRESS))
        }
        self._due = dict.fromkeys(self._intervals, channel.now)
        self.next_due = channel.now
        self._pace = False, 0.0
        self._told_state: tuple[object, ...] = ()
        self._told_progress = 0, False
        self._told_reached, self._repeats = -1, 0
        self._along_track = {POSITION, GIMBAL}
        if commander.setup.vehicle.cruise_power_w:  # so that `calibrate` can be rehearsed
            self._along_track.add(mavlink.MAVLINK_MSG_ID_SYS_STATUS)
        self._noise = random.Random(commander.setup.faults.seed)
        self._epoch_us = time.time_ns() // 1000

    def set_interval(self, message_id: int, seconds: float) -> bool:
        """0 restores the default, and less than 0 stops the stream."""
        if message_id not in self._streams or message_id == PROGRESS:
            return False
        if message_id != HEARTBEAT:  # PX4 lets nobody change it
            wanted = max(seconds, 0.02) if seconds > 0 else self._streams[message_id][1]
            self._intervals[message_id] = math.inf if seconds < 0 else wanted
            self._due[message_id] = math.inf if seconds < 0 else self._channel.now
            self.next_due = self._channel.now
        return True

    def send(self, message_id: int) -> bool:
        if known := message_id in self._streams:
            self._streams[message_id][0]()
        return known

    def run(self, speed_factor: float) -> None:
        self._tell_changes()
        now = self._channel.now
        moving = self._commander.moving
        if (moving, speed_factor) != self._pace:  # a gap set at the old pace could hide a long way
            self._pace = moving, speed_factor
            self._due = {n: now if due < math.inf else due for n, due in self._due.items()}
        elif now < self.next_due:
            return
        for message_id, due in self._due.items():
            if due <= now:
                self.send(message_id)
                seconds = self._intervals[message_id]
                least = min(seconds, _BUSY_GAP_S) if moving else min(seconds * 2, _IDLE_GAP_S)
                if message_id in self._along_track and moving:
                    least = min(least, _TRACK_GAP_S / speed_factor)
                elif speed_factor <= 1:
                    least = 0.0
                # The margin keeps rounding from pushing a message to the next step.
                self._due[message_id] = now + max(seconds / speed_factor, least) * 0.999
        self.next_due = min(self._due.values())

    def _tell_changes(self) -> None:
        """Streams are thinned when time runs fast, so a change is sent when it happens."""
        commander, navigator = self._commander, self._navigator
        state = commander.armed, commander.mode, commander.failsafe, self._phase(), commander.booted
        if state != self._told_state:
            self._told_state = state
            for message_id in reversed(self._due):
                if self._intervals[message_id] < math.inf:
                    self.send(message_id)
        if navigator.reached != self._told_reached:
            self._told_reached, self._repeats = navigator.reached, _REACHED_REPEATS + 1
            self._reached()
        if (navigator.seq, navigator.finished) != self._told_progress:
            self._told_progress = navigator.seq, navigator.finished
            self._progress()

    def _heartbeat(self) -> None:
        commander = self._commander
        if commander.crashed:
            status = mavlink.MAV_STATE_FLIGHT_TERMINATION
        elif commander.armed:
            status = mavlink.MAV_STATE_CRITICAL if commander.failsafe else mavlink.MAV_STATE_ACTIVE
        else:
            status = mavlink.MAV_STATE_STANDBY if commander.can_arm else mavlink.MAV_STATE_UNINIT
        base_mode = (29 if commander.mode >> 24 else 81) + 128 * commander.armed
        kind = mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4
        self._channel.frame(
            HEARTBEAT, struct.pack("<I5B", commander.mode, *kind, base_mode, status, 3)
        )

    def _progress(self) -> None:
        navigator, ids = self._navigator, self._commander.storage.ids
        active = self._commander.mode in (Mode.MISSION, Mode.TAKEOFF, Mode.LAND)
        if not navigator.valid:
            state = 1
        elif navigator.finished:
            state = 5
        elif active:
            state = 3
        else:
            state = 4 if navigator.flown and navigator.seq else 2
        told = (0, 0) if self._commander.setup.v1_15 else (state, 1 if active else 2)
        head = navigator.seq, len(navigator.items) or _UNKNOWN, *told
        self._channel.frame(PROGRESS, struct.pack("<2H2B3I", *head, *(ids[kind] for kind in Kind)))

    def _progress_and_repeats(self) -> None:
        self._progress()
        self._reached()

    def _reached(self) -> None:
        if self._told_reached >= 0 and self._repeats:
            self._repeats -= 1
            self._channel.send(mavlink.MAVLink_mission_item_reached_message(self._told_reached))

    def _place(self, x: float, y: float, z: float) -> tuple[int, int, int]:
        lat, lon = self._body.position_of(x, y)
        return round(lat * 1e7), round(lon * 1e7), round(z * 1000)

    def _position(self) -> None:
        body = self._body
        east, north, up = (round(v * 100) for v in body.velocity)
        above_home = round((body.z - self._navigator.home[2]) * 1000)
        heading = round(math.degrees(body.heading) * 100) % 36000
        fields = self._boot_ms(), *self._place(*body.point), above_home, north, east, -up, heading
        self._channel.frame(POSITION, struct.pack("<I4i3hH", *fields))

    def _local_position(self) -> None:
        body, (east, north, up) = self._body, self._body.velocity
        fields = body.y, body.x, self._navigator.home[2] - body.z, north, east, -up
        self._channel.send(mavlink.MAVLink_local_position_ned_message(self._boot_ms(), *fields))

    def _gps(self) -> None:
        body = self._body
        motion = round(body.speed * 100), round(math.degrees(body.heading) * 100) % 36000
        fields = self._boot_ms() * 1000, 3, *self._place(*body.point), 70, 110, *motion, 10
        self._channel.send(mavlink.MAVLink_gps_raw_int_message(*fields))

    def _home(self) -> None:
        if self._commander.booted:
            home = self._navigator.home
            fields = *self._place(*home), home[1], home[0], 0, (1, 0, 0, 0), 0, 0, 0
            self._channel.send(mavlink.MAVLink_home_position_message(*fields))

    def _attitude(self) -> None:
        fields = self._boot_ms(), 0, -0.02 * self._body.speed, self._body.heading, 0, 0, 0
        self._channel.send(mavlink.MAVLink_attitude_message(*fields))

    def _gimbal(self) -> None:
        if (gimbal := self._navigator.gimbal).in_use:
            (cp, sp), (cy, sy) = (
                (math.cos(a / 2), math.sin(a / 2)) for a in (gimbal.pitch, gimbal.yaw)
            )
            flags = _YAW_FROM_NORTH if gimbal.from_north else _YAW_FROM_NOSE
            fields = 0, 0, self._boot_ms(), flags, (cp * cy, -sp * sy, sp * cy, cp * sy), 0, 0, 0, 0
            self._channel.send(mavlink.MAVLink_gimbal_device_attitude_status_message(*fields))

    def _hud(self) -> None:
        body = self._body
        heading, throttle = round(math.degrees(body.heading)) % 360, 0 if body.on_ground else 50
        fields = math.nan, body.speed, heading, throttle, body.z, body.velocity[2]
        self._channel.send(mavlink.MAVLink_vfr_hud_message(*fields))

    def _time(self) -> None:
        boot_ms = self._boot_ms()
        unix_us = self._epoch_us + boot_ms * 1000
        self._channel.send(mavlink.MAVLink_system_time_message(unix_us, boot_ms))

    def _charge(self) -> tuple[int, int, int]:
        """Millivolts, centiamperes or -1, and per cent rounded up as PX4 does."""
        battery = self._body.battery
        amperes = battery.amperes * self._noise.gauss(1, self._commander.setup.current_noise)
        current = -1 if math.isnan(amperes) else min(max(round(100 * amperes), 0), 32767)
        return round(1000 * battery.volts), current, math.ceil(battery.charge * 100)

    def _status(self) -> None:
        commander = self._commander
        health = _HEALTHY | _MAY_ARM * (commander.armed or commander.can_arm)
        fields = _SENSORS, _ENABLED, health, 100, *self._charge(), 0, 0, 0, 0, 0, 0
        self._channel.send(mavlink.MAVLink_sys_status_message(*fields))

    def _battery(self) -> None:
        millivolts, current, percent = self._charge()
        cells = [millivolts] + [_UNKNOWN] * 9
        state = 1 + self._commander.failsafes.battery_level
        fields = 0, 1, 1, 32767, cells, current, -1, -1, percent, 0, state
        self._channel.send(mavlink.MAVLink_battery_status_message(*fields))

    def _phase(self) -> int:
        guidance = self._commander.guidance
        if self._commander.landed:
            return int(mavlink.MAV_LANDED_STATE_ON_GROUND)
        if guidance.landing:
            return int(mavlink.MAV_LANDED_STATE_LANDING)
        if guidance.taking_off:
            return int(mavlink.MAV_LANDED_STATE_TAKEOFF)
        return int(mavlink.MAV_LANDED_STATE_IN_AIR)

    def _landed_state(self) -> None:
        self._channel.send(mavlink.MAVLink_extended_sys_state_message(0, self._phase()))

    def _version(self) -> None:
        name, version = list(b"embedded"), _VERSIONS[self._commander.setup.version]
        fields = _CAPABILITIES, version, version, 0, 0, name, name, name, 0, 0, 0
        self._channel.send(mavlink.MAVLink_autopilot_version_message(*fields))

"""Generated flights, and writers of each kind of log that share no code with the readers."""

import struct
from dataclasses import dataclass, fields

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from scipy.spatial.transform import Rotation

from firepatrol.geo.frame import Frame, Position
from firepatrol.mission.energy import predict
from firepatrol.mission.items import Intent

UTC_S = 1_782_900_000  # 2026-07-01 10:00
BOOT_S = 20.0
ON_GROUND_S = 6.0
GEOID_M = 40.0
MILLIVOLTS, CENTIAMPS = 22_200, 1850
PX4_MISSION = 4 << 16 | 4 << 24


@dataclass
class Flown:
    time_s: np.ndarray
    latlon: np.ndarray
    amsl_m: np.ndarray
    airborne: np.ndarray
    battery: np.ndarray

    def __getitem__(self, rows):
        return Flown(*(getattr(self, field.name)[rows] for field in fields(self)))

    def during(self, start_s, end_s):
        return (self.time_s >= start_s) & (self.time_s < end_s)


def flown(mission, rate_hz=2.0):
    """The mission as predicted, with a few seconds on the ground at each end."""
    intent = mission.intent or Intent()
    path, frame = predict(mission, intent.vehicle, intent.wind), Frame(mission.home)
    time_s = np.arange(0, path.duration_s + 2 * ON_GROUND_S, 1 / rate_hz)
    aloft_s = time_s - ON_GROUND_S
    east, north, amsl_m, spent_m = (
        np.interp(aloft_s, path.time_s, values)
        for values in (*frame.to_xy(path.latlon).T, path.amsl_m, path.energy_m)
    )
    airborne = (aloft_s >= 0) & (aloft_s < path.duration_s)
    battery = 1 - spent_m / intent.vehicle.capacity_m
    return Flown(time_s, frame.to_latlon(np.c_[east, north]), amsl_m, airborne, battery)


class Sender:
    """Packs telemetry log records as one MAVLink component."""

    def __init__(self, system=1, component=1, version=2, utc_s=UTC_S):
        self.link = mavlink.MAVLink(None, system, component)
        self.version, self.utc_s = version, utc_s

    def __call__(self, time_s, name, *values):
        message = getattr(self.link, f"{name}_encode")(*values)
        packet = message.pack(self.link, force_mavlink1=self.version == 1)
        return time_s, round((self.utc_s + time_s) * 1e6).to_bytes(8, "big") + packet

    def text(self, time_s, text, severity=5):
        data = text.encode()
        return [
            self(time_s, "statustext", severity, data[start : start + 50], 7, piece)
            for piece, start in enumerate(range(0, len(data) + 1, 50))
        ]


def courses(flight):
    """The bearing of each step, which a hover keeps."""
    east, north = np.diff(Frame(Position(*flight.latlon[-1])).to_xy(flight.latlon), axis=0).T
    moving = np.hypot(east, north) > 0.1
    last = np.maximum.accumulate(
        np.where(moving, np.arange(len(east)), moving.argmax() if len(east) else 0)
    )
    return np.resize(
        np.r_[np.degrees(np.arctan2(east, north))[last].round(2) % 360, 0], len(flight.time_s)
    )


def quaternion(yaw_deg, pitch_deg=0.0):
    """In MAVLink's order: w, x, y, z."""
    turn = Rotation.from_euler("ZY", [yaw_deg, pitch_deg], degrees=True)
    return np.roll(turn.as_quat(), 1).tolist()


def telemetry(flight, send=None, autopilot="PX4", heading_deg=None):
    """Records of (time, bytes). ArduPilot's are those of a version without landed state or home."""
    send, records = send or Sender(), []
    places = np.rint(np.c_[flight.latlon * 1e7, flight.amsl_m * 1e3]).astype(int).tolist()
    home = places[0]
    headings = np.broadcast_to(courses(flight) if heading_deg is None else heading_deg, len(places))
    headings = np.nan_to_num(100 * headings, nan=65535).round().astype(int).tolist()
    for time_s, place, aloft, battery, heading in zip(
        flight.time_s.tolist(), places, flight.airborne, flight.battery, headings, strict=True
    ):
        kind, mode = (12, PX4_MISSION) if autopilot == "PX4" else (3, 3)
        boot_ms, above_home = round((BOOT_S + time_s) * 1e3), place[2] - home[2]
        records += [
            send(time_s, "heartbeat", 2, kind, 157 if aloft else 29, mode, 4 if aloft else 3),
            send(
                time_s,
                "sys_status",
                *[0] * 4,
                MILLIVOLTS,
                CENTIAMPS,
                round(100 * battery),
                *[0] * 6,
            ),
            send(time_s, "attitude", boot_ms, *[0.1] * 6),
        ]
        if autopilot == "PX4":
            records.append(send(time_s, "extended_sys_state", 0, 2 if aloft else 1))
        records.append(
            send(time_s, "global_position_int", boot_ms, *place, above_home, 0, 0, 0, heading)
        )
    if autopilot == "PX4":
        records.append(send(0, "home_position", *home, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0))
    return records


def upload(time_s, mission, accepted=True, system=1):
    station, vehicle = Sender(255, 190), Sender(system)
    records = [station(time_s, "mission_count", system, 1, len(mission.items))]
    for seq, item in enumerate(mission.items):
        place = round(item.lat * 1e7), round(item.lon * 1e7), item.alt
        head = system, 1, seq, item.frame, item.command, 0, 1
        records.append(station(time_s, "mission_item_int", *head, *item.params, *place))
    return [*records, vehicle(time_s, "mission_ack", 255, 190, 0 if accepted else 1)]


def write_tlog(path, *records):
    in_order = sorted((record for some in records for record in some), key=lambda pair: pair[0])
    path.write_bytes(b"".join(data for _, data in in_order))
    return path


C_TYPES = {
    "f8": "double",
    "f4": "float",
    "i4": "int32_t",
    "u1": "uint8_t",
    "u8": "uint64_t",
    "u2": "uint16_t",
}


def message(kind, body):
    return struct.pack("<HB", len(body), ord(kind)) + body


def topics(flight, position="vehicle_global_position"):
    """Each topic's columns. `position` picks one of the ways that PX4 has logged it."""
    (lat, lon), alt, ones = flight.latlon.T, flight.amsl_m, np.ones(len(flight.time_s))
    east, north = Frame(Position(lat[0], lon[0])).to_xy(flight.latlon).T
    fix = {"fix_type": ("u1", 3 * ones)}
    places = {
        "vehicle_global_position": {
            "lat": ("f8", lat), "lon": ("f8", lon), "alt": ("f4", alt),
            "alt_ellipsoid": ("f4", alt + GEOID_M),
        },
        "vehicle_gps_position": fix | {
            "lat": ("i4", lat * 1e7), "lon": ("i4", lon * 1e7), "alt": ("i4", alt * 1e3),
            "alt_ellipsoid": ("i4", (alt + GEOID_M) * 1e3),
        },
        "sensor_gps": fix | {
            "latitude_deg": ("f8", lat), "longitude_deg": ("f8", lon),
            "altitude_msl_m": ("f8", alt), "altitude_ellipsoid_m": ("f8", alt + GEOID_M),
        },
        "vehicle_local_position": {
            "ref_lat": ("f8", lat[0] * ones), "ref_lon": ("f8", lon[0] * ones),
            "ref_alt": ("f4", alt[0] * ones), "x": ("f4", north), "y": ("f4", east),
            "z": ("f4", alt[0] - alt), "xy_global": ("u1", ones),
        },
    }  # fmt: skip
    return {
        "vehicle_land_detected": {"landed": ("u1", ~flight.airborne)},
        "vehicle_status": {
            "arming_state": ("u1", 1 + flight.airborne),
            "nav_state": ("u1", 3 * ones),
            "failsafe": ("u1", 0 * ones),
        },
        "battery_status": {"remaining": ("f4", flight.battery), "connected": ("u1", ones)},
        position: places[position],
    }


def ulog_head(columns_by_topic, info=None):
    head = b"ULog\x01\x12\x35\x01" + bytes(8) + message("B", bytes(40))
    for key, value in (info or {}).items():
        name = f"char[{len(value)}] {key}".encode()
        head += message("I", bytes([len(name)]) + name + value.encode())
    for name, columns in columns_by_topic.items():
        layout = "".join(f"{C_TYPES[kind]} {column};" for column, (kind, _) in columns.items())
        head += message("F", f"{name}:uint64_t timestamp;{layout}".encode())
    for number, name in enumerate(columns_by_topic):
        head += message("A", struct.pack("<BH", 0, number) + name.encode())
    return head


def ulog_data(time_s, columns_by_topic):
    """One message of every topic at each time."""
    blocks = []
    for number, columns in enumerate(columns_by_topic.values()):
        head = {"size": ("u2", 0), "type": ("u1", ord("D")), "id": ("u2", number)}
        columns = head | {"timestamp": ("u8", np.rint((BOOT_S + time_s) * 1e6))} | columns
        rows = np.zeros(len(time_s), [(name, f"<{kind}") for name, (kind, _) in columns.items()])
        for name, (_, values) in columns.items():
            rows[name] = values
        rows["size"] = rows.itemsize - 3
        blocks.append(rows.view(np.uint8).reshape(len(rows), -1))
    return np.hstack(blocks).tobytes()


def write_ulog(path, flight, columns_by_topic=None, info=None):
    columns_by_topic = columns_by_topic or topics(flight)
    path.write_bytes(ulog_head(columns_by_topic, info) + ulog_data(flight.time_s, columns_by_topic))
    return path


class Dataflash:
    """Packs the messages of an ArduPilot .bin, laid out as Copter 4.6 does."""

    KINDS = (
        ("POS", "QLLff", "TimeUS,Lat,Lng,Alt,RelHomeAlt"),
        ("GPS", "QBBIHLLe", "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt"),
        ("ATT", "Qff", "TimeUS,DesYaw,Yaw"),
        ("BAT", "QBffB", "TimeUS,Inst,Volt,Curr,RemPct"),
        ("MNT", "QBff", "TimeUS,I,Pitch,YawB"),
        ("IMU", "Qffffff", "TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
        ("EV", "QB", "TimeUS,Id"),
        ("ERR", "QBB", "TimeUS,Subsys,ECode"),
        ("MODE", "QMBB", "TimeUS,Mode,ModeNum,Rsn"),
        ("MSG", "QZ", "TimeUS,Message"),
        ("ORGN", "QBLLe", "TimeUS,Type,Lat,Lng,Alt"),
        ("CMD", "QHHHffffLLfB", "TimeUS,CTot,CNum,CId,Prm1,Prm2,Prm3,Prm4,Lat,Lng,Alt,Frame"),
    )

    def __init__(self):
        self.records, self.layouts = [], {}
        for number, (name, types, columns) in enumerate(self.KINDS):
            layout = struct.Struct(
                "<" + types.translate(str.maketrans("LeM", "iiB")).replace("Z", "64s")
            )
            self.layouts[name] = number, layout, types
            texts = (text.encode() for text in (name, types, columns))
            described = struct.pack("<BB4s16s64s", number, layout.size + 3, *texts)
            self.records.append((-np.inf, b"\xa3\x95\x80" + described))

    def add(self, time_s, name, *values):
        number, layout, types = self.layouts[name]
        scales = ({"L": 1e7, "e": 100}.get(letter) for letter in types[1:])
        values = (round(v * scale) if scale else v for v, scale in zip(values, scales, strict=True))
        body = layout.pack(round((BOOT_S + time_s) * 1e6), *values)
        self.records.append((time_s, b"\xa3\x95" + bytes([number]) + body))

    def add_mission(self, time_s, mission):
        self.add(time_s, "CMD", len(mission.items) + 1, 0, 16, 0, 0, 0, 0, *mission.home, 1000, 0)
        for seq, item in enumerate(mission.items, 1):
            place = item.lat, item.lon, item.alt, item.frame
            self.add(time_s, "CMD", len(mission.items) + 1, seq, item.command, 0, 0, 0, 0, *place)

    def add_flight(self, flight, position="POS"):
        self.add(0, "MSG", b"ArduCopter V4.6.2 (1ebd4d99)")
        self.add(0, "MODE", 3, 3, 1)
        self.add(0, "ORGN", 1, *flight.latlon[0], flight.amsl_m[0])
        aloft = False
        for row, (time_s, course) in enumerate(zip(flight.time_s, courses(flight), strict=True)):
            place = *flight.latlon[row], flight.amsl_m[row]
            week, second = divmod(UTC_S + time_s - 315_964_800 + 18, 604_800)
            self.add(time_s, "GPS", 0, 3, round(1e3 * second), int(week), *place)
            if position == "POS":
                self.add(time_s, "POS", *place, place[2] - flight.amsl_m[0])
            self.add(time_s, "ATT", 0, course)
            self.add(time_s, "IMU", *[0.1] * 6)
            self.add(time_s, "BAT", 1, 5.0, 0.4, 100)  # a second battery, for the payload
            self.add(
                time_s,
                "BAT",
                0,
                MILLIVOLTS / 1e3,
                CENTIAMPS / 100,
                round(100 * flight.battery[row]),
            )
            if aloft != (aloft := flight.airborne[row]):
                for event in (10, 28) if aloft else (18, 11):
                    self.add(time_s, "EV", event)
        return self

    def write(self, path):
        return write_tlog(path, self.records)

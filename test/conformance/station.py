"""A bare ground station that sends exactly what a test tells it to.

It shares no code with firepatrol's link, so the two cannot agree on a mistake. Seconds are the
vehicle's own, taken from time_boot_ms.
"""

import math
import struct
from collections import deque
from typing import NamedTuple

import numpy as np
from pymavlink.dialects.v20 import common as mavlink
from pyproj import Proj

HOME, HOME_AMSL_M = (27.83, 102.26), 1520.0
MISSION, FENCE, RALLY = 0, 1, 2
TAKEOFF, HOLD, AUTO, RETURN, LAND = (4 << 16 | sub << 24 for sub in range(2, 7))
POSITION = 3 << 16
NAN = math.nan

_PLANE = Proj(proj="aeqd", lat_0=HOME[0], lon_0=HOME[1], ellps="WGS84")
_EVENT = "UNKNOWN_410"


class Item(NamedTuple):
    frame: int
    command: int
    p1: float = 0
    p2: float = 0
    p3: float = 0
    p4: float = 0
    x: int = 0
    y: int = 0
    z: float = 0


def place(east, north):
    lon, lat = _PLANE(east, north, inverse=True)
    return round(lat * 1e7), round(lon * 1e7)


def waypoint(east, north, up=20, hold=0.1):
    return Item(6, 16, hold, 0, 0, NAN, *place(east, north), up)


def takeoff(up=20):
    return Item(6, 22, 0, 0, 0, NAN, *place(0, 0), up)


def land(east=0, north=0):
    return Item(6, 21, 0, 0, 0, NAN, *place(east, north), 0)


def speed(m_s):
    return Item(2, 178, 1, m_s, -1)


def box(west, south, east, north, *, keep_in=False):
    corners = (west, south), (east, south), (east, north), (west, north)
    return [Item(5, 5001 if keep_in else 5002, 4, 0, 0, 0, *place(*at)) for at in corners]


def circle(east, north, radius, *, keep_in=False):
    return [Item(5, 5003 if keep_in else 5004, radius, 0, 0, 0, *place(east, north))]


RTL = Item(2, 20)


def payload(message):
    """With the fields that pymavlink does not know."""
    raw = message.get_msgbuf()
    return bytes(raw[10 : 10 + raw[1]]).ljust(64, b"\0")


def list_id(message, offset):
    return struct.unpack_from("<I", payload(message), offset)[0]


def changes(values):
    values = list(values)
    return [value for n, value in enumerate(values) if n == 0 or value != values[n - 1]]


class Fix(NamedTuple):
    t: float
    east: float
    north: float
    up: float
    speed: float
    climb: float
    seq: int


class Station:
    """`wire` has write(bytes), and read(), which lets a moment pass and returns datagrams.

    `patience` stretches every time limit, for a vehicle whose time runs fast.
    """

    def __init__(self, wire, patience=1):
        self.patience = patience
        self.wire, self._unread = wire, deque()
        self.mav = mavlink.MAVLink(wire, 255, 190)
        self.now, self.beating, self._beat = 0.0, True, -math.inf
        self.last, self.log, self.fixes = {}, [], []

    def receive(self):
        while not self._unread:
            for datagram in self.wire.read():
                self._unread.extend(self.mav.parse_buffer(datagram) or ())
        message = self._unread.popleft()
        kind = message.get_type()
        if kind == "GLOBAL_POSITION_INT":
            self.now = message.time_boot_ms / 1000
            self.fixes.append(self._fix(message))
        self.last[kind] = message
        self.log.append((self.now, message))
        if self.beating and self.now >= self._beat + 0.5:
            self._beat = self.now
            self.mav.heartbeat_send(6, 8, 0, 0, 4)
        return message

    def _fix(self, m):
        progress = self.last.get("MISSION_CURRENT")
        motion = math.hypot(m.vx, m.vy) / 100, -m.vz / 100
        at = *_PLANE(m.lon / 1e7, m.lat / 1e7), m.relative_alt / 1000
        return Fix(self.now, *at, *motion, progress.seq if progress else 0)

    def expect(self, *kinds, within=20.0):
        """The next message of these kinds, or None."""
        end = self.now + within * self.patience
        while self.now <= end:
            if (message := self.receive()).get_type() in kinds:
                return message
        return None

    def wait(self, seconds):
        self.expect(within=seconds / self.patience)

    def until(self, condition, within=200.0):
        """Returns the time at which it came true."""
        end = self.now + within * self.patience
        while not condition():
            assert self.now < end, f"not in {within} s: {self.fix}, {self.texts()}"
            self.receive()
        return self.now

    def heard(self, kind, since=0.0):
        return [m for t, m in self.log if t >= since and m.get_type() == kind]

    def texts(self, since=0.0):
        pieces = self.heard("STATUSTEXT", since)
        return "".join(m.text if m.chunk_seq else "\n" + m.text for m in pieces)

    def events(self, since=0.0):
        return {list_id(m, 0) for m in self.heard(_EVENT, since)}

    def track(self, seq=None):
        """Fixes as columns: all of them, or those on the way to one item."""
        return Fix(*np.array([fix for fix in self.fixes if seq in (None, fix.seq)]).T)

    @property
    def fix(self):
        return self.fixes[-1]

    @property
    def armed(self):
        return bool(self.last["HEARTBEAT"].base_mode & 128)

    @property
    def mode(self):
        return self.last["HEARTBEAT"].custom_mode

    @property
    def status(self):
        return self.last["HEARTBEAT"].system_status

    @property
    def progress(self):
        return self.last["MISSION_CURRENT"]

    @property
    def may_arm(self):
        return bool(self.last["SYS_STATUS"].onboard_control_sensors_health & 1 << 28)

    def wait_ready(self):
        needed = {"HEARTBEAT", "HOME_POSITION", "SYS_STATUS", "MISSION_CURRENT"}
        self.until(lambda: needed <= self.last.keys() and self.may_arm and self.status == 3)

    def command(self, command, *params):
        """Returns the result, or None if there is no answer."""
        self.mav.command_long_send(1, 1, command, 0, *params, *[0] * (7 - len(params)))
        while ack := self.expect("COMMAND_ACK"):
            if ack.command == command:
                return ack.result
        return None

    def set_mode(self, mode):
        return self.command(176, 1, mode >> 16 & 255, mode >> 24)

    def set(self, **parameters):
        for name, value in parameters.items():
            whole = isinstance(value, int)
            raw = struct.unpack("<f", struct.pack("<i", value))[0] if whole else value
            self.mav.param_set_send(1, 1, name.encode(), raw, 6 if whole else 9)
            while self.expect("PARAM_VALUE").param_id != name:
                pass
        self.wait(1.5)

    def get(self, name):
        self.mav.param_request_read_send(1, 1, name.encode(), -1)
        while (reply := self.expect("PARAM_VALUE")).param_id != name:
            pass
        return struct.unpack_from("<i" if reply.param_type == 6 else "<f", payload(reply))[0]

    def reply(self, within=20.0):
        return self.expect("MISSION_REQUEST_INT", "MISSION_REQUEST", "MISSION_ACK", within=within)

    def count(self, size, kind=MISSION):
        self.mav.mission_count_send(1, 1, size, kind)

    def item(self, seq, item, kind=MISSION, current=False):
        self.mav.mission_item_int_send(1, 1, seq, *item[:2], current, 1, *item[2:], kind)

    def begin(self, items, sent, kind=MISSION, current=0):
        """An upload up to the request for item `sent`, or up to an ACK. Returns that message."""
        self.count(len(items), kind)
        answered = -1
        while (reply := self.reply()).get_type() != "MISSION_ACK" and reply.seq < sent:
            if reply.seq > answered:
                answered = reply.seq
                self.item(reply.seq, items[reply.seq], kind, reply.seq == current)
        return reply

    def upload(self, items, kind=MISSION, current=0):
        """Returns the ACK's code."""
        return self.begin(items, len(items), kind, current).type

    def verdict(self, items, kind=MISSION, current=0):
        """Uploads, and returns the mission's state after the second check."""
        assert self.upload(items, kind, current) == 0
        self.wait(max(2.5, 0.3 * self.patience))
        return self.progress.mission_state

    def download(self, kind=MISSION):
        self.mav.mission_request_list_send(1, 1, kind)
        items = []
        for seq in range(self.expect("MISSION_COUNT").count):
            self.mav.mission_request_int_send(1, 1, seq, kind)
            m = self.expect("MISSION_ITEM_INT")
            params = m.param1, m.param2, m.param3, m.param4
            items.append(Item(m.frame, m.command, *params, m.x, m.y, m.z))
        self.mav.mission_ack_send(1, 1, 0, kind)
        return items

    def fly(self, *items):
        """Returns the time of the start."""
        assert self.verdict(items) in (0, 2)  # v1.15 tells no state
        assert self.command(300, 0) == 0
        start = self.now
        self.until(lambda: self.armed)
        return start

    def reach(self, seq, within=200.0):
        """Waits until this item is the current one."""
        return self.until(lambda: self.progress.seq == seq, within)

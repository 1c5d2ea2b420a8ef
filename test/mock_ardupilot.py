"""A mock that answers MAVLink as ArduCopter 4.6's source does. It does not fly."""

import math

from firepatrol.autopilot.ardupilot.failsafes import DEFAULTS
from firepatrol.mavlink.codec import Encoder, Packet, mavlink
from firepatrol.mavlink.wire import WireItem

AUTO, GUIDED, RTL = 3, 4, 6
JUMP, LAND = 177, 21
TICK_S = 0.25


class MockArduPilot:
    """A test moves it by setting `place`, `amsl_m`, `in_air` and `seq`."""

    def __init__(self, setup, clock):
        self.home = self.place = setup.home
        self.home_amsl_m = self.amsl_m = setup.home_amsl_m
        self.parameters = {**DEFAULTS, "FENCE_RADIUS": 300.0, **setup.parameters}
        self.lists = [[], [], []]
        self.mode, self.armed, self.in_air, self.critical, self.seq = 0, False, False, False, 0
        self.streams = {0}
        self.next_due = 0.0
        self._clock, self._encoder, self._out = clock, Encoder(1, 1), []
        self._wanted = None  # in a transfer: the list, the next seq, the last, and the time

    def flown(self):
        """The places that it would pass, from its first item to a landing."""
        items, seq, places = self.lists[0], 1, []
        while seq < len(items):
            item, seq = items[seq], seq + 1
            if item.command == JUMP:
                if items[int(item.p1)].command in (16, JUMP, LAND):  # else it looks on from here
                    seq = int(item.p1)
            elif item.command in (16, LAND, 22):
                places.append((item.x, item.y))
            if item.command == LAND:
                break
        return places

    def poll(self):
        if (now := self._clock()) >= self.next_due:
            self.next_due = now + TICK_S
            for message_id in sorted(self.streams):
                self._report(message_id)
            if self._wanted and now > self._wanted[3] + 8:
                self._wanted = None
            elif self._wanted:
                self._send("mission_request", 252, 190, self._wanted[1], self._wanted[0])
        out, self._out = self._out, []
        return out

    def receive(self, raw):
        message = Packet(raw).message
        if handler := getattr(self, f"_on_{message.get_type().lower()}", None):
            handler(message)

    def _send(self, name, *fields):
        self._out.append(self._encoder.pack(getattr(mavlink, f"MAVLink_{name}_message")(*fields)))

    def _report(self, message_id):
        def e7(place):
            return round(place.lat * 1e7), round(place.lon * 1e7)

        status, count = 5 if self.critical else 3 + self.in_air, max(len(self.lists[0]) - 1, 0)
        ms, mm = round(1000 * self._clock()), round(1000 * self.amsl_m)
        home = *e7(self.home), round(1000 * self.home_amsl_m), 0, 0, 0, [1, 0, 0, 0], 0, 0, 0
        reports = {
            0: ("heartbeat", 2, 3, 1 + 128 * self.armed, self.mode, status, 3),
            1: ("sys_status", 0, 0, 1 << 28, 0, 12_600, 0, 100, 0, 0, 0, 0, 0, 0),
            33: ("global_position_int", ms, *e7(self.place), mm, 0, 0, 0, 0, 0),
            42: ("mission_current", self.seq, count, 2 + self.armed, 0),
            148: ("autopilot_version", 0, 0x040602FF, 0, 0, 0, *[[0] * 8] * 3, 0, 0, 0),
            242: ("home_position", *home),
            245: ("extended_sys_state", 0, 1 + self.in_air),
        }
        if message_id in reports:
            self._send(*reports[message_id])

    def _on_command_long(self, m):
        accepted = True
        if m.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            self.streams.add(int(m.param1))
        elif m.command == mavlink.MAV_CMD_REQUEST_MESSAGE:
            self._report(int(m.param1))
        elif m.command == mavlink.MAV_CMD_DO_SET_MODE:
            self.mode = int(m.param2)
        elif m.command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
            accepted = self.armed = self.mode != AUTO
        elif m.command == mavlink.MAV_CMD_MISSION_START and self.mode != AUTO:
            self.mode, self.seq = AUTO, 1
        self._send("command_ack", m.command, 0 if accepted else 4)

    def _on_param_set(self, m):
        self.parameters[m.param_id] = m.param_value
        self._on_param_request_read(m)

    def _on_param_request_read(self, m):
        if (name := m.param_id) in self.parameters:
            kind = 6 if isinstance(DEFAULTS.get(name), int) else 9
            self._send("param_value", name.encode(), self.parameters[name], kind, 1, 0)

    def _ack(self, result, kind):
        self._send("mission_ack", 252, 190, result, kind)

    def _ask(self, kind, seq, last):
        self._wanted = (kind, seq, last, self._clock()) if seq <= last else None
        if self._wanted:
            self._send("mission_request", 252, 190, seq, kind)
        else:
            self._ack(0, kind)

    def _on_mission_count(self, m):
        del self.lists[m.mission_type][m.count :]
        self._ask(m.mission_type, 0, m.count - 1)

    def _on_mission_write_partial_list(self, m):
        if self._wanted:
            return self._ack(mavlink.MAV_MISSION_DENIED, 0)
        return self._ask(0, m.start_index, m.end_index)

    def _on_mission_item_int(self, m):
        if not self._wanted or m.seq != self._wanted[1]:
            return self._ack(mavlink.MAV_MISSION_INVALID_SEQUENCE, m.mission_type)
        item = WireItem.from_message(m)
        if m.mission_type == 0 and m.command in (16, 21, 22):
            item = item._replace(p1=int(item.p1), p2=0, p4=0, z=math.trunc(item.z * 100) / 100)
        elif m.mission_type == 0:
            item = item._replace(frame=0)
        self.lists[m.mission_type][m.seq : m.seq + 1] = [item]
        return self._ask(m.mission_type, m.seq + 1, self._wanted[2])

    def _on_mission_request_list(self, m):
        if not self._wanted:
            self._send("mission_count", 252, 190, len(self.lists[m.mission_type]), m.mission_type)

    def _on_mission_request_int(self, m):
        if not self._wanted:
            item = self.lists[m.mission_type][m.seq]
            head = 252, 190, m.seq, item.frame, item.command, 0
            self._send("mission_item_int", *head, *item[2:], m.mission_type)

    def _on_mission_set_current(self, m):
        self.seq = m.seq

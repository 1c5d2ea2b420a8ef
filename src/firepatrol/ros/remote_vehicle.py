"""One vehicle node, as the planner sees it."""

import math
import secrets
import time
from array import array
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from std_msgs.msg import String
from std_srvs.srv import Trigger

from firepatrol import srv
from firepatrol.app.execution.file_transfer import (
    Piece,
    Receipt,
    fetch_log,
    send_mission,
    unused_name,
)
from firepatrol.app.execution.ports import Started, VehicleState, drone_name
from firepatrol.msg import VehicleStatus
from firepatrol.ros import convert
from firepatrol.ros.calling import PROMPT_S, accepted, call, wait_for
from firepatrol.ros.graph import topic
from firepatrol.ros.vehicle_topics import unknown_status

DISCOVERY_S, SAME_NODE_S = 30.0, 5.0
Order = srv.FlyMission.Request
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class RemoteVehicle:
    """A VehicleClient that speaks to a vehicle node."""

    def __init__(self, node: Node, namespace: str, number: int, drones: int) -> None:
        self.number = number
        self.name = drone_name(number, drones)
        self._status = unknown_status()
        self.was_ready, self.briefing = False, ""
        self._folders: dict[Path, str] = {}  # the node's name for each folder of ours
        self._logs: dict[int, Path] = {}  # where to put those that the node records on its own disk
        self._clock = node.get_clock()
        self._arrived, self._patient = -math.inf, True
        node.create_subscription(
            VehicleStatus, topic(namespace, "vehicle_status"), self._hear, LATEST
        )
        self._fly = node.create_client(srv.FlyMission, topic(namespace, "fly_mission"))
        self._so_far = node.create_client(srv.FlightSoFar, topic(namespace, "flight_so_far"))
        self._files = node.create_client(srv.SendFile, topic(namespace, "send_file"))
        self._log = node.create_client(srv.FetchLog, topic(namespace, "fetch_log"))
        self._cancel = node.create_client(Trigger, topic(namespace, "cancel_flight"))
        self._notes = node.create_publisher(String, topic(namespace, "log_note"), 100)

    def _hear(self, status: VehicleStatus) -> None:
        if not status.replayed:
            self._status, self._arrived = status, time.monotonic()
            self.was_ready |= status.ready

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._arrived

    @property
    def state(self) -> VehicleState:
        status, age_s = self._status, math.inf
        if status.header.stamp.sec:
            age_s = (self._clock.now() - Time.from_msg(status.header.stamp)).nanoseconds / 1e9
        return convert.state_of(status, age_s)

    def upload(self, file: Path) -> Sequence[str]:
        reply = self._order(Order.UPLOAD, self._deliver(file))
        self.briefing = reply.message
        return list(reply.warnings)

    def start(self, file: Path, log: Path) -> Started:
        if (there := self._deliver(file)) == file:
            reply = self._order(Order.START, file, log=str(log))
            return Started(reply.flight, Path(reply.log), reply.warnings)
        reply = self._order(Order.START, there)
        self._logs[reply.flight] = log = unused_name(log)
        return Started(reply.flight, log, reply.warnings)

    def swap(self, file: Path, reason: str) -> Sequence[str]:
        return list(self._order(Order.SWAP, self._deliver(file), reason=reason).warnings)

    def collect_log(self, flight: int) -> None:
        if log := self._logs.pop(flight, None):
            fetch_log(log, partial(self._log_piece, flight))

    def _deliver(self, file: Path) -> Path:
        """The node's name for the mission. A node of release 0.1.0 needs a shared disk."""
        wait_for(self._fly, DISCOVERY_S)
        if not self._takes_files():
            return file
        name = f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(4)}"
        return send_mission(file, self._folders.setdefault(file.parent, name), self._send_piece)

    def _takes_files(self) -> bool:
        """A node's services are discovered together, give or take a moment."""
        if self._patient:
            self._patient = self._files.wait_for_service(SAME_NODE_S)
        return bool(self._files.service_is_ready())

    def _send_piece(self, piece: Piece) -> Receipt:
        request = srv.SendFile.Request(**asdict(piece) | {"data": array("B", piece.data)})
        reply = accepted(call(self._files, request, DISCOVERY_S, reply_s=PROMPT_S))
        return Receipt(reply.received, reply.path)

    def _log_piece(self, flight: int, offset: int) -> tuple[int, bytes]:
        request = srv.FetchLog.Request(flight=flight, offset=offset)
        reply = accepted(call(self._log, request, SAME_NODE_S, reply_s=PROMPT_S))
        return reply.size, reply.data.tobytes()

    def _order(self, step: int, file: Path, **fields: str) -> Any:
        return accepted(call(self._fly, Order(step=step, file=str(file), **fields), DISCOVERY_S))

    def kept(self, ahead_s: float) -> int:
        request = srv.FlightSoFar.Request(ahead_s=ahead_s)
        reply = accepted(call(self._so_far, request, DISCOVERY_S, reply_s=PROMPT_S))
        self._status = reply.status
        return int(reply.kept)

    def cancel(self) -> None:
        self._cancel.call_async(Trigger.Request())

    def note(self, text: str) -> None:
        self._notes.publish(String(data=text))

"""One vehicle node, as the planner sees it."""

import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from std_msgs.msg import String
from std_srvs.srv import Trigger

from firepatrol import srv
from firepatrol.app.execution.ports import FlightSoFar, Started, VehicleState, drone_name
from firepatrol.msg import VehicleStatus
from firepatrol.ros import convert
from firepatrol.ros.calling import PROMPT_S, accepted, call
from firepatrol.ros.graph import topic
from firepatrol.ros.vehicle_topics import unknown_status

DISCOVERY_S = 30.0
Order = srv.FlyMission.Request
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class RemoteVehicle:
    """A VehicleClient that speaks to a vehicle node."""

    def __init__(self, node: Node, namespace: str, number: int, drones: int) -> None:
        self.number = number
        self.name = drone_name(number, drones)
        self._status = unknown_status()
        self.was_ready = False
        self._clock = node.get_clock()
        self._arrived = -math.inf
        node.create_subscription(
            VehicleStatus, topic(namespace, "vehicle_status"), self._hear, LATEST
        )
        self._fly = node.create_client(srv.FlyMission, topic(namespace, "fly_mission"))
        self._so_far = node.create_client(srv.FlightSoFar, topic(namespace, "flight_so_far"))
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
        return list(self._order(Order.UPLOAD, file).warnings)

    def start(self, file: Path, log: Path) -> Started:
        reply = self._order(Order.START, file, log=str(log))
        return Started(reply.flight, Path(reply.log), reply.warnings)

    def swap(self, file: Path, reason: str) -> Sequence[str]:
        return list(self._order(Order.SWAP, file, reason=reason).warnings)

    def _order(self, step: int, file: Path, **fields: str) -> Any:
        return accepted(call(self._fly, Order(step=step, file=str(file), **fields), DISCOVERY_S))

    def so_far(self, ahead_s: float = 0.0) -> FlightSoFar:
        request = srv.FlightSoFar.Request(ahead_s=ahead_s)
        reply = accepted(call(self._so_far, request, DISCOVERY_S, reply_s=PROMPT_S))
        self._status = reply.status
        return FlightSoFar(reply.kept, np.reshape(reply.track, (-1, 2)))

    def cancel(self) -> None:
        self._cancel.call_async(Trigger.Request())

    def note(self, text: str) -> None:
        self._notes.publish(String(data=text))

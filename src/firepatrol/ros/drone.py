"""One vehicle node, as the planner sees it."""

import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from std_msgs.msg import String
from std_srvs.srv import Trigger

from firepatrol.flight.errors import BatteryTooLow
from firepatrol.geo.frame import Position
from firepatrol.mavlink.errors import VehicleNotReady
from firepatrol.msg import VehicleStatus
from firepatrol.planning.patrol import Departure
from firepatrol.ros import convert
from firepatrol.ros.calling import PROMPT_S, accepted, call
from firepatrol.ros.errors import StaleStatus
from firepatrol.ros.graph import topic
from firepatrol.ros.vehicle_topics import unknown_status
from firepatrol.srv import FlightSoFar, FlyMission

DISCOVERY_S = 30.0
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class DroneClient:
    def __init__(self, node: Node, namespace: str, number: int) -> None:
        self.number = number
        self.name = f"Drone {number}" if namespace else "The vehicle"
        self.status = unknown_status()
        self.was_ready = False
        self._clock = node.get_clock()
        self._arrived = -math.inf
        self._topic = topic(namespace, "vehicle_status")
        node.create_subscription(VehicleStatus, self._topic, self._hear, LATEST)
        self._fly = node.create_client(FlyMission, topic(namespace, "fly_mission"))
        self._so_far = node.create_client(FlightSoFar, topic(namespace, "flight_so_far"))
        self._cancel = node.create_client(Trigger, topic(namespace, "cancel_flight"))
        self._notes = node.create_publisher(String, topic(namespace, "log_note"), 100)

    def _hear(self, status: VehicleStatus) -> None:
        if not status.replayed:
            self.status, self._arrived = status, time.monotonic()
            self.was_ready |= status.ready

    @property
    def silent_s(self) -> float:
        """Since its node last published, whatever it said."""
        return time.monotonic() - self._arrived

    def home(self, stale_s: float) -> Position:
        """Raises unless the vehicle has been heard lately and knows where it is."""
        status = self.status
        if self.silent_s > stale_s:
            since = "yet" if self._arrived < 0 else f"for {self.silent_s:.0f} s"
            raise StaleStatus(f"Nothing has come on {self._topic} {since}. Start the vehicle node.")
        age_s = (self._clock.now() - Time.from_msg(status.header.stamp)).nanoseconds / 1e9
        if age_s > stale_s or not status.connected:
            since = f"for {age_s:.0f} s" if status.header.stamp.sec else "yet"
            raise StaleStatus(f"{self.name} has not been heard {since}. Check its power and link.")
        home = convert.position(status.home_latitude, status.home_longitude)
        if home is None:
            raise VehicleNotReady(f"{self.name} has no home position yet. Wait for its GNSS fix.")
        return home

    @property
    def recharging(self) -> bool:
        """A simulator gets a full battery after each flight, and reports it a moment later."""
        status = self.status
        return bool(status.simulator and status.flight_over and status.battery < 0.99)

    def require_ready(self) -> None:
        if self.status.armed:
            raise VehicleNotReady(f"{self.name} is armed. Land and disarm it first.")
        if not self.status.ready:
            raise VehicleNotReady(
                f"{self.name} fails its own preflight checks. A ground station shows which."
            )

    def with_battery(self, departure: Departure) -> Departure:
        """The departure with what the battery holds now. An unknown charge counts as full."""
        battery, vehicle = round(self.status.battery, 4), departure.vehicle
        if not 0 <= battery < 1:
            return departure
        if battery <= vehicle.reserve:
            raise BatteryTooLow(
                f"{self.name} has {battery:.0%} of its battery, and {vehicle.reserve:.0%} is the "
                "reserve. Change the battery."
            )
        return replace(departure, budget_m=vehicle.budget_m(battery))

    def order(self, step: int, file: Path, **fields: str) -> Any:
        request = FlyMission.Request(step=step, file=str(file), **fields)
        return accepted(call(self._fly, request, DISCOVERY_S))

    def so_far(self, ahead_s: float = 0.0) -> Any:
        request = FlightSoFar.Request(ahead_s=ahead_s)
        return accepted(call(self._so_far, request, DISCOVERY_S, reply_s=PROMPT_S))

    def cancel(self) -> None:
        """Returns at once. The status tells what comes of it."""
        self._cancel.call_async(Trigger.Request())

    def note(self, text: str) -> None:
        self._notes.publish(String(data=text))

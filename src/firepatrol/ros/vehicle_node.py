"""Owns the link to one vehicle: publishes its state, and flies what the planner hands it."""

import math
import threading
from dataclasses import asdict
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from std_msgs.msg import String
from std_srvs.srv import Trigger

from firepatrol import msg, srv
from firepatrol.app.check import site_of
from firepatrol.core.errors import FirepatrolError, InputError
from firepatrol.flight import Flight, FlightState, Vehicle
from firepatrol.formats.missions import read_mission
from firepatrol.mission.items import Mission
from firepatrol.ros import convert
from firepatrol.ros.errors import Busy, NotFlying
from firepatrol.ros.fleet_member import opener_for
from firepatrol.ros.node import SettingsNode
from firepatrol.ros.running import in_thread, named, run, with_outcome
from firepatrol.ros.vehicle_topics import VehicleTopics, unknown_status

Order = srv.FlyMission.Request
LOSSY = 0.2
RESTARTS = 5  # in a row, without the simulator being heard
_COPIED = (
    "connected", "ready", "geoid_m", "ground_speed_m_s", "climb_m_s", "heading_deg", "battery",
    "voltage_v", "mode", "armed", "in_air", "failsafe",
)  # fmt: skip
_AS_PLANNED = (
    FlightState.FLYING,
    FlightState.RETURNING,
    FlightState.LANDING,
    FlightState.LANDED,
    FlightState.CANCELLED,
)


class BadOrder(InputError):
    """A request on fly_mission that cannot be carried out as it stands."""

    code = "BAD_ORDER"


class VehicleNode(SettingsNode):
    def __init__(self) -> None:
        super().__init__("vehicle", drone=1)
        self._open = opener_for(self.settings, self.own["drone"])
        self._vehicle: Vehicle = self._open()
        self._latest: tuple[int, Flight | None] = (0, None)  # outlives a restarted simulator
        self._shown: Mission | None = None
        self._told = self._restarts = 0
        self._working, self._cancel = threading.Lock(), threading.Event()
        self._topics = VehicleTopics(self)
        waiting = ReentrantCallbackGroup()
        self.create_service(srv.FlyMission, "fly_mission", self._on_order, callback_group=waiting)
        self.create_service(srv.FlightSoFar, "flight_so_far", self._on_so_far)
        self.create_service(Trigger, "cancel_flight", self._on_cancel)
        self.create_subscription(String, "log_note", self._on_note, 100)
        self.create_timer(0.1, self._publish)
        self.create_timer(1.0, self._diagnose)
        self.create_timer(2.0, self._revive)
        self.get_logger().info(f"Linked to {self._vehicle.simulated or 'a vehicle of yours'}")

    def destroy_node(self) -> None:
        self._cancel.set()
        with self._working:
            self._vehicle.close()
        super().destroy_node()

    async def _on_order(self, order: Any, reply: Any) -> Any:
        try:
            if not self._working.acquire(blocking=False):
                raise Busy("The vehicle node is still working on an earlier order. Wait for it.")
            self._cancel.clear()
            await in_thread(self, lambda: self._obey(order, reply))
        except FirepatrolError as error:
            self.get_logger().error(f"{error.code}: {error}")
            return with_outcome(reply, error)
        self._publish()
        return with_outcome(reply, None)

    def _obey(self, order: Any, reply: Any) -> None:
        try:
            if order.step not in (Order.UPLOAD, Order.START, Order.SWAP) or not order.file:
                raise BadOrder("Give a mission's file, and UPLOAD, START or SWAP as the step.")
            file = Path(order.file)
            mission = read_mission(file)
            site, cancelled = site_of(file, mission, self.settings), self._cancel.is_set
            if order.step == Order.UPLOAD:
                warnings = self._vehicle.upload(mission, site, cancelled=cancelled)
                self._topics.mission.publish(convert.mission_message(mission, order.file))
            elif order.step == Order.START:
                log = Path(order.log or file.with_suffix(".tlog"))
                flight = self._vehicle.launch(mission, site, log=log, cancelled=cancelled)
                self._latest, self._told = (self._latest[0] + 1, flight), 0
                warnings, reply.log = flight.warnings, str(flight.log)
                if cancelled():  # too late to stop the take-off
                    flight.cancel()
            else:
                warnings = self._flight().swap(mission, site, reason=order.reason)
            reply.warnings, reply.flight = list(warnings), self._latest[0]
        finally:
            self._working.release()

    def _flight(self) -> Flight:
        if (flight := self._latest[1]) is None:
            raise NotFlying("This node has started no flight.")
        return flight

    def _on_so_far(self, request: Any, reply: Any) -> Any:
        try:
            if not 0 <= request.ahead_s < math.inf:
                raise BadOrder("ahead_s must be a time of 0 or more.")
            flight = self._flight()
            reply.kept = 0 if flight.over else len(flight.kept(request.ahead_s))
        except FirepatrolError as error:
            return with_outcome(reply, error)
        reply.track.frombytes(flight.track().tobytes())
        reply.status = self._status()
        return with_outcome(reply, None)

    def _on_cancel(self, request: Any, reply: Any) -> Any:
        self._cancel.set()
        flight = self._latest[1]
        reply.message = "No flight is under way."
        if flight and not flight.over:
            flight.cancel()
            reply.success, reply.message = True, "Flying home over the terrain."
        return reply

    def _on_note(self, note: String) -> None:
        if flight := self._latest[1]:
            flight.note(note.data)

    def _status(self) -> msg.VehicleStatus:
        now, status = self._vehicle.status(), unknown_status()
        if math.isfinite(now.age_s):
            status.header.stamp = (self.get_clock().now() - Duration(seconds=now.age_s)).to_msg()
        for name in _COPIED:
            setattr(status, name, getattr(now, name))
        if self.settings.ros.geoid_m is not None:
            status.geoid_m = self.settings.ros.geoid_m
        status.simulator, status.vehicle_time_s = self._vehicle.simulated or "", now.time_s
        status.latitude, status.longitude = now.position or (math.nan, math.nan)
        status.home_latitude, status.home_longitude = now.home or (math.nan, math.nan)
        status.altitude_amsl_m, status.home_altitude_amsl_m = now.amsl_m, now.home_amsl_m
        status.mission_item, status.mission_items = now.item, now.items
        status.flight, flight = self._latest
        if flight:
            status.flight_over = flight.over  # first, so that the rest is final if this is true
            status.flight_state, status.flight_message = str(flight.state), flight.message
            status.flight_progress, status.flight_succeeded = float(flight.done), flight.succeeded
        return status

    def _publish(self) -> None:
        self._topics.publish(self._status())
        if flight := self._latest[1]:
            if flight.mission is not self._shown:
                self._shown = flight.mission
                self._topics.mission.publish(convert.mission_message(flight.mission))
            for text in flight.events[self._told :]:
                self._told += 1
                self.get_logger().info(text)

    def _diagnose(self) -> None:
        health, flight = self._vehicle.health(), self._latest[1]
        if health.fault or not health.connected:
            level, text = DiagnosticStatus.ERROR, f"No link: {health.fault or 'nothing is heard'}"
        elif health.loss > LOSSY:
            level, text = DiagnosticStatus.WARN, f"{health.loss:.0%} of the packets are lost"
        else:
            level, text = DiagnosticStatus.OK, "Connected"
        self.diagnose("link", level, text, **asdict(health))
        if flight:
            wrong = DiagnosticStatus.ERROR if flight.over else DiagnosticStatus.WARN
            level = DiagnosticStatus.OK if flight.state in _AS_PLANNED else wrong
            self.diagnose("flight", level, flight.message, state=flight.state, log=flight.log)

    def _revive(self) -> None:
        """A simulator that has died, or whose drone has come to grief, is put back at its base."""
        vehicle = self._vehicle
        health, flight = vehicle.health(), vehicle.flight
        self._restarts *= bool(health.fault or not health.connected)
        stranded = flight and flight.over and flight.state not in _AS_PLANNED
        idle = flight is None or flight.over
        due = vehicle.simulated and idle and (health.fault or stranded)
        if due and self._restarts < RESTARTS and self._working.acquire(blocking=False):
            self._restarts += 1
            why = health.fault or "its drone is not at the base"
            self.get_logger().warning(f"Starting {vehicle.simulated} again: {why}")
            threading.Thread(target=self._restart, daemon=True).start()

    def _restart(self) -> None:
        try:
            self._vehicle.close()
            self._vehicle = self._open()
        except Exception as error:
            self.get_logger().error(str(named(error)))
        finally:
            self._working.release()


def main() -> None:
    run(VehicleNode)


if __name__ == "__main__":
    main()

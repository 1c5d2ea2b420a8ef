"""Owns the link to one vehicle: publishes its state, and flies what the planner hands it."""

import math
import threading
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from std_msgs.msg import String
from std_srvs.srv import Trigger

from firepatrol import msg, srv
from firepatrol.app.execution.errors import NotFlying
from firepatrol.app.execution.file_transfer import Piece, log_piece
from firepatrol.app.execution.local_vehicle import LocalVehicle
from firepatrol.core.errors import FirepatrolError, InputError, with_code
from firepatrol.flight import Flight, FlightState
from firepatrol.mission.items import Mission
from firepatrol.ros import convert
from firepatrol.ros.errors import Busy
from firepatrol.ros.node import SettingsNode
from firepatrol.ros.running import in_thread, run, with_outcome
from firepatrol.ros.vehicle_topics import VehicleTopics, unknown_status

Order = srv.FlyMission.Request
LOSSY = 0.2
RESTARTS = 5  # in a row, without the simulator being heard
_MEASURED = (
    "geoid_m", "ground_speed_m_s", "climb_m_s", "heading_deg", "voltage_v", "mode", "failsafe",
)  # fmt: skip
_AS_PLANNED = (
    FlightState.FLYING,
    FlightState.OUT_OF_SIGHT,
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
        self._local = LocalVehicle(self.settings, self.own["drone"])
        self._shown: Mission | None = None
        self._logged: tuple[Flight | None, int] = (None, 0)  # how many of a flight's events
        self._restarts = 0
        self._working = threading.Lock()
        self._topics = VehicleTopics(self)
        waiting = ReentrantCallbackGroup()
        self.create_service(srv.FlyMission, "fly_mission", self._on_order, callback_group=waiting)
        self.create_service(srv.FlightSoFar, "flight_so_far", self._on_so_far)
        self.create_service(srv.SendFile, "send_file", self._on_file)
        self.create_service(srv.FetchLog, "fetch_log", self._on_fetch_log)
        self.create_service(Trigger, "cancel_flight", self._on_cancel)
        self.create_subscription(String, "log_note", lambda note: self._local.note(note.data), 100)
        self.create_timer(0.1, self._publish)
        self.create_timer(1.0, self._diagnose)
        self.create_timer(2.0, self._restart_if_needed)
        self.get_logger().info(f"Linked to {self._local.vehicle.simulated or 'a vehicle of yours'}")

    def destroy_node(self) -> None:
        self._local.stop_uploading()
        with self._working:
            self._local.close()
        super().destroy_node()

    async def _on_order(self, order: Any, reply: Any) -> Any:
        try:
            if not self._working.acquire(blocking=False):
                raise Busy("The vehicle node is still working on an earlier order. Wait for it.")
            await in_thread(self, lambda: self._carry_out(order, reply))
        except FirepatrolError as error:
            self.get_logger().error(f"{error.code}: {error}")
            return with_outcome(reply, error)
        self._publish()
        return with_outcome(reply, None)

    def _carry_out(self, order: Any, reply: Any) -> None:
        try:
            if order.step not in (Order.UPLOAD, Order.START, Order.SWAP) or not order.file:
                raise BadOrder("Give a mission's file, and UPLOAD, START or SWAP as the step.")
            file, local = Path(order.file), self._local
            if order.step == Order.UPLOAD:
                warnings = local.upload(file)
                if briefing := local.briefing:
                    reply.message = briefing
                    self.get_logger().info(briefing)
                assert local.mission
                self._topics.mission.publish(convert.mission_message(local.mission, order.file))
            elif order.step == Order.START:
                _, log, warnings = local.start(file, Path(order.log or file.with_suffix(".tlog")))
                reply.log = str(log)
            else:
                warnings = local.swap(file, order.reason)
            reply.warnings, reply.flight = list(warnings), local.latest[0]
        finally:
            self._working.release()

    def _on_file(self, request: Any, reply: Any) -> Any:
        given = {field.name: getattr(request, field.name) for field in fields(Piece)}
        try:
            piece = Piece(**given | {"data": request.data.tobytes()})
            reply.received, reply.path = self._local.received.take(piece)
        except Exception as error:  # a request with no reply would leave its caller waiting
            return with_outcome(reply, with_code(error))
        return with_outcome(reply, None)

    def _on_fetch_log(self, request: Any, reply: Any) -> Any:
        try:
            if (log := self._local.logs.get(request.flight)) is None:
                raise NotFlying(f"This node has started no flight {request.flight}.")
            reply.size, data = log_piece(log, request.offset)
        except FirepatrolError as error:
            return with_outcome(reply, error)
        reply.data.frombytes(data)
        return with_outcome(reply, None)

    def _on_so_far(self, request: Any, reply: Any) -> Any:
        try:
            if not 0 <= request.ahead_s < math.inf:
                raise BadOrder("ahead_s must be a time of 0 or more.")
            reply.kept = self._local.kept(request.ahead_s)
        except FirepatrolError as error:
            return with_outcome(reply, error)
        reply.track.frombytes(self._local.track().tobytes())
        reply.status = self._status()
        return with_outcome(reply, None)

    def _on_cancel(self, request: Any, reply: Any) -> Any:
        reply.message = "No flight is under way."
        if self._local.cancel():
            reply.success, reply.message = True, "Flying home over the terrain."
        return reply

    def _status(self) -> msg.VehicleStatus:
        now, status = self._local.vehicle.status(), unknown_status()
        if math.isfinite(now.age_s):
            status.header.stamp = (self.get_clock().now() - Duration(seconds=now.age_s)).to_msg()
        for name in _MEASURED:
            setattr(status, name, getattr(now, name))
        if self.settings.ros.geoid_m is not None:
            status.geoid_m = self.settings.ros.geoid_m
        convert.fill_status(status, self._local.state)
        status.altitude_amsl_m, status.home_altitude_amsl_m = now.amsl_m, now.home_amsl_m
        status.mission_items, flight = now.items, self._local.latest[1]
        status.flight_succeeded = bool(flight and status.flight_over and flight.succeeded)
        return status

    def _publish(self) -> None:
        self._topics.publish(self._status())
        if flight := self._local.latest[1]:
            if flight.mission is not self._shown:
                self._shown = flight.mission
                self._topics.mission.publish(convert.mission_message(flight.mission))
            logged = self._logged[1] if self._logged[0] is flight else 0
            events = flight.events[logged:]
            self._logged = flight, logged + len(events)
            for text in events:
                self.get_logger().info(text)

    def _diagnose(self) -> None:
        health, flight = self._local.vehicle.health(), self._local.latest[1]
        if flight and flight.state is FlightState.OUT_OF_SIGHT and not health.fault:
            level, text = DiagnosticStatus.WARN, "No link, as the plan predicts"
        elif health.fault or not health.connected:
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

    def _restart_if_needed(self) -> None:
        """A simulator that has died, or whose drone came down elsewhere, starts at its base."""
        vehicle = self._local.vehicle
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
            self._local.reopen()
        except Exception as error:
            self.get_logger().error(str(with_code(error)))
        finally:
            self._working.release()


def main() -> None:
    run(VehicleNode)


if __name__ == "__main__":
    main()

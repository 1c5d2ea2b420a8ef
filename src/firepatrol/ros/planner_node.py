"""Serves `plan_patrol` and the `patrol` action, one patrol at a time."""

import threading
import time
from datetime import UTC, datetime
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from std_srvs.srv import Trigger

from firepatrol import action, msg, srv
from firepatrol.app.execution.errors import NotFlying
from firepatrol.app.execution.executor import PatrolExecutor
from firepatrol.app.execution.hotspot_file import HotspotFile
from firepatrol.app.execution.inputs import MOST_WAITING, PlannerInputs, RiskMapInput, place_text
from firepatrol.app.execution.ports import EventKind
from firepatrol.app.execution.readiness import home_of, require_ready
from firepatrol.app.patrol import warm_up
from firepatrol.config.settings import Settings
from firepatrol.config.settings_file import BadSetting, load_camera, load_settings, overruled
from firepatrol.core.errors import FirepatrolError
from firepatrol.geo.frame import Position
from firepatrol.ros import convert
from firepatrol.ros.errors import Busy
from firepatrol.ros.graph import namespaces, parameters_of, topic
from firepatrol.ros.node import SettingsNode
from firepatrol.ros.remote_vehicle import RemoteVehicle
from firepatrol.ros.running import in_thread, latched, run, with_outcome

CHANGEABLE = (
    "search.", "wind.", "mission.", "vehicle.", "replan.", "fleet.batteries", "fleet.method",
    "fleet.separation_m", "fleet.separate_returns", "fleet.swap_s", "fleet.history",
    "fleet.cameras", "ros.out", "ros.stale_s",
)  # fmt: skip
NEAR_M = 50_000.0  # rows of a hotspot file beyond this, and beyond the range, are another's fires


class PlannerNode(SettingsNode):
    def __init__(self) -> None:
        super().__init__("planner")
        self._started_at = time.monotonic()
        self._patrol: PatrolExecutor | None = None
        self._goal: Any = None
        self._shown: object = None
        self._status = self.create_publisher(msg.PatrolStatus, "patrol_status", latched())
        self._seen_topic = self.create_publisher(msg.SeenGround, "seen_ground", latched())
        self._seen: object = None
        self._events = self.create_publisher(msg.PatrolEvent, "patrol_events", 1000)
        self._inputs, self._pixels = PlannerInputs(), tuple[object, ...]()
        self.create_subscription(msg.RiskMap, "risk_map", self._on_map, latched())
        self.create_subscription(msg.Hotspot, "hotspots", self._on_hotspot, MOST_WAITING)
        self._drones = []
        for number, namespace in enumerate(names := namespaces(self.settings), 1):
            self._drones.append(RemoteVehicle(self, namespace, number, len(names)))
            release = partial(self._on_next_sortie, number)
            self.create_service(Trigger, topic(namespace, "next_sortie"), release)

        waiting = ReentrantCallbackGroup()  # so that a second request is told that we are busy
        self.create_service(srv.PlanPatrol, "plan_patrol", self._on_plan, callback_group=waiting)
        self.create_service(Trigger, "cancel_patrol", self._on_cancel)
        ActionServer(
            self,
            action.Patrol,
            "patrol",
            self._on_goal,
            callback_group=waiting,
            cancel_callback=lambda goal: CancelResponse.ACCEPT,
        )
        self.create_timer(0.25, self._show)
        self.create_timer(1.0, self._diagnose)
        self._file = None
        if self.settings.ros.hotspots:
            self._file = HotspotFile(self.settings.ros.hotspots)
            self._hotspots = self.create_publisher(msg.Hotspot, "hotspots", 1000)
            threading.Thread(target=self._watch, args=[self._file], daemon=True).start()
        self._cameras = dict.fromkeys(map(load_camera, self.settings.fleet.cameras or ["none"]))
        threading.Thread(target=self._warm_up, daemon=True).start()

    def changeable(self, parameter: str) -> bool:
        return parameter.startswith(CHANGEABLE)

    def _warm_up(self) -> None:
        told = set()

        def tell(stage: str, done: float) -> None:
            if stage not in told:
                told.add(stage)
                self.get_logger().info(stage)

        for camera in self._cameras:
            warm_up(tell, camera)
        self.get_logger().info(f"Ready: call {self.resolve_service_name('plan_patrol')}")

    def _on_map(self, message: msg.RiskMap) -> None:
        pixels = message.crs, message.width, message.transform.tobytes(), message.values.tobytes()
        if pixels != self._pixels:  # a node that repeats its map must not cause replans
            self._pixels = pixels
            raster = partial(convert.raster_of, message)
            self._inputs.risk_map = RiskMapInput(raster, message.warnings)

    def _on_hotspot(self, hotspot: msg.Hotspot) -> None:
        if hotspot.source == msg.Hotspot.REPLAYED:
            return
        if place := convert.position(hotspot.latitude, hotspot.longitude):
            self._inputs.add([place])
            self._announce(EventKind.HOTSPOT, f"Hotspot reported at {place_text(place)}")
        else:
            self.get_logger().warning(
                f"Ignored the hotspot {hotspot.latitude},{hotspot.longitude}, which is no place. "
                "Give WGS 84 degrees.",
                throttle_duration_sec=1,
            )

    def _begin(self, options: msg.PatrolRequest) -> PatrolExecutor:
        if self._patrol and not self._patrol.over.is_set():
            raise Busy(
                f"Patrol {self._patrol.number} is under way ({self._patrol.stage.lower()}). "
                "Wait for it, or call cancel_patrol."
            )
        settings = _with_options(self.settings, options)
        self._show()
        number = self._patrol.number + 1 if self._patrol else 1
        self._patrol = patrol = PatrolExecutor(
            number, settings, self._drones, self._inputs, self._announce
        )
        arguments = options.plan_only, self._started_at + settings.ros.patience_s
        threading.Thread(target=patrol.run, args=arguments, daemon=True).start()
        return patrol

    async def _on_plan(self, request: Any, reply: Any) -> Any:
        try:
            patrol = self._begin(request.options)
        except FirepatrolError as error:
            return with_outcome(reply, error)
        await in_thread(self, patrol.started.wait)
        reply.patrol, reply.report = patrol.number, patrol.plan_report
        return _filled(reply, patrol)

    async def _on_goal(self, goal: Any) -> Any:
        result = action.Patrol.Result()
        try:
            patrol = self._begin(goal.request.options)
        except FirepatrolError as error:
            goal.abort()  # a rejected goal could not say why
            return with_outcome(result, error)
        self._goal = goal
        await in_thread(self, patrol.over.wait)
        self._goal = None if self._goal is goal else self._goal
        result.risk_watched, result.replans = patrol.risk_watched, patrol.replans
        result.report = patrol.flight_report or patrol.plan_report
        result.logs = [str(flight.log) for flight in patrol.flights if flight.log]
        if patrol.error is None:
            goal.succeed()
        elif goal.is_cancel_requested and patrol.error.code == "CANCELLED":
            goal.canceled()
        else:
            goal.abort()
        return _filled(result, patrol)

    def _on_cancel(self, request: Any, reply: Any) -> Any:
        reply.message = "No patrol is under way."
        if self._patrol and not self._patrol.over.is_set():
            self._patrol.cancel()
            reply.success, reply.message = True, "Cancelled. Drones in the air are flying home."
        return reply

    def _on_next_sortie(self, number: int, request: Any, reply: Any) -> Any:
        patrol, drone = self._patrol, self._drones[number - 1]
        try:
            if not patrol or not patrol.takeoffs or patrol.over.is_set():
                raise NotFlying("No patrol is under way.")
            home_of(drone, self.settings.ros.stale_s)
            require_ready(drone)
            patrol.takeoffs.release(drone)
            reply.success, reply.message = True, f"{drone.name} takes off when the sky is clear."
        except FirepatrolError as error:
            reply.message = str(error)
        return reply

    def _announce(self, kind: EventKind, text: str, drone: int = 0, seconds: float = 0.0) -> None:
        patrol = self._patrol
        number = patrol.number if patrol and not patrol.over.is_set() else 0
        event = msg.PatrolEvent(kind=kind.value, patrol=number, drone=drone, message=text)
        event.header, event.seconds = self.header(), float(seconds)
        self._events.publish(event)
        self.get_logger().info(text)

    def _show(self) -> None:
        if (patrol := self._patrol) is None:
            return
        if self._goal and self._goal.is_cancel_requested and not patrol.cancelled:
            patrol.cancel()
        over = patrol.over.is_set()
        if (seen := patrol.seen) is not self._seen and seen and seen.first_s:
            self._seen, header = seen, self.header()
            facts = {"patrol": patrol.number, "flown": seen.flown, "seen_share": float(seen.share)}
            self._seen_topic.publish(convert.seen_message(seen.first_s, header=header, **facts))
        stage, done = ("Over", 1.0) if over else (patrol.stage, patrol.done)
        if self._goal and not over:
            self._goal.publish_feedback(action.Patrol.Feedback(stage=stage, progress=done))
        before, self._shown = self._shown, (patrol.number, stage)
        if over and before == self._shown:
            return
        status = msg.PatrolStatus(patrol=patrol.number, stage=stage, progress=done, over=over)
        status.header = self.header()
        if over:
            status.message, status.risk_watched = patrol.message, patrol.risk_watched
            status.report = patrol.flight_report or patrol.plan_report
            with_outcome(status, patrol.error)
        self._status.publish(status)
        if over and patrol.error:
            self.get_logger().error(f"{status.error_code}: {status.message}")
        elif before != self._shown:
            self.get_logger().info(status.message or stage)

    def _diagnose(self) -> None:
        patrol, level = self._patrol, DiagnosticStatus.OK
        text = patrol.stage if patrol and not patrol.over.is_set() else "Idle"
        if self._inputs.risk_map is None:
            level, text = DiagnosticStatus.WARN, "No risk map"
        elif self._file and self._file.fault:
            level, text = DiagnosticStatus.WARN, self._file.fault
        counts = {"hotspots_waiting": self._inputs.waiting}
        if file := self._file:
            counts |= {"hotspots_too_old": file.old, "hotspots_doubtful": file.doubtful}
        self.diagnose("patrol", level, text, **counts)

    def _watch(self, file: HotspotFile) -> None:
        near_m = max(NEAR_M, self.settings.vehicle.range_m)
        while True:
            time.sleep(0.5)
            found = [drone.state.home for drone in self._drones]
            if homes := [home for home in found if home] * all(found):
                near = partial(_near, homes, near_m)
                rows = file.fresh(near, self.settings.replan, datetime.now(UTC))
                if rows.remark:
                    self._announce(EventKind.HOTSPOTS_SKIPPED, rows.remark)
                for row in rows.kept:
                    hotspot = msg.Hotspot(header=self.header(), source="FIRMS")
                    hotspot.latitude, hotspot.longitude = row.position
                    self._hotspots.publish(hotspot)


def _near(homes: list[Position], near_m: float, place: Position) -> bool:
    return min(map(place.distance_m, homes)) <= near_m


def _with_options(settings: Settings, options: msg.PatrolRequest) -> Settings:
    """A request overrules the parameters as a flag overrules the file."""
    asked = {
        "search.planner": options.planner,
        "search.time_limit_s": options.time_limit_s,
        "search.iterations": options.iterations,
        "vehicle.range_km": options.range_km,
    }
    asked = {name: value for name, value in asked.items() if value}
    if options.seed != -1:
        asked["search.seed"] = options.seed
    if options.range_km and settings.fleet.profiles:
        raise BadSetting("range_km cannot overrule fleet.profiles. Change the profiles.")
    return load_settings(None, overruled(parameters_of(settings), asked))


def _filled(reply: Any, patrol: PatrolExecutor) -> Any:
    reply.message, reply.warnings = patrol.message, list(patrol.warnings)
    if patrol.patrol:
        reply.measures = convert.measures_message(patrol.patrol)
        reply.missions = [convert.sortie_message(f.planned, str(f.file)) for f in patrol.flights]
    return with_outcome(reply, patrol.error)


def main() -> None:
    run(PlannerNode)


if __name__ == "__main__":
    main()

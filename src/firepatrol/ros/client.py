"""What `firepatrol call` and `firepatrol demo` use to talk to a running planner."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import Empty, Queue
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_srvs.srv import Trigger

from firepatrol import msg
from firepatrol.core.progress import Progress
from firepatrol.geo.frame import Position
from firepatrol.ros.calling import PROMPT_S, accepted, call
from firepatrol.ros.errors import NoService
from firepatrol.ros.graph import checked_namespace
from firepatrol.ros.running import latched, start_ros
from firepatrol.srv import PlanPatrol


class PlannerClient:
    """Every callback runs in the caller's thread. `check` may raise."""

    def __init__(
        self,
        node: Node,
        patience_s: float,
        on_event: Callable[[str], None],
        check: Callable[[], None],
    ) -> None:
        self.node, self._patience_s = node, patience_s
        self._on_event, self._check = on_event, check
        self._plan = node.create_client(PlanPatrol, "plan_patrol")
        self._heard: Queue[Any] = Queue()
        self._ended: dict[int, msg.PatrolStatus] = {}
        node.create_subscription(msg.PatrolStatus, "patrol_status", self._heard.put, latched())
        node.create_subscription(msg.PatrolEvent, "patrol_events", self._heard.put, 100)

    def plan_patrol(self, progress: Progress, **options: Any) -> Any:
        """The reply, which comes once the first vehicle has started."""
        given = {name: value for name, value in options.items() if value is not None}
        request = PlanPatrol.Request(options=msg.PatrolRequest(**given))
        return accepted(call(self._plan, request, self._patience_s, lambda: self._listen(progress)))

    def follow(self, patrol: int, progress: Progress) -> msg.PatrolStatus:
        """The last status of a patrol, whether it succeeded or not."""
        while patrol not in self._ended:
            self._listen(progress)
            if not self._plan.service_is_ready():
                raise NoService("The planner has stopped. Drones in the air finish their missions.")
            time.sleep(0.1)
        return self._ended[patrol]

    def trigger(self, name: str) -> str:
        client = self.node.create_client(Trigger, name)
        reply = call(client, Trigger.Request(), self._patience_s, reply_s=PROMPT_S)
        return str(accepted(reply).message)

    def hotspot(self, position: Position) -> str:
        """Publishes it until the planner says what it makes of it."""
        publisher = self.node.create_publisher(msg.Hotspot, "hotspots", 10)
        hotspot = msg.Hotspot(latitude=position.lat, longitude=position.lon, source="operator")
        hotspot.header.stamp = self.node.get_clock().now().to_msg()
        deadline = time.monotonic() + self._patience_s
        while time.monotonic() < deadline:
            publisher.publish(hotspot)
            time.sleep(0.5)
            for heard in self._drained():
                ours = isinstance(heard, msg.PatrolEvent) and heard.kind == heard.HOTSPOT
                if ours and f"{position.lat:.6f},{position.lon:.6f}" in heard.message:
                    return str(heard.message)
        raise NoService("No planner took the hotspot. Start the nodes, as with `firepatrol sim`.")

    def _drained(self) -> Iterator[Any]:
        while True:
            try:
                yield self._heard.get_nowait()
            except Empty:
                return

    def _listen(self, progress: Progress) -> None:
        self._check()
        for heard in self._drained():
            if isinstance(heard, msg.PatrolEvent):
                self._on_event(heard.message)
            elif heard.over:
                self._ended[heard.patrol] = heard
            else:
                progress(heard.stage, heard.progress)


@contextmanager
def planner_client(
    namespace: str,
    patience_s: float,
    on_event: Callable[[str], None] = lambda text: None,
    check: Callable[[], None] = lambda: None,
) -> Iterator[PlannerClient]:
    namespace = checked_namespace(namespace)
    start_ros(["--ros-args", "--disable-external-lib-logs"])
    node = Node("firepatrol_call", namespace=namespace, start_parameter_services=False)
    executor, done = SingleThreadedExecutor(), threading.Event()
    executor.add_node(node)

    def spin() -> None:
        while not done.is_set():
            executor.spin_once(timeout_sec=0.2)

    spinner = threading.Thread(target=spin, daemon=True)
    spinner.start()
    try:
        yield PlannerClient(node, patience_s, on_event, check)
    finally:
        done.set()
        spinner.join()
        node.destroy_node()
        rclpy.shutdown()

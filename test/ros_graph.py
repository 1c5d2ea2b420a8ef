"""Real nodes in processes of their own, and a node in this one that watches and calls them."""

import itertools
import os
import threading
import time
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
import yaml

from firepatrol.ros.errors import ros_installed

if not ros_installed():
    pytest.skip("this install has no ROS 2", allow_module_level=True)

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import Trigger

from firepatrol import action, msg, srv
from firepatrol.ros.calling import call
from firepatrol.ros.graph import sim_graph, sim_settings
from firepatrol.ros.network import dds_environment
from firepatrol.ros.processes import running
from firepatrol.ros.running import latched
from landscape import BASE, Landscape, mountains

PATIENCE_S = 240.0
LAND = Landscape(mountains(1, relief_m=200))
_numbers = itertools.count()

# Not the user's domain: a test must never reach a real fleet.
os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 80)
os.environ.pop("FIREPATROL_DDS", None)
os.environ.update(dds_environment())


def parameter_file(folder, **sections):
    """For short, repeatable flights over a small generated site."""
    LAND.write(folder)
    values = {
        "site": {"risk": "risk.tif", "dem": ["dem.tif"], "rule": "levels"},
        "fleet": {"bases": [f"{BASE.lat},{BASE.lon}"], "cameras": ["none"]},
        "vehicle": {"range_km": 5.0},
        "search": {"iterations": 10, "workers": 1},
        "replan": {"iterations": 10},
        "link": {"speed_factor": 200.0, "ground_station_port": 0},
        "ros": {"out": "out", "stale_s": 60.0, "patience_s": PATIENCE_S},
    }
    for name, changes in sections.items():
        values[name] = values.get(name, {}) | changes
    path = Path(folder) / "firepatrol.yaml"
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    return path


def new_namespace():
    return f"test_{os.getpid()}_{next(_numbers)}"


def until(condition, check=lambda: None):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        check()
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def alive(processes):
    def living(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if living(process)]


class Probe:
    def __init__(self, node, check):
        self.node, self.check = node, check
        self.heard = defaultdict(list)
        self._clients = {}
        self.listen(msg.PatrolStatus, "patrol_status", latched())
        self.listen(msg.PatrolEvent, "patrol_events")
        self.listen(DiagnosticArray, "/diagnostics")
        self._action = ActionClient(node, action.Patrol, "patrol")

    def listen(self, kind, name, qos=100):
        """The list that the topic's messages go into."""
        if name not in self.heard:
            self.node.create_subscription(kind, name, self.heard[name].append, qos)
        return self.heard[name]

    def until(self, condition):
        return until(condition, self.check)

    def next(self, kind, name, wanted=lambda message: True, qos=100):
        """The first such message from now on."""
        heard = self.listen(kind, name, qos)
        start = len(heard)
        return self.until(lambda: next(filter(wanted, heard[start:]), None))

    def status(self, wanted=lambda status: True, drone=""):
        return self.next(msg.VehicleStatus, f"{drone}vehicle_status", wanted)

    def event(self, reply, kind):
        """The first of its kind in the running patrol, which must not end without one."""

        def found():
            over = self.heard["patrol_status"][-1]
            events = [e for e in self.heard["patrol_events"] if e.patrol == reply.patrol]
            first = next((event for event in events if event.kind == kind), None)
            assert first or not (over.over and over.patrol == reply.patrol), events
            return first

        assert reply.success, reply.message
        self.until(lambda: self.heard["patrol_status"])
        return self.until(found)

    def diagnosis(self, part, wanted=lambda status: True):
        def ours(array):
            name = array.status[0].name
            here = name.startswith(f"{self.node.get_namespace()}/")
            return here and name.endswith(part) and wanted(array.status[0])

        return self.next(DiagnosticArray, "/diagnostics", ours).status[0]

    def publisher(self, kind, name, qos=10):
        publisher = self.node.create_publisher(kind, name, qos)
        self.until(publisher.get_subscription_count)
        return publisher

    def call(self, kind, name, request):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        return call(self._clients[name], request, PATIENCE_S, self.check)

    def trigger(self, name):
        return self.call(Trigger, name, Trigger.Request())

    def plan(self, **options):
        request = srv.PlanPatrol.Request(options=msg.PatrolRequest(**options))
        return self.call(srv.PlanPatrol, "plan_patrol", request)

    def end_of(self, reply):
        assert reply.success, reply.message
        heard = self.heard["patrol_status"]
        return self.until(
            lambda: next((s for s in heard if s.over and s.patrol == reply.patrol), None)
        )

    def goal(self, **options):
        """The goal's handle, and the list that its feedback goes into."""
        self.until(self._action.server_is_ready)
        feedback = []
        sent = self._action.send_goal_async(
            action.Patrol.Goal(options=msg.PatrolRequest(**options)),
            lambda message: feedback.append(message.feedback),
        )
        return self.until(sent.result), feedback

    def result(self, handle):
        return self.until(handle.get_result_async().result)


@contextmanager
def probing(namespace, check=lambda: None):
    context = rclpy.Context()
    context.init(args=["--ros-args", "--disable-external-lib-logs"], initialize_logging=False)
    node = rclpy.create_node("probe", namespace=namespace, context=context, enable_rosout=False)
    executor, done = SingleThreadedExecutor(context=context), threading.Event()
    executor.add_node(node)

    def spin():
        while not done.is_set():
            executor.spin_once(timeout_sec=0.1)

    spinner = threading.Thread(target=spin, daemon=True)
    spinner.start()
    try:
        yield Probe(node, check)
    finally:
        done.set()
        spinner.join()
        node.destroy_node()
        context.shutdown()


@contextmanager
def nodes(specs):
    namespace = new_namespace()
    with running(specs, namespace) as check, probing(namespace, check) as probe:
        yield probe


def graph(folder, *, viewer=False, only=None, **sections):
    specs = sim_graph(sim_settings(parameter_file(folder, **sections)), viewer=viewer)
    return nodes([spec for spec in specs if only is None or spec.executable in only])

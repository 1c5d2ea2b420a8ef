"""Start and stop a node, and keep slow work off its executor."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from firepatrol.core.errors import FirepatrolError, with_code
from firepatrol.ros.network import dds_environment
from firepatrol.ros.processes import PARENT_VARIABLE


def latched(depth: int = 1) -> QoSProfile:
    """Reliable, and kept for subscribers that come later."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def start_ros(arguments: Sequence[str] | None = None) -> None:
    """Join the graph, on loopback unless FIREPATROL_DDS=network. Signals stay with the caller."""
    os.environ.update(dds_environment())
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)


def run(make_node: Callable[[], Any]) -> None:
    """Spin one node until a signal comes, or the `firepatrol` command that started it is gone."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.append(number))
    parent = os.environ.pop(PARENT_VARIABLE, None)
    start_ros()
    try:
        node = make_node()
    except FirepatrolError as error:
        get_logger("firepatrol").fatal(str(error))
        sys.exit(error.exit_code)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not signals and parent in (None, str(os.getppid())):
            try:
                executor.spin_once(timeout_sec=0.2)
            except Exception as error:  # one bad message must not end a node that a drone needs
                node.get_logger().error(str(with_code(error)), throttle_duration_sec=5)
    finally:
        node.destroy_node()
        rclpy.shutdown()
    # Python's own exit would abort on a worker that is still inside a search or a compile.
    os._exit(0)


def in_thread(node: Node, job: Callable[[], Any]) -> Future:
    """Something to await in a callback, while the executor goes on serving."""
    future = Future()

    def work() -> None:
        try:
            future.set_result(job())
        except Exception as error:
            future.set_exception(with_code(error))
        node.executor.wake()

    threading.Thread(target=work, daemon=True).start()
    return future


def with_outcome(reply: Any, error: FirepatrolError | None) -> Any:
    """Fill in the three fields that every reply has."""
    reply.success = error is None
    if error:
        reply.error_code, reply.message = error.code, str(error)
    return reply

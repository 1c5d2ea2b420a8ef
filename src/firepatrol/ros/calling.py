"""Call a service from a thread that may block, while an executor spins in another."""

import threading
import time
from collections.abc import Callable
from typing import Any

from rclpy.client import Client

from firepatrol.ros.errors import NoService, Refused


def call(
    client: Client, request: Any, patience_s: float, meanwhile: Callable[[], None] = lambda: None
) -> Any:
    """The reply of a server that appears within `patience_s`, however long it then takes."""
    name, deadline = client.srv_name, time.monotonic() + patience_s
    while not client.service_is_ready():
        meanwhile()
        if time.monotonic() > deadline:
            raise NoService(
                f"Nothing serves {name}. Start the nodes, as with `firepatrol sim`, and check "
                "that the namespace and ROS_DOMAIN_ID are the same."
            )
        time.sleep(0.1)
    answered = threading.Event()
    future = client.call_async(request)
    future.add_done_callback(lambda _: answered.set())
    while not answered.wait(0.2):
        meanwhile()
        if not client.service_is_ready():
            client.remove_pending_request(future)
            raise NoService(f"The node that serves {name} stopped before it replied. See its log.")
    return future.result()


def accepted(reply: Any) -> Any:
    """The reply, or its error under the name that it had in the other node."""
    if not reply.success:
        raise Refused(getattr(reply, "error_code", "REFUSED"), reply.message)
    return reply

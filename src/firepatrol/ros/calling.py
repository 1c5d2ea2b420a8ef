"""Call a service from a thread that may block, while an executor spins in another."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any

from rclpy.client import Client

from firepatrol.ros.errors import NoService, Refused

PROMPT_S = 30.0  # for a service that has nothing to wait for


def wait_for(
    client: Client, patience_s: float, meanwhile: Callable[[], None] = lambda: None
) -> None:
    name, deadline = client.srv_name, time.monotonic() + patience_s
    while not client.service_is_ready():
        meanwhile()
        if time.monotonic() > deadline:
            raise NoService(
                f"Nothing serves {name}. Start the nodes, as with `firepatrol sim`, and check "
                "that the namespace and ROS_DOMAIN_ID are the same."
            )
        time.sleep(0.1)


def call(
    client: Client,
    request: Any,
    patience_s: float,
    meanwhile: Callable[[], None] = lambda: None,
    reply_s: float = math.inf,
) -> Any:
    """The reply of a server that appears within `patience_s` and answers in `reply_s`."""
    wait_for(client, patience_s, meanwhile)
    answered, deadline = threading.Event(), time.monotonic() + reply_s
    future = client.call_async(request)
    future.add_done_callback(lambda _: answered.set())
    while not answered.wait(0.2):
        meanwhile()
        if not client.service_is_ready() or time.monotonic() > deadline:
            client.remove_pending_request(future)
            raise NoService(f"The node that serves {client.srv_name} did not reply. See its log.")
    return future.result()


def accepted(reply: Any) -> Any:
    """The reply, or its error under the name that it had in the other node."""
    if not reply.success:
        raise Refused(getattr(reply, "error_code", "REFUSED"), reply.message)
    return reply

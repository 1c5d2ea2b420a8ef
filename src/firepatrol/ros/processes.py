"""Run a graph's nodes as child processes, where ROS's launch tools are not installed."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO

from firepatrol.ros.errors import NodeStopped
from firepatrol.ros.graph import NodeSpec

PARENT_VARIABLE = "FIREPATROL_PARENT_PID"
GRACE_S = 15.0


def start_node(
    node: NodeSpec, root: str = "", output: IO[bytes] | None = None
) -> subprocess.Popen[bytes]:
    namespace = node.namespace_under(root)
    words = ["--ros-args", "--disable-external-lib-logs", "-r", f"__ns:={namespace}"]
    for name, value in node.parameters.items():
        words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", f"firepatrol.ros.{node.executable}_node", *words],
        env=os.environ | {PARENT_VARIABLE: str(os.getpid())},
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        start_new_session=True,  # Ctrl-C reaches only the parent, which stops them in order
    )


def stop_nodes(children: Sequence[subprocess.Popen[bytes]]) -> None:
    for child in children:
        child.terminate()
    for child in children:
        try:
            child.wait(GRACE_S)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


@contextmanager
def running(
    nodes: Sequence[NodeSpec], root: str = "", output: IO[bytes] | None = None
) -> Iterator[Callable[[], None]]:
    """Start the nodes under the namespace `root`. Yields a check that raises if one has ended."""
    children: list[subprocess.Popen[bytes]] = []

    def check() -> None:
        for node, child in zip(nodes, children, strict=True):
            if node.essential and child.poll() is not None:
                where = output.name if output else "its message above"
                error = NodeStopped(f"The {node.executable} node has stopped. See {where}.")
                error.exit_code = max(1, min(child.returncode, 2))
                raise error

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        for node in nodes:
            children.append(start_node(node, root, output))
        yield check
    finally:
        stop_nodes(children)
        signal.signal(signal.SIGTERM, before)

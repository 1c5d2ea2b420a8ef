"""A graph's nodes as actions for ROS 2's launch tools."""

import os
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from firepatrol.core.resources import share
from firepatrol.ros.errors import NodeStopped
from firepatrol.ros.graph import NodeSpec, topic
from firepatrol.ros.network import dds_environment
from firepatrol.ros.processes import GRACE_S, PARENT_VARIABLE


def describe(
    arguments: Mapping[str, str], graph: Callable[[dict[str, str]], Sequence[NodeSpec]]
) -> LaunchDescription:
    """`arguments` maps names to their descriptions. `graph` is given their values, "" if unset."""

    def start(context: LaunchContext) -> list[Node]:
        given = context.launch_configurations
        nodes = graph({name: given[name] for name in arguments})
        rviz = Node(
            package="rviz2",
            executable="rviz2",
            namespace=given["namespace"],
            arguments=["-d", str(share("config/firepatrol.rviz"))],
            additional_env=dds_environment(),
            condition=IfCondition(LaunchConfiguration("rviz")),
        )
        return [*(_action(node, given["namespace"]) for node in nodes), rviz]

    declared = [(name, "", text) for name, text in arguments.items()]
    declared += [("namespace", "", "Put every node under this"), ("rviz", "false", "Start RViz")]
    return LaunchDescription(
        [
            *(DeclareLaunchArgument(n, default_value=v, description=d) for n, v, d in declared),
            OpaqueFunction(function=start),
        ]
    )


def _action(node: NodeSpec, root: str) -> Node:
    def on_exit(event: Any, context: LaunchContext) -> None:
        # Raising stops the other nodes and, unlike a Shutdown action, fails the command.
        if node.essential and not context.is_shutdown and event.returncode:
            raise NodeStopped(f"The {node.executable} node has stopped. See its message above.")

    return Node(
        package="firepatrol",
        executable=node.executable,
        exec_name=topic(node.namespace, node.executable).replace("/", "."),
        namespace=node.namespace_under(root).lstrip("/") or None,
        parameters=[node.parameters],
        prefix=shlex.quote(sys.executable),  # the one that has firepatrol, whatever PATH says
        additional_env={PARENT_VARIABLE: str(os.getpid())},
        output="screen",
        sigterm_timeout=str(GRACE_S),
        on_exit=on_exit,
    )

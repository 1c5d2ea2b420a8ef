"""sim.launch.py under ROS 2's own launch_testing."""

import tempfile
import unittest
from pathlib import Path

import pytest

# Not on `launch`, which from the project's root is the folder of that name.
pytest.importorskip("launch_testing", reason="launch_testing comes with a full ROS 2 install")

from ros_graph import new_namespace, parameter_file, probing  # isort: split

import launch_testing
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_testing.actions import ReadyToTest
from launch_testing.asserts import assertExitCodes

from firepatrol.core.resources import share


@pytest.mark.launch_test
def generate_test_description():
    folder, namespace = tempfile.TemporaryDirectory(), new_namespace()
    arguments = {"config": str(parameter_file(Path(folder.name))), "namespace": namespace}
    sim = IncludeLaunchDescription(
        str(share("launch/sim.launch.py")), launch_arguments=arguments.items()
    )
    return LaunchDescription([sim, ReadyToTest()]), {"folder": folder, "namespace": namespace}


class TestPatrol(unittest.TestCase):
    def test_an_empty_call_flies_to_the_landing(self, namespace):
        with probing(namespace) as probe:
            reply = probe.plan()
            end = probe.end_of(reply)
            self.assertTrue(end.success, end.message)
            self.assertGreaterEqual(end.risk_watched, 0.99 * reply.measures.risk_collected)
            self.assertEqual(probe.status().flight_state, "landed")


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_ends_cleanly(self, proc_info, folder):
        folder.cleanup()
        self.assertEqual(len(proc_info.process_names()), 4)
        assertExitCodes(proc_info)

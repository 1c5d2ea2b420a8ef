"""`sim`, `call` and `demo`, run as a user runs them."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil
import pytest

from ros_graph import PATIENCE_S, alive, new_namespace, parameter_file, probing, until

pytestmark = pytest.mark.slow
FIREPATROL = [sys.executable, "-m", "firepatrol"]


def run(*words, **environment):
    return subprocess.run(
        [*FIREPATROL, *map(str, words)],
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
        env=os.environ | environment,
    )


@contextmanager
def sim(folder, **environment):
    """Yields the command's process, all that it started, and their namespace."""
    namespace = new_namespace()
    words = ["sim", "--config", parameter_file(folder), "--namespace", namespace]
    process = psutil.Popen([*FIREPATROL, *words], env=os.environ | environment, process_group=0)
    children = []
    try:
        with probing(namespace) as probe:
            probe.status(lambda status: status.ready)
            probe.diagnosis("patrol")
        children += process.children(recursive=True)
        yield process, children, namespace
    finally:
        for one in (process, *children):
            with suppress(psutil.NoSuchProcess):
                one.kill()
        process.wait()


def test_sim_serves_call_on_loopback_and_ctrl_c_leaves_no_process(tmp_path):
    # As after sourcing a ROS install, which asks for the whole subnet.
    with sim(tmp_path, ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET") as (process, children, namespace):
        assert len(children) == 5
        bound = {link.laddr.ip for child in children for link in child.net_connections()}
        assert "127.0.0.1" in bound
        listening = [link for child in children for link in child.net_connections()]
        assert [link for link in listening if link.laddr.ip != "127.0.0.1"] == []

        called = run("call", "--wait", "--range-km", 2, "--namespace", namespace)
        assert called.returncode == 0, called.stderr
        assert "Flight time" in called.stdout and "Flying" in called.stderr
        refused = run("call", "--cancel", "--namespace", namespace)
        assert (refused.returncode, refused.stderr) == (1, "Error: No patrol is under way.\n")

        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE_S) == 0
        assert not alive(children)


def test_the_nodes_end_when_sim_is_killed(tmp_path):
    with sim(tmp_path) as (process, children, _):
        process.kill()
        process.wait()
        until(lambda: not alive(children))


def test_a_node_that_cannot_start_stops_the_rest(tmp_path):
    config = parameter_file(tmp_path)
    (tmp_path / "dem.tif").write_text("no raster")
    ran = run("sim", "--config", config, "--namespace", new_namespace())
    assert ran.returncode == 2
    assert "dem.tif" in ran.stderr and "Traceback" not in ran.stderr


def test_call_says_when_no_planner_runs():
    ran = run("call", "--timeout", 0, "--namespace", new_namespace())
    assert ran.returncode == 1 and "firepatrol sim" in ran.stderr


def test_the_demo_flies_the_generated_site(tmp_path):
    ran = run("demo", "--out", tmp_path)
    assert ran.returncode == 0, ran.stderr
    assert "Generated site" in ran.stdout and "Flying: 50 %" in ran.stderr
    assert str(tmp_path / "flight" / "report.html") in ran.stdout
    assert json.loads((tmp_path / "flight" / "replay.json").read_text())["planned_share"] >= 0.85
    assert 1500 < json.loads((tmp_path / "summary.json").read_text())["targets"] < 3000

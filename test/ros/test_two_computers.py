"""The planner and a vehicle node, each in a mount namespace that hides the other's folder."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from ros_graph import LAND, PATIENCE_S, latched, msg, new_namespace, parameter_file, probing

# isort: split
from firepatrol.ros.convert import raster_of

pytestmark = pytest.mark.slow
UNSHARE = ["unshare", "--map-root-user", "--mount"]


@contextmanager
def computer(own, hidden, namespace, only):
    command = [sys.executable, "-m", "firepatrol", "sim", "--only", only, "--namespace", namespace]
    config = parameter_file(own, fleet={"cameras": ["smoke"]}, vehicle={"range_km": 3.0})
    hide = ["sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', hidden]
    with subprocess.Popen([*UNSHARE, *hide, *command, "--config", config]) as process:
        try:
            yield process
        finally:
            process.terminate()
            process.wait(PATIENCE_S)


def test_a_patrol_flies_though_neither_node_can_see_the_others_folder(tmp_path):
    trial = " ".join([*UNSHARE, "mount -t tmpfs none", str(tmp_path)])
    if subprocess.run(trial, shell=True, capture_output=True).returncode:
        pytest.skip("this machine allows no mount namespace")
    office, field = tmp_path / "office", tmp_path / "field"
    for folder in (office, field):
        folder.mkdir()
    namespace = new_namespace()

    def both_run():
        assert planner.poll() is None and vehicle.poll() is None

    with (
        computer(office, field, namespace, "planner") as planner,
        computer(field, office, namespace, "vehicle") as vehicle,
        probing(namespace, both_run) as probe,
    ):
        probe.until(lambda: str(office) in Path(f"/proc/{vehicle.pid}/mounts").read_text())
        probe.until(lambda: str(field) in Path(f"/proc/{planner.pid}/mounts").read_text())
        assert not os.listdir(f"/proc/{vehicle.pid}/root{office}")
        assert not os.listdir(f"/proc/{planner.pid}/root{field}")
        seen = probe.listen(msg.SeenGround, "seen_ground", latched())
        end = probe.end_of(probe.plan())
        assert end.success, end.message
        probe.until(lambda: seen and seen[-1].flown)

    [recorded], [fetched] = field.rglob("*.tlog"), office.rglob("*.tlog")
    assert fetched.read_bytes() == recorded.read_bytes()
    assert recorded.with_name("site.npz").read_bytes() == fetched.with_name("site.npz").read_bytes()
    replay = json.loads(Path(end.report).with_name("replay.json").read_text())
    assert seen[-1].seen_share == pytest.approx(replay["seen_share"], abs=0.005)
    at_targets = raster_of(seen[-1]).nearest(LAND.frame.to_latlon(LAND.xy))
    assert (at_targets == 1).mean() == pytest.approx(replay["seen_share"], abs=0.05)

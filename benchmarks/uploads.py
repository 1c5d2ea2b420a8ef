"""Uploads over a bad radio on a fake clock, and over a clean loopback on the real one.

python benchmarks/uploads.py lossy [--runs 1000] [--first 0] [--read-back]
python benchmarks/uploads.py clean
"""

import argparse
import statistics
import sys
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from firepatrol.mavlink.acceptance import upload_mission
from firepatrol.mavlink.connection import Connection
from firepatrol.mavlink.errors import LinkError
from firepatrol.mavlink.transport import open_transport
from firepatrol.mavlink.wire import checksum
from firepatrol.sim.launcher import start_simulator
from firepatrol.sim.setup import SimSetup
from virtual_link import HOME, VirtualLink, bad_radio, waypoints, without_ids

ITEMS = 400
HANG_S = 20_000


def lossy(first: int, runs: int, read_back: bool) -> bool:
    outcomes, seconds = Counter(), []
    for seed in range(first, first + runs):
        link = VirtualLink(faults=bad_radio(seed), telemetry=False).met()
        if read_back:
            link.air.down = without_ids
        items = waypoints(ITEMS, seed)
        job = link.session.start(upload_mission(link.session, items))
        while not job.over and link.air.now < HANG_S:
            link.step()
        if not job.over:
            outcomes["hang"] += 1
        elif job.error:
            if not isinstance(job.error, LinkError):
                raise job.error
            outcomes["failure"] += 1
        else:
            exact = checksum(link.air.autopilot.held()) == checksum(items)
            outcomes["success" if exact and job.result else "false success"] += 1
        seconds.append(link.air.now)
    for name in ("success", "failure", "false success", "hang"):
        print(f"{name:14}{outcomes[name]:5}")
    print(f"link time: median {statistics.median(seconds):.0f} s, longest {max(seconds):.0f} s")
    return outcomes["success"] >= 0.99 * runs and not outcomes["false success"] + outcomes["hang"]


def clean(runs: int) -> bool:
    seconds = []
    with start_simulator(SimSetup(HOME)) as simulator:
        link = Connection(open_transport(simulator.url))
        link.start()
        link.run(lambda session, _: session.until(30, lambda: session.telemetry.ready))
        for run in range(runs):
            items, began = waypoints(ITEMS, run), time.perf_counter()
            link.run(lambda session, _, items=items: upload_mission(session, items))
            seconds.append(time.perf_counter() - began)
            time.sleep(run % 7 / 7)  # so that uploads meet the 1 Hz report at every phase
        link.close()
    print(f"{runs} uploads: median {statistics.median(seconds):.2f} s, most {max(seconds):.2f} s")
    return max(seconds) < 3


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["lossy", "clean"])
    parser.add_argument("--runs", type=int)
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--read-back", action="store_true", help="firmware without checksums")
    given = parser.parse_args()
    if given.kind == "lossy":
        sys.exit(not lossy(given.first, given.runs or 1000, given.read_back))
    sys.exit(not clean(given.runs or 20))

"""From a hotspot on the topic to the verified new mission, through real nodes.

    python benchmarks/ros_replan.py [--risk FILE --dem FILE --base=LAT,LON] [--camera NAME]

The clock runs in this process, from publishing to hearing the planner's `replanned` event. It
covers the wait for a burst to end, the search, both checks, the upload and its verification.
"""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path
from queue import Queue

import numpy as np

from firepatrol.core.progress import silent
from firepatrol.geo.frame import Frame, Position
from firepatrol.msg import Hotspot, PatrolEvent
from firepatrol.ros.client import planner_client
from firepatrol.ros.graph import sim_graph, sim_settings
from firepatrol.ros.processes import running

ANSWERS = (PatrolEvent.REPLANNED, PatrolEvent.HOTSPOT_OUT_OF_REACH)


def measure(client, count: int) -> list[float]:
    events = Queue()
    client.node.create_subscription(PatrolEvent, "patrol_events", events.put, 100)
    hotspots = client.node.create_publisher(Hotspot, "hotspots", 10)
    mission = client.plan_patrol(silent, time_limit_s=2.0).missions[0]
    print(f"Flying {len(mission.items)} items, {mission.length_m / 1000:.1f} km")
    frame = Frame(Position(mission.home_latitude, mission.home_longitude))
    time.sleep(3)
    times = []
    for xy in np.random.default_rng(0).uniform(-1500, 1500, (count, 2)):
        latitude, longitude = frame.to_latlon(xy).tolist()
        began = time.monotonic()
        hotspots.publish(Hotspot(latitude=latitude, longitude=longitude))
        while (event := events.get(timeout=60)).kind not in ANSWERS:
            pass
        seconds = time.monotonic() - began
        print(f"{seconds:5.2f} s  {event.kind}")
        if event.kind == PatrolEvent.REPLANNED:
            times.append(seconds)
        time.sleep(0.5)
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("risk", "dem", "no_fly", "base", "drones", "camera"):
        parser.add_argument(f"--{name.replace('_', '-')}")
    parser.add_argument("--hotspots", type=int, default=8)
    arguments = vars(parser.parse_args())
    count, namespace = arguments.pop("hotspots"), f"benchmark_{os.getpid()}"
    with tempfile.TemporaryDirectory() as out, (Path(out) / "nodes.log").open("wb") as log:
        settings = sim_settings(out=out, speed_factor=20, **arguments)
        settings = settings.but(link=settings.link.but(ground_station_port=0))
        with (
            running(sim_graph(settings, viewer=False), namespace, log) as check,
            planner_client(namespace, 120, check=check) as client,
        ):
            times = measure(client, count)
    print(
        f"{len(times)} replans: median {statistics.median(times):.2f} s, worst {max(times):.2f} s"
    )


if __name__ == "__main__":
    main()

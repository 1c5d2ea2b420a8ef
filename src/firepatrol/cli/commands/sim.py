"""`firepatrol sim`: the node graph of sim.launch.py, without ROS's launch tools."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from firepatrol.cli import options
from firepatrol.cli.console import tell
from firepatrol.cli.options import valued


def command(
    config: options.Config = None,
    risk: options.Risk = None,
    dem: options.Dem = None,
    no_fly: options.NoFly = None,
    crs: options.Crs = None,
    bases: options.Bases = None,
    drones: Annotated[int | None, valued("N", "Drones, each in its own namespace.")] = None,
    batteries: Annotated[int | None, valued("N", "Sorties for each drone.")] = None,
    range_km: options.RangeKm = None,
    history: Annotated[Path | None, valued("FILE", "Keeps when cells were watched.")] = None,
    hotspots: Annotated[Path | None, valued("FILE", "A FIRMS CSV to watch for rows.")] = None,
    autopilot: Annotated[str | None, valued("embedded|px4", "The simulator to start.")] = None,
    connect: Annotated[list[str] | None, valued("URL", "A vehicle; one for each drone.")] = None,
    arm: Annotated[bool, typer.Option("--arm", help="Arm the vehicles at --connect.")] = False,
    speed_factor: Annotated[
        float | None, valued("X", "A simulator's pace. [default: 50; PX4: 10]")
    ] = None,
    out: Annotated[Path | None, valued("DIR", "For plans and logs. [default: out/ros]")] = None,
    namespace: Annotated[str, valued("NAME", "Put every node under this.")] = "",
) -> None:
    """Run the ROS 2 nodes until Ctrl-C, as `ros2 launch firepatrol sim.launch.py` does.

    With no options, a simulated drone waits on the generated Lushan site for `firepatrol call`.
    """
    from firepatrol.ros.errors import require_ros
    from firepatrol.ros.graph import sim_graph, sim_settings
    from firepatrol.ros.processes import running

    require_ros()
    settings = sim_settings(
        config, risk=risk, dem=dem, no_fly=no_fly, crs=crs, base=bases, drones=drones,
        batteries=batteries, range_km=range_km, history=history, hotspots=hotspots,
        autopilot=autopilot, connect=connect, arm=arm or None, speed_factor=speed_factor, out=out,
    )  # fmt: skip
    with suppress(KeyboardInterrupt), running(sim_graph(settings), namespace) as check:
        tell("Starting the nodes. Run `firepatrol call --wait` in another terminal; Ctrl-C stops.")
        while True:
            check()
            time.sleep(0.2)

"""`firepatrol sim`: the node graph of sim.launch.py, without ROS's launch tools."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from firepatrol.cli import options
from firepatrol.cli.console import tell
from firepatrol.cli.options import switch, valued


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
    cameras: options.Cameras = None,
    firmware: options.FirmwareName = None,
    strict_ceiling: options.StrictCeiling = None,
    radio_km: options.RadioKm = None,
    antenna_m: options.AntennaM = None,
    overlay: options.Overlay = None,
    date: options.Date = None,
    stand_off_m: Annotated[float | None, valued("M", "Distance kept from a hotspot.")] = None,
    history: Annotated[Path | None, valued("FILE", "Keeps when cells were watched.")] = None,
    hotspots: Annotated[Path | None, valued("FILE", "A FIRMS CSV to watch for rows.")] = None,
    autopilot: Annotated[str | None, valued("embedded|px4", "The simulator to start.")] = None,
    connect: Annotated[list[str] | None, valued("URL", "A vehicle; one for each drone.")] = None,
    arm: Annotated[bool, typer.Option("--arm", help="Arm the vehicles at --connect.")] = False,
    set_failsafes: Annotated[bool, switch("--set-failsafes", "Set the plan's failsafes.")] = False,
    accept_failsafes: Annotated[
        bool, switch("--accept-failsafes", "Arm even if the vehicle's failsafes are unsafe.")
    ] = False,
    sim_radio: Annotated[bool, switch("--sim-radio", "Terrain blocks the simulated link.")] = False,
    only: Annotated[
        str | None, valued("planner|vehicle|droneN", "The other nodes run on another computer.")
    ] = None,
    speed_factor: Annotated[
        float | None, valued("X", "A simulator's pace. [default: 50; PX4: 10]")
    ] = None,
    out: Annotated[Path | None, valued("DIR", "For plans and logs. [default: out/ros]")] = None,
    namespace: Annotated[str, valued("NAME", "Put every node under this.")] = "",
) -> None:
    """Run the ROS 2 nodes until Ctrl-C, as `ros2 launch firepatrol sim.launch.py` does.

    With no options, a simulated drone waits on the generated Lushan site for `firepatrol call`.
    It carries the smoke camera; --camera none plans for cells instead.
    """
    from firepatrol.ros.errors import require_ros
    from firepatrol.ros.graph import sim_graph, sim_settings
    from firepatrol.ros.processes import running

    require_ros()
    settings = sim_settings(
        config, risk=risk, dem=dem, no_fly=no_fly, crs=crs, base=bases, drones=drones,
        batteries=batteries, range_km=range_km, history=history, hotspots=hotspots,
        autopilot=autopilot, connect=connect, arm=arm or None, speed_factor=speed_factor, out=out,
        camera=cameras, firmware=firmware, strict_ceiling=strict_ceiling, radio_km=radio_km,
        antenna_m=antenna_m, overlay=overlay, date=date, stand_off_m=stand_off_m, only=only,
        set_failsafes=set_failsafes or None, accept_failsafes=accept_failsafes or None,
        sim_radio=sim_radio or None,
    )  # fmt: skip
    with suppress(KeyboardInterrupt), running(sim_graph(settings), namespace) as check:
        tell("Starting the nodes. Run `firepatrol call --wait` in another terminal; Ctrl-C stops.")
        while True:
            check()
            time.sleep(0.2)

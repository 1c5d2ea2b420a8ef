"""`firepatrol demo`: one whole patrol over a generated mountain."""

import os
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from firepatrol.cli import options
from firepatrol.cli.console import progress_bar, say, tell, warn

if TYPE_CHECKING:
    from firepatrol.config.settings import Settings

SPEED_FACTOR = 300.0


def command(
    out: options.Out = Path("out/demo"),
    camera: Annotated[
        str, options.valued("NAME|FILE", "smoke, smoke-gimbal, thermal, a profile, or none.")
    ] = "smoke",
    firmware: options.FirmwareName = None,
    strict_ceiling: options.StrictCeiling = None,
    radio_km: options.RadioKm = None,
    antenna_m: options.AntennaM = None,
) -> None:
    """Start the ROS 2 nodes, call /plan_patrol, fly the embedded simulator and report.

    The site is a generated stand-in for Lushan Mountain. No height or risk in it is real.
    """
    from firepatrol.formats.gis.lushan import NAME
    from firepatrol.ros.errors import ros_installed
    from firepatrol.ros.graph import completed

    # Not the parameter file, which its user may have pointed at a real site and a real vehicle.
    link = {"speed_factor": SPEED_FACTOR, "ground_station_port": 0}
    ros = {"out": out, "dated_folders": False}
    mission = {
        "firmware": firmware, "strict_ceiling": strict_ceiling, "radio_km": radio_km,
        "antenna_m": antenna_m,
    }  # fmt: skip
    fleet = {"cameras": [camera]}
    settings = options.settings_from(None, link=link, ros=ros, fleet=fleet, mission=mission)
    settings = completed(settings)
    tell(f"Site: {NAME}")
    if ros_installed():
        _through_ros(settings, out)
    else:
        warn("This install has no ROS 2, so the demo runs the same steps without the nodes.")
        _directly(settings)


def _through_ros(settings: "Settings", out: Path) -> None:
    from firepatrol.cli.commands.call import run_patrol
    from firepatrol.ros.client import planner_client
    from firepatrol.ros.graph import STARTUP_S, sim_graph
    from firepatrol.ros.processes import running

    # A namespace of its own, so that its call can never reach the planner of a real fleet.
    namespace = f"demo_{os.getpid()}"
    tell("Starting the nodes: risk_map, vehicle and planner")
    with (
        (out / "nodes.log").open("wb") as log,
        running(sim_graph(settings, viewer=False), namespace, log) as check,
        planner_client(namespace, STARTUP_S, on_event=tell, check=check) as client,
    ):
        run_patrol(client, wait=True)


def _directly(settings: "Settings") -> None:
    from firepatrol.app.execution.executor import PatrolExecutor
    from firepatrol.app.execution.inputs import PlannerInputs, RiskMapInput
    from firepatrol.app.execution.local_vehicle import LocalVehicle
    from firepatrol.ros.graph import STARTUP_S

    inputs = PlannerInputs()
    inputs.risk_map = RiskMapInput()
    with closing(LocalVehicle(settings)) as vehicle, progress_bar() as progress:
        patrol = PatrolExecutor(1, settings, [vehicle], inputs, lambda _, text, *__: tell(text))
        patrol.run(wait_until=time.monotonic() + STARTUP_S, progress=progress)
    if patrol.plan_report:
        say(f"Plan: {patrol.plan_report}\n{patrol.message}")
    if patrol.error:
        raise patrol.error

"""`firepatrol demo`: one whole patrol over a generated mountain."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from firepatrol.cli import options
from firepatrol.cli.console import progress_bar, say, tell, warn
from firepatrol.core.errors import FirepatrolError

if TYPE_CHECKING:
    from firepatrol.config.settings import Settings

SPEED_FACTOR = 300.0


def command(out: options.Out = Path("out/demo")) -> None:
    """Start the ROS 2 nodes, call /plan_patrol, fly the embedded simulator and report.

    The site is a generated stand-in for Lushan Mountain. No height or risk in it is real.
    """
    from firepatrol.formats.gis.lushan import NAME
    from firepatrol.ros.errors import ros_installed
    from firepatrol.ros.graph import completed

    # Not the parameter file, which its user may have pointed at a real site and a real vehicle.
    link = {"speed_factor": SPEED_FACTOR, "ground_station_port": 0}
    ros = {"out": out, "dated_folders": False}
    settings = completed(options.settings_from(None, link=link, ros=ros))
    tell(f"Site: {NAME}")
    if ros_installed():
        _through_ros(settings, out)
    else:
        warn("This install has no ROS 2, so the demo runs the same steps without the nodes.")
        _directly(settings, out)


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


def _directly(settings: "Settings", out: Path) -> None:
    from firepatrol.app.patrol import plan_patrol, write_patrol
    from firepatrol.report import write_replay
    from firepatrol.ros.fleet_member import opener_for

    with progress_bar() as progress:
        patrol = plan_patrol(settings, progress=progress)
        write_patrol(patrol, out)
        with opener_for(settings, 1)() as vehicle:
            mission, log = patrol.sorties[0].mission, out / "sortie-01.tlog"
            flight = vehicle.launch(mission, patrol.site, log=log, progress=progress)
            while not flight.wait(0.2):
                progress("Flying", flight.done)
        replay = write_replay(
            [flight.log], out / "flight", missions=[mission], site=patrol.site,
            simulated=vehicle.simulated, progress=progress,
        )  # fmt: skip
    say(f"Plan: {out / 'report.html'}\n{replay.text}")
    if not (flight.succeeded and replay.safe):
        raise FirepatrolError(f"The flight did not go as planned. {flight.message}")

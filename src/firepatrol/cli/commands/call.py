"""`firepatrol call`: ask a running planner for a patrol, without the `ros2` command."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from firepatrol.cli import options
from firepatrol.cli.console import progress_bar, say, tell, warn
from firepatrol.cli.options import switch
from firepatrol.core.errors import InputError

if TYPE_CHECKING:
    from firepatrol.ros.client import PlannerClient


def command(
    wait: Annotated[bool, switch("--wait", "Follow the patrol until it has landed.")] = False,
    plan_only: Annotated[bool, switch("--plan-only", "Leave the vehicles alone.")] = False,
    planner: options.PlannerName = None,
    range_km: options.RangeKm = None,
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    seed: options.Seed = None,
    hotspot: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="Instead, report a fire.")
    ] = None,
    cancel: Annotated[bool, switch("--cancel", "Instead, bring the drones home.")] = False,
    next_sortie: Annotated[
        bool, switch("--next-sortie", "Instead, say that a drone has its next battery.")
    ] = False,
    namespace: Annotated[
        str, typer.Option(metavar="NAME", help="The planner's; for --next-sortie, the drone's.")
    ] = "",
    timeout: Annotated[
        float, typer.Option(metavar="S", min=0, help="Wait for the planner to appear.")
    ] = 30.0,
) -> None:
    """Call /plan_patrol: plan, upload and start a patrol on the running nodes.

    Ctrl-C stops only this command. The patrol goes on until `firepatrol call --cancel`.
    """
    from firepatrol.ros.errors import require_ros

    require_ros()
    from firepatrol.geo.positions import parse_position
    from firepatrol.ros.client import planner_client

    if sum((hotspot is not None, cancel, next_sortie, wait or plan_only)) > 1:
        raise InputError("--hotspot, --cancel and --next-sortie each stand alone. Give one.")
    place = None if hotspot is None else parse_position(hotspot)
    search = {
        "planner": planner,
        "time_limit_s": time_limit,
        "iterations": iterations,
        "seed": seed,
    }
    # In a request 0 means unset, so values are refused here that the planner would never see.
    options.settings_from(None, search=search, vehicle={"range_km": range_km})
    with planner_client(namespace, timeout, on_event=tell) as client:
        if place:
            say(client.hotspot(place))
        elif cancel or next_sortie:
            say(client.trigger("cancel_patrol" if cancel else "next_sortie"))
        else:
            run_patrol(
                client, wait and not plan_only, plan_only=plan_only, range_km=range_km, **search
            )


def run_patrol(client: "PlannerClient", wait: bool, **request: Any) -> None:
    from firepatrol.ros.calling import accepted

    with progress_bar() as progress:
        reply = client.plan_patrol(progress, **request)
    for text in reply.warnings:
        warn(text)
    say(f"{reply.message}\nPlan: {reply.report}")
    if wait:
        with progress_bar() as progress:
            last = client.follow(reply.patrol, progress)
        if last.report != reply.report:
            say(last.message if last.success else f"Report: {last.report}")
        accepted(last)

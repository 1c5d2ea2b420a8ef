"""New missions for drones in the air. Plain data goes in; checked missions come out."""

from firepatrol.fleet.replan.drone import Drone
from firepatrol.fleet.replan.replanner import Replanner
from firepatrol.fleet.replan.result import Change, ReplanResult
from firepatrol.fleet.replan.spacing import launch_delay

__all__ = ["Change", "Drone", "ReplanResult", "Replanner", "launch_delay"]

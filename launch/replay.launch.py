"""Plays a flight log back on the live topics."""

from firepatrol.ros.graph import replay_graph
from firepatrol.ros.launching import describe

ARGUMENTS = {
    "log": "A .tlog, a .ulg, or the folder of a patrol",
    "mission": "The route to show. Unset: the one in the log",
    "risk": "The risk map to show. Unset: the site.npz beside the log",
    "speed": "Seconds of flight to a real one. Unset: 10",
}


def generate_launch_description():
    return describe(ARGUMENTS, lambda given: replay_graph(**given))

"""The risk map, the planner, the viewer's topics and a vehicle node for each drone.

With no arguments, one simulated drone waits on the generated Lushan site.
"""

from firepatrol.ros.graph import SIM_ARGUMENTS, sim_graph, sim_settings
from firepatrol.ros.launching import describe


def generate_launch_description():
    arguments = {"config": "The parameter file. Unset: config/firepatrol.yaml"}
    arguments |= {name: text for name, (_, text) in SIM_ARGUMENTS.items()}
    return describe(arguments, lambda given: sim_graph(sim_settings(**given)))

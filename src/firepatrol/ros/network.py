"""Keeps DDS on this machine, since whoever reaches the planner's service can start a flight."""

import os

from firepatrol.core.resources import share


def dds_environment() -> dict[str, str]:
    """The variables that confine a ROS process to loopback; none with FIREPATROL_DDS=network.

    Sourcing ROS sets its own variable to SUBNET, so that one says nothing of the user's wish.
    """
    if os.environ.get("FIREPATROL_DDS") == "network":
        return {}
    fast_dds = "fastrtps" in (os.environ.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp")
    return {
        # Under LOCALHOST, ROS would add transports of its own to the profile's.
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT" if fast_dds else "LOCALHOST",
        "FASTRTPS_DEFAULT_PROFILES_FILE": str(share("config/dds-loopback.xml")),
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
        "ROS_LOCALHOST_ONLY": "",
    }

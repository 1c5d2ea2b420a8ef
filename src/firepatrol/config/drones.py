"""How many vehicles the settings describe."""

from firepatrol.config.settings import Settings


def drone_count(settings: Settings) -> int:
    fleet = settings.fleet
    return fleet.drones or max(len(fleet.bases), len(fleet.profiles), len(settings.ros.urls), 1)

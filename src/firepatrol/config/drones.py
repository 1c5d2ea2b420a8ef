"""How many vehicles the settings describe."""

from firepatrol.config.settings import Settings


def drone_count(settings: Settings) -> int:
    fleet = settings.fleet
    lists = fleet.bases, fleet.profiles, fleet.cameras, settings.ros.urls
    return fleet.drones or max(1, *map(len, lists))

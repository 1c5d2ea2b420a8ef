"""Which vehicle the settings mean by one drone's number."""

import math
from collections.abc import Callable
from functools import partial

from firepatrol.app.patrol import departures_of
from firepatrol.config.settings import Settings
from firepatrol.config.settings_file import BadSetting
from firepatrol.flight import Vehicle, open_vehicle
from firepatrol.formats.gis.dem import BadElevations, read_terrain
from firepatrol.geo.reach import Reach
from firepatrol.ros.graph import namespaces


def opener_for(settings: Settings, drone: int) -> Callable[[], Vehicle]:
    """What connects to that vehicle, or starts its simulator at its base."""
    link, urls, drones = settings.link, settings.ros.urls, len(namespaces(settings))
    if drone not in range(1, (len(urls) or drones) + 1):
        raise BadSetting(f"drone is {drone!r}. Give 1 to {len(urls) or drones}, or a larger fleet.")
    if urls:
        link = link.but(url=urls[drone - 1])
    if link.url or link.autopilot == "url":
        return partial(open_vehicle, link)

    departure = departures_of(settings)[drone - 1]
    base, profile = departure.base, departure.vehicle
    terrain = read_terrain(settings.site, Reach((base,), profile.range_m / 2), [], set())
    if math.isnan(ground_m := float(terrain.elevation(base))):
        raise BadElevations(
            f"The DEM has no elevation at the base {base.lat:.5f},{base.lon:.5f}, so the "
            "simulated drone has no ground to stand on. Move the base, or add a tile."
        )
    return partial(
        open_vehicle,
        link,
        home=base,
        home_amsl_m=ground_m,
        terrain=None if terrain.is_flat else terrain,
        profile=profile,
        wind=settings.wind,
        instance=drone - 1,
    )

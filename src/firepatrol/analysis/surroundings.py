"""The site that a flight is judged on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firepatrol.formats.gis.site import load_site, load_surroundings
from firepatrol.geo.frame import Frame, Position
from firepatrol.mission.items import Intent, Mission
from firepatrol.mission.path import flight_path
from firepatrol.mission.track import Track
from firepatrol.site.settings import SiteSettings
from firepatrol.site.site import Site

AROUND_M = 2000.0  # of the risk map, beyond the furthest fix


def with_maps(
    site: Site | None,
    maps: SiteSettings,
    tracks: Sequence[Track],
    missions: Sequence[Mission],
    sight_m: float = 0.0,
) -> Site | None:
    """Each kind of map that is named takes the place of the site's own.

    `sight_m` is the range of the furthest-seeing camera.
    """
    if not (maps.risk or maps.dem or maps.no_fly or maps.keep_in or maps.overlay):
        return site
    latlon = np.vstack(
        [*(track.latlon[::10] for track in tracks), *(flight_path(m).latlon for m in missions)]
    )
    frame = Frame(Position(*latlon[0]))
    xy = frame.to_xy(latlon)
    if maps.risk:
        reach_m = float(np.hypot(*xy.T).max()) + AROUND_M + sight_m
        if sight_m:  # the share seen must be of the same targets as the plan's
            intents = [mission.intent for mission in missions if mission.intent] or [Intent()]
            reach_m = max(reach_m, *(intent.vehicle.range_m / 2 for intent in intents))
        named = load_site(maps, [frame.origin], reach_m)
    else:
        sides = sight_m * np.array([(0, 0), (0, 1), (0, -1), (1, 0), (-1, 0)])
        named = load_surroundings(maps, frame.to_latlon(xy + sides[:, None]))
    if site is None:
        return named
    zones = [zone for zone in site.zones if not (maps.keep_in if zone.keep_in else maps.no_fly)]
    return replace(
        named if maps.risk else site,
        terrain=named.terrain if maps.dem else site.terrain,
        zones=(*zones, *named.zones),
        overlay=named.overlay if maps.overlay else site.overlay,
        warnings=tuple(dict.fromkeys([*site.warnings * (not maps.risk), *named.warnings])),
        generated=site.generated or named.generated,
        inputs=(*site.inputs, *named.inputs),
    )

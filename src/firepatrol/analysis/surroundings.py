"""The site that a flight is judged on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firepatrol.formats.gis.site import load_site, load_surroundings
from firepatrol.geo.frame import Frame, Position
from firepatrol.mission.items import Mission
from firepatrol.mission.path import flight_path
from firepatrol.mission.track import Track
from firepatrol.site.settings import SiteSettings
from firepatrol.site.site import Site

AROUND_M = 2000.0  # of the risk map, beyond the furthest fix


def with_maps(
    site: Site | None, maps: SiteSettings, tracks: Sequence[Track], missions: Sequence[Mission]
) -> Site | None:
    """Each kind of map that is named takes the place of the site's own."""
    if not (maps.risk or maps.dem or maps.no_fly or maps.keep_in):
        return site
    latlon = np.vstack(
        [*(track.latlon[::10] for track in tracks), *(flight_path(m).latlon for m in missions)]
    )
    # How high the vehicle flew decides which zones concern it, and that takes the terrain.
    ground = load_surroundings(maps.but(no_fly=(), keep_in=()), latlon).terrain
    ground = site.terrain if site and not maps.dem else ground
    ceiling_m = None
    if not ground.is_flat:
        heights = np.concatenate([t.amsl_m - ground.elevation(t.latlon) for t in tracks])
        ceiling_m = None if np.isnan(heights).any() else float(heights.max())
    if maps.risk:
        start = Position(*latlon[0])
        reach_m = float(np.hypot(*Frame(start).to_xy(latlon).T).max()) + AROUND_M
        named = load_site(maps, [start], reach_m, ceiling_m=ceiling_m)
    else:
        named = load_surroundings(maps, latlon, ceiling_m=ceiling_m)
    if site is None:
        return named
    zones = [zone for zone in site.zones if not (maps.keep_in if zone.keep_in else maps.no_fly)]
    return replace(
        named if maps.risk else site,
        terrain=named.terrain if maps.dem else site.terrain,
        zones=(*zones, *named.zones),
        warnings=named.warnings,
        generated=site.generated or named.generated,
        inputs=(*site.inputs, *named.inputs),
    )

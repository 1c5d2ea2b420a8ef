"""Read roads and names for the map, from any file of shapes."""

from pathlib import Path

import shapely

from firepatrol.formats.gis.vectors import read_features
from firepatrol.geo.reach import Reach
from firepatrol.site.overlay import MapFeature
from firepatrol.site.settings import SiteSettings

MAX_FEATURES = 20_000
_BEYOND_M = 5000.0  # a map shows more than the route
_DETAIL_DEG = 2e-5  # about 2 m


def read_overlay(
    settings: SiteSettings, reach: Reach, notes: list[str], inputs: set[Path]
) -> tuple[MapFeature, ...]:
    """What lies on the map, cut at its edge."""
    near = Reach(reach.centres, reach.radius_m + _BEYOND_M).region()
    found: list[MapFeature] = []
    for path in settings.overlay:
        before = len(found)
        for feature in read_features(path, settings.crs, notes, inputs):
            name = feature.name if feature.named else ""
            for part in filter(near.intersects, feature.parts):
                shape = part if near.contains(part) else shapely.make_valid(part) & near
                found.append(MapFeature(name, shape.simplify(_DETAIL_DEG)))
        if len(found) == before:
            notes.append(f"Nothing in the overlay {path.name} lies on the map. Check its CRS.")
    if len(found) > MAX_FEATURES:
        notes.append(
            f"The overlay has {len(found):,} shapes on the map. Only {MAX_FEATURES:,} are drawn: "
            "those with names first, then the longest."
        )
        found.sort(key=lambda feature: (not feature.name, -feature.shape.length))
    return tuple(found[:MAX_FEATURES])

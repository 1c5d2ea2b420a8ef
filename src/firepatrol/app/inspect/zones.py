"""Describe a file of shapes as `--no-fly` reads it."""

import shapely

from firepatrol.app.inspect.description import Description, distance_text, position_text
from firepatrol.formats.gis.obstacles import stated_width_m, top_of
from firepatrol.formats.gis.vectors import Feature
from firepatrol.formats.gis.zone_limits import GROUND, UNLIMITED, Side, limit_of
from firepatrol.formats.gis.zone_shapes import Shapes, as_line
from firepatrol.formats.gis.zone_times import is_inactive, times_text
from firepatrol.formats.gis.zones import ZoneFile, is_unrestricted
from firepatrol.geo.frame import WGS84, Position
from firepatrol.geo.reach import Reach
from firepatrol.geo.terrain import Terrain
from firepatrol.site.settings import SiteSettings
from firepatrol.site.zones import Zone

MOST_LISTED = 100


def describe_zones(
    about: Description, settings: SiteSettings, near: Reach, terrain: Terrain | None
) -> None:
    about.kind = "zones"
    region, formats = near.region(), list[str]()
    file = ZoneFile(about.path, False, settings, region, terrain, near.centres, about.warnings)
    shapes = file.shapes(about.inputs, formats)
    about.facts += [f"Format: {text}" for text in dict.fromkeys(formats)][:10]
    drawn = [feature for feature in (*shapes.areas, *shapes.bare) if feature.parts]
    close = [feature for feature in drawn if shapely.intersects(region, feature.parts).any()]
    boxes = shapely.bounds([part for feature in close or drawn for part in feature.parts])
    about.place(boxes.reshape(-1, 2)[:, ::-1])
    count = f"{len(shapes.areas)} area(s) and {len(drawn) - len(shapes.areas)} line(s) or point(s)"
    about.facts.append(count + (f"; {len(close)} within reach" if near.centres else ""))
    about.facts += [_line(feature, shapes, settings) for feature in close[:MOST_LISTED]]
    if close[MOST_LISTED:]:
        about.facts.append(f"and {len(close) - MOST_LISTED} more; --base lists those near a place")
    about.zones = file.no_fly_zones(shapes)
    about.zones += [
        Zone(area.name, shapely.union_all(area.parts), keep_in=True)
        for area in shapes.areas
        if area.inclusion
    ]


def _line(feature: Feature, shapes: Shapes, settings: SiteSettings) -> str:
    whole = shapely.GeometryCollection(list(feature.parts))
    spot = whole.envelope.centroid
    is_area = all(part.area for part in feature.parts)
    if radius := shapes.radii.get(id(feature.properties)):
        size = f"a circle of radius {distance_text(radius.metres)}"
    elif is_area:
        area_m2 = abs(WGS84.geometry_area_perimeter(shapely.orient_polygons(whole))[0])
        size = f"{area_m2 / 1e4:.3g} ha" if area_m2 < 999_500 else f"{area_m2 / 1e6:.1f} km²"
    else:
        length_m = sum(WGS84.geometry_length(as_line(part)) for part in feature.parts)
        width_m = stated_width_m(feature) or settings.obstacle_width_m
        size = f"a line of {distance_text(length_m)}" if length_m else "a point"
        size += f", {width_m:.0f} m wide"
    words = [f"{size} at {position_text(Position(spot.y, spot.x))}"]
    if not is_area and (top := top_of(feature)):
        words.append(f"an obstacle up to {top}")
    elif limit_of(feature, "lower") or limit_of(feature, "upper"):
        words.append(f"from {_limit(feature, 'lower')} to {_limit(feature, 'upper')}")
    else:
        words.append("at all heights")
    words.append(times_text(feature))
    if feature.inclusion:
        words.append("stay inside")
    elif is_unrestricted(feature):
        words.append("no restriction")
    elif settings.date and is_inactive(feature, settings.date):
        words.append(f"inactive on {settings.date}")
    return f"{feature.name}: {'; '.join(filter(None, words))}"


def _limit(feature: Feature, side: Side) -> str:
    limit = limit_of(feature, side)
    height = limit.height if limit else GROUND if side == "lower" else UNLIMITED
    if limit and height is None:
        return f"{limit.text[:30]!r} (not understood)"
    if limit and "FL" in limit.text.upper():
        return f"{limit.text} (at least {height})"
    return {GROUND: "the ground", UNLIMITED: "any height", None: ""}.get(height, str(height))

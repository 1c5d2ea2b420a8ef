"""Read zone files: which of their shapes apply to a site, and at which heights."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from firepatrol.formats.gis.keep_in import NoUsableZone, keep_in_ceilings, keep_in_zone, upper_limit
from firepatrol.formats.gis.lengths import FOOT_M, unit_m
from firepatrol.formats.gis.obstacles import obstacle_zones, stated_width_m, top_of
from firepatrol.formats.gis.vectors import Feature, read_features
from firepatrol.formats.gis.vectors.feature import some_of
from firepatrol.formats.gis.vectors.properties import plain_key
from firepatrol.formats.gis.zone_limits import GROUND, limit_of
from firepatrol.formats.gis.zone_shapes import Shapes, as_line, is_obstacle, zone_shapes
from firepatrol.formats.gis.zone_times import has_unclear_dates, is_inactive
from firepatrol.geo.frame import Position
from firepatrol.geo.reach import MARGIN_M, Reach
from firepatrol.geo.terrain import Terrain
from firepatrol.site.settings import SiteSettings
from firepatrol.site.zones import Height, Zone

SMALL_RADIUS_M = 30.0
"""A radius with no unit that is under this may well be in nautical miles or kilometres."""
MAX_OBSTACLES = 20_000
_LEAST_STRUCTURE_M = 15.0


def read_zones(
    settings: SiteSettings,
    around: Sequence[Position],
    reach_m: float,
    *,
    terrain: Terrain | None = None,
    bases: Sequence[Position] = (),
    notes: list[str] | None = None,
    inputs: set[Path] | None = None,
) -> tuple[Zone, ...]:
    """The no-fly zones, obstacles and ceilings within reach, then the one keep-in area, if any."""
    notes, inputs = [] if notes is None else notes, set() if inputs is None else inputs
    # A large zone margin can reach in from outside.
    near = Reach(tuple(around), reach_m + 4 * MARGIN_M).region()
    zones: list[Zone] = []
    allowed: list[Feature] = []
    fences: list[Feature] = []
    for keep_in, paths in ((False, settings.no_fly), (True, settings.keep_in)):
        for path in paths:
            file = ZoneFile(path, keep_in, settings, near, terrain, bases, notes)
            shapes = file.shapes(inputs)
            zones += file.no_fly_zones(shapes)
            allowed += file.keep_in_areas(shapes)
            fences += [area for area in shapes.areas if area.inclusion]
    zones += keep_in_ceilings([area for area in allowed if _touches(area, near)], notes)
    if allowed or fences:
        zones.append(keep_in_zone(allowed, fences, around))
    return tuple(zones)


@dataclass(frozen=True)
class ZoneFile:
    """One file on its way to zones. All that is near the site is used, or named in `notes`."""

    path: Path
    keep_in: bool
    settings: SiteSettings
    near: BaseGeometry
    terrain: Terrain | None
    bases: Sequence[Position]
    notes: list[str]

    def shapes(self, inputs: set[Path], formats: list[str] | None = None) -> Shapes:
        remarks: list[str] = []
        features = read_features(self.path, self.settings.crs, remarks, inputs, formats)
        shapes = zone_shapes(features, self.keep_in)
        drawn = [feature for feature in shapes.bare if feature.parts]
        if not shapes.areas and (self.keep_in or not drawn):
            found = f"only {len(drawn)} shape(s) such as points, open lines or walls"
            raise NoUsableZone(
                f"{self.path} has no usable area: it holds {found if drawn else 'no shapes'}. Give "
                f"polygons, closed lines, or points with a radius. {' '.join(remarks)}".strip()
            )
        self.notes.extend(remarks)
        self._warn(
            [feature for feature in shapes.bare if not feature.parts],
            "entry(s) in {file} have no shape and are NOT avoided: {names}. Draw any that matter.",
        )
        self._warn_of_radii(shapes)
        return shapes

    def no_fly_zones(self, shapes: Shapes) -> list[Zone]:
        areas = [
            area
            for area in shapes.areas
            if area.inclusion is False or not (self.keep_in or area.inclusion)
        ]
        bare = [] if self.keep_in else [feature for feature in shapes.bare if feature.parts]
        if (areas or bare) and not any(_touches(one, self.near) for one in areas + bare):
            self._explain_distance(areas + bare)
        close = [feature for feature in areas + bare if _touches(feature, self.near)]
        free = [feature for feature in close if is_unrestricted(feature)]
        self._warn(free, "zone(s) in {file} state no restriction and were left out: {names}.")
        close = self._active([feature for feature in close if not is_unrestricted(feature)])
        lines = {id(feature) for feature in bare}
        zones = [self._area(area, shapes) for area in close if id(area) not in lines]
        zones += self._obstacles([one for one in close if id(one) in lines], zones)
        self._warn(
            [one for one in close if id(one.properties) in shapes.radii and _is_ed269_in_feet(one)],
            "circle(s) in {file} have their radius read in feet, as ED-269 has it: {names}. Some "
            "publishers mean metres: compare the sizes from `firepatrol inspect` with their map.",
        )
        self._warn_of_unread(close)
        return zones

    def keep_in_areas(self, shapes: Shapes) -> list[Feature]:
        if not self.keep_in:
            return []
        self._warn(
            [feature for feature in shapes.bare if _touches(feature, self.near)],
            "shape(s) in {file} enclose no ground and are NOT avoided: {names}. Give lines and "
            "points to --no-fly if they are obstacles.",
        )
        stated = [area for area in shapes.areas if area.inclusion is None]
        areas = self._active(stated)
        if stated and not areas:
            raise NoUsableZone(
                f"No keep-in area of {self.path} applies on {self.settings.date}. Check --date."
            )
        close = [area for area in areas if _touches(area, self.near)]
        for area in close:
            upper_limit(area)
            limit_of(area, "lower")
        self._warn_of_unread(close)
        return areas

    def _active(self, features: list[Feature]) -> list[Feature]:
        day = self.settings.date
        idle = [feature for feature in features if day and is_inactive(feature, day)]
        self._warn(idle, f"zone(s) in {{file}} are inactive on {day} and were left out: {{names}}.")
        self._warn(
            [feature for feature in features if day and has_unclear_dates(feature)],
            "zone(s) in {file} have dates that are unclear, and count as active: {names}. Write "
            "dates as YYYY-MM-DD.",
        )
        left_out = set(map(id, idle))
        return [feature for feature in features if id(feature) not in left_out]

    def _area(self, area: Feature, shapes: Shapes) -> Zone:
        shape = shapely.union_all(area.parts)
        if id(area.properties) in shapes.radii and is_obstacle(area) and limit_of(area, "height"):
            return Zone(area.name, shape, top=self._top(area))
        return Zone(area.name, shape, floor=self._floor(area))

    def _floor(self, feature: Feature) -> Height | None:
        """Without a DEM, nothing says how far the ground is from a height above sea level."""
        limit_of(feature, "upper")  # understood, but nothing flies over a zone
        lower, ground = limit_of(feature, "lower"), self.terrain and self.terrain.lowest
        floor = lower.height if lower else None
        if floor is None or floor.above_ground:
            return None if floor == GROUND else floor
        return floor if ground and floor.metres > self._lowest_m else None

    @cached_property
    def _lowest_m(self) -> float:
        assert self.terrain and self.terrain.lowest
        return float(np.nanmin(self.terrain.lowest.values))

    def _top(self, feature: Feature) -> Height | None:
        """A height above sea level that is close to the ground's may be that of the foot."""
        top = top_of(feature)
        if top is None or top.above_ground:
            return top
        if self.terrain is None or self.terrain.is_flat:
            return None
        ground = self.terrain.elevation(shapely.get_coordinates(feature.parts)[:, ::-1])
        return top if top.metres > np.fmax.reduce(ground) + _LEAST_STRUCTURE_M else None

    def _obstacles(self, features: list[Feature], zones: list[Zone]) -> Iterator[Zone]:
        if len(features) > MAX_OBSTACLES:
            raise NoUsableZone(
                f"{self.path} has {len(features):,} lines and points within reach; the limit is "
                f"{MAX_OBSTACLES:,}. Keep the obstacles, and give roads and names to --overlay."
            )
        closed = shapely.STRtree([zone.shape for zone in zones if zone.at_all_heights])
        default_m, guessed, markers = self.settings.obstacle_width_m, [], []
        sketched: list[Feature] = []
        for feature in features:
            width_m, top = stated_width_m(feature), self._top(feature)
            parts = [as_line(part) for part in feature.parts]
            if not width_m and all(len(closed.query(part, "covered_by")) for part in parts):
                continue
            if not (width_m or top or is_obstacle(feature)) and self._marks_a_base(feature):
                markers.append(feature)
                continue
            if not (width_m or top):
                guessed.append(feature)
            pieces = shapely.get_parts([self._cut(part) for part in parts])
            cut = replace(feature, parts=tuple(pieces[~shapely.is_empty(pieces)]))
            if not cut.parts:
                continue
            # An airway is a line too, and the drone may fly under it.
            floor = None if is_obstacle(feature) else self._floor(feature)
            for zone in obstacle_zones(
                cut, width_m or default_m, None if floor else top, self.terrain, sketched
            ):
                yield replace(zone, floor=floor)
        self._warn(
            guessed,
            "line(s) or point(s) in {file} state no width and no usable height. They enclose no "
            f"ground, and are avoided as obstacles {default_m:g} m wide: {{names}}. Give them a "
            "`width` or a `height`, or close the lines that are meant as areas.",
        )
        self._warn(
            sketched,
            "line(s) in {file} cross a valley with no corner for over a kilometre, and were taken "
            "to follow the ground: {names}. A single span there would hang far higher; if it is "
            "one, remove its height to have it avoided.",
        )
        self._warn(markers, "point(s) in {file} lie on the base and were left out: {names}.")

    def _cut(self, part: BaseGeometry) -> BaseGeometry:
        return part if self.near.covers(part) else part & self.near

    def _marks_a_base(self, feature: Feature) -> bool:
        spot = feature.parts[0]
        if len(feature.parts) > 1 or not isinstance(spot, shapely.Point):
            return False
        reach_m = self.settings.obstacle_width_m / 2
        return any(base.distance_m(Position(spot.y, spot.x)) <= reach_m for base in self.bases)

    def _explain_distance(self, features: list[Feature]) -> None:
        swapped = shapely.transform(self.near, lambda xy: xy[:, ::-1])
        if any(_touches(feature, swapped) for feature in features):
            raise NoUsableZone(
                f"The zones of {self.path} only lie at the site if latitude and longitude are "
                "swapped. Correct the file: GeoJSON and KML put longitude first, a .plan latitude."
            )
        self.notes.append(
            f"None of the {len(features)} zone(s) in {self.path.name} lies within reach."
        )

    def _warn_of_radii(self, shapes: Shapes) -> None:
        """A circle that is too small may miss the site, so distance excuses none."""
        doubts: dict[str, list[str]] = {}
        for area in shapes.areas:
            radius = shapes.radii.get(id(area.properties))
            if not (radius and radius.doubt):
                continue
            # A NOTAM writes nautical miles as three digits.
            padded = re.fullmatch(r"0\d\d", str(area.properties.get("radius")))
            if padded or radius.metres < SMALL_RADIUS_M or "no unit" not in radius.doubt:
                doubts.setdefault(radius.doubt, []).append(f"{area.name} ({radius.metres:g} m)")
        for doubt, names in doubts.items():
            self.notes.append(
                f"The radius of {len(names)} circle(s) in {self.path.name} {doubt}. It was read as "
                f"follows: {some_of(names)}. If that is wrong, add a key radius_unit with m, km, "
                "NM or ft."
            )

    def _warn_of_unread(self, features: list[Feature]) -> None:
        if keys := [key for feature in features for key in feature.properties.unread()]:
            self.notes.append(
                f"{self.path.name} has keys that look like sizes or limits, and were not used: "
                f"{some_of(keys, 6)}. Those shapes count as drawn, at all heights. A limit needs "
                'a unit and a reference, as in "lower": "120 m AGL".'
            )

    def _warn(self, features: list[Feature], text: str) -> None:
        if features:
            names = some_of(feature.name for feature in features)
            self.notes.append(f"{len(features)} {text.format(file=self.path.name, names=names)}")


def is_unrestricted(feature: Feature) -> bool:
    """ED-269 keeps the restriction in `restriction`, and ED-318 in `type`."""
    return plain_key(str(feature.properties.get("restriction", "type"))) == "norestriction"


def _is_ed269_in_feet(circle: Feature) -> bool:
    units = (circle.properties.values.get(key) for key in ("uomdimensions", "radiusunit"))
    return all(unit_m(unit) == FOOT_M for unit in units)


def _touches(feature: Feature, near: BaseGeometry) -> bool:
    return bool(shapely.intersects(near, feature.parts).any())

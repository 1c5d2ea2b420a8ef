"""Every leg of a path measured against the ground and the zones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import Frame
from firepatrol.geo.segments import segment_lines
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.findings import Finding
from firepatrol.mission.path import FlightPath
from firepatrol.mission.settings import MissionSettings
from firepatrol.safety.scenario import Samples, altitude_range
from firepatrol.site.height_limits import HeightLimits
from firepatrol.site.zones import Forbidden

STEP_M = 2.0
MOST_SAMPLES = 1_000_000
TOLERANCE_M = 0.5


class Clearance(NamedTuple):
    """Heights above the ground for each leg; NaN where nothing is known or the leg is a column."""

    lowest: Floats
    highest: Floats
    worst_case: Floats  # with the whole leg at its lower end's altitude
    high_case: Floats  # and at its upper end's, unless the firmware flies slopes straight
    unknown_m: Floats


class Profile:
    """The ground under a path."""

    def __init__(self, path: FlightPath, frame: Frame, terrain: Terrain | None) -> None:
        corners = frame.to_xy(path.latlon)
        lengths_m = np.hypot(*np.diff(corners, axis=0).T)
        self.path, self.samples = path, Samples.along(lengths_m, STEP_M, MOST_SAMPLES)
        self.xy = self.samples.of(corners)
        self.ground = np.full(len(self.xy), np.nan)
        if terrain is not None:
            self.ground = terrain.elevation(frame.to_latlon(self.xy))

    def clearance(self) -> Clearance:
        path, samples = self.path, self.samples
        leg, first = samples.leg, samples.first
        ground = np.where(path.columns[leg], np.nan, self.ground)
        height = samples.of(path.amsl_m) - ground
        lower_end = np.minimum(path.amsl_m[leg], path.amsl_m[leg + 1])
        unknown = np.add.reduceat(np.isnan(self.ground) * samples.length_m.clip(1), first)
        return Clearance(
            np.fmin.reduceat(height, first),
            np.fmax.reduceat(height, first),
            np.fmin.reduceat(lower_end - ground, first),
            np.fmax.reduceat(altitude_range(path, samples)[1] - ground, first),
            unknown * ~path.columns,
        )

    def zone_breaches(self, limits: HeightLimits) -> tuple[list[Finding], list[Finding]]:
        """Legs that rise into a ceiling or pass too low over an obstacle; and what is not known."""
        path, faults, unjudged = self.path, [], []
        low, high = altitude_range(path, self.samples)
        column = path.columns[self.samples.leg]  # which passes through every height
        low = np.where(column, np.fmin(self.ground, path.amsl_m[0]), low)
        for zone, excess in limits.breaches(self.xy, self.ground, low, high):
            worst = np.fmax.reduceat(excess, self.samples.first)
            for leg in np.flatnonzero(worst > TOLERANCE_M).tolist():
                text = f"{path.leg_name(leg)} {zone.breach_text(worst[leg])}."
                faults.append(Finding("zone", text, int(path.item[leg + 1])))
            if np.isnan(excess).any():
                text = (
                    f'The route crosses the zone "{zone.name}" ({zone.limits_text}) where its '
                    "height is not known."
                )
                unjudged.append(Finding("zone", text))
        return faults, unjudged


def height_faults(
    path: FlightPath, heights: Clearance, limits: MissionSettings
) -> Iterator[Finding]:
    for leg, row in enumerate(zip(*heights, strict=True)):
        lowest, highest, worst_case, high_case, unknown_m = row
        name, item = path.leg_name(leg), int(path.item[leg + 1])
        if unknown_m > 0:
            yield Finding("terrain", f"{name} crosses {unknown_m:.0f} m with no elevation.", item)
        if lowest < 0:
            yield Finding("height", f"{name} hits the ground, {-lowest:.0f} m deep.", item)
        elif lowest < limits.lowest_m - TOLERANCE_M:
            text = f"{name} is too low: {lowest:.1f} m above the ground, under {limits.lowest_m:g}."
            yield Finding("height", text, item)
        elif worst_case < limits.floor_m - TOLERANCE_M:
            text = (
                f"{name} clears the ground by {worst_case:.1f} m at its lower end's altitude, "
                f"where the autopilot may fly it; the floor is {limits.floor_m:g} m."
            )
            yield Finding("floor", text, item)
        if highest > limits.highest_m + TOLERANCE_M:
            text = (
                f"{name} is too high: {highest:.1f} m above the ground, over {limits.highest_m:g}."
            )
            yield Finding("height", text, item)
        elif limits.strict_ceiling and high_case > limits.highest_m + TOLERANCE_M:
            text = (
                f"{name} is {high_case:.1f} m above the ground at its upper end's altitude, "
                f"where the autopilot may fly it; the ceiling is {limits.highest_m:g} m."
            )
            yield Finding("height", text, item)


def early_climb_warning(heights: Clearance, limits: MissionSettings) -> Iterator[Finding]:
    """What the strict ceiling would have faulted."""
    most_m = limits.highest_m + TOLERANCE_M
    over = (heights.high_case > most_m) & (heights.highest <= most_m)
    if over.any() and not limits.strict_ceiling:
        text = (
            f"The autopilot may climb at the start of a leg. On {over.sum()} of the legs that "
            f"takes it over the ceiling of {limits.highest_m:g} m, to as much as "
            f"{heights.high_case[over].max():.0f} m above the ground. A plan made with "
            "--strict-ceiling stays under it."
        )
        yield Finding("ceiling", text)


def corner_faults(
    rounded: FlightPath, heights: Clearance, limits: MissionSettings
) -> Iterator[Finding]:
    """Where the chord across a rounded corner leaves the floor, the ceiling or the known ground."""
    most_m = limits.highest_m + max(rounded.style.height_error_m, TOLERANCE_M)
    for leg in np.flatnonzero(rounded.item[:-1] == rounded.item[1:]):
        item = int(rounded.item[leg])
        name = f"The rounded corner at item {item + 1}"
        if heights.unknown_m[leg] > 0:
            yield Finding("terrain", f"{name} crosses ground with no elevation.", item)
        if (lowest := heights.lowest[leg]) < limits.floor_m - TOLERANCE_M:
            text = f"{name} is {lowest:.1f} m above the ground; the floor is {limits.floor_m:g} m."
            yield Finding("floor", text, item)
        if (highest := heights.highest[leg]) > most_m:
            text = f"{name} is {highest:.1f} m above the ground, over {limits.highest_m:g}."
            yield Finding("height", text, item)


def zone_findings(
    path: FlightPath, xy: Floats, forbidden: Forbidden, margin_m: float
) -> tuple[list[Finding], list[Finding]]:
    """Legs that touch a zone, and zones that the path passes within the margin."""
    legs = segment_lines(xy[:-1], xy[1:])
    tree = shapely.STRtree(legs)
    touching, close = [], []
    for name, shape in forbidden:
        near = np.sort(tree.query(shape, "dwithin", margin_m - TOLERANCE_M))
        gaps = shapely.distance(legs[near], shape)
        # A column in a zone is named only if there is no other leg to name.
        for leg in near[(gaps == 0) & (~path.columns[near] | path.columns.all())]:
            item = int(path.item[leg + 1])
            touching.append(Finding("zone", f"{path.leg_name(leg)} enters {name}.", item))
        if len(near) and gaps.min() > 0:
            leg = int(near[gaps.argmin()])
            text = f"{path.leg_name(leg)} passes {gaps.min():.0f} m from {name}, within the margin."
            close.append(Finding("zone", text, int(path.item[leg + 1])))
    return touching, close

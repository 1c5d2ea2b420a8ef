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
from firepatrol.site.zones import Forbidden

STEP_M = 2.0
MOST_SAMPLES = 1_000_000
TOLERANCE_M = 0.5


class Clearance(NamedTuple):
    """Heights above the ground for each leg; NaN where nothing is known or the leg is a column."""

    lowest: Floats
    highest: Floats
    worst_case: Floats  # with the whole leg at its lower end's altitude
    high_case: Floats  # and at its upper end's
    unknown_m: Floats


def clearance(path: FlightPath, xy: Floats, frame: Frame, terrain: Terrain) -> Clearance:
    lengths = np.hypot(*np.diff(xy, axis=0).T)
    step = max(STEP_M, lengths.sum() / MOST_SAMPLES)
    counts = np.ceil(lengths / step).astype(int) + 2
    first = np.r_[0, np.cumsum(counts)[:-1]]
    leg = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(leg)) - first[leg]) / (counts[leg] - 1)
    ground = terrain.elevation(frame.to_latlon(xy[leg] + share[:, None] * (xy[leg + 1] - xy[leg])))
    start, end = path.amsl_m[leg], path.amsl_m[leg + 1]
    height = np.where(path.columns[leg], np.nan, start + share * (end - start) - ground)
    worst = np.where(path.columns[leg], np.nan, np.minimum(start, end) - ground)
    high = np.where(path.columns[leg], np.nan, np.maximum(start, end) - ground)
    unknown = np.add.reduceat(np.isnan(ground) * np.maximum(lengths / counts, 1)[leg], first)
    return Clearance(
        np.fmin.reduceat(height, first),
        np.fmax.reduceat(height, first),
        np.fmin.reduceat(worst, first),
        np.fmax.reduceat(high, first),
        unknown * ~path.columns,
    )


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
                f"where PX4 may fly it; the floor is {limits.floor_m:g} m."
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
                f"where PX4 may fly it; the ceiling is {limits.highest_m:g} m."
            )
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
        for leg in near[(gaps == 0) & ~path.columns[near]]:
            item = int(path.item[leg + 1])
            touching.append(Finding("zone", f"{path.leg_name(leg)} enters {name}.", item))
        if len(near) and gaps.min() > 0:
            leg = int(near[gaps.argmin()])
            text = f"{path.leg_name(leg)} passes {gaps.min():.0f} m from {name}, within the margin."
            close.append(Finding("zone", text, int(path.item[leg + 1])))
    return touching, close

"""The places where a route may turn, with all that compiled code needs to know of the site."""

import math

import numpy as np
from affine import Affine
from rasterio import features

from firepatrol.core.arrays import Floats
from firepatrol.geo.line_of_sight import LineOfSight
from firepatrol.geo.raster import Values
from firepatrol.mission.heights import SLACK_M
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.planning.builder import MissionBuilder
from firepatrol.planning.corners.legs import (
    DIRECTIONS,
    LENGTH_STEP_M,
    LENGTHS,
    RAY_STEPS,
    RISES,
    Lattice,
    dem_pixels,
)
from firepatrol.planning.cost_model import HEADINGS, heading_rates, piece_energy
from firepatrol.routing.costs import Nodes

MOST_NODES = 250_000
MOST_PIXELS = 2000  # a side, in the map of free airspace
FINEST_M = 12.0
CREST_M = 0.3  # what the ground usually hides between two samples


def lattice_round(
    builder: MissionBuilder,
    vehicle: VehicleProfile,
    track: Floats,
    prizes: Floats,
    margin_m: float,
    halt: Nodes,
) -> tuple[Lattice, Values, Nodes, Nodes] | None:
    """The lattice, the DEM, each node's target or -1, and the track as nodes.

    None if the lattice would be too large, or has nothing to offer.
    """
    site, limits, cell_m = builder.site, builder.limits, builder.site.targets.cell_m
    low = np.floor((track.min(axis=0) - margin_m) / cell_m)
    columns, rows = (
        (np.ceil((track.max(axis=0) + margin_m) / cell_m) - low + 1).astype(int).tolist()
    )
    if columns * rows > MOST_NODES or len(track) < 2:
        return None

    def node_at(xy: Floats) -> Nodes:
        steps = xy / cell_m - low
        column, row = np.round(steps).astype(np.int64).T
        exact = (np.abs(steps - np.round(steps)) < 1e-6).all(axis=1)
        inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        return np.where(exact & inside, row * columns + column, -1)

    route = node_at(track)
    route[[0, -1]] = -1  # the ends collect nothing
    centres = (np.indices((rows, columns)).reshape(2, -1).T[:, ::-1] + low) * cell_m
    xy = np.vstack([centres, track[route < 0]])
    route[route < 0] = np.arange(len(centres), len(xy))
    nodes = node_at(site.targets.xy)
    wanted = np.flatnonzero((nodes >= 0) & (prizes > 0))
    target = np.full(len(xy), -1)
    target[nodes[wanted]] = wanted

    free_m = max(FINEST_M, max(columns, rows) * cell_m / MOST_PIXELS)
    shape = int(rows * cell_m / free_m) + 1, int(columns * cell_m / free_m) + 1
    place = Affine(free_m, 0, xy[0, 0], 0, free_m, xy[0, 1])
    inside = builder.airspace.free.buffer(-free_m, quad_segs=2)
    if inside.is_empty or not len(wanted):
        return None
    sight = LineOfSight(site.terrain, site.frame)
    surface = sight.surface
    lengths, rises = (
        np.arange(LENGTHS, dtype=float)[:, None] * LENGTH_STEP_M,
        np.arange(float(RISES)),
    )
    column, row = np.round(xy / cell_m - low).astype(np.int64).T.copy()
    error_m = builder.style.error_within(limits.highest_m - limits.lowest_m) + SLACK_M + CREST_M
    band_m = limits.highest_m - limits.lowest_m - 2 * error_m
    stepped = limits.strict_ceiling and not builder.style.straight_slopes
    energy = piece_energy(builder, vehicle, lengths, rises)
    rays = len(centres) * DIRECTIONS
    dem_row, dem_column = dem_pixels(surface, xy)
    free = features.geometry_mask([inside], shape, place, invert=True)
    lattice = Lattice(
        columns=columns, rows=rows, x=xy[:, 0].copy(), y=xy[:, 1].copy(), column=column, row=row,
        prize=np.where(target >= 0, prizes[target], 0.0),
        dem_row=dem_row, dem_column=dem_column, ground_m=np.nan_to_num(sight.ground(xy)),
        free=free.ravel().view(np.uint8), free_columns=shape[1], free_m=free_m,
        sample_m=min(max(surface.step_m, FINEST_M, cell_m / 100), cell_m / 2),
        samples_a_place=1 if stepped else 2, stop_m=float(energy[-1, 0] - lengths[-1, 0]),
        band_m=band_m, floor_m=limits.lowest_m - limits.floor_m + error_m,
        ceiling_m=band_m if stepped else math.inf,
        energy=energy.ravel(),
        by_heading=heading_rates(vehicle, builder.wind),
        headings=HEADINGS, halt=halt, ray_steps=np.zeros(rays, np.uint8),
        ray_energy=np.zeros(rays * RAY_STEPS, np.float32),
        ray_levels=np.zeros(rays * RAY_STEPS, np.int64),
    )  # fmt: skip
    return lattice, surface.heights, target, route

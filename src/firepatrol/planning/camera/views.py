"""The search's objective for a camera: how many sample points its legs see.

A view is what the camera sees from a node of a lattice, at each of a few bearings. It is worked
out when a leg first passes that node, and stored for every thread. So time and memory go to the
ground that the search visits, and not to the whole site.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats
from firepatrol.core.jit import jit
from firepatrol.coverage.pictures import Lens, framed
from firepatrol.geo.line_of_sight import Surface, height_at, pixel_at, unobstructed
from firepatrol.planning.camera.atomics import bit_count, fetch_add, publish, published
from firepatrol.routing.objective import (
    Leg,
    Objective,
    Sightings,
    Words,
    add,
    boxes_of,
    implements,
    inlined,
    inner,
    look,
    worth,
)
from firepatrol.routing.visibility.annealer import Step, Workspace, anneal
from firepatrol.routing.visibility.leg_costs import LegCosts, sector

WORDS_A_GROUP = 32
BATCH = 16  # views whose places in the store are fetched together
MOST_NODES = 16_000_000
TURNING_M = 10.0  # at each end of a leg, the nose may point elsewhere


class Viewing(NamedTuple):
    """How a camera is modelled in the search."""

    lens: Lens
    aims: Floats  # [bearing, look, aim]: a leg at that bearing sees what any of its looks does
    height_m: float  # of the aircraft above the ground
    scale_m: float  # see `Objective`
    node_m: float  # between the lattice's nodes
    stride_m: float  # between the views along a leg
    ray_step_m: float  # between samples of the ground along a line of sight
    shortest_m: float  # a shorter leg ends before the aircraft has turned
    longest_m: float  # only so much of a leg sees anything


class Views(NamedTuple):
    viewing: Viewing
    surface: Surface
    points: (
        Floats  # [word, field, bit]; the fields are x, y, altitude, and the DEM's row and column
    )
    boxes: Floats  # round each word's points
    groups: Floats  # round each WORDS_A_GROUP of those
    west: float
    south: float
    columns: int
    starts: NDArray[np.int32]  # where each node's view is stored; 0 until it is
    store: Words  # a view is the end of each bearing's list, and then pairs of a word and its bits
    used: NDArray[np.int64]


def camera_objective(viewing: Viewing, surface: Surface, xy: Floats, store_bytes: int) -> Objective:
    """`xy` are the sample points in Hilbert order, each worth the same."""
    range_m = viewing.lens.range_m
    low, size = xy.min(axis=0) - range_m, np.ptp(xy, axis=0) + 2 * range_m
    node_m = max(viewing.node_m, math.sqrt(size.prod() / MOST_NODES))
    columns, rows = (size / node_m + 2).astype(int).tolist()
    boxes = boxes_of(xy, xy, 64)
    views = Views(
        viewing._replace(node_m=node_m),
        surface._replace(step_m=max(surface.step_m, viewing.ray_step_m)),
        _placed(surface, xy, viewing.lens.target_height_m),
        boxes,
        boxes_of(boxes[:, :2], boxes[:, 2:], WORDS_A_GROUP),
        float(low[0]),
        float(low[1]),
        columns,
        np.zeros(rows * columns, np.int32),
        np.empty(store_bytes // 8, np.uint64),  # the system gives memory only as it is filled
        np.ones(1, np.int64),
    )
    scratch_words = 3 * BATCH + len(boxes) * (len(viewing.aims) + 1)
    return Objective(views, _anneal, len(boxes), scratch_words, viewing.scale_m, node_m / 4)


@jit()
def _placed(surface: Surface, xy: Floats, height_m: float) -> Floats:
    points = np.empty(((len(xy) + 63) // 64, 5, 64))
    for k in range(64 * len(points)):
        x, y = (xy[k, 0], xy[k, 1]) if k < len(xy) else (math.nan, math.nan)
        row, col = pixel_at(surface, x, y)
        fields = x, y, height_at(surface.heights, row, col) + height_m, row, col
        for field in range(5):
            points[k // 64, field, k % 64] = fields[field]
    return points


@jit()
def _anneal(
    views: Views, costs: LegCosts, start: Floats, others: Words,
    limits: Floats, prices: Floats, step: Step, work: Workspace,
) -> Any:  # fmt: skip
    return anneal(views, costs, start, others, limits, prices, step, work)


@jit()
def seen_by_each_look(views: Views, eyes: Floats, aims: Floats) -> Words:
    """A set of points for each look, from all the eyes. `aims` is [eye, look, 1, aim]."""
    looks, words = aims.shape[1], len(views.boxes)
    found, table = np.zeros((looks, words), np.uint64), np.empty(words * (looks + 1), np.uint64)
    for k in range(len(eyes)):
        for row in range(_work_out(views, eyes[k, 0], eyes[k, 1], eyes[k, 2], aims[k], table)):
            for look_number in range(looks):
                at = row * (looks + 1)
                found[look_number, table[at]] |= table[at + 1 + look_number]
    return found


@implements(worth, Views)
def _worth(views: Views, word: int, bits: np.uint64) -> float:
    return float(bit_count(bits))


@implements(look, Views)
def _look(views: Views, leg: Leg, seen: Sightings, logged: int) -> int:
    viewing, store, batch = views.viewing, views.store, seen.scratch
    east, north = leg[2] - leg[0], leg[3] - leg[1]
    length = math.sqrt(east * east + north * north)
    if length < viewing.shortest_m:
        return logged
    bearing, width = sector(east, north, len(viewing.aims)), len(viewing.aims) + 1
    span = min(length - 2 * TURNING_M, viewing.longest_m)
    strides, last, waiting = int(span / viewing.stride_m) + 1, -1, 0
    u = (leg[0] + east * TURNING_M / length - views.west) / viewing.node_m + 0.5
    v = (leg[1] + north * TURNING_M / length - views.south) / viewing.node_m + 0.5
    each = span / (strides * length * viewing.node_m)
    for stride in range(strides + 1):
        column, row = math.floor(u + stride * each * east), math.floor(v + stride * each * north)
        node = row * views.columns + column
        if node != last and 0 <= column < views.columns and 0 <= node < len(views.starts):
            last, start = node, np.int64(published(views.starts, node))
            if not start:
                x, y = views.west + column * viewing.node_m, views.south + row * viewing.node_m
                table = batch[3 * BATCH :]
                rows = _work_out(views, x, y, math.nan, viewing.aims, table)
                start = _keep(views, node, table, rows)
                if not start:  # the store is full, which costs time but changes no result
                    for at in range(0, rows * width, width):
                        logged = add(seen, logged, table[at], table[at + 1 + bearing])
            if start:
                # Most time goes in waiting for memory. Asking for several views before reading
                # any lets those waits overlap.
                first = store[start + bearing]
                batch[waiting], batch[waiting + 1] = first, store[start + bearing + 1]
                batch[waiting + 2], waiting = store[first], waiting + 3
        if waiting == 3 * BATCH or stride == strides:
            for k in range(0, waiting, 3):
                for at in range(batch[k], batch[k + 1], np.uint64(2)):
                    logged = add(seen, logged, store[at], store[at + np.uint64(1)])
            waiting = 0
    return logged


@inlined
def _beyond(boxes: Floats, k: int, x: float, y: float, range_m: float) -> bool:
    east = max(boxes[k, 0] - x, x - boxes[k, 2], 0.0)
    north = max(boxes[k, 1] - y, y - boxes[k, 3], 0.0)
    return bool(east * east + north * north > range_m * range_m)


@inner
def _work_out(views: Views, x: float, y: float, amsl_m: float, aims: Floats, table: Words) -> int:
    """Fills rows of a word's number and its bits at each bearing, and returns their count.

    Without an altitude, the aircraft is at its usual height.
    """
    points, lens, surface = views.points, views.viewing.lens, views.surface
    row, col = pixel_at(surface, x, y)
    if math.isnan(amsl_m):
        amsl_m = height_at(surface.heights, row, col) + views.viewing.height_m
    eye, rows, width = (row, col, amsl_m), 0, len(aims) + 1
    for group in range(len(views.groups)):
        if _beyond(views.groups, group, x, y, lens.range_m):
            continue
        first = group * WORDS_A_GROUP
        for word in range(first, min(first + WORDS_A_GROUP, len(views.boxes))):
            if _beyond(views.boxes, word, x, y, lens.range_m):
                continue
            visible = 0
            for bit in range(64):
                east, north = points[word, 0, bit] - x, points[word, 1, bit] - y
                flat = east * east + north * north
                point = points[word, 3, bit], points[word, 4, bit], points[word, 2, bit]
                if flat + (point[2] - amsl_m) ** 2 <= lens.range_m**2:
                    visible |= int(unobstructed(surface, eye, point, math.sqrt(flat))) << bit
            if visible:
                table[rows * width] = word
                for bearing in range(width - 1):
                    inside = _in_frames(lens, aims[bearing], points[word], x, y, amsl_m)
                    table[rows * width + 1 + bearing] = visible & inside
                rows += 1
    return rows


@inlined
def _in_frames(lens: Lens, looks: Floats, points: Floats, x: float, y: float, z: float) -> int:
    """The bits of one word's points that any of the looks frames. The inner loop is vectorised."""
    inside = 0
    for k in range(len(looks)):
        for bit in range(64):
            east, north, up = points[0, bit] - x, points[1, bit] - y, points[2, bit] - z
            inside |= int(framed(lens, looks, k, east, north, up)) << bit
    return inside


@inner
def _keep(views: Views, node: int, table: Words, rows: int) -> int:
    """Stores a view without its empty words, and returns where; 0 if there is no room."""
    store, width = views.store, len(views.viewing.aims) + 1
    size = width
    for row in range(rows):
        for bearing in range(1, width):
            size += 2 * (table[row * width + bearing] != 0)
    start = fetch_add(views.used, 0, size)
    if start + size >= len(store):
        return 0
    at = store[start] = start + width
    for bearing in range(1, width):
        for row in range(0, rows * width, width):
            if table[row + bearing]:
                store[at], store[at + 1] = table[row], table[row + bearing]
                at += 2
        store[start + bearing] = at
    publish(views.starts, node, start)
    return int(start)

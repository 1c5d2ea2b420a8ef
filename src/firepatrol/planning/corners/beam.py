"""Beam search for the best way between two corners, along lines of cells.

A label is a way from the first corner to some node. Labels are sorted into layers by the effort
that they have spent, which is a weighted sum of energy and waypoints. A layer is a square of
places that repeats across the lattice, and each place keeps only its best label. That keeps the
beam spread over the ground.
"""

import math
from typing import NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.geo.raster import Values
from firepatrol.planning.corners.legs import (
    DIRECTIONS,
    EAST,
    EVERY_LEVEL,
    NORTH,
    RAY_STEPS,
    Lattice,
    along_ray,
    centres_on,
    leg,
    step_of,
    trace_ray,
    workspace,
)
from firepatrol.routing.costs import Nodes, Singles
from firepatrol.routing.plus.compiled import by_address, entry, inlined, inner

END_CELLS = 7  # the first and the last leg may go in any direction, this far
DETOUR = 1.8  # the effort that the way to the end usually takes, over the least that it could
CHOICE = np.array([0.08 * mask.bit_count() for mask in range(EVERY_LEVEL + 1)])
"""The waypoints that a choice of levels is likely to save."""
RANK, PRIZE, ENERGY, WAYPOINTS, FIELDS = 0, 1, 2, 3, 4


class Width(NamedTuple):
    """How much of the ground a search keeps in view."""

    side: int  # of a layer, in places; a power of two
    block: int  # a place is 2 to this power cells a side
    directions: int  # the first so many
    window: float  # a label that is this many layers' prize behind its layer's best is dropped


class Task(NamedTuple):
    start: int
    end: int
    start_levels: int
    end_levels: int  # arriving at another costs a waypoint
    energy: float  # the most that the way may take
    waypoints: float
    per_energy: float  # effort, counted in layers
    per_waypoint: float
    layers: int
    usual_rate: float  # the prize that a layer of effort tends to earn
    side: int  # the fields of a Width
    block: int
    directions: int
    window: float


class Labels(NamedTuple):
    values: Singles  # FIELDS for each label
    node: Nodes
    levels: Nodes  # at which the way can end, with no more waypoints
    parent: Nodes
    best: Floats  # rank in each layer
    taken: Nodes  # for each node: -1 if the rest of the route has it, or a label whose way does
    to_end: Floats  # the least energy and waypoints from each node; negative until known
    ground: Floats
    bits: Nodes
    last_legs: Floats  # energy, waypoints and levels, for the nodes round the end


@inlined
def _offer(
    lattice: Lattice, task: Task, labels: Labels, parent: int, after: int, node: int,
    levels: int, prize: float, energy: float, waypoints: float,
) -> None:  # fmt: skip
    if labels.to_end[2 * node] < 0:
        _bound_way_to_end(lattice, task, labels, node)
    far, many = labels.to_end[2 * node], labels.to_end[2 * node + 1]
    if energy + far > task.energy or waypoints + many > task.waypoints:
        return
    effort = energy * task.per_energy + waypoints * task.per_waypoint
    layer = max(int(effort), after + 1)
    if layer >= task.layers:
        return
    late = max(
        effort + DETOUR * (far * task.per_energy + many * task.per_waypoint) - task.layers, 0.0
    )
    rank = prize - task.usual_rate * (effort + late - CHOICE[levels] * task.per_waypoint)
    if rank < labels.best[layer] - task.window * task.usual_rate:
        return
    mask = task.side - 1
    label = (layer * task.side + (lattice.row[node] >> task.block & mask)) * task.side + (
        lattice.column[node] >> task.block & mask
    )
    values, at = labels.values, label * FIELDS
    if rank > values[at + RANK]:
        values[at + RANK], values[at + PRIZE] = rank, prize
        values[at + ENERGY], values[at + WAYPOINTS] = energy, waypoints
        labels.node[label], labels.levels[label], labels.parent[label] = node, levels, parent
        labels.best[layer] = max(labels.best[layer], rank)


@inner
def _bound_way_to_end(lattice: Lattice, task: Task, labels: Labels, node: int) -> None:
    far = math.hypot(lattice.x[node] - lattice.x[task.end], lattice.y[node] - lattice.y[task.end])
    rise = abs(lattice.ground_m[node] - lattice.ground_m[task.end])
    labels.to_end[2 * node], labels.to_end[2 * node + 1] = far, rise / step_of(lattice)


@inner
def _prize_on(lattice: Lattice, labels: Labels, label: int, a: int, b: int) -> float:
    stride, count = centres_on(lattice, a, b)
    prize = 0.0
    for step in range(1, count + 1):
        node = a + step * stride
        if labels.taken[node] != -1 and labels.taken[node] != label + 1:
            prize += lattice.prize[node]
    return prize


@inner
def _mark_way(lattice: Lattice, task: Task, labels: Labels, label: int) -> None:
    at = label
    while at >= 0:
        parent = labels.parent[at]
        a = labels.node[parent] if parent >= 0 else task.start
        stride, count = centres_on(lattice, a, labels.node[at])
        for step in range(1, count + 1):
            if labels.taken[a + step * stride] != -1:
                labels.taken[a + step * stride] = label + 1
        at = parent


@inner
def _extend(
    lattice: Lattice, dem: Values, task: Task, labels: Labels, label: int, layer: int
) -> None:
    origin, at = labels.node[label], label * FIELDS
    energy, waypoints = labels.values[at + ENERGY], labels.values[at + WAYPOINTS]
    for direction in range(task.directions):
        ray = origin * DIRECTIONS + direction
        if lattice.ray_steps[ray] == 0:
            trace_ray(lattice, dem, labels.ground, labels.bits, origin, direction)
        stride = NORTH[direction] * lattice.columns + EAST[direction]
        node, prize = origin, float(labels.values[at + PRIZE])
        for step in range(ray * RAY_STEPS, ray * RAY_STEPS + lattice.ray_steps[ray] - 1):
            node += stride
            if labels.taken[node] != -1 and labels.taken[node] != label + 1:
                prize += lattice.prize[node]
            more, levels = along_ray(lattice.ray_levels[step], labels.levels[label])
            if levels == 0:
                break
            spent = energy + lattice.ray_energy[step] + more * lattice.stop_m
            _offer(
                lattice, task, labels, label, layer, node, levels, prize, spent, waypoints + more
            )


@inner
def _begin(lattice: Lattice, dem: Values, task: Task, labels: Labels) -> None:
    column, row = lattice.column[task.start], lattice.row[task.start]
    reach = _end_cells(lattice, task.start)
    for j in range(max(row - reach, 0), min(row + reach + 1, lattice.rows)):
        for i in range(max(column - reach, 0), min(column + reach + 1, lattice.columns)):
            node = j * lattice.columns + i
            energy, waypoints, levels, is_open = leg(
                lattice, dem, labels.ground, labels.bits, task.start, node, task.start_levels
            )
            if is_open and node != task.start:
                prize = _prize_on(lattice, labels, -2, task.start, node)
                _offer(lattice, task, labels, -1, -1, node, levels, prize, energy, float(waypoints))


@inner
def _end_cells(lattice: Lattice, node: int) -> int:
    """A cell centre is reached along rays. Any other node needs a leg of its own."""
    return 0 if node < lattice.columns * lattice.rows else END_CELLS


@inner
def _finish(lattice: Lattice, dem: Values, task: Task, labels: Labels, label: int) -> float:
    """What a label is worth as the last corner; minus infinity if it cannot be."""
    node, at, levels = labels.node[label], label * FIELDS, labels.levels[label]
    east = lattice.column[node] - lattice.column[task.end]
    north = lattice.row[node] - lattice.row[task.end]
    if max(abs(east), abs(north)) > _end_cells(lattice, task.end):
        return -math.inf
    energy, waypoints = float(labels.values[at + ENERGY]), float(labels.values[at + WAYPOINTS])
    if node == task.end:
        more = int(levels & task.end_levels == 0)
        energy, waypoints = energy + more * lattice.stop_m, waypoints + more
    else:  # measured from the end, so that one leg serves every label at this node
        last = 3 * ((north + END_CELLS) * (2 * END_CELLS + 1) + east + END_CELLS)
        if labels.last_legs[last] == 0:
            spent, used, starts, is_open = leg(
                lattice, dem, labels.ground, labels.bits, task.end, node, task.end_levels
            )
            labels.last_legs[last] = spent if is_open else math.inf
            labels.last_legs[last + 1], labels.last_legs[last + 2] = used, starts
        more = int(levels & int(labels.last_legs[last + 2]) == 0)
        energy += labels.last_legs[last] + more * lattice.stop_m
        waypoints += labels.last_legs[last + 1] + more
    if energy > task.energy or waypoints > task.waypoints:
        return -math.inf
    effort = energy * task.per_energy + waypoints * task.per_waypoint
    return float(labels.values[at + PRIZE] - 1e-3 * task.usual_rate * effort)


@entry
def best_way(nodes: Lattice, dem: Values, task: Task, others: Nodes) -> tuple[Nodes, int]:
    """The corners from start to end, or none if no way fits; and how many labels were extended.

    `others` are the nodes that the rest of the route collects, with both ends.
    """
    places = task.side * task.side
    size, (ground, bits) = task.layers * places + 1, workspace()
    state = Labels(
        np.full(size * FIELDS, -np.inf, np.float32), np.empty(size, np.int64),
        np.empty(size, np.int64), np.empty(size, np.int64), np.full(task.layers, -1e30),
        np.zeros(len(nodes.x), np.int64), np.full(2 * len(nodes.x), -1.0), ground, bits,
        np.zeros(3 * (2 * END_CELLS + 1) ** 2),
    )  # fmt: skip
    lattice, labels = by_address(nodes), by_address(state)
    for node in others:
        labels.taken[node] = -1
    if _end_cells(lattice, task.start):
        _begin(lattice, dem, task, labels)
    else:
        root = size - 1
        labels.node[root], labels.levels[root], labels.parent[root] = (
            task.start,
            task.start_levels,
            -1,
        )
        state.values[root * FIELDS :] = 0
        _extend(lattice, dem, task, labels, root, -1)
    best, last, work = -math.inf, -1, 0
    for label in range(size - 1):
        if label % places == 0 and nodes.halt[0]:
            break
        layer, rank = label // places, labels.values[label * FIELDS + RANK]
        if rank == -math.inf:
            continue
        value = _finish(lattice, dem, task, labels, label)
        if value > best:
            best, last = value, label
        if rank >= labels.best[layer] - task.window * task.usual_rate:
            _mark_way(lattice, task, labels, label)
            _extend(lattice, dem, task, labels, label, layer)
            work += 1
    corners, count = np.full(task.layers + 2, task.end), 1 if last >= 0 else 0
    while last >= 0:
        if state.node[last] != corners[count - 1]:
            corners[count] = state.node[last]
            count += 1
        last = state.parent[last]
    if count and corners[count - 1] != task.start:
        corners[count] = task.start
        count += 1
    return corners[:count][::-1].copy(), work

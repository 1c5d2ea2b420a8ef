"""What a straight leg between two nodes costs, in energy and in waypoints."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats
from firepatrol.geo.line_of_sight import height_at, pixel_at
from firepatrol.geo.raster import Values
from firepatrol.routing.costs import Nodes, Singles
from firepatrol.routing.plus.compiled import by_address, entry, inlined, inner

LENGTH_STEP_M, LENGTHS, RISES = 10.0, 100, 100
MOST_SAMPLES = 4096
ONE_OVER = 1 / np.arange(MOST_SAMPLES + 1).clip(1)
RAY_STEPS = 16
LEVELS = 4  # within the height band. A set of them is a mask of four bits.
EVERY_LEVEL = 15
RAY_WAYPOINTS = 3  # a longer leg is two rays in line
# The steps between cell centres that a ray may take: rows, columns, diagonals, and in between.
EAST = np.array([1, 0, -1, 0, 1, -1, -1, 1, 2, 1, -1, -2, -2, -1, 1, 2])
NORTH = np.array([0, 1, 0, -1, 1, 1, -1, -1, 1, 2, 2, 1, -1, -2, -2, -1])
DIRECTIONS = len(EAST)


class Lattice(NamedTuple):
    """Nodes are cell centres, row by row, and then the route's own corners that lie elsewhere.

    Arrays are flat, because compiled code takes this tuple by address.
    """

    columns: int
    rows: int
    x: Floats
    y: Floats
    column: Nodes  # of the nearest cell centre
    row: Nodes
    prize: Floats
    dem_row: Floats
    dem_column: Floats
    ground_m: Floats
    free: NDArray[np.uint8]  # a map of where a leg may pass, whose corner is node 0
    free_columns: int
    free_m: float
    sample_m: float
    samples_a_place: int  # a waypoint may lie at every place
    band_m: float  # altitudes here count from the band's lower edge
    floor_m: float  # how far under that edge a leg's lower end may lie
    ceiling_m: float  # how far over it a leg's upper end may lie
    energy: Floats  # between two waypoints, by length and rise
    stop_m: float  # what one more waypoint adds
    by_heading: Floats  # what a metre costs in the wind
    headings: int
    halt: Nodes  # a search gives up once this is set
    # By node and direction. Threads fill these in as they need them, all with the same values.
    ray_steps: NDArray[np.uint8]  # one more than the steps that are open; 0 until it is known
    ray_energy: Singles  # for each number of steps; without the stops
    ray_levels: Nodes  # bit 16 n + 4 e + s: n + 1 waypoints lead from level s to level e


@entry
def dem_pixels(surface: Any, xy: Floats) -> tuple[Floats, Floats]:
    rows, columns = np.empty(len(xy)), np.empty(len(xy))
    for k in range(len(xy)):
        rows[k], columns[k] = pixel_at(surface, xy[k, 0], xy[k, 1])
    return rows, columns


@inner
def _sample(
    lattice: Lattice, dem: Values, ground: Floats, a: int, b: int, first: int, samples: int
) -> bool:
    """Writes the ground from a to b into `ground`, from `first` on. False if the way is closed."""
    east, north = lattice.x[b] - lattice.x[a], lattice.y[b] - lattice.y[a]
    x, y = lattice.x[a] - lattice.x[0], lattice.y[a] - lattice.y[0]
    row, column = lattice.dem_row[a], lattice.dem_column[a]
    rows, columns = lattice.dem_row[b] - row, lattice.dem_column[b] - column
    each, pixels, is_open = 1 / samples, 1 / lattice.free_m, True
    for sample in range(samples + 1):
        t = sample * each
        height = height_at(dem, row + t * rows, column + t * columns)
        pixel = int((y + t * north) * pixels) * lattice.free_columns + int((x + t * east) * pixels)
        is_open &= lattice.free[pixel] > 0 and not math.isnan(height)
        ground[first + sample] = (
            ground[max(first + sample - 1, 0)] if math.isnan(height) else height
        )
    return is_open


@inner
def _spread(
    lattice: Lattice, ground: Floats, bits: Nodes, samples: int, shift: int, most: int
) -> None:
    """`mission.heights`, coarsely. `bits` has a word for each sample and level, given at sample 0.

    Each word goes, shifted, to every state that one straight piece reaches. Bits over `most` drop.
    """
    band, gap, each = lattice.band_m, lattice.band_m / (LEVELS - 1), lattice.samples_a_place
    for state in range(LEVELS, LEVELS * (samples + 1)):
        bits[state] = 0
    for at in range(0, samples, each):
        for level in range(LEVELS):
            word = (bits[at * LEVELS + level] << shift) & most
            if word == 0:
                continue
            lowest = highest = ground[at]
            start, least, steepest = lowest + level * gap, -math.inf, math.inf
            place = each
            for run in range(1, samples - at + 1):
                here = ground[at + run]
                lowest, highest = min(lowest, here), max(highest, here)
                least = max(least, (here - start) * ONE_OVER[run])
                steepest = min(steepest, (here + band - start) * ONE_OVER[run])
                under, over = highest - lattice.floor_m, lowest + lattice.ceiling_m
                if least > steepest or not under <= start <= over:
                    break
                if run == place:
                    place += each
                    low = max(start + least * run, under) - here - 0.1
                    high = min(start + steepest * run, over) - here + 0.1
                    for end in range(LEVELS):
                        inside = (low <= end * gap) & (end * gap <= high)
                        bits[(at + run) * LEVELS + end] |= word * inside


@inner
def _energy(lattice: Lattice, ground: Floats, samples: int, length: float, waypoints: int) -> float:
    """Without the stops. The waypoints are taken to share the length and the rise evenly."""
    rise, lowest, highest = abs(ground[samples] - ground[0]), ground[0], ground[0]
    if waypoints > 1:
        for sample in range(samples + 1):
            lowest, highest = min(lowest, ground[sample]), max(highest, ground[sample])
        rise = 2 * (highest - lowest) - rise
    row = min(int(length / waypoints / LENGTH_STEP_M), LENGTHS - 1)
    piece = lattice.energy[row * RISES + min(int(rise / waypoints + 0.5), RISES - 1)]
    return float(length + waypoints * (piece - row * LENGTH_STEP_M - lattice.stop_m))


@inner
def _line(lattice: Lattice, a: int, b: int) -> tuple[float, float, int]:
    """A line's length, what the wind adds to its energy, and how many samples it takes."""
    east, north = lattice.x[b] - lattice.x[a], lattice.y[b] - lattice.y[a]
    length = math.sqrt(east * east + north * north)
    heading = int((math.atan2(north, east) / math.pi + 2) * lattice.headings + 0.5)
    wind = length * (lattice.by_heading[heading % lattice.headings] - 1)
    places = max(int(length / lattice.sample_m / lattice.samples_a_place + 0.5), 1)
    return length, wind, min(places * lattice.samples_a_place, MOST_SAMPLES)


@inner
def leg(
    lattice: Lattice, dem: Values, ground: Floats, bits: Nodes, a: int, b: int, levels: int
) -> tuple[float, int, int, bool]:
    """From any of `levels`: the energy, the fewest waypoints, their end levels, and if it is open.

    `ground` and `bits` are room to work in.
    """
    length, wind, samples = _line(lattice, a, b)
    is_open = _sample(lattice, dem, ground, a, b, 0, samples)
    for level in range(LEVELS):
        bits[level] = levels >> level & 1
    _spread(lattice, ground, bits, samples, 1, (1 << 62) - 1)
    waypoints, ends = 0, 0
    while ends == 0 and waypoints < 62:
        waypoints += 1
        for level in range(LEVELS):
            ends |= (bits[samples * LEVELS + level] >> waypoints & 1) << level
    if ends == 0:  # too steep for these coarse places, or very long
        varied = 0.0
        for sample in range(samples):
            varied += abs(ground[sample + 1] - ground[sample])
        waypoints, ends, is_open = int(varied / step_of(lattice)) + 1, EVERY_LEVEL, False
    energy = _energy(lattice, ground, samples, length, waypoints) + waypoints * lattice.stop_m
    return energy + wind, waypoints, ends, is_open


@inner
def step_of(lattice: Lattice) -> float:
    """The most that the ground can rise between two waypoints."""
    return min(lattice.ceiling_m, lattice.band_m + lattice.floor_m)


@inner
def trace_ray(
    lattice: Lattice, dem: Values, ground: Floats, bits: Nodes, node: int, direction: int
) -> None:
    """Fills in the legs from a cell centre to each of the next few in one direction."""
    east, north, ray = EAST[direction], NORTH[direction], node * DIRECTIONS + direction
    stride, steps, each = north * lattice.columns + east, 0, 0
    length = wind = varied = 0.0
    while steps < RAY_STEPS // max(abs(east), abs(north)):
        column = lattice.column[node] + (steps + 1) * east
        row = lattice.row[node] + (steps + 1) * north
        if not (0 <= column < lattice.columns and 0 <= row < lattice.rows):
            break
        if steps == 0:
            length, wind, each = _line(lattice, node, node + stride)
        here = node + steps * stride
        varied += abs(lattice.ground_m[here + stride] - lattice.ground_m[here])
        if varied > (RAY_WAYPOINTS + 1) * step_of(lattice) or (steps + 1) * each > MOST_SAMPLES:
            break
        if not _sample(lattice, dem, ground, here, here + stride, steps * each, each):
            break
        steps += 1
    for level in range(LEVELS):
        bits[level] = 1 << level
    _spread(lattice, ground, bits, steps * each, LEVELS, (1 << LEVELS * (RAY_WAYPOINTS + 1)) - 1)
    done = 0
    while done < steps:
        word, fewest, last = 0, 0, (done + 1) * each
        for waypoints in range(RAY_WAYPOINTS, 0, -1):
            for end in range(LEVELS):
                starts = bits[last * LEVELS + end] >> LEVELS * waypoints & EVERY_LEVEL
                if starts:
                    word, fewest = word | starts << 16 * (waypoints - 1) + 4 * end, waypoints
        if word == 0:
            break
        energy = _energy(lattice, ground, last, (done + 1) * length, fewest) + (done + 1) * wind
        lattice.ray_energy[ray * RAY_STEPS + done] = energy
        lattice.ray_levels[ray * RAY_STEPS + done] = word
        done += 1
    lattice.ray_steps[ray] = done + 1


@inlined
def along_ray(word: int, levels: int) -> tuple[int, int]:
    """The fewest waypoints from any of `levels`, and their end levels; none if there is no way."""
    word &= levels * 0x111111111111
    waypoints = 1 + (word & 0xFFFF == 0) + (word & 0xFFFFFFFF == 0)
    word >>= 16 * (waypoints - 1)
    word |= word >> 2
    word |= word >> 1
    return waypoints, word & 1 | word >> 3 & 2 | word >> 6 & 4 | word >> 9 & 8


@inner
def workspace() -> tuple[Floats, Nodes]:
    return np.zeros(MOST_SAMPLES + 1), np.empty(LEVELS * (MOST_SAMPLES + 1), np.int64)


@inner
def centres_on(lattice: Lattice, a: int, b: int) -> tuple[int, int]:
    """The nodes that a leg passes after `a`: the step from each to the next, and their number."""
    if max(a, b) >= lattice.columns * lattice.rows:
        return b - a, 1
    count = max(math.gcd(lattice.column[b] - lattice.column[a], lattice.row[b] - lattice.row[a]), 1)
    return (b - a) // count, count


@entry
def measure(nodes: Lattice, dem: Values, route: Nodes) -> Floats:
    """For each corner: the energy and the waypoints so far, and the levels that those allow."""
    lattice, (ground, bits) = by_address(nodes), workspace()
    found, levels = np.zeros((len(route), 3)), EVERY_LEVEL
    found[0, 2] = levels
    for k in range(1, len(route)):
        energy, waypoints, levels, _ = leg(
            lattice, dem, ground, bits, route[k - 1], route[k], levels
        )
        found[k, 0], found[k, 1] = found[k - 1, 0] + energy, found[k - 1, 1] + waypoints
        found[k, 2] = levels
    return found


@entry
def passed(nodes: Lattice, route: Nodes) -> Nodes:
    """Every node on a route, in order."""
    lattice, found = by_address(nodes), [route[0]]
    for k in range(len(route) - 1):
        stride, count = centres_on(lattice, route[k], route[k + 1])
        for step in range(1, count + 1):
            found.append(route[k] + step * stride)
    return np.array(found)

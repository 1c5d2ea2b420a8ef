"""Large neighbourhood search: stretches of one route are searched afresh, one at a time."""

import math
from typing import NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.geo.raster import Values
from firepatrol.planning.corners.beam import Task, Width, best_way
from firepatrol.planning.corners.legs import Lattice, measure, passed
from firepatrol.routing.costs import Nodes

STRETCH = Width(side=16, block=0, directions=16, window=20.0)
SHORTEST, LONGEST = 6, 30  # a stretch, in layers
MOST_LAYERS = 600
CALL_WORK = 500  # what setting up a stretch costs, in labels
HOT = 0.3  # the first temperature, in the prize of one waypoint
OVER_PRICE = 1.5  # for passing a limit, over what the same effort earns


class Way(NamedTuple):
    corners: Nodes
    spent: Floats  # energy and waypoints, by each corner
    levels: Nodes  # that those waypoints allow at each corner
    prize: float


class Rerouter:
    """`limits` are on the energy and the waypoints, as `legs` estimates them."""

    def __init__(
        self, lattice: Lattice, dem: Values, corners: Nodes, rng: np.random.Generator
    ) -> None:
        self.lattice, self.dem, self.rng = lattice, dem, rng
        self.way = self._measured(corners)
        self.limits = self.way.spent[-1].clip(1)
        self.weight = 0.8  # of the waypoints in the effort; the rest is the energy's
        self.work = 0

    def search_whole(self, width: Width) -> None:
        found = self._rerouted(self.way, 0, len(self.way.corners) - 1, self.limits, width)
        self.way = max(self.way, found, key=self._value)
        self._reweigh(found, 1.0)

    def search_stretch(self, done: float) -> None:
        """Half the time one stretch first gives up a little, so that another can use it."""
        way = self.way
        if self.rng.random() < 0.5:
            less = self.limits * max(1 - self.rng.integers(1, 3) / self.limits[1], 0.5)
            way = self._rerouted(way, *self._stretch(way), less, STRETCH)
        way = self._rerouted(way, *self._stretch(way), self.limits, STRETCH)
        temperature = HOT * (1 - done) * self.way.prize / self.limits[1]
        threshold = temperature * math.log(1 - self.rng.random())
        if self._value(way) - self._value(self.way) >= threshold:
            self.way = way
        self._reweigh(self.way, 0.2)

    def _measured(self, corners: Nodes) -> Way:
        rows = measure(self.lattice, self.dem, corners)
        prize = float(self.lattice.prize[np.unique(passed(self.lattice, corners))].sum())
        return Way(corners, rows[:, :2], rows[:, 2].astype(np.int64), prize)

    def _value(self, way: Way) -> float:
        over = max(float((way.spent[-1] / self.limits).max()) - 1, 0.0)
        return way.prize * (1 - OVER_PRICE * over)

    def _reweigh(self, way: Way, rate: float) -> None:
        """The weight moves to whichever limit is nearer."""
        energy, waypoints = way.spent[-1] / self.limits
        self.weight = float(np.clip(self.weight + rate * (waypoints - energy - 0.01), 0, 1))

    def _layers_for(self, weight: float) -> Floats:
        """For a metre and for a waypoint, such that the shortest leg fills one layer."""
        rates = np.array([1 - weight, weight]) / self.limits
        cell_m = self.lattice.x[1] - self.lattice.x[0]
        return np.asarray(rates / (rates @ (cell_m + self.lattice.stop_m / 2, 1)))

    def _stretch(self, way: Way) -> tuple[int, int]:
        layers = way.spent @ self._layers_for(self.weight)
        half = SHORTEST * (LONGEST / SHORTEST) ** self.rng.random() / 2
        first, last = layers.searchsorted(self.rng.uniform(0, layers[-1]) + np.array([-half, half]))
        return max(int(first) - 1, 0), min(int(last), len(layers) - 1)

    def _rerouted(self, way: Way, first: int, last: int, limits: Floats, width: Width) -> Way:
        """With the best way between two of its corners that keeps the limits, if there is one."""
        before, after = way.corners[: first + 1], way.corners[last:]
        _, waypoints_after, end_levels = measure(self.lattice, self.dem, after[::-1].copy())[-1]
        energy_after = way.spent[-1, 0] - way.spent[last, 0]
        allowed = limits - way.spent[first] - (energy_after, waypoints_after)
        rates = self._layers_for(float(np.clip(self.rng.normal(self.weight, 0.1), 0, 1)))
        layers = float(allowed @ rates)
        if width is STRETCH:
            layers = min(layers, 1.5 * (way.spent[last] - way.spent[first]) @ rates + SHORTEST)
        self.work += CALL_WORK
        if not 1 <= layers <= MOST_LAYERS:
            return way
        usual_rate = max(way.prize / (way.spent[-1] @ rates), self.lattice.prize.max() / 4)
        task = Task(
            int(before[-1]), int(after[0]), int(way.levels[first]), int(end_levels),
            float(allowed[0]), float(allowed[1]), float(rates[0]), float(rates[1]),
            int(layers) + 1, float(usual_rate), *width,
        )  # fmt: skip
        others = np.r_[passed(self.lattice, before), passed(self.lattice, after)]
        corners, work = best_way(self.lattice, self.dem, task, others)
        self.work += work
        if not len(corners) or np.array_equal(corners, way.corners[first : last + 1]):
            return way
        return self._measured(np.r_[before[:-1], corners, after[1:]])

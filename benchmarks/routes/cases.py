"""The instances, with a reader and a judge that share no code with the planner."""

import csv
import math
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

CELL_M, RANGE_M = 125.0, 50_000.0


@dataclass(frozen=True, eq=False)
class Case:
    """Every trip runs from node 0 to node `end`."""

    name: str
    xy: np.ndarray
    prizes: np.ndarray
    budget: float
    end: int = 0
    trips: int = 1
    rounded: bool = False
    turn: float = 0.0
    best: float | None = None
    file: Path | None = None

    def length(self, route: list[int]) -> float:
        legs = [self.xy[b] - self.xy[a] for a, b in pairwise(route)]
        lengths = [math.hypot(*leg) for leg in legs]
        bends = sum(
            abs(math.atan2(u[0] * v[1] - u[1] * v[0], u @ v)) > 1e-6 for u, v in pairwise(legs)
        )
        return sum(int(d + 0.5) if self.rounded else d for d in lengths) + self.turn * bends

    def score(self, routes: list[list[int]]) -> float:
        """Raises unless the routes keep every rule."""
        visited = [0, *{self.end} - {0}, *(node for route in routes for node in route[1:-1])]
        if len(routes) > self.trips or len(set(visited)) < len(visited):
            raise ValueError(f"{self.name}: too many routes, or a node visited twice")
        for route in routes:
            if (route[0], route[-1]) != (0, self.end) or self.length(route) > self.budget + 1e-6:
                raise ValueError(f"{self.name}: a route has the wrong ends, or is too long")
        return float(self.prizes[visited].sum())


def _oplib(path: Path) -> Case:
    sections: dict[str, list[list[float]]] = {}
    for line in path.read_text().splitlines():
        key, _, value = line.partition(":")
        if key.strip() == "COST_LIMIT":
            budget = float(value)
        elif line.strip().endswith("_SECTION"):
            rows = sections[line.strip()] = []
        elif sections and len(line.split()) > 1:
            rows.append([float(word) for word in line.split()[1:]])
    xy, prizes = np.array(sections["NODE_COORD_SECTION"]), np.ravel(sections["NODE_SCORE_SECTION"])
    return Case(path.stem, xy, prizes, budget, rounded=True)


def _chao(path: Path) -> Case:
    _, trips, budget = (float(line.split()[1]) for line in path.read_text().splitlines()[:3])
    rows = np.loadtxt(path, skiprows=3)
    return Case(path.stem, rows[:, :2], rows[:, 2], budget, len(rows) - 1, int(trips))


def folder(path: Path) -> dict[str, Case]:
    """The instances that the folder's table names, each with its best known score."""
    (table,) = path.glob("*.csv")
    found = {}
    for row in csv.DictReader(table.read_text().splitlines()):
        (file,) = path.glob(f"{row['instance']}.*")
        case = _oplib(file) if file.suffix == ".oplib" else _chao(file)
        best = float(row.get("best_score") or row["best_seen"])
        found[case.name] = replace(case, best=best, file=file)
    return found


def clusters(name: str, nearest_m: float, farthest_m: float, poor_cells: int = 0) -> Case:
    """25 generated patches of risk in a ring round the base, and poor cells at the base itself."""
    rng, risk = np.random.default_rng(1), {}
    for cell in np.round(rng.normal(size=(poor_cells, 2)) * 8):
        risk[tuple(cell)] = 2
    for _ in range(25):
        away = np.sqrt(rng.uniform(nearest_m**2, farthest_m**2)) / CELL_M
        angle, spread, level = rng.uniform(0, 2 * np.pi), rng.uniform(1.5, 4), rng.uniform(4, 16)
        centre = away * np.array([np.cos(angle), np.sin(angle)])
        for cell in np.round(centre + spread * rng.normal(size=(rng.integers(20, 200), 2))):
            risk[tuple(cell)] = np.clip(round(rng.normal(level, 4)), 1, 20)
    xy = np.vstack([[0.5, 0.5], list(risk)]) * CELL_M
    return Case(name, xy, np.array([0, *risk.values()], float), RANGE_M)


def district(targets: int = 200_000) -> Case:
    """The riskiest 40 % of a generated square, with a range that reaches all of it."""
    side, rng = math.isqrt(int(targets / 0.4)), np.random.default_rng(0)
    risk = sum(s * ndimage.gaussian_filter(rng.normal(size=(side, side)), s) for s in (1, 4, 16))
    cells = np.argsort(-risk, axis=None)[:targets]
    xy = np.vstack([[side / 2 + 0.25] * 2, np.column_stack(np.divmod(cells, side))]) * CELL_M
    levels = np.ceil(20 * (1 - np.arange(targets) / targets))
    return Case("district", xy, np.r_[0, levels], 1.42 * side * CELL_M)


LAYOUTS = ("uniform", "clusters", "rows", "blocks", "lattices")
SCORES = ("equal", "by distance", "far clusters")


def generated(layout: str, scores: str, seed: int) -> Case:
    """100 to 400 nodes, and a budget of 30 to 80 % of a tour through them all."""
    rng = np.random.default_rng([LAYOUTS.index(layout), SCORES.index(scores), seed])
    count = int(rng.integers(100, 401))
    xy = rng.uniform(0, 4000, (count, 2))
    group = rng.integers(0, rng.integers(6, 20), count)
    if layout == "clusters":
        xy = xy[group] + rng.normal(size=(count, 2)) * rng.uniform(30, 200, count)[group, None]
    elif layout == "rows":  # like the holes of a circuit board
        along = np.array([(group[:k] == group[k]).sum() for k in range(count)])
        steps = np.eye(2)[rng.integers(0, 2, count)] * rng.choice([25, 50, 100], (count, 1))
        xy = xy[group] + along[:, None] * steps[group]
    elif layout == "blocks":  # dense, far apart, and with the base in a corner
        sides = rng.uniform(40, 400, (count, 2))
        group = np.minimum(group, rng.integers(0, group.max() + 1, count))
        xy = xy[group] * [2, 1] + (rng.random((count, 2)) * sides[group] / 20).round() * 20
        xy[0] = 0
    elif layout == "lattices":  # a few of them, with rows of different lengths and spacings
        group %= rng.integers(2, 7)
        along = np.array([(group[:k] == group[k]).sum() for k in range(count)])
        cells = np.column_stack(np.divmod(along, rng.choice([2, 4, 8, 25], count)[group]))
        xy = xy[group] * [2.5, 1] + cells * rng.choice([25, 50, 100, 200], (count, 2))[group]
    xy = xy.round()
    away = np.hypot(*(xy - xy[0]).T)
    prizes = np.ones(count)
    if scores == "by distance":
        prizes += np.floor(99 * away / away.max())
    elif scores == "far clusters":
        for centre in xy[rng.choice(np.argsort(away)[count // 2 :], 4)]:
            prizes[np.hypot(*(xy - centre).T) < 500] = rng.integers(10, 30)
        prizes += rng.integers(0, 5, count)
    tour = 1.2 * minimum_spanning_tree(distance_matrix(xy, xy)).sum()
    budget = round(rng.uniform(0.3, 0.8) * tour)
    return Case(f"{layout}, {scores}, {seed}", xy, prizes, budget, rounded=True)

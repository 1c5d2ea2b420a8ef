"""What is run: which solver on which instance, for how long, on how many cores, how many times."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import cases
import ours
import peers

SOLVERS = {
    "imocpo-plus": ours.imocpo_plus,
    "firepatrol solve": ours.command,
    "PyVRP": peers.pyvrp,
    "OR-Tools": peers.ortools,
    "K-means": ours.kmeans,
    "annealing": ours.annealing,
    "multi-start": ours.multi_start,
}
US = "imocpo-plus"


class Run(NamedTuple):
    case: cases.Case
    solver: str
    seconds: float
    seeds: int = 5
    workers: int = 1


def paper(data: Path) -> Iterator[Run]:
    for name, case in cases.folder(data / "grids").items():
        if name.startswith("paper"):
            yield from (Run(case, US, s, seeds=2 if s == 3 else 5) for s in (0.1, 0.3, 1, 3, 10))
            yield from (Run(case, "PyVRP", *pair) for pair in ((1, 1), (3, 1), (10, 2)))
            yield from (Run(case, "OR-Tools", seconds, seeds=1) for seconds in (1, 3, 10))


def sites(data: Path) -> Iterator[Run]:
    grids = cases.folder(data / "grids")
    return (Run(grids[name], US, 10, workers=2) for name in ("lolo", "napa"))


def oplib(data: Path) -> Iterator[Run]:
    found = cases.folder(data / "oplib").values()
    return (Run(case, US, 2.5) for case in found if len(case.xy) <= 400)


def oplib_large(data: Path) -> Iterator[Run]:
    found = cases.folder(data / "oplib").values()
    return (Run(case, US, 10, seeds=1) for case in found if len(case.xy) > 400)


def team(data: Path) -> Iterator[Run]:
    found = cases.folder(data / "top").values()
    return (Run(case, "firepatrol solve", 5, seeds=1) for case in found)


def fleets(data: Path) -> Iterator[Run]:
    grids = cases.folder(data / "grids")
    three = replace(grids["lolo"], name="lolo, 3 trips", trips=3, best=None)
    yield from (Run(three, solver, 10, seeds=1) for solver in (US, "K-means"))
    ten = replace(grids["napa"], name="napa, 10 trips", trips=10, best=None)
    yield Run(ten, US, 30, seeds=1)


def district(data: Path) -> Iterator[Run]:
    yield Run(cases.district(), US, 10, seeds=1, workers=2)


def ablation(data: Path) -> Iterator[Run]:
    grids = cases.folder(data / "grids")
    chosen = (
        grids["paper-a3"],
        grids["lolo"],
        replace(grids["lolo"], name="lolo, 300 m a turn", turn=300.0, best=None),
        cases.folder(data / "oplib")["u724-gen2-50"],
        cases.clusters("clusters", 0, 14_000),
        cases.clusters("far clusters", 12_000, 19_000, poor_cells=400),
    )
    return (Run(c, s, 3, seeds=2) for c, s in product(chosen, ("annealing", "multi-start", US)))


SUITES = {
    suite.__name__.replace("_", "-"): suite
    for suite in (district, paper, sites, oplib, oplib_large, team, fleets, ablation)
}

"""Risk coverage and time of the paper's four planners, on OPLib files or on generated grids.

python benchmarks/paper_grids.py FILE... [--seeds 30] [--planner NAME]
python benchmarks/paper_grids.py --generated FIRST COUNT [--seeds 3] [--planner NAME]

The second form makes COUNT grids like each of the paper's regions, from the seed FIRST on.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy import ndimage, optimize

from firepatrol.formats.instances import read_instance
from firepatrol.routing.costs import euclidean
from firepatrol.routing.measures import measure
from firepatrol.routing.planners import solve, warm_up
from firepatrol.routing.problem import Problem, Trip
from firepatrol.routing.search import Search

REGIONS = {"A1": (464, 3194), "A2": (659, 3000), "A3": (834, 6670)}  # targets and total risk


def generated(targets, total_risk, seed):
    """The riskiest 40 % of a square of smooth noise, with the base in the middle."""
    rng, side = np.random.default_rng([seed, targets]), int(np.sqrt(targets / 0.4))
    smooth = ndimage.gaussian_filter(rng.normal(size=(side, side)), 2)
    risk = smooth / smooth.std() + 0.35 * rng.normal(size=(side, side))
    xy = np.column_stack(np.divmod(np.argsort(risk, axis=None)[-targets:], side)) * 125.0

    def levels(power):
        return np.round(1 + 19 * np.linspace(0, 1, targets) ** power)

    power = optimize.brentq(lambda power: levels(power).sum() - total_risk, 0.1, 20)
    costs = euclidean(np.vstack([xy.mean(axis=0) // 125 * 125 + 62, xy]), rounded=True)
    return Problem(np.r_[0, levels(power)], costs, (Trip(0, 0, 50_000.0),))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--generated", nargs=2, type=int, metavar=("FIRST", "COUNT"))
    parser.add_argument("--seeds", type=int, default=30, help="for each grid")
    parser.add_argument("--planner", action="append")
    given = parser.parse_args()
    groups = {path.stem: [read_instance(path)] for path in given.files}
    if given.generated:
        seeds = range(given.generated[0], sum(given.generated))
        groups |= {name: [generated(*size, k) for k in seeds] for name, size in REGIONS.items()}
    print("| Grids | Planner | Risk coverage (%) | Lowest | Cells | Longest (m) | CPU (s) |")
    print("|---" * 7 + "|")
    for name, problems in groups.items():
        for planner in given.planner or ("nhrf", "dnhrf", "cpo", "imocpo"):
            warm_up(planner)
            began = time.process_time()
            found = [
                measure(problem, solve(problem, planner, Search(k * given.seeds + seed))[0])
                for k, problem in enumerate(problems)
                for seed in range(given.seeds)
            ]
            seconds = (time.process_time() - began) / len(found)
            shares = np.array([100 * one.risk_coverage for one in found])
            print(
                f"| {name} | {planner} | {shares.mean():.1f} ± {shares.std():.1f} "
                f"| {shares.min():.1f} | {np.mean([one.cells for one in found]):.0f} "
                f"| {max(one.length for one in found):.0f} | {seconds:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()

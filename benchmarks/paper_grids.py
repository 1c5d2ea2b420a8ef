"""Risk coverage and time of the paper's four planners on OPLib files.

python benchmarks/paper_grids.py FILE... [--seeds 30] [--planner NAME]
"""

import argparse
import time
from pathlib import Path

import numpy as np

from firepatrol.formats.instances import read_instance
from firepatrol.routing.measures import measure
from firepatrol.routing.planners import solve
from firepatrol.routing.search import Search


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--planner", action="append")
    given = parser.parse_args()
    print(
        "| File | Planner | Risk coverage (%) | Lowest | Seed 0 | Cells | Longest (m) | CPU (s) |"
    )
    print("|---" * 8 + "|")
    for path in given.files:
        problem = read_instance(path)
        for planner in given.planner or ("nhrf", "dnhrf", "cpo", "imocpo"):
            solve(problem, planner, Search(iterations=10))  # compiles
            began = time.process_time()
            routes = [solve(problem, planner, Search(seed))[0] for seed in range(given.seeds)]
            seconds = (time.process_time() - began) / given.seeds
            found = [measure(problem, route) for route in routes]
            shares = np.array([100 * one.risk_coverage for one in found])
            print(
                f"| {path.stem} | {planner} | {shares.mean():.1f} ± {shares.std():.1f} "
                f"| {shares.min():.1f} | {shares[0]:.1f} "
                f"| {np.mean([one.cells for one in found]):.0f} "
                f"| {max(one.length for one in found):.0f} | {seconds:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()

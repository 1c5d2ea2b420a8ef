"""The upper bound against our own routes, and against the best published scores.

python benchmarks/bound.py FILE... [--search-s 10] [--bound-s 15]

A best.csv or reference.csv beside the files gives the published scores. The exit status is 1 if
any score exceeds its bound.
"""

import argparse
import csv
import sys
import time
from pathlib import Path

from firepatrol.formats.instances import read_instance
from firepatrol.routing.bound import upper_bound
from firepatrol.routing.planners import solve
from firepatrol.routing.search import Search


def published(path):
    for table in (path.with_name("best.csv"), path.with_name("reference.csv")):
        for row in csv.DictReader(table.read_text().splitlines()) if table.exists() else ():
            if row["instance"] == path.stem:
                return float(next(row[column] for column in row if column.startswith("best")))
    return 0.0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--search-s", type=float, default=10, help="0 leaves the search out")
    parser.add_argument("--bound-s", type=float, default=15)
    parser.add_argument("--workers", type=int, default=1)
    given = parser.parse_args()
    upper_bound(read_instance(given.files[0]), time_limit_s=1)  # compiles
    print("| File | Ours | Published | Bound | Gap of the better (%) | Bound's time (s) |")
    print("|---" * 6 + "|")
    broken = False
    for path in given.files:
        problem, routes, ours = read_instance(path), None, 0.0
        if given.search_s:
            solve(problem, search=Search(iterations=1, workers=1))
            search = Search(time_limit_s=given.search_s, workers=given.workers)
            routes = solve(problem, search=search)
            ours = problem.score(routes)
        began = time.perf_counter()
        most = upper_bound(problem, known=routes, time_limit_s=given.bound_s)
        seconds, theirs = time.perf_counter() - began, published(path)
        broken |= max(ours, theirs) > most
        gap = 100 * (1 - max(ours, theirs) / most)
        row = f"| {path.stem} | {ours:g} | {theirs:g} | {most:g} | {gap:.2f} | {seconds:.1f} |"
        print(row, flush=True)
    sys.exit(broken)


if __name__ == "__main__":
    main()

"""The default planner, PyVRP and OR-Tools side by side. Every route is measured again here.

python benchmarks/routes DATA [SUITE ...] [--out routes.csv] [--plot FILE]

Runs that the results file already holds are not made again.
"""

import argparse
import csv
import resource
import sys
import time
from pathlib import Path

import results
from suites import SOLVERS, SUITES, Run

from firepatrol.routing.plus.annealer import compile_once

KEY = ("suite", "case", "solver", "limit_s", "workers", "seed")
FIELDS = (*KEY, "score", "best", "took_s", "peak_mb")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with grids/, oplib/ and top/")
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(SUITES)}; all if none is named")
    parser.add_argument("--out", type=Path, default=Path("routes.csv"))
    parser.add_argument("--plot", type=Path, help="draw the paper suite's quality against time")
    parser.add_argument("--stop-after", type=float, default=float("inf"), metavar="S")
    args = parser.parse_args()
    if unknown := set(args.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}")
    return args


def _runs(suite: str, args: argparse.Namespace) -> list[tuple[Run, int]]:
    """Seed by seed, so that a suite that is stopped early still covers every instance."""
    pairs = ((run, seed) for run in SUITES[suite](args.data) for seed in range(run.seeds))
    return sorted(pairs, key=lambda pair: pair[1])


def _measured(run: Run, seed: int) -> tuple[object, ...]:
    began = time.perf_counter()
    routes = SOLVERS[run.solver](run.case, run.seconds, seed, run.workers)
    took = time.perf_counter() - began
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return run.case.score(routes), run.case.best, round(took, 2), peak_mb


def _rows(path: Path, suite: str) -> list[results.Row]:
    return [row for row in csv.DictReader(path.read_text().splitlines()) if row["suite"] == suite]


def main() -> None:
    args, began = _arguments(), time.perf_counter()
    compile_once()
    print(f"Compiled or loaded in {time.perf_counter() - began:.1f} s", file=sys.stderr)
    if not args.out.exists():
        args.out.write_text(",".join(FIELDS) + "\n")
    for suite in args.suites or SUITES:
        made = {tuple(row[name] for name in KEY) for row in _rows(args.out, suite)}
        for run, seed in _runs(suite, args):
            key = tuple(
                map(str, (suite, run.case.name, run.solver, run.seconds, run.workers, seed))
            )
            if key in made:
                continue
            if time.perf_counter() - began > args.stop_after:
                sys.exit("Stopped. The same command goes on from here.")
            with args.out.open("a", newline="") as file:
                csv.writer(file).writerow((*key, *_measured(run, seed)))
        print(f"\n## {suite}\n\n{results.table(_rows(args.out, suite))}")
    if args.plot and (rows := _rows(args.out, "paper")):
        results.plot(rows, args.plot)


if __name__ == "__main__":
    main()

"""`firepatrol solve` on close-enough orienteering, against the best published scores.

python benchmarks/close_enough.py FOLDER [--seconds 5] [--seed 0]

FOLDER holds .ceop files and best.csv, with the columns instance, budget and best_score. Each
route's length and score are worked out again here.
"""

import argparse
import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import shapely


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", default="5")
    parser.add_argument("--seed", default="0")
    args = parser.parse_args()

    ratios = []
    for case in csv.DictReader((args.folder / "best.csv").read_text().splitlines()):
        file = args.folder / f"{case['instance']}.ceop"
        flags = f"--budget {case['budget']} --time-limit {args.seconds} --seed {args.seed}".split()
        command = [
            sys.executable,
            "-m",
            "firepatrol",
            "solve",
            file,
            *flags,
            "--workers=1",
            "--json",
        ]
        answer = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        rows, route = np.loadtxt(file), shapely.LineString(answer["points"])
        assert route.length <= float(case["budget"])
        assert (shapely.get_coordinates(route)[[0, -1]] == rows[:2, :2]).all()
        touched = shapely.distance(route, shapely.points(rows[2:, :2])) <= rows[2:, 3]
        score = rows[2:, 4][touched].sum()
        ratios.append(score / float(case["best_score"]))
        print(
            f"{file.stem}  budget {case['budget']:>8}  {score:5.0f}  {ratios[-1]:.3f}", flush=True
        )
    print(f"Mean {np.mean(ratios):.3f} of the best published, least {min(ratios):.3f}")


if __name__ == "__main__":
    main()

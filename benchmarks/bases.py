"""Default sorties from random bases: their heights, and how much of the battery they use.

python benchmarks/bases.py RISK DEM [--bases 20] [--iterations 10] [--out DIR]
"""

import argparse
from pathlib import Path

import numpy as np
import rasterio
from rasterio.warp import transform

from firepatrol import InputError, load_settings, plan_patrol, write_patrol


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("risk", type=Path)
    parser.add_argument("dem", type=Path)
    parser.add_argument("--bases", type=int, default=20)
    parser.add_argument("--iterations", type=int, default=10)
    parser.add_argument("--out", type=Path, help="write each plan to OUT-NN")
    args = parser.parse_args()

    with rasterio.open(args.dem) as dem:
        rows, columns = (np.random.default_rng(0).uniform(0.1, 0.9, (args.bases, 2)) * dem.shape).T
        lon, lat = transform(dem.crs, "EPSG:4326", *dem.xy(rows, columns))
    figures = []
    for seed, base in enumerate(zip(lat, lon, strict=True)):
        sections = {
            "site": {"risk": args.risk, "dem": args.dem},
            "fleet": {"bases": [base]},
            "search": {"iterations": args.iterations, "seed": seed, "workers": 1},
        }
        try:
            patrol = plan_patrol(load_settings(None, sections))
        except InputError as error:
            print(f"base {seed}: {error}")
            continue
        if args.out:
            write_patrol(patrol, f"{args.out}-{seed:02d}")
        (sortie,) = patrol.sorties
        verdict, used = sortie.verdict, sortie.verdict.prediction.cost_m / sortie.budget_m
        figures.append([verdict.worst_case_m, verdict.lowest_m, verdict.highest_case_m, 100 * used])
    names = ("worst case, m", "lowest, m", "highest case, m", "budget used, %")
    for name, values in zip(names, np.transpose(figures), strict=True):
        print(f"{name:16} {values.min():.1f} to {values.max():.1f} in {len(values)} plans")


if __name__ == "__main__":
    main()

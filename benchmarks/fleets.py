"""A joint search against K-means regions and against one drone, with the same planner and time.

python benchmarks/fleets.py RISK DEM LAT,LON [--drones 3] [--time-limit 12] [--seeds 3]
"""

import argparse
import time
from pathlib import Path

import numpy as np

from firepatrol import load_settings, plan_patrol
from firepatrol.app.patrol import warm_up


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("risk", type=Path)
    parser.add_argument("dem", type=Path)
    parser.add_argument("base")
    parser.add_argument("--drones", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=12)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workers", type=int, default=1)
    args = parser.parse_args()

    warm_up()
    fleets = {
        "one drone": {"drones": 1},
        "K-means": {"drones": args.drones, "method": "kmeans"},
        "joint": {"drones": args.drones},
    }
    rows: dict[str, list[tuple[float, float, float]]] = {name: [] for name in fleets}
    for seed in range(args.seeds):
        for name, fleet in fleets.items():
            sections = {
                "site": {"risk": args.risk, "dem": args.dem},
                "fleet": {"bases": args.base} | fleet,
                "search": {"seed": seed, "time_limit_s": args.time_limit, "workers": args.workers},
            }
            began = time.perf_counter()
            patrol = plan_patrol(load_settings(None, sections))
            last_start_s = max(sortie.start_s for sortie in patrol.sorties)
            rows[name].append((patrol.risk_collected, time.perf_counter() - began, last_start_s))
    alone = np.mean(rows["one drone"], axis=0)[0]
    for name, results in rows.items():
        risk, seconds, last_start_s = np.transpose(results)
        print(
            f"{name:10} mean risk {risk.mean():6.0f} ({risk.min():.0f} to {risk.max():.0f}), "
            f"{risk.mean() / alone:.2f} times one drone's, planned in {seconds.mean():.1f} s, "
            f"last take-off by +{last_start_s.max() / 60:.1f} min"
        )


if __name__ == "__main__":
    main()

"""What a limit costs: one default sortie under each of several sets of mission settings.

python benchmarks/limits.py RISK DEM LAT,LON "{}" "{max_items: 60}" "{firmware: px4-1.15}"

It uses only the public interface, so it also runs with an earlier release on the PYTHONPATH.
"""

import argparse
from pathlib import Path

import numpy as np
import yaml

from firepatrol import load_settings, plan_patrol


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("risk", type=Path)
    parser.add_argument("dem", type=Path)
    parser.add_argument("base")
    parser.add_argument("missions", type=yaml.safe_load, nargs="+")
    parser.add_argument("--seeds", type=int, default=1)
    args = parser.parse_args()

    site = None
    for mission in args.missions:
        rows = []
        for seed in range(1, args.seeds + 1):
            sections = {
                "site": {"risk": args.risk, "dem": args.dem},
                "fleet": {"bases": args.base},
                "mission": mission,
                "search": {"seed": seed},
            }
            patrol = plan_patrol(load_settings(None, sections), site=site)
            site, (sortie,) = patrol.site, patrol.sorties
            length_km = sortie.verdict.prediction.length_m / 1000
            rows.append([sortie.risk, length_km, len(sortie.mission.items)])
        risk, length_km, items = np.mean(rows, axis=0)
        print(f"risk {risk:5.0f}  {length_km:4.1f} km  {items:3.0f} items  {mission}", flush=True)


if __name__ == "__main__":
    main()

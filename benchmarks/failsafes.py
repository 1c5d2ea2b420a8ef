"""Default patrols in the embedded simulator, with the link or the battery failing at random.

    python benchmarks/failsafes.py DATA [FLIGHTS]

DATA holds sites/lolo, sites/napa and sites/banff.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from failing_flights import broken, flown
from firepatrol import load_settings, plan_patrol

BASES = {
    "lolo": "46.71486,-114.16622",
    "napa": "38.55149,-122.50493",
    "banff": "51.57727,-115.67349",
}
# Site, whether its zones count, range in km, and firmware.
CASES = [
    ("lolo", False, 50, "px4"), ("lolo", True, 50, "px4"), ("napa", False, 50, "px4"),
    ("napa", True, 25, "px4"), ("banff", False, 50, "px4"), ("banff", True, 25, "px4"),
    ("lolo", False, 15, "px4"), ("lolo", False, 25, "px4-1.15"), ("napa", True, 25, "px4-1.15"),
    ("banff", False, 25, "px4-1.15"),
]  # fmt: skip


def planned(data, seed, name, zones, range_km, firmware):
    folder = data / "sites" / name
    no_fly = list(folder.glob("no-fly.geojson")) if zones else []
    sections = {
        "site": {"risk": folder / "risk.tif", "dem": folder / "dem.tif", "no_fly": no_fly},
        "fleet": {"bases": BASES[name]},
        "vehicle": {"range_km": range_km},
        "mission": {"firmware": firmware},
        "search": {"iterations": 20, "seed": seed, "workers": 1},
    }
    return plan_patrol(load_settings(None, sections))


def main(data, flights=200):
    endings, failed = defaultdict(list), 0
    for seed, case in enumerate(CASES):
        patrol = planned(data, seed, *case)
        sortie, version = patrol.sorties[0], "1.15" if case[3] == "px4-1.15" else "1.18"
        for number in range(seed, flights, len(CASES)):
            failure = ("link", "battery", "battery", "drain")[number // len(CASES) % 4]
            ending = flown(patrol.site, sortie, failure, np.random.default_rng(number), version)
            endings[failure].append(ending)
            if faults := broken(ending, sortie, failure):
                failed += 1
                print(case, number, failure, faults, ending, flush=True)
    for failure, all_of_them in endings.items():
        landed, away_m, lowest_m, highest_m, _ = np.transpose(all_of_them)
        print(
            f"{failure}: {landed.sum():.0f} of {len(landed)} landed, {(away_m < 5).sum()} at home; "
            f"{lowest_m.min():.0f} to {highest_m.max():.0f} m above the ground"
        )
    print(f"{failed} flights broke a promise")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))

"""Short searches against long ones, on generated instances of kinds that OPLib's scores lack.

python benchmarks/routes/unseen.py [--set 100] [--short 830] [--long 20000]

An iteration takes about 3 ms, so the defaults are 2.5 s and 60 s. Sets 0 to 9 were used for tuning.
Never tune on a set from 100 on.
"""

import argparse
from itertools import product

import cases
import numpy as np
from ours import problem_of

from firepatrol.routing.planners import solve
from firepatrol.routing.search import Search


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", type=int, default=100)
    parser.add_argument("--short", type=int, default=830, help="iterations")
    parser.add_argument("--long", type=int, default=20_000, help="iterations")
    given = parser.parse_args()
    print("| Instance | Nodes | Short | Long | Gap (%) |\n|---|--:|--:|--:|--:|")
    gaps = []
    for layout, scores in product(cases.LAYOUTS, cases.SCORES):
        case = cases.generated(layout, scores, given.set)
        searches = Search(0, iterations=given.short), Search(1, iterations=given.long)
        found = (solve(problem_of(case), search=search) for search in searches)
        short, long = (case.score([route.tolist() for route in routes]) for routes in found)
        gaps.append(100 * (1 - short / max(short, long)))
        print(f"| {case.name} | {len(case.xy)} | {short:g} | {long:g} | {gaps[-1]:.2f} |")
    print(f"\nMean gap {np.mean(gaps):.3f} %, largest {max(gaps):.2f} %")


if __name__ == "__main__":
    main()

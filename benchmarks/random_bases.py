"""Plan from seeded random bases, and have each mission audited by a command of your choice.

python benchmarks/random_bases.py RISK DEM --audit "firepatrol check {} --dem DEM"
"""

import argparse
import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio
from pyproj import Transformer

from firepatrol import InputError, load_settings, plan_patrol, write_patrol


def random_bases(dem: Path, count: int, seed: int) -> Iterator[str]:
    """Anywhere that has an elevation: edges, cliffs and zones too."""
    with rasterio.open(dem) as source:
        known = np.argwhere(source.read_masks(1))
        to_wgs84 = Transformer.from_crs(source.crs, 4326)
        for row, column in np.random.default_rng(seed).choice(known, count):
            lat, lon = to_wgs84.transform(*source.xy(row, column))
            yield f"{lat:.5f},{lon:.5f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("risk", type=Path)
    parser.add_argument("dem", type=Path)
    parser.add_argument("--no-fly", type=Path)
    parser.add_argument("--audit", required=True, help="{} stands for the .plan; exit 0 passes")
    parser.add_argument("--bases", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--iterations", type=int, default=300)
    args = parser.parse_args()

    shares, failed = [], 0
    for base in random_bases(args.dem, args.bases, args.seed):
        site = {"risk": args.risk, "dem": args.dem, "no_fly": args.no_fly}
        search = {"iterations": args.iterations}
        settings = load_settings(None, {"site": site, "fleet": {"bases": base}, "search": search})
        with tempfile.TemporaryDirectory() as out:
            try:
                (sortie,) = write_patrol(plan_patrol(settings), out)["sorties"]
            except InputError as refusal:
                print(f"{base}  refused: {refusal}", flush=True)
                continue
            plan = str(Path(out, sortie["file"]))
            command = [word.replace("{}", plan) for word in shlex.split(args.audit)]
            audit = subprocess.run(command, capture_output=True, text=True)
        failed += audit.returncode != 0
        shares.append(sortie["budget_used"])
        print(
            f"{base}  risk {sortie['risk']:5.0f}  {sortie['items']:3d} items  {shares[-1]:.1%} of "
            f"the budget  {audit.stdout + audit.stderr if audit.returncode else 'passed'}",
            flush=True,
        )
    print(
        f"{len(shares) - failed} passed, {failed} failed, {args.bases - len(shares)} refused; "
        f"least budget used {min(shares, default=0):.1%}"
    )
    return int(failed > 0)


if __name__ == "__main__":
    raise SystemExit(main())

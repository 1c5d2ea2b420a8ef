"""The risk model on generated fires: a planted signal, and the same outcomes shuffled.

python benchmarks/risk_model.py DEM FUEL [--records 300 1000] [--runs 20]
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from firepatrol.core.progress import silent
from firepatrol.geo.reach import Reach
from firepatrol.risk.index import risk_index
from firepatrol.risk.landscape import read_landscape
from firepatrol.risk.model import fit_model
from firepatrol.risk.records import Records
from firepatrol.risk.settings import RiskSettings
from firepatrol.site.settings import SiteSettings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dem", type=Path)
    parser.add_argument("fuel", type=Path)
    parser.add_argument("--records", type=int, nargs="+", default=[300, 1000])
    parser.add_argument("--runs", type=int, default=20)
    args = parser.parse_args()

    settings = RiskSettings(fuel=(args.fuel,))
    land = read_landscape(SiteSettings(dem=(args.dem,)), settings, Reach((), 0), [], set())
    index = risk_index(land, settings.weights)
    # Steep, low ground with hazardous fuel; the index knows nothing of the height.
    low = land.elevation < np.nanmedian(land.elevation)
    truth = expit(-5.5 + 0.09 * land.slope_deg + 3 * land.hazard + 1.5 * low).ravel()
    burning = np.flatnonzero(land.known & (land.hazard > 0))

    print("records  outcomes  model AUC     true AUC  index AUC  skill claimed  map r")
    for count in args.records:
        for shuffled in (False, True):
            rows = []
            for seed in range(args.runs):
                random = np.random.default_rng(seed)
                pixels = random.choice(burning, count)
                escaped = random.random(count) < truth[pixels]
                escaped = random.permutation(escaped) if shuffled else escaped
                latlon = land.grid.to_latlon(*np.add(np.unravel_index(pixels, index.shape), 0.5))
                model = fit_model(
                    land, Records(latlon, escaped, count, ""), index, seed, [], silent
                )
                likeness = np.corrcoef(model.risk.ravel()[burning], truth[burning])[0, 1]
                best, skill = roc_auc_score(escaped, truth[pixels]), model.skill
                rows.append((skill.auc, best, skill.index_auc, not model.doubt, likeness))
            auc, best, heuristic, claimed, likeness = np.array(rows).T
            print(
                f"{count:>7}  {'shuffled' if shuffled else 'planted':<8}  "
                f"{auc.mean():.2f} ± {auc.std():.2f}  {best.mean():>9.2f}  "
                f"{heuristic.mean():>9.2f}  {claimed.sum():>7.0f} of {args.runs}  "
                f"{likeness.mean():>5.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()

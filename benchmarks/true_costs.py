"""Planning on true costs against flat plans that are trimmed to the same energy.

python benchmarks/true_costs.py RISK DEM LAT,LON
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from firepatrol import load_settings, plan_patrol
from firepatrol.app.patrol import departures_of, site_for
from firepatrol.config.settings import Settings
from firepatrol.geo.terrain import Terrain
from firepatrol.planning.builder import builder_for
from firepatrol.planning.cost_model import cost_model
from firepatrol.planning.patrol import Departure
from firepatrol.planning.sortie_budget import SortieBudget
from firepatrol.site.site import Site


def flat_then_trimmed(settings: Settings, site: Site, flat: Departure) -> float:
    """The trimming knows the true costs, and spends what is left over, so it is no straw man."""
    level = replace(site, terrain=Terrain.flat())
    (sortie,) = plan_patrol(settings, site=level, departures=[flat]).sorties
    (departure,) = departures_of(settings)
    xy = np.vstack([site.frame.to_xy(departure.base), site.targets.xy[sortie.cells]])
    prizes = np.r_[0, site.targets.risk[sortie.cells]]
    builder = builder_for(site, [departure], settings.mission, settings.wind)
    costs = cost_model(xy, builder, departure.vehicle).costs
    budget = SortieBudget(builder, departure, xy, np.zeros(2, int))
    planned = budget.evaluate(np.r_[np.arange(len(xy)), 0])
    return float(prizes[budget.repair(planned, costs, 0, prizes, np.zeros(0, int)).route].sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("risk", type=Path)
    parser.add_argument("dem", type=Path)
    parser.add_argument("base")
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()

    rows = []
    for seed in range(args.seeds):
        site_files, fleet = {"risk": args.risk, "dem": args.dem}, {"bases": args.base}
        sections = {"site": site_files, "fleet": fleet, "search": {"seed": seed}}
        settings = load_settings(None, sections | {"mission": {"strict_ceiling": False}})
        site, (departure,) = site_for(settings), departures_of(settings)
        papers = replace(departure, vehicle=departure.vehicle.but(overheads=False))
        rows.append(
            [
                plan_patrol(settings, site=site).risk_collected,
                flat_then_trimmed(settings, site, departure),
                flat_then_trimmed(settings, site, papers),
            ]
        )
    names = ("true costs", "flat with stops, trimmed", "the paper's metres, trimmed")
    for name, risks in zip(names, np.transpose(rows), strict=True):
        print(f"{name:28} mean risk {risks.mean():6.0f}  ({risks.min():.0f} to {risks.max():.0f})")


if __name__ == "__main__":
    main()

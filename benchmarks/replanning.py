"""Replan in mid-flight from seeded random bases, and audit each new mission with any command.

python benchmarks/replanning.py RISK DEM --audit "firepatrol check {} --dem DEM"

The triggers take turns: hotspots near the drone, a weak battery, and a recall. The replanner is
given settings that allow more than the plan did, which it must ignore.
"""

import argparse
import shlex
import subprocess
import tempfile
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np
from random_bases import random_bases

from firepatrol import InputError, load_settings, plan_patrol
from firepatrol.config.settings import Settings
from firepatrol.fleet.replan import Drone, Replanner, ReplanResult
from firepatrol.formats.missions import mission_text
from firepatrol.geo.frame import Position
from firepatrol.planning.patrol import Patrol

SPREAD_M = 1500.0  # hotspots are drawn within this of the drone, east and north


def replan(
    patrol: Patrol, settings: Settings, trigger: str, random: np.random.Generator
) -> ReplanResult:
    sortie, frame = patrol.sorties[0], patrol.site.frame
    path = sortie.verdict.prediction
    row = int(np.searchsorted(path.time_s, random.uniform(0.1, 0.6) * path.duration_s))
    battery = 1 - path.energy_m[row] / sortie.vehicle.capacity_m
    drone = Drone(sortie.mission, int(path.item[row]), Position(*path.latlon[row]), battery)
    lax = settings.mission.but(strict_ceiling=False, highest_m=150.0)
    replanner = Replanner(patrol.site, settings.but(mission=lax))
    if trigger == "hotspots":
        for xy in frame.to_xy(drone.position) + random.uniform(-SPREAD_M, SPREAD_M, (3, 2)):
            replanner.hotspot(Position(*frame.to_latlon(xy).tolist()))
    elif trigger == "battery":
        drone = replace(drone, battery=battery - 0.1)
    else:
        replanner.recall()
    return replanner.replan([drone])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("risk", type=Path)
    parser.add_argument("dem", type=Path)
    parser.add_argument("--no-fly", type=Path)
    parser.add_argument("--camera")
    parser.add_argument("--audit", required=True, help="{} stands for the .plan; exit 0 passes")
    parser.add_argument("--bases", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--iterations", type=int, default=10)
    args = parser.parse_args()

    random, passed = np.random.default_rng(args.seed), []
    triggers = cycle(("hotspots", "battery", "recall"))
    for base, trigger in zip(random_bases(args.dem, args.bases, args.seed), triggers, strict=False):
        values = {
            "site": {"risk": args.risk, "dem": args.dem, "no_fly": args.no_fly},
            "fleet": {"bases": base, "cameras": args.camera},
            "search": {"iterations": args.iterations, "workers": 1},
            "replan": {"iterations": args.iterations},
        }
        try:
            settings = load_settings(None, values)
            result = replan(plan_patrol(settings), settings, trigger, random)
        except InputError as refusal:
            print(f"{base}  refused: {refusal}", flush=True)
            continue
        for _, text in (*result.unreached, *result.failures):
            print(f"{base}  {trigger}: {text}", flush=True)
        for change in result.changes:
            with tempfile.TemporaryDirectory() as out:
                (plan := Path(out, "replan.plan")).write_text(
                    mission_text(change.sortie.mission, ".plan")
                )
                command = [word.replace("{}", str(plan)) for word in shlex.split(args.audit)]
                audit = subprocess.run(command, capture_output=True, text=True)
            passed.append(not audit.returncode)
            said = " ".join((audit.stdout + audit.stderr).split())
            print(f"{base}  {change.reason}: {'passed' if passed[-1] else 'FAILED'}  {said}")
    print(f"{sum(passed)} of {len(passed)} new missions passed, from {args.bases} bases")
    return int(not all(passed))


if __name__ == "__main__":
    raise SystemExit(main())

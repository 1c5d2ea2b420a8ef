"""Cancel plans at several moments, and have each way home audited by a command of your choice.

python benchmarks/cancels.py out/*/sortie-01.plan --audit "firepatrol check {} --dem DEM"

Nothing is flown: each way home is chosen as a cancel in flight would choose it. If the audit prints
JSON with `highest_case_m`, the greatest is reported.
"""

import argparse
import re
import shlex
import subprocess
import tempfile
from pathlib import Path

from firepatrol.flight import FlightRules
from firepatrol.flight.mission_progress import MissionProgress
from firepatrol.flight.return_route import return_routes
from firepatrol.formats.gis.snapshot import site_beside
from firepatrol.formats.missions import mission_text, read_mission
from firepatrol.mavlink.flight_stacks import PX4


def way_home(path: Path, share: float):
    mission = read_mission(path)
    rules = FlightRules.of(mission, site_beside(path))
    plan = MissionProgress(mission, rules, mission, PX4)
    kept, _ = plan.splice_point(share * plan.duration_s, cut=True)
    return next((way for way in return_routes(plan, kept, rules) if rules.check(way).safe), None)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plans", type=Path, nargs="+")
    parser.add_argument("--audit", required=True, help="{} stands for the .plan; exit 0 passes")
    parser.add_argument("--at", type=float, nargs="+", default=[0.25, 0.6], help="of the flight")
    args = parser.parse_args()

    passed, failed, flown_on, heights = 0, 0, 0, []
    for path in args.plans:
        for share in args.at:
            if (way := way_home(path, share)) is None:
                flown_on += 1
                print(f"{path} at {share:.0%}: no checked way home is shorter", flush=True)
                continue
            with tempfile.NamedTemporaryFile("w", suffix=".plan") as file:
                file.write(mission_text(way, ".plan"))
                file.flush()
                command = [word.replace("{}", file.name) for word in shlex.split(args.audit)]
                audit = subprocess.run(command, capture_output=True, text=True)
            heights += map(float, re.findall(r'"highest_case_m": ([0-9.]+)', audit.stdout))
            passed, failed = passed + (not audit.returncode), failed + bool(audit.returncode)
            if audit.returncode:
                print(f"{path} at {share:.0%}: {audit.stdout}{audit.stderr}", flush=True)
    highest = f"; highest_case_m at most {max(heights):.1f}" if heights else ""
    print(f"{passed} passed, {failed} failed, {flown_on} flown to the end{highest}")
    return int(failed > 0)


if __name__ == "__main__":
    raise SystemExit(main())

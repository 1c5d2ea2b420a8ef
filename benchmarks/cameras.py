"""What camera plans see, beside cell plans that carry the same camera, with time and memory.

python benchmarks/cameras.py RISK DEM LAT,LON [--camera smoke] [--planners imocpo-plus,cells,imocpo]

Each plan is a whole `firepatrol plan` in a process of its own. `cells` is the default search with
no camera, scored afterwards. Flags that this script does not know go to `plan`. With --audit, a
command of your choice measures each plan too: {} stands for its .plan files.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from firepatrol.config.settings_file import load_camera
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.watching import watched
from firepatrol.formats.gis.snapshot import FILE_NAME, open_site
from firepatrol.formats.missions import read_mission


def timed_plan(flags: list[str]) -> tuple[float, float]:
    """Seconds, and the most memory in MB."""
    began, command = time.monotonic(), [sys.executable, "-m", "firepatrol", "plan", *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        said = process.stderr.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(said)
    return time.monotonic() - began, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    for name in ("risk", "dem", "base"):
        parser.add_argument(name)
    parser.add_argument("--camera", default="smoke")
    parser.add_argument("--planners", default="imocpo-plus")
    parser.add_argument("--seeds", default="1,2,3")
    parser.add_argument("--audit")
    parser.add_argument("--keep", type=Path, help="a folder for the plans")
    args, others = parser.parse_known_args()
    site, camera = ["--risk", args.risk, "--dem", args.dem, "--base", args.base], args.camera

    for planner in args.planners.split(","):
        choice = [] if planner == "cells" else ["--planner", planner, "--camera", camera]
        for seed in args.seeds.split(","):
            with tempfile.TemporaryDirectory() as temporary:
                out = (args.keep or Path(temporary)) / f"{planner}-{seed}"
                seconds, mb = timed_plan([*site, *choice, *others, "--seed", seed, "--out", out])
                plans = sorted(out.glob("sortie-*.plan"))
                paths = [CameraPath.of_mission(read_mission(p), load_camera(camera)) for p in plans]
                share = watched(open_site(out / FILE_NAME), paths).seen_share
                sorties = json.loads((out / "summary.json").read_text())["sorties"]
                audit = ""
                if args.audit:
                    command = shlex.split(args.audit.replace("{}", shlex.join(map(str, plans))))
                    audit = subprocess.run(command, capture_output=True, text=True).stdout.strip()
            print(
                f"{planner:12} seed {seed}  seen {share:.2%}  {seconds:.1f} s  {mb:.0f} MB  "
                f"{sorties[0]['items']} items  {sorties[0]['budget_used']:.1%} of budget  {audit}",
                flush=True,
            )


if __name__ == "__main__":
    main()

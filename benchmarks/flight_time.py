"""A mission's predicted flight time against the time that a log shows.

python benchmarks/flight_time.py MISSION LOG
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from firepatrol.formats.logs import read_log
from firepatrol.formats.missions import read_mission
from firepatrol.mission.energy import predict
from firepatrol.mission.items import SEA_LEVEL, Intent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mission", type=Path)
    parser.add_argument("log", type=Path)
    args = parser.parse_args()

    mission, track = read_mission(args.mission), read_log(args.log)[0]
    intent, flown_s = mission.intent or Intent(), np.ptp(track.time_s[track.airborne])
    # SITL's flat ground lies below the lowest waypoint, so take-off and landing are longer there.
    from_its_ground = replace(mission.in_frame(SEA_LEVEL), home_amsl_m=track.home_amsl_m)
    for name, one in (("as planned", mission), ("from the log's ground", from_its_ground)):
        seconds = predict(one, intent.vehicle, intent.wind).duration_s
        print(f"{name:22} {seconds:5.0f} s, flown {flown_s:.0f} s: {seconds / flown_s - 1:+.1%}")


if __name__ == "__main__":
    main()

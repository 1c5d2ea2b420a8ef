"""From a hotspot's detection to the new mission read back from the embedded simulator.

python benchmarks/replanning.py RISK DEM LAT,LON [--hotspots 8] [--drain 1]

The flight goes on to its landing, and the replay of its log tells what was overflown.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from firepatrol import load_settings, plan_patrol
from firepatrol.analysis.review import review
from firepatrol.app.patrol import warm_up
from firepatrol.coverage.overflight import watch_times
from firepatrol.fleet.replan import Drone, Replanner
from firepatrol.flight import Flight, Vehicle, open_vehicle
from firepatrol.formats.logs import read_log
from firepatrol.geo.frame import Position
from firepatrol.site.site import Site

SPREAD_M = 1500.0  # hotspots are drawn within this of the drone, east and north
LAST_SHARE = 0.8  # of the flight


def drone_of(vehicle: Vehicle, flight: Flight, kept: int = 0) -> Drone:
    status = vehicle.status()
    track = flight.track() if kept else np.zeros((0, 2))
    return Drone(flight.mission, status.item, status.position, status.battery, kept, track)


def fly(
    vehicle: Vehicle, flight: Flight, site: Site, replanner: Replanner, hotspots: int
) -> tuple[list[float], list[Position]]:
    random, seconds, chased = np.random.default_rng(0), [], []
    due = list(np.linspace(0.05, LAST_SHARE, hotspots))
    while not flight.wait(0.02):
        if not vehicle.status().in_air or not (drone := drone_of(vehicle, flight)).can_turn:
            continue
        replanner.observe(drone)
        if due and flight.done > due[0]:
            due.pop(0)
            xy = site.frame.to_xy(drone.position) + random.uniform(-SPREAD_M, SPREAD_M, 2)
            replanner.hotspot(Position(*site.frame.to_latlon(xy).tolist()))
        if replanner.due():
            kept = len(flight.kept(replanner.ahead_s))
            outcome = replanner.replan([drone_of(vehicle, flight, kept)])
            for change in outcome.changes:
                flight.swap(change.sortie.mission, site, reason=change.reason)
                seconds.append(time.monotonic() - outcome.since)
                replanner.swapped(change)
                chased += change.hotspots
                print(f"{seconds[-1]:.2f} s  {change.reason}")
            for _, text in (*outcome.unreached, *outcome.failures):
                print(f"no change: {text}")
    return seconds, list(dict.fromkeys(chased))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("risk", type=Path)
    parser.add_argument("dem", type=Path)
    parser.add_argument("base")
    parser.add_argument("--hotspots", type=int, default=8)
    parser.add_argument("--drain", type=float, default=1, help="true power over planned power")
    parser.add_argument("--speed-factor", type=float, default=50)
    args = parser.parse_args()

    link = {"speed_factor": args.speed_factor, "sim_drain_factor": args.drain}
    settings = load_settings(
        None,
        {
            "site": {"risk": args.risk, "dem": args.dem},
            "fleet": {"bases": args.base},
            "link": link | {"ground_station_port": 0},
        },
    )
    warm_up()
    patrol = plan_patrol(settings)
    site, mission = patrol.site, patrol.sorties[0].mission
    place = {"home": mission.home, "home_amsl_m": mission.home_amsl_m, "terrain": site.terrain}
    with (
        tempfile.TemporaryDirectory() as folder,
        open_vehicle(settings.link, **place, profile=settings.vehicle) as vehicle,
    ):
        vehicle.wait_ready()
        flight = vehicle.launch(mission, site, log=Path(folder, "flight.tlog"))
        seconds, chased = fly(vehicle, flight, site, Replanner(site, settings), args.hotspots)
        (track,) = read_log(flight.log)
    if seconds:
        print(f"{len(seconds)} replans: median {np.median(seconds):.2f} s, most {max(seconds):.2f}")
    if chased:
        seen_s, _ = watch_times(track, site.frame, site.frame.to_xy(chased))
        print(f"Hotspots overflown: {np.isfinite(seen_s).sum()} of {len(chased)} chased")
    print(f"{flight.state}, with {review(track).battery_left:.0%} battery")


if __name__ == "__main__":
    main()

"""How long the embedded simulator takes over a sortie of more than 50 km.

    python benchmarks/simulator_speed.py [SPEED_FACTOR ...]

The sortie is planned on the generated Lushan terrain. The time runs from the simulator's start to
the disarming, with firepatrol's own link uploading, watching and recording the flight.
"""

import sys
import tempfile
import time
from pathlib import Path

from firepatrol.app.patrol import plan_patrol, site_for
from firepatrol.config.settings import Settings
from firepatrol.flight import open_vehicle
from firepatrol.formats.gis.lushan import BASE, write_demo_site
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.mission.energy import predict


def main(speed_factors: list[float], folder: Path) -> None:
    settings = Settings(
        site=write_demo_site(folder),
        fleet={"bases": [BASE]},
        vehicle={"range_km": 68},  # stops and climbs take the rest
        mission={"max_items": 1000},
        search={"iterations": 100},
    )
    site = site_for(settings)
    mission = plan_patrol(settings, site=site).sorties[0].mission
    planned = predict(mission, settings.vehicle, settings.wind)
    print(
        f"{planned.length_m / 1000:.1f} km, {len(mission.items)} items, {planned.duration_s:.0f} s"
    )
    for factor in speed_factors:
        link, start = LinkSettings(speed_factor=factor, ground_station_port=0), time.perf_counter()
        with open_vehicle(
            link,
            home=BASE,
            home_amsl_m=mission.home_amsl_m,
            terrain=site.terrain,
            profile=settings.vehicle,
        ) as vehicle:
            flight = vehicle.launch(mission, site, log=folder / "flight.tlog")
            flight.wait()
            seconds = time.perf_counter() - start
        fixes = len(flight.track())
        print(f"speed factor {factor:g}: {flight.state} after {seconds:.1f} s, {fixes} positions")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main([float(word) for word in sys.argv[1:]] or [300, 1000, 10_000], Path(scratch))

"""The one use case: plan a patrol and write it. The command line and the ROS node both call it."""

import json
import math
from collections.abc import Sequence
from itertools import cycle, islice
from pathlib import Path
from typing import Any

from firepatrol.autopilot.flight_styles import STYLES
from firepatrol.config.settings import Settings
from firepatrol.config.settings_file import load_camera, load_profile
from firepatrol.core.errors import InputError
from firepatrol.core.jit_warmup import compiles_announced
from firepatrol.core.output import staged_folder
from firepatrol.core.progress import CancelCheck, Progress, never, silent
from firepatrol.formats.gis import snapshot
from firepatrol.formats.gis.raster_file import write_raster
from firepatrol.formats.gis.site import load_site
from firepatrol.formats.missions import mission_bytes, suffixes_for
from firepatrol.formats.missions.dji.vocabulary import DEFAULT_MODEL, dji_model
from firepatrol.geo.raster import Raster
from firepatrol.mission.camera import Camera
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.planning import plan_sorties, warm_up
from firepatrol.planning.patrol import Departure, Patrol
from firepatrol.planning.seen import with_seen_ground
from firepatrol.planning.summary import file_stem, summary_of
from firepatrol.routing.narrowing import straight_detours
from firepatrol.site.site import Site

__all__ = ["departures_of", "plan_patrol", "site_for", "summary_of", "warm_up", "write_patrol"]

DJI_PICTURES_PER_S = 0.5
SEEN_FILE = "seen.tif"


class BadFleet(InputError):
    """The bases, drones and profiles do not make a fleet."""

    code = "BAD_FLEET"


def departures_of(settings: Settings) -> tuple[Departure, ...]:
    """Every drone's first battery, then every drone's second, and so on."""
    fleet = settings.fleet
    profiles = [load_profile(name) for name in fleet.profiles] or [settings.vehicle]
    cameras = [load_camera(name) for name in fleet.cameras] or [None]
    if not fleet.bases:
        raise BadFleet("There is no base. Give --base LAT,LON, or fleet.bases in the settings.")
    least = max(len(fleet.bases), len(profiles), len(cameras))
    if (drones := fleet.drones or least) < least:
        raise BadFleet(
            f"{len(fleet.bases)} bases, {len(profiles)} vehicle profiles and {len(fleet.cameras)} "
            f"cameras are too many for {drones} drones. Give more drones, or leave --drones out."
        )
    outfits = islice(zip(cycle(fleet.bases), cycle(profiles), cycle(cameras)), drones)
    first = tuple(
        Departure(base, vehicle, drone, camera=_on_board(camera, vehicle, settings))
        for drone, (base, vehicle, camera) in enumerate(outfits, 1)
    )
    return first * fleet.batteries


def _on_board(camera: Camera | None, vehicle: VehicleProfile, settings: Settings) -> Camera | None:
    """A DJI aircraft limits how far its gimbal pans, and how often it takes a picture."""
    if camera is None or settings.mission.firmware != "dji":
        return camera
    return camera.but(
        pan_limit_deg=min(camera.pan_limit_deg, (dji_model(vehicle.name) or DEFAULT_MODEL).pan_deg),
        pictures_per_s=min(camera.pictures_per_s, DJI_PICTURES_PER_S),
    )


def site_for(
    settings: Settings, risk: Raster | None = None, departures: Sequence[Departure] | None = None
) -> Site:
    """The site within reach of the bases. `risk` takes the place of the risk map's file."""
    departures = departures or departures_of(settings)
    bases = list(dict.fromkeys(departure.base for departure in departures))
    reach_m = max(d.vehicle.range_m / 2 + (d.camera.reach_m if d.camera else 0) for d in departures)
    return load_site(settings.site, bases, reach_m, risk)


def plan_patrol(
    settings: Settings,
    *,
    site: Site | None = None,
    departures: Sequence[Departure] | None = None,
    progress: Progress = silent,
    cancelled: CancelCheck = never,
) -> Patrol:
    """Safe, checked sorties, with start times that keep the drones apart."""
    from firepatrol.fleet.separation import stagger

    if site is None:
        progress("Reading the site", 0)
        site = site_for(settings, None, departures)
    departures = departures or departures_of(_with_a_drone_a_region(settings, site))
    prizes = None
    if settings.fleet.history is not None:
        from firepatrol.fleet.history import priorities

        prizes = priorities(settings.fleet.history, site)
    with compiles_announced(progress):
        patrol = plan_sorties(
            site, departures, settings, prizes=prizes, progress=progress, cancelled=cancelled
        )
        return with_seen_ground(stagger(patrol, settings.fleet))


def _with_a_drone_a_region(settings: Settings, site: Site) -> Settings:
    """The paper's method takes the number of regions from the elbow unless it is given."""
    fleet = settings.fleet
    if (
        fleet.method != "kmeans"
        or fleet.drones
        or max(map(len, (fleet.bases, fleet.profiles, fleet.cameras))) > 1
    ):
        return settings
    from firepatrol.routing.regions import elbow

    departure = departures_of(settings)[0]
    base = site.frame.to_xy(departure.base)
    near = straight_detours(site.targets.xy, base, base) < departure.allowance_m
    regions = elbow(site.targets.xy[near], settings.search.seed).k
    return settings.but(fleet=fleet.but(drones=math.ceil(regions / fleet.batteries)))


def write_patrol(patrol: Patrol, out: Path | str) -> dict[str, Any]:
    """Writes the missions, the summary and the report in one step, and returns the summary."""
    from firepatrol.report import plan_report

    summary = summary_of(patrol)
    every = {suffix for firmware in STYLES for suffix in suffixes_for(firmware)}
    earlier = [f"sortie-{'[0-9]' * digits}{suffix}" for digits in (2, 3, 4) for suffix in every]
    with staged_folder(Path(out), [*earlier, SEEN_FILE], patrol.site.inputs) as folder:
        for number, sortie in enumerate(patrol.sorties, start=1):
            sortie.verdict.require_safe()
            for suffix in suffixes_for(sortie.intent.limits.firmware):
                content = mission_bytes(sortie.mission, suffix)
                (folder / f"{file_stem(number)}{suffix}").write_bytes(content)
        if patrol.seen is not None:
            meaning = "Seconds from the first take-off until this ground is first seen"
            write_raster(patrol.seen, folder / SEEN_FILE, TIFFTAG_IMAGEDESCRIPTION=meaning)
        routes = [sortie.verdict.prediction.latlon for sortie in patrol.sorties]
        snapshot.save_site(patrol.site, folder / snapshot.FILE_NAME, routes)
        (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
        (folder / "report.html").write_text(plan_report(patrol), "utf-8", "replace")
    return summary

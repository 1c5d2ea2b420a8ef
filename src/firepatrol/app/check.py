"""Checking mission files against a site's files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from firepatrol.config.settings import Settings
from firepatrol.config.settings_file import load_camera, load_profile, load_settings
from firepatrol.core.section import Section
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.watching import watched
from firepatrol.fleet.return_separation import with_return_warnings
from firepatrol.fleet.separation import conflicts
from firepatrol.formats.gis.site import load_surroundings
from firepatrol.formats.gis.snapshot import site_beside
from firepatrol.formats.missions import read_mission
from firepatrol.mission.findings import Finding
from firepatrol.mission.items import Intent, Mission
from firepatrol.mission.path import flight_path
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.safety.check import Verdict, check_mission, limits_of
from firepatrol.site.site import Site


@dataclass(frozen=True)
class CheckResult:
    verdicts: tuple[Verdict, ...]
    conflicts: tuple[Finding, ...]
    seen_shares: tuple[float | None, ...]

    @property
    def passed(self) -> bool:
        return not self.conflicts and all(v.safe and not v.unjudged for v in self.verdicts)


def check_files(
    paths: Sequence[Path], settings: Settings, range_km: float | None = None
) -> CheckResult:
    """A verdict for each file, and the places where their drones would come too close."""
    missions = [read_mission(path) for path in paths]
    verdicts = tuple(
        _verdict(mission, site_of(path, mission, settings), settings, range_km)
        for path, mission in zip(paths, missions, strict=True)
    )
    verdicts = tuple(with_return_warnings(missions, verdicts, settings.fleet.separation_m))
    seen = [_seen(*each, settings) for each in zip(paths, missions, verdicts, strict=True)]
    return CheckResult(
        tuple(v.adding(warnings=notes) for v, (_, notes) in zip(verdicts, seen, strict=True)),
        tuple(conflicts(missions, settings.fleet.separation_m)),
        tuple(share for share, _ in seen),
    )


def check_file(path: Path | str, settings: Settings | None = None) -> Verdict:
    """The checker's verdict on one .plan, .waypoints or .kmz file."""
    return check_files([Path(path)], settings or Settings()).verdicts[0]


def _explicit(section: Section) -> dict[str, Any]:
    return {name: getattr(section, name) for name in section.model_fields_set}


def site_of(path: Path, mission: Mission, settings: Settings) -> Site:
    """The files that were named; what was not comes from the site saved beside the mission."""
    site = load_surroundings(settings.site, flight_path(mission).latlon)
    if not settings.site.dem and (saved := site_beside(path)):
        site = replace(site, terrain=saved.terrain)
        if not site.zones:  # the saved ones lack those that were inactive on the planned day
            left_out = (text for text in saved.warnings if "inactive on" in text)
            return replace(site, zones=saved.zones, warnings=(*site.warnings, *left_out))
    return site


def terms_of(
    mission: Mission, settings: Settings, range_km: float | None = None
) -> tuple[MissionSettings, VehicleProfile, Wind]:
    """What a mission was planned for, with what `settings` sets explicitly in its place."""
    intent, profiles = mission.intent or Intent(), settings.fleet.profiles
    vehicle = settings.vehicle if _explicit(settings.vehicle) else intent.vehicle
    if profiles:  # drones take them in turn
        vehicle = load_profile(profiles[(intent.drone - 1) % len(profiles)])
    return (
        _limits(mission, settings),
        vehicle if range_km is None else vehicle.with_range(range_km),
        settings.wind if _explicit(settings.wind) else intent.wind,
    )


def _limits(mission: Mission, settings: Settings) -> MissionSettings:
    planned = limits_of(mission).model_dump()
    return load_settings(None, {"mission": planned | _explicit(settings.mission)}).mission


def _verdict(mission: Mission, site: Site, settings: Settings, range_km: float | None) -> Verdict:
    limits, vehicle, wind = terms_of(mission, settings, range_km)
    verdict = check_mission(
        mission, site.terrain, site.zones, limits=limits, vehicle=vehicle, wind=wind
    )
    notes = tuple(Finding("site", text) for text in site.warnings)
    verdict = replace(verdict, warnings=notes + verdict.warnings)
    hazards = verdict.failsafes.hazards if verdict.failsafes else ()
    # A file answers for the failsafe parameters that it states. Others are the vehicle's business.
    stated = mission.intent.failsafes if mission.intent else mission.failsafes
    return verdict.adding(faults=hazards) if stated else verdict.adding(warnings=hazards)


def _seen(
    path: Path, mission: Mission, verdict: Verdict, settings: Settings
) -> tuple[float | None, list[Finding]]:
    """The share of the targets that the camera sees, or why that cannot be told."""
    intent, names = mission.intent or Intent(), settings.fleet.cameras
    if not names:
        return intent.seen_share, []
    if (camera := load_camera(names[(intent.drone - 1) % len(names)])) is None:
        return None, []
    if (site := site_beside(path)) is None or not len(site.targets.xy):
        text = (
            "What the camera sees was not measured: that needs the targets, which `plan` saves "
            "beside its missions."
        )
        return None, [Finding("camera", text)]
    flown = CameraPath.of_mission(mission, camera, verdict.prediction, 0.0)
    return watched(site, [flown]).seen_share, []

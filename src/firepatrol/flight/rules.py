"""What a flight's missions are held to."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from firepatrol.geo.frame import Frame
from firepatrol.mission.findings import Finding
from firepatrol.mission.items import FenceCircle, FencePolygon, Intent, Mission
from firepatrol.mission.path import flight_path, start_of
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.safety.check import Verdict, check_mission, limits_of
from firepatrol.safety.failsafes import Aircraft
from firepatrol.safety.fence import fenced_off
from firepatrol.safety.legs import TOLERANCE_M, zone_findings
from firepatrol.site.site import Site

_GIMBAL_COMMANDS = (195, 196, 201, 205, 1000)  # regions of interest, mount control, pitch and yaw


@dataclass(frozen=True, eq=False)
class FlightRules:
    site: Site | None
    limits: MissionSettings
    vehicle: VehicleProfile
    wind: Wind

    @classmethod
    def of(cls, mission: Mission, site: "Site | Self | None") -> Self:
        """What the mission was planned for, unless whole rules are given in place of the site."""
        if isinstance(site, cls):
            return site
        assert not isinstance(site, FlightRules)
        intent = mission.intent or Intent()
        return cls(site, limits_of(mission), intent.vehicle, intent.wind)

    def at(self, site: Site | None) -> Self:
        return replace(self, site=site or self.site)

    def on(self, firmware: str) -> Self:
        return replace(self, limits=self.limits.but(firmware=firmware))

    def check(self, mission: Mission, aircraft: Aircraft | None = None) -> Verdict:
        terrain, zones = (self.site.terrain, self.site.zones) if self.site else (None, ())
        return check_mission(
            mission, terrain, zones, limits=self.limits, vehicle=self.vehicle, wind=self.wind,
            aircraft=aircraft,
        )  # fmt: skip


def points_gimbal(mission: Mission) -> bool:
    return any(item.command in _GIMBAL_COMMANDS for item in mission.items)


def warnings_of(verdict: Verdict) -> list[str]:
    return [finding.text for finding in (*verdict.unjudged, *verdict.warnings)]


def fence_breach(mission: Mission, fence: tuple[FencePolygon | FenceCircle, ...]) -> Finding | None:
    """The first leg that a fence other than the mission's own would stop."""
    if not fence:
        return None
    path, frame = flight_path(mission), Frame(start_of(mission))
    xy = np.asarray(frame.to_xy(path.latlon))
    return next(iter(zone_findings(path, xy, fenced_off(fence, frame), TOLERANCE_M)[0]), None)

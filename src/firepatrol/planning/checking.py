"""A drafted mission becomes a sortie: it gets its fence and its intent, and passes the checker."""

from dataclasses import replace

import numpy as np

from firepatrol.autopilot.firmwares import firmware_named
from firepatrol.config.settings import Settings
from firepatrol.formats.missions import kmz_warnings, suffixes_for
from firepatrol.mission.findings import Finding
from firepatrol.mission.items import Intent, Mission
from firepatrol.mission.path import flight_path
from firepatrol.planning.patrol import Departure, Sortie
from firepatrol.routing.costs import Nodes
from firepatrol.safety.check import check_mission
from firepatrol.safety.fence import fence_for
from firepatrol.site.site import Site


def checked_sortie(
    site: Site, settings: Settings, departure: Departure, mission: Mission, cells: Nodes
) -> Sortie:
    limits, risk = settings.mission, site.targets.risk[cells]
    most_items = firmware_named(limits.firmware).max_fence_items
    fence, left_out = fence_for(site.zones, site.frame, flight_path(mission).latlon, most_items)
    intent = Intent(
        vehicle=departure.vehicle,
        wind=settings.wind,
        cells=np.c_[site.frame.to_latlon(site.targets.xy[cells]).round(7), risk],
        cell_m=site.targets.cell_m,
        limits=limits,
        over_terrain=not site.terrain.is_flat,
        drone=departure.drone,
        camera=departure.camera,
        keep_out=departure.keep_out,
    )
    mission = replace(mission, fence=tuple(fence), intent=intent)
    verdict = check_mission(
        mission, site.terrain, site.zones, limits=limits, budget_m=departure.allowance_m
    )
    verdict.require_safe()
    if left_out:
        more = f" and {len(left_out) - 3} more" if len(left_out) > 3 else ""
        text = (
            f"The autopilot's geofence cannot hold {', '.join(left_out[:3])}{more}. The route "
            "respects them, but the autopilot will not stop a drone that strays."
        )
        verdict = verdict.adding(warnings=[Finding("fence", text)])
    intent = replace(intent, safe_return_amsl_m=verdict.safe_return_amsl_m)
    if report := verdict.failsafes:
        intent = replace(intent, failsafes=report.recommended)
        # Even the best parameters can leave a hazard, and then the pilot must hear of it.
        verdict = verdict.adding(warnings=report.hazards)
    mission = replace(mission, intent=intent)
    if ".kmz" in suffixes_for(limits.firmware):
        verdict = verdict.adding(warnings=[Finding("file", text) for text in kmz_warnings(mission)])
    return Sortie(
        mission=mission,
        cells=cells,
        risk=float(risk.sum()),
        verdict=verdict,
        drone=departure.drone,
        start_s=0.0,
        vehicle=departure.vehicle,
        budget_m=departure.allowance_m,
    )

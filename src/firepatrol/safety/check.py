"""The one checker. Every mission passes it before it is written or uploaded."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from firepatrol.autopilot.firmware import Firmware
from firepatrol.autopilot.firmwares import firmware_named
from firepatrol.geo.frame import WGS84, Frame, Position
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.energy import Prediction, predict_path
from firepatrol.mission.findings import Finding, UnsafeMission
from firepatrol.mission.items import HOME_FRAMES, Intent, Mission
from firepatrol.mission.path import FlightPath, flight_path, start_of
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.safety import legs, rtl
from firepatrol.safety.failsafes import Aircraft, FailsafeReport, judge_failsafes
from firepatrol.safety.fence import fenced_off
from firepatrol.safety.items import firmware_faults, firmware_warnings
from firepatrol.safety.radio import LinkForecast, predict_link, radio_faults
from firepatrol.safety.scenario import Scenario
from firepatrol.site.height_limits import HeightLimits
from firepatrol.site.zones import Zone, forbidden_areas

HOME_TOLERANCE_M = 10.0
FARTHEST_M = 400_000.0  # beyond it, the flat frame in which legs are measured is no longer true


@dataclass(frozen=True, eq=False)
class Verdict:
    """Heights are above the ground, and None where there was no terrain to measure against."""

    faults: tuple[Finding, ...]
    warnings: tuple[Finding, ...]
    unjudged: tuple[Finding, ...]
    prediction: Prediction
    battery_left: float
    lowest_m: float | None = None
    highest_m: float | None = None
    worst_case_m: float | None = None
    safe_return_amsl_m: float | None = None
    return_alt_m: float | None = None  # the same above home
    battery_after_return: float | None = None  # the least, at that altitude and PX4's stock speed
    highest_case_m: float | None = None  # however the firmware flies a slope
    radio: LinkForecast | None = None
    failsafes: FailsafeReport | None = None  # its hazards depend on the aircraft, so are no faults

    @property
    def safe(self) -> bool:
        return not self.faults

    def adding(
        self,
        faults: Iterable[Finding] = (),
        warnings: Iterable[Finding] = (),
        unjudged: Iterable[Finding] = (),
    ) -> "Verdict":
        return replace(
            self,
            faults=(*self.faults, *faults),
            warnings=(*self.warnings, *warnings),
            unjudged=(*self.unjudged, *unjudged),
        )

    def require_safe(self) -> None:
        if self.faults:
            more = len(self.faults) - 3
            raise UnsafeMission(
                f"The mission is unsafe. {' '.join(fault.text for fault in self.faults[:3])} "
                + (f"`firepatrol check` lists {more} more faults. " if more > 0 else "")
                + "Mend it or plan it again."
            )


def limits_of(mission: Mission) -> MissionSettings:
    """The limits that a mission of ours was planned under; the defaults for any other.

    A file that states no limits never promised the strict ceiling, so it is only warned of it.
    """
    if mission.intent:
        return mission.intent.limits
    limits = MissionSettings(strict_ceiling=False)
    return limits.but(firmware=mission.firmware) if mission.firmware else limits


def check_mission(
    mission: Mission,
    terrain: Terrain | None,
    zones: Sequence[Zone] = (),
    *,
    limits: MissionSettings | None = None,
    vehicle: VehicleProfile | None = None,
    wind: Wind | None = None,
    budget_m: float | None = None,
    aircraft: Aircraft | None = None,
) -> Verdict:
    """Judges height, energy, zones, radio, the failsafes, and what the firmware would refuse.

    What is not given comes from the mission's intent, or else from the defaults.
    """
    intent, limits = mission.intent or Intent(), limits or limits_of(mission)
    vehicle, wind = vehicle or intent.vehicle, wind or intent.wind
    budget_m = vehicle.range_m if budget_m is None else budget_m
    firmware = firmware_named(limits.firmware)
    mission = _as_flown_by(mission, firmware)
    warnings = [Finding("file", remark) for remark in mission.remarks]
    if terrain is None or terrain.is_flat:
        planned_flat = mission.intent is not None and not intent.over_terrain
        terrain = Terrain.flat(mission.home_amsl_m or 0.0) if planned_flat else None
    else:
        mission = _with_home_altitude(mission, terrain, warnings)
    path, frame = flight_path(mission), Frame(start_of(mission))
    prediction = predict_path(path, vehicle, wind)

    faults = [
        *firmware_faults(mission, firmware, limits),
        *_energy_faults(prediction, vehicle, wind, budget_m),
    ]
    # Another tool's mission may mean to end elsewhere. One of ours that does has lost its end.
    (faults if mission.intent else warnings).extend(_ending(path))
    warnings += firmware_warnings(mission, path, firmware)
    left_on_landing = vehicle.reserve + (budget_m - prediction.cost_m) / vehicle.capacity_m
    verdict = Verdict(tuple(faults), tuple(warnings), path.unjudged, prediction, left_on_landing)
    if too_far := tuple(_too_far(path)):
        return replace(verdict, faults=(*too_far, *faults))

    scenario = Scenario(
        mission, path, prediction, frame, frame.to_xy(path.latlon), terrain,
        forbidden_areas(zones, frame), fenced_off(mission.fence, frame), HeightLimits(zones, frame),
        limits, vehicle, wind, budget_m,
    )  # fmt: skip
    verdict = _with_legs(verdict, scenario)
    if terrain is not None:
        verdict = _with_radio(_with_return_altitude(verdict, scenario, terrain), scenario, terrain)
    if report := judge_failsafes(scenario, firmware, aircraft):
        verdict = replace(verdict, failsafes=report).adding(warnings=report.warnings)
    by_item = sorted(verdict.faults, key=lambda fault: -1 if fault.item is None else fault.item)
    return replace(verdict, faults=tuple(by_item))


def _as_flown_by(mission: Mission, firmware: Firmware) -> Mission:
    """A Return item climbs to the height that the file itself sets, if it sets one."""
    style, rules = firmware.style, firmware.failsafes
    if not mission.failsafes.keys().isdisjoint(rules.defaults):
        rule = rules.behaviour(rules.completed(mission.failsafes), mission).returns
        style = replace(style, return_height_m=rule.height_m)
    return replace(mission, style=style)


def _with_legs(verdict: Verdict, scenario: Scenario) -> Verdict:
    """Zones and heights, along the legs and across any corners that the firmware rounds."""
    path, limits, terrain = scenario.path, scenario.limits, scenario.terrain
    profile = legs.Profile(path, scenario.frame, terrain)
    faults, warnings, unjudged = _zone_findings(scenario, profile)
    if terrain is None or terrain.is_flat:
        text = "There is no DEM, so nothing is known about the height above the real ground."
        unjudged.append(Finding("terrain", text))
    if terrain is not None:
        heights = profile.clearance()
        faults += legs.height_faults(path, heights, limits)
        warnings += legs.early_climb_warning(heights, limits)
        verdict = replace(
            verdict,
            lowest_m=_known(np.fmin.reduce(heights.lowest)),
            highest_m=_known(np.fmax.reduce(heights.highest)),
            worst_case_m=_known(np.fmin.reduce(heights.worst_case)),
            highest_case_m=_known(np.fmax.reduce(heights.high_case)),
        )
    if (rounded := path.rounded()) is not path:
        profile = legs.Profile(rounded, scenario.frame, terrain)
        at_corners = _zone_findings(scenario, profile)[0]
        if terrain is not None:
            at_corners += legs.corner_faults(rounded, profile.clearance(), limits)
        # A corner beside a faulty leg tells nothing new.
        known = {(f.kind, f.item - back) for f in faults if f.item for back in (0, 1)}
        faults += [fault for fault in at_corners if (fault.kind, fault.item) not in known]
    return verdict.adding(faults, warnings, unjudged)


def _zone_findings(
    scenario: Scenario, profile: legs.Profile
) -> tuple[list[Finding], list[Finding], list[Finding]]:
    """Faults, warnings, and what cannot be judged."""
    path, margin_m = profile.path, scenario.limits.zone_margin_m
    xy = scenario.frame.to_xy(path.latlon)
    touching, close = legs.zone_findings(path, xy, scenario.zones, margin_m)
    fenced = legs.zone_findings(path, xy, scenario.fence, legs.TOLERANCE_M)[0]
    breaches, unjudged = profile.zone_breaches(scenario.height_limits)
    return touching + fenced + breaches, close, unjudged


def _with_return_altitude(verdict: Verdict, scenario: Scenario, terrain: Terrain) -> Verdict:
    area = rtl.return_area(scenario.xy)
    amsl_m, _ = rtl.safe_altitude(area, terrain, scenario.frame, scenario.limits.floor_m)
    if not math.isfinite(amsl_m):
        return verdict
    spent = rtl.spent_after_return(scenario.prediction, amsl_m, scenario.vehicle, scenario.wind)
    return replace(
        verdict,
        safe_return_amsl_m=amsl_m,
        return_alt_m=float(math.ceil(amsl_m - scenario.home_amsl_m)),
        battery_after_return=float(scenario.battery_after(spent).min()),
    )


def _with_radio(verdict: Verdict, scenario: Scenario, terrain: Terrain) -> Verdict:
    if terrain.is_flat and scenario.limits.radio_km is None:
        return verdict
    forecast = predict_link(scenario.prediction, terrain, scenario.limits)
    return replace(verdict, radio=forecast).adding(radio_faults(forecast, scenario.limits))


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _with_home_altitude(mission: Mission, terrain: Terrain, warnings: list[Finding]) -> Mission:
    """The mission with the home altitude that it should be judged from."""
    ground, stated = float(terrain.elevation(np.array(start_of(mission)))), mission.home_amsl_m
    if math.isnan(ground):
        return mission
    if not stated or not any(item.frame in HOME_FRAMES for item in mission.items):
        return replace(mission, home_amsl_m=ground)
    if abs(stated - ground) > HOME_TOLERANCE_M:
        text = (
            f"The file puts home at {stated:.0f} m above sea level and the DEM at {ground:.0f} m. "
            "Heights above home were judged from the lower one."
        )
        warnings.append(Finding("home", text))
    return replace(mission, home_amsl_m=min(stated, ground))


def _energy_faults(
    prediction: Prediction, vehicle: VehicleProfile, wind: Wind, budget_m: float
) -> Iterator[Finding]:
    if wind.speed_m_s > vehicle.wind_limit_m_s:
        text = (
            f"The wind of {wind.speed_m_s:g} m/s is over the limit of {vehicle.wind_limit_m_s:g}."
        )
        yield Finding("wind", text)
    needed = max(prediction.cost_m, prediction.length_m)
    if needed > budget_m + 1:
        row = min(int(np.searchsorted(prediction.energy_m, budget_m)), len(prediction.item) - 1)
        text = (
            f"The mission takes the energy of {needed / 1000:.1f} km of level flight, and the "
            f"range is {budget_m / 1000:.1f} km. "
            f"The reserve is reached by item {prediction.item[row] + 1}."
        )
        yield Finding("energy", text, int(prediction.item[row]))


def _too_far(path: FlightPath) -> Iterator[Finding]:
    lat, lon = path.latlon.T
    away_m = WGS84.inv(np.full_like(lon, lon[0]), np.full_like(lat, lat[0]), lon, lat)[2]
    for row in np.flatnonzero(away_m > FARTHEST_M)[:1]:
        text = (
            f"Item {path.item[row] + 1} lies {away_m[row] / 1000:.0f} km from home, so heights "
            "and zones were not judged. Check its position, and home's."
        )
        yield Finding("value", text, int(path.item[row]))


def _ending(path: FlightPath) -> Iterator[Finding]:
    away_m = Position(*path.latlon[0]).distance_m(Position(*path.latlon[-1]))
    if not path.lands:
        text = (
            "The mission ends in the air, and the aircraft would hover there. The straight "
            f"return that must follow was judged as item {path.item[-1] + 1}."
        )
        yield Finding("end", text)
    elif away_m > HOME_TOLERANCE_M:
        yield Finding("end", f"The mission lands {away_m:.0f} m from home.", int(path.item[-1]))

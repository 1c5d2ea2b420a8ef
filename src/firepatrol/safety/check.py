"""The one checker. Every mission passes it before it is written or uploaded."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from firepatrol.autopilot.px4 import rules as px4_rules
from firepatrol.geo.frame import WGS84, Frame, Position
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.energy import Prediction, predict_path
from firepatrol.mission.findings import Finding, UnsafeMission
from firepatrol.mission.items import HOME_FRAMES, Command, Intent, Mission
from firepatrol.mission.path import (
    PLACES,
    TAKEOFFS,
    FlightPath,
    flight_path,
    has_position,
    start_of,
)
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.safety import legs, rtl
from firepatrol.safety.fence import fence_items, fenced_off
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
    return_alt_m: float | None = None  # PX4's RTL_RETURN_ALT, which is above home
    battery_after_return: float | None = None  # the least, from anywhere on the route

    @property
    def safe(self) -> bool:
        return not self.faults

    def require_safe(self) -> None:
        if self.faults:
            more = len(self.faults) - 3
            raise UnsafeMission(
                f"The mission is unsafe. {' '.join(fault.text for fault in self.faults[:3])} "
                + (f"`firepatrol check` lists {more} more faults. " if more > 0 else "")
                + "Mend it or plan it again."
            )


def limits_of(mission: Mission) -> MissionSettings:
    """The limits that a mission of ours was planned under; the defaults for any other."""
    return (mission.intent or Intent()).limits


def check_mission(
    mission: Mission,
    terrain: Terrain | None,
    zones: Sequence[Zone] = (),
    *,
    limits: MissionSettings | None = None,
    vehicle: VehicleProfile | None = None,
    wind: Wind | None = None,
    budget_m: float | None = None,
) -> Verdict:
    """Judges height, energy, zones, item count and what PX4 would refuse.

    What is not given comes from the mission's intent, or else from the defaults.
    """
    intent = mission.intent or Intent()
    limits, vehicle, wind = (
        limits or limits_of(mission),
        vehicle or intent.vehicle,
        wind or intent.wind,
    )
    warnings = [Finding("file", remark) for remark in mission.remarks]
    if terrain is None or terrain.is_flat:
        planned_flat = mission.intent is not None and not intent.over_terrain
        terrain = Terrain.flat(mission.home_amsl_m or 0.0) if planned_flat else None
    else:
        mission = _with_home_altitude(mission, terrain, warnings)
    path = flight_path(mission)
    frame = Frame(start_of(mission))
    prediction = predict_path(path, vehicle, wind)
    budget_m = vehicle.range_m if budget_m is None else budget_m

    faults = [
        *_autopilot_faults(mission, limits),
        *_energy_faults(prediction, vehicle, wind, budget_m),
    ]
    # Another tool's mission may mean to end elsewhere. One of ours that does has lost its end.
    (faults if mission.intent else warnings).extend(_ending(path))
    warnings += _firmware_warnings(mission, path)
    left_on_landing = vehicle.reserve + (budget_m - prediction.cost_m) / vehicle.capacity_m
    verdict = Verdict((), (), path.unjudged, prediction, left_on_landing)
    if too_far := tuple(_too_far(path)):
        return replace(verdict, faults=(*too_far, *faults), warnings=tuple(warnings))

    xy = frame.to_xy(path.latlon)
    forbidden = forbidden_areas(zones, frame)
    touching, close = legs.zone_findings(path, xy, forbidden, limits.zone_margin_m)
    fence = fenced_off(mission.fence, frame)
    faults += touching + legs.zone_findings(path, xy, fence, legs.TOLERANCE_M)[0]
    warnings += close

    if terrain is None or terrain.is_flat:
        text = "There is no DEM, so nothing is known about the height above the real ground."
        verdict = replace(verdict, unjudged=(*path.unjudged, Finding("terrain", text)))
    if terrain is not None:
        heights = legs.clearance(path, xy, frame, terrain)
        faults += legs.height_faults(path, heights, limits)
        verdict = replace(
            verdict,
            lowest_m=_known(np.fmin.reduce(heights.lowest)),
            highest_m=_known(np.fmax.reduce(heights.highest)),
            worst_case_m=_known(np.fmin.reduce(heights.worst_case)),
        )
        area = rtl.return_area(xy)
        safe_amsl, all_known = rtl.safe_altitude(area, terrain, frame, limits.floor_m)
        warnings += rtl.return_warnings(area, forbidden or fence, all_known)
        if math.isfinite(safe_amsl):
            spent = rtl.spent_after_return(prediction, safe_amsl, vehicle, wind)
            left = vehicle.reserve + (budget_m - spent) / vehicle.capacity_m
            if prediction.cost_m <= budget_m:
                warnings += rtl.reserve_warning(prediction, left, vehicle.reserve)
            verdict = replace(
                verdict,
                safe_return_amsl_m=safe_amsl,
                return_alt_m=float(math.ceil(safe_amsl - path.amsl_m[0])),
                battery_after_return=float(left.min()),
            )
    faults.sort(key=lambda fault: -1 if fault.item is None else fault.item)
    return replace(verdict, faults=tuple(faults), warnings=tuple(warnings))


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


def _autopilot_faults(mission: Mission, limits: MissionSettings) -> Iterator[Finding]:
    if len(mission.items) > limits.max_items:
        text = f"There are {len(mission.items)} items, and the autopilot holds {limits.max_items}."
        yield Finding("items", text)
    if (count := fence_items(mission.fence)) > px4_rules.MAX_FENCE_ITEMS:
        text = f"The fence has {count} items, and PX4 holds {px4_rules.MAX_FENCE_ITEMS}."
        yield Finding("items", text)
    for index, item in enumerate(mission.items):
        if refusal := px4_rules.item_refusal(item):
            yield Finding("px4", f"PX4 would refuse item {index + 1}: {refusal.reason}.", index)
        elif item.command in (*TAKEOFFS, *PLACES) and not (
            math.isfinite(item.alt) and (has_position(item) or item.command in TAKEOFFS)
        ):
            text = f"Item {index + 1} has no valid position or altitude, and PX4 would not notice."
            yield Finding("value", text, index)
    for refusal in px4_rules.infeasibilities(mission):
        where = "" if refusal.item is None else f" at item {refusal.item + 1}"
        yield Finding("px4", f"PX4 would not fly this{where}: {refusal.reason}.", refusal.item)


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
            "The mission ends in the air, and PX4 would hover there. The straight return that "
            f"must follow was judged as item {path.item[-1] + 1}."
        )
        yield Finding("end", text)
    elif away_m > HOME_TOLERANCE_M:
        yield Finding("end", f"The mission lands {away_m:.0f} m from home.", int(path.item[-1]))


def _firmware_warnings(mission: Mission, path: FlightPath) -> Iterator[Finding]:
    if path.speed_m_s.max() > px4_rules.TOP_SPEED_M_S:
        text = (
            f"The mission asks for {path.speed_m_s.max():g} m/s. Unless MPC_XY_VEL_MAX is raised, "
            f"PX4 flies {px4_rules.TOP_SPEED_M_S:g} m/s and takes longer than predicted."
        )
        yield Finding("speed", text)
    waypoints = [item for item in mission.items if item.command == Command.WAYPOINT]
    if len({item.alt for item in waypoints}) > 1 and not all(w.params[0] > 0 for w in waypoints):
        text = (
            "Some waypoints have no hold time. Where the altitude changes, PX4 v1.18 can miss such "
            "a waypoint and fly on; a hold of 0.1 s prevents it."
        )
        yield Finding("hold", text)

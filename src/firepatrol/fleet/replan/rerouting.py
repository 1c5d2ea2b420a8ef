"""One replan: hotspots to drones, then a new route for each drone that needs one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_

import numpy as np
import shapely

from firepatrol.config.settings import Settings
from firepatrol.core.arrays import Floats
from firepatrol.core.errors import Cancelled, FirepatrolError
from firepatrol.core.progress import CancelCheck
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.watching import Watched, watched
from firepatrol.fleet.replan import stand_off
from firepatrol.fleet.replan.battery import BatteryForecast
from firepatrol.fleet.replan.dispatch import Assignment, dispatch
from firepatrol.fleet.replan.drone import Drone
from firepatrol.fleet.replan.result import Change, ReplanResult
from firepatrol.fleet.replan.spacing import away_from, is_clear, keeping_apart
from firepatrol.fleet.timeline import on_ellipsoid
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.segments import segment_lines
from firepatrol.mission.items import FenceCircle, Intent, Mission
from firepatrol.mission.path import start_of
from firepatrol.planning import plan_sorties
from firepatrol.planning.builder import Unflyable, builder_for
from firepatrol.planning.patrol import Departure, OutOfReach, Patrol
from firepatrol.safety.check import check_mission
from firepatrol.site.site import Site

LEAST_SAVING_M = 50.0
HOLD_S = 120.0  # of energy, set aside for waiting until other drones have passed


class NoSeparation(FirepatrolError):
    """Every route that was tried comes too near another drone."""

    code = "NO_SEPARATION"


@dataclass(frozen=True, eq=False)
class Situation:
    """The mappings have an entry for each drone in the air."""

    since: float
    drones: Mapping[int, Drone]
    batteries: Mapping[int, BatteryForecast]
    pending: Mapping[int, tuple[Position, ...]]  # earlier hotspots that lie beyond the kept items
    hotspots: Sequence[Position]
    new_map: bool
    recalled: bool
    waiting: Sequence[Mission]
    landed: Sequence[Mission]
    fires: Sequence[Position]  # every hotspot of this patrol, visited or not


def _passing_legs(frame: Frame, latlon: Floats, places: Sequence[Position]) -> Iterator[int]:
    """The legs of a path that lead over the places, which it visits in their order."""
    xy, leg = frame.to_xy(latlon), 0
    legs = segment_lines(xy[:-1], xy[1:])
    for place in places:
        away = shapely.distance(legs[leg:], shapely.Point(frame.to_xy(place)))
        leg += int(np.argmax(away <= away.min() + 1))
        yield leg


def _quick_search(settings: Settings, drone: Drone, sharing: int, attempt: int) -> Settings:
    """Under the limits that the drone's mission was planned with, whatever the settings say."""
    iterations = settings.replan.iterations
    search = settings.search.but(
        time_limit_s=None if iterations else settings.replan.search_s / sharing,
        iterations=iterations,
        seed=(settings.search.seed + attempt) % 2**32,
        bound=False,
    )
    fleet = settings.fleet.but(method="joint")
    return settings.but(search=search, fleet=fleet, mission=drone.intent.limits)


def keep_out_of(
    drone: Drone, fires: Sequence[Position], settings: Settings
) -> tuple[FenceCircle, ...]:
    """Round the fires, and round those that its mission was planned to avoid."""
    intent = drone.intent
    away_m = stand_off.stand_off_m(settings.replan, intent.camera)
    new = stand_off.circles(fires, away_m, start_of(drone.mission), intent.vehicle.range_m)
    return tuple(dict.fromkeys(intent.keep_out + new))


class Rerouting:
    """Drones are replanned in turn, each clear of every other's old and new mission."""

    def __init__(
        self, site: Site, prizes: Floats, settings: Settings, now: Situation, cancelled: CancelCheck
    ) -> None:
        self.site, self.settings, self.now, self.cancelled = site, settings, now, cancelled
        self.prizes = prizes * (not now.recalled)
        self.changes: list[Change] = []
        self.failures: list[tuple[int, str]] = []
        self.unreached: list[tuple[Position, str]] = []
        self.drones = {
            n: stand_off.turning_before(d, keep_out_of(d, now.fires, settings), site.frame)
            if d.can_turn
            else d
            for n, d in now.drones.items()
        }
        # What has been watched, or will be whatever is decided now; and what each plans beyond.
        others = [*now.landed, *now.waiting]
        settled = [CameraPath.of_mission(m, (m.intent or Intent()).camera) for m in others]
        settled += [d.camera_path(slice(d.last_kept_row + 1)) for d in self.drones.values()]
        self.settled = self._watched(settled)
        self.ahead = {n: self._watched_ahead(d) for n, d in self.drones.items()}

    def run(self) -> ReplanResult:
        now = self.now
        plans = {n: self._assignment(d) for n, d in self.drones.items() if d.can_turn}
        if now.recalled:
            self.unreached += [(at, "the patrol was cancelled") for at in now.hotspots]
        else:
            self.unreached += dispatch(plans, now.hotspots, self.cancelled)
        sent = {n: [at for at in plans[n].visits if at in now.hotspots] for n in plans}
        urgent = {n: self._urgent_reasons(plan, len(sent[n])) for n, plan in plans.items()}
        turning = [n for n in plans if urgent[n] or now.new_map or now.recalled]
        home_m = {n: p.opening.base.distance_m(p.drone.position) for n, p in plans.items()}
        turning.sort(key=lambda n: (not sent[n], not now.batteries[n].short, home_m[n]))
        for number in turning:
            try:
                self._turn(plans[number], urgent[number], len(turning))
            except Cancelled:
                raise
            except FirepatrolError as error:
                self.failures.append((number, str(error)))
                self.unreached += [(at, f"drone {number} could not turn") for at in sent[number]]
        return ReplanResult(
            now.since, tuple(self.changes), tuple(self.unreached), tuple(self.failures)
        )

    def _watched(self, paths: Iterable[CameraPath]) -> Watched:
        return watched(self.site, () if self.now.recalled else paths)

    def _watched_ahead(self, drone: Drone) -> Watched:
        return self._watched([drone.camera_path(slice(drone.last_kept_row, None))])

    def _assignment(self, drone: Drone) -> Assignment:
        intent, options = drone.intent, self.settings.replan
        opening = Departure(
            start_of(drone.mission),
            intent.vehicle,
            drone.number,
            self.now.batteries[drone.number].budget_m(options.battery_margin),
            drone.mission.items[: drone.first_free],
            camera=intent.camera,
            keep_out=keep_out_of(drone, self.now.fires, self.settings),
        )
        reach_m = intent.vehicle.range_m / 2
        builder = builder_for(self.site, [opening], intent.limits, self.settings.wind, reach_m)
        plan = Assignment(drone, builder, opening, stand_off.stand_off_m(options, intent.camera))
        for hotspot in self.now.pending[drone.number]:
            if refusal := plan.add(hotspot, at_any_cost=True):
                self.unreached.append((hotspot, refusal))
        return plan

    def _urgent_reasons(self, plan: Assignment, hotspots: int) -> list[str]:
        """Why the drone needs a new route, even one that watches less."""
        drone, battery = plan.drone, self.now.batteries[plan.drone.number]
        reasons = [f"{hotspots} hotspot{'s' * (hotspots > 1)}"] * bool(hotspots)
        if battery.short:
            faster = f"battery drains {battery.drain:.1f} times as fast as planned"
            reasons.append(faster if battery.drain > 1.05 else "battery lower than planned")
        if not hotspots and stand_off.can_keep_farther(drone, plan.opening.keep_out):
            reasons.append("the route led too near a fire")
        for other in (one for one in self.drones.values() if one.in_failsafe):
            if not is_clear(drone, drone.mission, [other.timeline()], self._separation_m):
                reasons.append(f"keeps clear of drone {other.number}'s failsafe")
        return reasons

    @property
    def _separation_m(self) -> float:
        return self.settings.fleet.separation_m

    def _affordable(self, plan: Assignment) -> Departure:
        """Gives up the hotspots that a weak battery cannot cover; at worst, goes straight home."""
        while True:
            try:
                departure, cost_m = plan.departure, plan.shortest().cost_m
            except Unflyable:
                raise OutOfReach("No safe way leads home from the last kept waypoint.") from None
            if cost_m <= departure.allowance_m:
                return departure
            if not plan.visits or self.now.batteries[departure.drone].keeps_reserve(cost_m):
                return replace(departure, budget_m=cost_m + 1)
            hotspot, _ = plan.visits.popitem()
            self.unreached.append((hotspot, f"drone {departure.drone}'s battery ran short"))

    def _turn(self, plan: Assignment, urgent: list[str], sharing: int) -> None:
        drone, departure = plan.drone, self._affordable(plan)
        number, battery = drone.number, self.now.batteries[drone.number]
        taken = reduce(or_, (one for n, one in self.ahead.items() if n != number), self.settled)
        patrol = self._plan(drone, departure, self.prizes * (1 - taken.share), sharing)
        turned = replace(drone, mission=patrol.sorties[0].mission)
        prediction, ahead = turned.prediction, self._watched_ahead(turned)
        left = battery.on_landing(prediction.cost_m)
        landing = "" if left is None else f"will land with {max(left, 0):.0%} battery"

        saves = prediction.cost_m < drone.prediction.cost_m - LEAST_SAVING_M
        if battery.short and not saves and len(urgent) == 1:
            raise OutOfReach(f"The drone is on its shortest way home, and {landing}.")
        old, new = (self.prizes @ (taken | one).share for one in (self.ahead[number], ahead))
        if not (urgent or new > old or (self.now.recalled and saves)):
            return
        reasons = urgent + (
            ["recalled"] if self.now.recalled else ["new risk map"] * self.now.new_map
        )
        if not battery.keeps_reserve(prediction.cost_m):
            reasons.append(f"straight home; {landing}, under the reserve")
        row, ends = drone.last_kept_row, np.cumsum([len(way) for way in plan.visits.values()])
        legs = list(_passing_legs(self.site.frame, prediction.latlon[row:], departure.via))
        items = tuple(int(prediction.item[row + legs[end - 1] + 1]) for end in ends)
        self.changes.append(Change(number, patrol, ", ".join(reasons), tuple(plan.visits), items))
        self.ahead[number] = ahead

    def _plan(self, drone: Drone, departure: Departure, prizes: Floats, sharing: int) -> Patrol:
        others = [d.timeline() for d in self.drones.values() if d is not drone]
        others += [self.drones[c.drone].timeline(c.sortie.mission) for c in self.changes]
        separation_m = self._separation_m
        battery = self.now.batteries[drone.number]
        # Waiting may use half the margin. Without that, the drone would always come home earlier
        # than it was due, when another may be landing.
        half_margin = self.settings.replan.battery_margin / 2
        most_m = max(battery.budget_m(half_margin), departure.allowance_m)
        attempts = [(prizes, HOLD_S * bool(others))]
        if others and prizes.any():
            xy = on_ellipsoid(self.site.frame.to_latlon(self.site.targets.xy))
            attempts.append((prizes * away_from(xy, others, separation_m), 3 * HOLD_S))
            if departure.via or departure.keep_out or battery.short:
                attempts.append((0 * prizes, 0.0))  # all the battery is then free for waiting
        for attempt, (worth, hold_s) in enumerate(attempts):
            quick = _quick_search(self.settings, drone, sharing, attempt)
            budget_m = departure.allowance_m - hold_s * drone.hover_m_s
            try:
                patrol = self._search(replace(departure, budget_m=budget_m), quick, worth)
            except OutOfReach:  # nothing is left for cells once the wait is paid for
                patrol = self._search(departure, quick, 0 * prizes)
            sortie = patrol.sorties[0]
            spare_s = (most_m - sortie.verdict.prediction.cost_m) / drone.hover_m_s
            if mission := keeping_apart(drone, sortie.mission, others, separation_m, spare_s):
                return self._finished(drone, patrol, mission, most_m)
        raise NoSeparation(f"No new route keeps {separation_m:g} m from the other drones.")

    def _search(self, departure: Departure, settings: Settings, prizes: Floats) -> Patrol:
        return plan_sorties(
            self.site, [departure], settings, prizes=prizes, cancelled=self.cancelled
        )

    def _finished(self, drone: Drone, patrol: Patrol, mission: Mission, budget_m: float) -> Patrol:
        """The whole sortie, with the cells of the kept part, checked as it will be flown."""
        site, sortie = self.site, patrol.sorties[0]
        cells, risk = sortie.cells, sortie.risk
        if not sortie.camera:  # with one, planning has judged the whole mission
            behind = watched(site, [drone.camera_path(slice(drone.last_kept_row + 1))]).cells
            cells = np.r_[behind[~np.isin(behind, cells)], cells]
            risk = float(site.targets.risk[cells].sum())
        intent = replace(
            mission.intent or drone.intent,
            cells=np.c_[
                site.frame.to_latlon(site.targets.xy[cells]).round(7), site.targets.risk[cells]
            ],
            start_s=drone.intent.start_s,
        )
        mission = replace(mission, intent=intent)
        verdict = sortie.verdict
        if mission.items is not sortie.mission.items:
            verdict = check_mission(mission, site.terrain, site.zones, budget_m=budget_m)
            verdict.require_safe()
        whole = replace(
            sortie, mission=mission, cells=cells, risk=risk, verdict=verdict,
            start_s=intent.start_s,
        )  # fmt: skip
        return replace(patrol, sorties=(whole,))

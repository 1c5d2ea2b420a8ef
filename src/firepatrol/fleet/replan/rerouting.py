"""One replan: hotspots to drones, then a new route for each drone that needs one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import NDArray

from firepatrol.config.settings import Settings
from firepatrol.core.arrays import Floats
from firepatrol.core.errors import Cancelled, FirepatrolError
from firepatrol.core.progress import CancelCheck
from firepatrol.coverage.overflight import near_lines
from firepatrol.fleet.replan.battery import BatteryForecast
from firepatrol.fleet.replan.dispatch import dispatch, shortest
from firepatrol.fleet.replan.drone import Drone
from firepatrol.fleet.replan.result import Change, ReplanResult
from firepatrol.fleet.replan.spacing import away_from, keeping_apart
from firepatrol.fleet.timeline import on_ellipsoid
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.segments import segment_lines
from firepatrol.mission.airspace import Airspace
from firepatrol.mission.items import Mission
from firepatrol.mission.path import flight_path, start_of
from firepatrol.planning import plan_sorties
from firepatrol.planning.builder import MissionBuilder, Unflyable, free_from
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
    landed_tracks: Sequence[Floats]


def cells_under(site: Site, latlon: Floats) -> NDArray[np.int64]:
    """The targets that a path watches, in flying order."""
    if len(latlon) < 2:
        return np.zeros(0, np.int64)
    xy = site.frame.to_xy(latlon)
    cell, leg = near_lines(site.targets.xy, xy[:-1], xy[1:])
    cell = cell[np.lexsort((np.hypot(*(site.targets.xy[cell] - xy[leg]).T), leg))]
    return cell[np.sort(np.unique(cell, return_index=True)[1])]


def _passing_legs(frame: Frame, latlon: Floats, places: Sequence[Position]) -> Iterator[int]:
    """The legs of a path that lead over the places, which it visits in their order."""
    xy, leg = frame.to_xy(latlon), 0
    legs = segment_lines(xy[:-1], xy[1:])
    for place in places:
        away = shapely.distance(legs[leg:], shapely.Point(frame.to_xy(place)))
        leg += int(np.argmax(away <= away.min() + 1))
        yield leg


def _quick_search(settings: Settings, sharing: int, attempt: int) -> Settings:
    iterations = settings.replan.iterations
    search = settings.search.but(
        time_limit_s=None if iterations else settings.replan.search_s / sharing,
        iterations=iterations,
        seed=(settings.search.seed + attempt) % 2**32,
        bound=False,
    )
    return settings.but(search=search, fleet=settings.fleet.but(method="joint"))


class Rerouting:
    """Drones are replanned in turn, each clear of every other's old and new mission."""

    def __init__(
        self, site: Site, prizes: Floats, settings: Settings, now: Situation, cancelled: CancelCheck
    ) -> None:
        self.site, self.settings, self.now, self.cancelled = site, settings, now, cancelled
        self.prizes = prizes * (not now.recalled)
        self.changes: list[Change] = []
        self.failures: list[tuple[int, str]] = []
        self.prizes[self._under(self._settled_paths())] = 0
        self.ahead = {n: d.prediction.latlon[d.last_kept_row :] for n, d in now.drones.items()}

    def run(self) -> ReplanResult:
        now, site = self.now, self.site
        before = {n: self._departure(d) for n, d in now.drones.items() if d.can_turn}
        anchors = [p for d in before.values() for p in (d.base, free_from(site, d)[0])]
        reach_m = max((departure.vehicle.range_m for departure in before.values()), default=0) / 2
        limits = self.settings.mission
        airspace = Airspace(site, anchors, reach_m, limits.zone_margin_m)
        builder = MissionBuilder(site, airspace, limits, self.settings.wind)

        if now.recalled:
            after, unreached = before, [(at, "the patrol was cancelled") for at in now.hotspots]
        else:
            after, unreached = dispatch(builder, before, now.drones, now.hotspots, self.cancelled)
        sent = {n: after[n].via[len(before[n].via) :] for n in after}
        short = {n for n in after if now.batteries[n].short}
        turning = [n for n in after if sent[n] or n in short or now.new_map or now.recalled]
        home_m = {n: d.base.distance_m(now.drones[n].position) for n, d in after.items()}
        turning.sort(key=lambda number: (not sent[number], number not in short, home_m[number]))
        for number in turning:
            try:
                departure = self._affordable(builder, after[number], unreached)
                self._turn(now.drones[number], departure, len(sent[number]), len(turning))
            except Cancelled:
                raise
            except FirepatrolError as error:
                self.failures.append((number, str(error)))
                unreached += [(place, f"drone {number} could not turn") for place in sent[number]]
        return ReplanResult(now.since, tuple(self.changes), tuple(unreached), tuple(self.failures))

    def _settled_paths(self) -> Iterable[Floats]:
        """What has been watched, or will be whatever is decided now."""
        yield from self.now.landed_tracks
        yield from (flight_path(mission).latlon for mission in self.now.waiting)
        for drone in self.now.drones.values():
            yield drone.track
            # Without a track, the mission so far is the best guess at what was watched.
            first = np.searchsorted(drone.prediction.item, drone.item) if len(drone.track) else 1
            yield drone.prediction.latlon[max(first - 1, 0) : drone.last_kept_row + 1]

    def _under(self, paths: Iterable[Floats]) -> NDArray[np.int64]:
        found = [cells_under(self.site, path) for path in paths]
        return np.unique(np.concatenate([np.zeros(0, np.int64), *found]))

    def _departure(self, drone: Drone) -> Departure:
        number, margin = drone.number, self.settings.replan.battery_margin
        return Departure(
            start_of(drone.mission),
            drone.intent.vehicle,
            number,
            self.now.batteries[number].budget_m(margin),
            drone.mission.items[: drone.first_free],
            self.now.pending[number],
        )

    def _affordable(
        self, builder: MissionBuilder, departure: Departure, unreached: list[tuple[Position, str]]
    ) -> Departure:
        """Gives up the hotspots that a weak battery cannot cover; at worst, goes straight home."""
        while True:
            try:
                cost_m = shortest(builder, departure).cost_m
            except Unflyable:
                raise OutOfReach("No safe way leads home from the last kept waypoint.") from None
            if cost_m <= departure.allowance_m:
                return departure
            if not departure.via or self.now.batteries[departure.drone].keeps_reserve(cost_m):
                return replace(departure, budget_m=cost_m + 1)
            unreached.append((departure.via[-1], f"drone {departure.drone}'s battery ran short"))
            departure = replace(departure, via=departure.via[:-1])

    def _turn(self, drone: Drone, departure: Departure, hotspots: int, sharing: int) -> None:
        battery = self.now.batteries[drone.number]
        prizes, short = self.prizes.copy(), battery.short
        prizes[self._under(path for n, path in self.ahead.items() if n != drone.number)] = 0
        patrol = self._plan(drone, departure, prizes, sharing)
        prediction = patrol.sorties[0].verdict.prediction
        ahead = prediction.latlon[drone.last_kept_row :]
        left = battery.on_landing(prediction.cost_m)
        landing = "" if left is None else f"will land with {max(left, 0):.0%} battery"

        saves = prediction.cost_m < drone.prediction.cost_m - LEAST_SAVING_M
        if short and not saves:
            raise OutOfReach(f"The drone is on its shortest way home, and {landing}.")
        old, new = (prizes[self._under([p])].sum() for p in (self.ahead[drone.number], ahead))
        if not (hotspots or short or new > old or (self.now.recalled and saves)):
            return
        reasons = [f"{hotspots} hotspot{'s' * (hotspots > 1)}"] * bool(hotspots)
        if short:
            faster = f"battery drains {battery.drain:.1f} times as fast as planned"
            reasons.append(faster if battery.drain > 1.05 else "battery lower than planned")
        reasons += ["recalled"] if self.now.recalled else ["new risk map"] * self.now.new_map
        if not battery.keeps_reserve(prediction.cost_m):
            reasons.append(f"straight home; {landing}, under the reserve")
        legs = _passing_legs(self.site.frame, ahead, departure.via)
        items = tuple(int(prediction.item[drone.last_kept_row + leg + 1]) for leg in legs)
        self.changes.append(Change(drone.number, patrol, ", ".join(reasons), departure.via, items))
        self.ahead[drone.number] = ahead

    def _plan(self, drone: Drone, departure: Departure, prizes: Floats, sharing: int) -> Patrol:
        others = [d.timeline() for d in self.now.drones.values() if d is not drone]
        others += [self.now.drones[c.drone].timeline(c.sortie.mission) for c in self.changes]
        separation_m = self.settings.fleet.separation_m
        battery = self.now.batteries[drone.number]
        # Waiting may use half the margin. Without that, the drone would always come home earlier
        # than it was due, when another may be landing.
        half_margin = self.settings.replan.battery_margin / 2
        most_m = max(battery.budget_m(half_margin), departure.allowance_m)
        attempts = [(prizes, HOLD_S * bool(others))]
        if others and prizes.any():
            xy = on_ellipsoid(self.site.frame.to_latlon(self.site.targets.xy))
            attempts.append((prizes * away_from(xy, others, separation_m), 3 * HOLD_S))
            if departure.via or battery.short:
                attempts.append((0 * prizes, 0.0))  # all the battery is then free for waiting
        for attempt, (worth, hold_s) in enumerate(attempts):
            quick = _quick_search(self.settings, sharing, attempt)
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
        behind = cells_under(site, drone.prediction.latlon[: drone.last_kept_row + 1])
        cells = np.r_[behind[~np.isin(behind, sortie.cells)], sortie.cells]
        risk = site.targets.risk[cells]
        intent = replace(
            mission.intent or drone.intent,
            cells=np.c_[site.frame.to_latlon(site.targets.xy[cells]).round(7), risk],
            start_s=drone.intent.start_s,
        )
        mission = replace(mission, intent=intent)
        verdict = sortie.verdict
        if mission.items is not sortie.mission.items:
            verdict = check_mission(mission, site.terrain, site.zones, budget_m=budget_m)
            verdict.require_safe()
        whole = replace(
            sortie, mission=mission, cells=cells, risk=float(risk.sum()), verdict=verdict,
            start_s=intent.start_s,
        )  # fmt: skip
        return replace(patrol, sorties=(whole,))

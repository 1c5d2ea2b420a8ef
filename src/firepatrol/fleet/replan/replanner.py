"""Collects what calls for a replan in one patrol, and says when it is time to act."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from firepatrol.config.settings import Settings
from firepatrol.core.arrays import Floats
from firepatrol.core.errors import Cancelled, FirepatrolError, InputError
from firepatrol.core.progress import CancelCheck, never
from firepatrol.fleet.history import priorities
from firepatrol.fleet.replan.battery import BatteryEstimator
from firepatrol.fleet.replan.dispatch import NO_DRONE
from firepatrol.fleet.replan.drone import Drone
from firepatrol.fleet.replan.rerouting import Rerouting, Situation, keep_out_of
from firepatrol.fleet.replan.result import Change, ReplanResult
from firepatrol.fleet.replan.stand_off import can_keep_farther, nearest_m
from firepatrol.fleet.timeline import on_ellipsoid
from firepatrol.geo.frame import Position
from firepatrol.mission.items import Mission
from firepatrol.site.site import Site

SAME_FIRE_M = 12.5  # the same for every camera: two fires in one picture are still two
BUILDING_S = 2.0  # what a drone's replan takes beyond the search, with the upload


class BadHotspot(InputError):
    """A detection that is not on the globe."""

    code = "BAD_HOTSPOT"


class Replanner:
    """Any thread may bring a trigger, also while `replan` runs in another."""

    def __init__(
        self, site: Site, settings: Settings, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._site, self._settings, self._clock = site, settings, clock
        self._lock = threading.Lock()
        self._first_trigger: float | None = None
        self._last_trigger = -math.inf
        self._new_map = self._recalled = False
        self._hotspots: list[Position] = []
        self._waiting = self._answered = self._fire_points = np.zeros((0, 3))  # on the ellipsoid
        self._sent: dict[int, list[tuple[Position, int]]] = {}  # each with the item that passes it
        self._batteries: dict[int, BatteryEstimator] = defaultdict(BatteryEstimator)
        self._landed: list[Mission] = []
        self._fires: list[Position] = []
        self._cleared: dict[int, Mission] = {}  # each drone's mission that was held against them
        self._in_failsafe: set[int] = set()
        self._missed_map: set[int] = set()
        self._prizes: tuple[Site, Floats] | None = None

    @property
    def ahead_s(self) -> float:
        """How long the drones fly on before a new mission can reach them."""
        with self._lock:
            flying = len(self._batteries)
            turning = flying if self._new_map else min(len(self._hotspots), flying)
        return self._settings.replan.search_s + BUILDING_S * max(turning, 1)

    def hotspot(self, place: Position) -> bool:
        """False for a repeat of one that waits, or that a drone has been sent to."""
        if not (abs(place.lat) <= 90 and abs(place.lon) <= 180):
            raise BadHotspot(
                f"The hotspot {place.lat:g},{place.lon:g} is not on the globe. "
                "Give WGS 84 degrees, latitude first."
            )
        point = on_ellipsoid(place)
        with self._lock:
            known = np.vstack([self._waiting, self._answered])
            if (np.linalg.norm(known - point, axis=1) < SAME_FIRE_M).any():
                return False
            self._hotspots.append(place)
            self._waiting = np.vstack([self._waiting, point])
            self._trigger()
        self.avoid(place)
        return True

    def avoid(self, place: Position) -> None:
        """Every later route keeps its stand-off distance from this fire."""
        point = on_ellipsoid(place)
        with self._lock:
            if not (np.linalg.norm(self._fire_points - point, axis=1) < SAME_FIRE_M).any():
                self._fires.append(place)
                self._fire_points = np.vstack([self._fire_points, point])
                self._cleared.clear()

    def has_fires_to_avoid(self, drone: Drone) -> bool:
        with self._lock:
            return bool(keep_out_of(drone, self._fires, self._settings))

    def new_site(self, site: Site) -> None:
        with self._lock:
            self._site, self._new_map = site, True
            self._trigger()

    def recall(self) -> None:
        """From now on, every replan sends the drones home as soon as their separation allows."""
        with self._lock:
            self._recalled = True
            self._trigger()

    def observe(self, drone: Drone) -> None:
        """Takes a status from the air: will the battery last, and is the route clear of fires?"""
        with self._lock:
            if drone.in_failsafe:
                if drone.number not in self._in_failsafe:
                    self._in_failsafe.add(drone.number)
                    self._trigger()
                return
            self._in_failsafe.discard(drone.number)
            short = self._batteries[drone.number].read(drone)
            if drone.can_turn and (short or self._leads_to_a_fire(drone)):
                self._trigger()

    def link_back(self, number: int) -> None:
        """Whatever was learnt while that drone could not be turned is held against its route."""
        with self._lock:
            self._cleared.pop(number, None)
            if number in self._missed_map:
                self._missed_map.discard(number)
                self._new_map = True
                self._trigger()

    def swapped(self, change: Change) -> None:
        """The drone now flies the change's mission."""
        with self._lock:
            self._sent[change.drone] = list(zip(change.hotspots, change.passing_items, strict=True))
            self._answered = np.vstack([self._answered, *map(on_ellipsoid, change.hotspots)])

    def missed(self, change: Change) -> None:
        """The link dropped before the change got there. Report its hotspots again later."""
        with self._lock:
            if not change.hotspots:
                self._missed_map.add(change.drone)

    def landed(self, number: int, mission: Mission) -> None:
        with self._lock:
            self._landed.append(mission)
            self._batteries.pop(number, None)
            self._sent.pop(number, None)

    def due(self) -> bool:
        """True once there is a trigger and its burst is over."""
        options, now = self._settings.replan, self._clock()
        with self._lock:
            if self._first_trigger is None or not (options.enabled or self._recalled):
                return False
            quiet = self._recalled or now - self._last_trigger >= options.quiet_s
            return quiet or now - self._first_trigger >= options.longest_wait_s

    def replan(
        self,
        drones: Sequence[Drone],
        waiting: Sequence[Mission] = (),
        cancelled: CancelCheck = never,
    ) -> ReplanResult:
        """Answers every trigger so far. `waiting` are the patrol's missions not yet launched."""
        site, now = self._take_situation(drones, waiting)
        if not any(drone.can_turn for drone in drones):
            return ReplanResult(now.since, unreached=tuple((at, NO_DRONE) for at in now.hotspots))
        try:
            return Rerouting(site, self._prizes_of(site), self._settings, now, cancelled).run()
        except Cancelled:
            raise
        except FirepatrolError as error:
            unreached = tuple((place, "the replan failed") for place in now.hotspots)
            failures = tuple((drone.number, str(error)) for drone in drones if drone.can_turn)
            return ReplanResult(now.since, (), unreached, failures)

    def _prizes_of(self, site: Site) -> Floats:
        """A long history is slow to judge, so that is done once for each map."""
        if (history := self._settings.fleet.history) is None or self._recalled:
            return site.targets.risk
        if self._prizes is None or self._prizes[0] is not site:
            self._prizes = site, priorities(history, site)
        return self._prizes[1]

    def _leads_to_a_fire(self, drone: Drone) -> bool:
        """Asked once of each mission, as soon as the drone can turn outside every stand-off."""
        if not self._fires or self._cleared.get(drone.number) is drone.mission:
            return False
        keep_out = keep_out_of(drone, self._fires, self._settings)
        turn = drone.prediction.latlon[[drone.last_kept_row]]
        if any(nearest_m(turn, [circle.centre])[0] < circle.radius_m for circle in keep_out):
            return False
        self._cleared[drone.number] = drone.mission
        return can_keep_farther(drone, keep_out)

    def _trigger(self) -> None:
        self._last_trigger = self._clock()
        if self._first_trigger is None:
            self._first_trigger = self._last_trigger

    def _take_situation(
        self, drones: Sequence[Drone], waiting: Sequence[Mission]
    ) -> tuple[Site, Situation]:
        with self._lock:
            now = Situation(
                since=self._clock() if self._first_trigger is None else self._first_trigger,
                drones={drone.number: drone for drone in drones},
                batteries={d.number: self._batteries[d.number].take_forecast(d) for d in drones},
                pending={drone.number: self._pending_for(drone) for drone in drones},
                hotspots=tuple(self._hotspots),
                new_map=self._new_map,
                recalled=self._recalled,
                waiting=waiting,
                landed=tuple(self._landed),
                fires=tuple(self._fires),
            )
            if self._new_map:
                self._missed_map = {drone.number for drone in drones if drone.unheard_s}
            self._waiting = self._waiting[:0]
            self._first_trigger, self._new_map, self._hotspots = None, False, []
            return self._site, now

    def _pending_for(self, drone: Drone) -> tuple[Position, ...]:
        sent = self._sent.get(drone.number, [])
        return (
            ()
            if self._recalled
            else tuple(place for place, item in sent if item >= drone.first_free)
        )

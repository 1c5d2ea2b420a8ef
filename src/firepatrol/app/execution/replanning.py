"""Carries hotspots, new maps and battery readings to the replanner, and its missions back."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from firepatrol.app.execution.inputs import PlannerInputs, RiskMapInput, place_text
from firepatrol.app.execution.ports import Announce, Clock, EventKind
from firepatrol.app.execution.sortie_flight import SILENT, SortieFlight
from firepatrol.app.execution.stand_off_watch import StandOffWatch
from firepatrol.config.settings import Settings
from firepatrol.core.errors import Cancelled, FirepatrolError
from firepatrol.core.output import write_atomic
from firepatrol.core.progress import CancelCheck, never
from firepatrol.fleet.replan import Change, Drone, Replanner
from firepatrol.fleet.replan.dispatch import NO_DRONE, TOO_FAR
from firepatrol.flight import FlightState
from firepatrol.flight.errors import LinkDown
from firepatrol.formats.gis import snapshot
from firepatrol.formats.missions import mission_text
from firepatrol.geo.frame import Position
from firepatrol.planning.patrol import Patrol
from firepatrol.site.site import Site

_OBSERVED = (FlightState.FLYING, FlightState.FAILSAFE)
RETRIES = 2
RECALL_S = 1.0
MOST_NOTES = 20


class Replanning:
    def __init__(
        self,
        patrol: Patrol,
        settings: Settings,
        inputs: PlannerInputs,
        risk_map: RiskMapInput,
        site_of: Callable[[RiskMapInput], Site],
        announce: Announce,
        clock: Clock,
    ) -> None:
        self.site = self._planned_on = site = patrol.site
        self._routes = [sortie.verdict.prediction.latlon for sortie in patrol.sorties]
        self.missions: list[Path] = []  # one for each swap made
        self._replanner = Replanner(site, settings, clock.monotonic)
        self._options = settings.replan
        self._inputs, self._map, self._site_of = inputs, risk_map, site_of
        self._announce, self._now = announce, clock.monotonic
        self._open: dict[Position, float] = {}  # hotspots not yet answered, with when they came
        self._failures = self._attempts = 0
        self._ahead_s = self._replanner.ahead_s
        self._noted: set[Position] = set()
        self._recall_at, self._recalls_failed = 0.0, 0
        self._recalled: set[SortieFlight] = set()
        self._silent: set[SortieFlight] = set()
        self._held: dict[Position, float] = {}  # hotspots that wait for a link, or for a take-off
        self._told_held = False
        self._stand_off = StandOffWatch(settings.replan, announce)

    def tick(self, flights: Sequence[SortieFlight], cancelled: CancelCheck) -> None:
        if not self._options.enabled:
            return
        self._follow_links(flights)
        heard = [flight for flight in flights if flight.state in _OBSERVED]
        drones = [flight.as_drone() for flight in heard if flight.drone.state.in_air]
        if not any(drone.can_turn for drone in drones):
            if self._inputs.waiting or self._open or self._inputs.risk_map is not self._map:
                self._tell_held("The replan")
                self._stand_off.judge(self._silent, self._inputs.peek())
            return
        for place, since in self._inputs.take().items():
            if self._replanner.hotspot(place):
                self._open[place] = since
        for drone in drones:
            self._replanner.observe(drone)
        if (risk_map := self._inputs.risk_map) and risk_map is not self._map:
            self._take_map(risk_map)
        if self._replanner.due():
            self._replan(flights, cancelled)

    def bring_home(self, flights: Sequence[SortieFlight]) -> None:
        """A lone drone finds its own way. Other drones or fires call for a planned one."""
        self._follow_links(flights)
        flying = [flight for flight in flights if flight.flying]
        if self._now() < self._recall_at or not all(flight.state for flight in flying):
            return
        self._recall_at = self._now() + RECALL_S
        if self._silent - self._recalled:
            self._tell_held("The way home")
        heard = set(flying) - self._silent
        for place in self._inputs.peek():
            self._replanner.avoid(place)
        alone = len(flying) == 1
        if alone and (
            self._recalls_failed > RETRIES
            or not self._replanner.has_fires_to_avoid(flying[0].as_drone())
        ):
            flying[0].drone.cancel()  # its own link waits for the silence to end
        elif heard - self._recalled:
            self._replanner.recall()
            if self._replan(flights, never):
                self._recalled |= {flight for flight in heard if flight.state not in SILENT}
            else:
                self._recalls_failed += alone
            self._stand_off.judge(flying, self._inputs.peek())

    def started(self, flight: SortieFlight) -> None:
        """A new mission will take about as long to upload as the first one did."""
        self._ahead_s = max(self._ahead_s, self._replanner.ahead_s + flight.upload_s)
        self._release_held()

    def landed(self, flight: SortieFlight) -> None:
        self._replanner.landed(flight.drone.number, flight.sortie.mission)

    def _follow_links(self, flights: Sequence[SortieFlight]) -> None:
        before, self._silent = self._silent, {one for one in flights if one.state in SILENT}
        for flight in before - self._silent:
            self._replanner.link_back(flight.drone.number)
            self._release_held()

    def _release_held(self) -> None:
        self._inputs.add_back(self._held)
        self._held, self._told_held = {}, False

    def _tell_held(self, what: str) -> None:
        if self._silent and not self._told_held:
            self._told_held = True
            names = " and ".join(sorted(flight.drone.name.lower() for flight in self._silent))
            self._announce(EventKind.REPLAN_HELD, f"{what} waits until {names} is heard again.")

    def close(self) -> None:
        """Hotspots that no drone has answered wait for the next patrol."""
        self._inputs.add_back(self._open | self._held)

    def _take_map(self, risk_map: RiskMapInput) -> None:
        self._map = risk_map
        try:
            self.site = self._site_of(risk_map)
        except FirepatrolError as error:
            self._announce(EventKind.REPLAN_FAILED, f"The new risk map was not used. {error}")
        else:
            self._replanner.new_site(self.site)

    def _replan(self, flights: Sequence[SortieFlight], cancelled: CancelCheck) -> bool:
        """True if no drone was left on a mission that it should have given up."""
        began = self._now()
        flying = {flight.drone.number: flight for flight in flights if flight.flying}
        drones = [self._drone(flight) for flight in flying.values()]
        self._silent |= {flight for flight in flights if flight.state in SILENT}
        waiting = [flight.sortie.mission for flight in flights if flight.waiting]
        try:
            result = self._replanner.replan(drones, waiting, cancelled)
        except Cancelled:
            return False
        asked, self._open = self._open, {}
        since = min([result.since, *asked.values()])
        failed = []
        for change in result.changes:
            try:
                if not cancelled() and not self._swap(flying[change.drone], change, since):
                    failed.append(change)
            except LinkDown:  # no fault: it is all planned anew once the drone is heard
                self._silent.add(flying[change.drone])
                self._held |= {at: asked[at] for at in change.hotspots if at in asked}
                self._replanner.missed(change)
                self._tell_held("The replan")
        for number, text in result.failures:
            flying[number].drone.note(f"Replan failed: {text}")
            self._announce(EventKind.REPLAN_FAILED, f"The old mission goes on. {text}", number)
        self._give_up_or_hold(result.unreached, asked, flights)
        self._failures = self._failures + 1 if failed else 0
        # The usual cause of a failure is a drone that reached the turn before its new mission did.
        took_s = self._now() - began
        self._ahead_s = max(self._replanner.ahead_s, took_s * (2 if failed else 1.25))
        self._try_again(failed, asked)
        self._stand_off.judge(flying.values(), [*asked])
        return not failed and not result.failures

    def _give_up_or_hold(
        self,
        unreached: Sequence[tuple[Position, str]],
        asked: dict[Position, float],
        flights: Sequence[SortieFlight],
    ) -> None:
        flying = next(flight for flight in flights if flight.flying)
        for index, (place, why) in enumerate(unreached):
            name, may_wait = (
                f"The hotspot at {place_text(place)}",
                place in asked and not self._recall_at,
            )
            if may_wait and self._silent:
                self._held[place] = asked[place]
                self._tell_held(name)
                continue
            if index < MOST_NOTES:
                self._note(flying, place)
            text = f"{name} is not visited: {why}"
            later = why == TOO_FAR and any(flight.waiting for flight in flights)
            if may_wait and (later or why == NO_DRONE):
                self._held[place], text = asked[place], f"{text}. It waits for the next take-off"
            self._announce(EventKind.HOTSPOT_OUT_OF_REACH, text)

    def _try_again(self, failed: Sequence[Change], asked: dict[Position, float]) -> None:
        missed = {at: asked[at] for change in failed for at in change.hotspots if at in asked}
        if self._failures > RETRIES:
            self._failures = 0
            for place in missed:
                text = f"The hotspot at {place_text(place)} is not visited: no upload succeeded"
                self._announce(EventKind.HOTSPOT_OUT_OF_REACH, text)
        elif missed:
            self._open = {at: since for at, since in missed.items() if self._replanner.hotspot(at)}
        elif failed:
            self._replanner.new_site(self.site)

    def _drone(self, flight: SortieFlight) -> Drone:
        """One that cannot be turned keeps all its items. The others must still keep clear of it."""
        if flight.state not in SILENT:
            with suppress(FirepatrolError):
                return flight.as_drone(flight.drone.kept(self._ahead_s), self._ahead_s)
        return flight.as_drone(len(flight.sortie.mission.items))

    def _note(self, flight: SortieFlight, place: Position) -> None:
        """Into the flight's log, from which the replay tells whether it was seen."""
        if place not in self._noted:
            self._noted.add(place)
            flight.drone.note(f"Hotspot {place_text(place)}")

    def _store_ground_under(self, change: Change, folder: Path) -> None:
        """The vehicle checks by the stored site, which has a very fine DEM only along routes."""
        if self._planned_on.terrain.fine:
            self._routes.append(change.sortie.verdict.prediction.latlon)
            snapshot.save_site(self._planned_on, folder / snapshot.FILE_NAME, self._routes)

    def _swap(self, flight: SortieFlight, change: Change, since: float) -> bool:
        self._attempts += 1
        file = flight.file.with_name(f"replan-{self._attempts:02d}.plan")
        for place in change.hotspots:
            self._note(flight, place)
        try:
            self._store_ground_under(change, file.parent)
            write_atomic(file, mission_text(change.sortie.mission, ".plan"))
            flight.drone.swap(file, change.reason)
        except FirepatrolError as error:
            file.unlink(missing_ok=True)
            if error.code == LinkDown.code:
                raise LinkDown(str(error)) from None
            self._announce(EventKind.REPLAN_FAILED, f"Replan failed. {error}", change.drone)
            return False
        seconds = self._now() - since
        self._replanner.swapped(change)
        flight.sortie = change.sortie
        self.missions.append(file)
        verdict = change.sortie.verdict
        text = (
            f"{flight.drone.name} has a new, verified mission after {seconds:.1f} s: "
            f"{change.reason}. Safe return altitude: {verdict.safe_return_amsl_m:.0f} m."
        )
        self._announce(EventKind.REPLANNED, text, change.drone, seconds)
        return True

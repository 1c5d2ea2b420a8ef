"""Carries hotspots, new maps and battery readings to the replanner, and its missions back."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from firepatrol.app.execution.inputs import PlannerInputs, RiskMapInput, place_text
from firepatrol.app.execution.ports import Announce, Clock, EventKind
from firepatrol.app.execution.sortie_flight import SortieFlight
from firepatrol.config.settings import Settings
from firepatrol.core.errors import Cancelled, FirepatrolError
from firepatrol.core.output import write_atomic
from firepatrol.core.progress import CancelCheck, never
from firepatrol.fleet.replan import Change, Drone, Replanner
from firepatrol.flight import FlightState
from firepatrol.formats.missions import mission_text
from firepatrol.geo.frame import Position
from firepatrol.site.site import Site

RETRIES = 2
RECALL_S = 1.0
MOST_NOTES = 20


class Replanning:
    def __init__(
        self,
        site: Site,
        settings: Settings,
        inputs: PlannerInputs,
        planned_on: RiskMapInput,
        site_of: Callable[[RiskMapInput], Site],
        announce: Announce,
        clock: Clock,
    ) -> None:
        self.site = site
        self.missions: list[Path] = []  # one for each swap made
        self._replanner = Replanner(site, settings, clock.monotonic)
        self._enabled = settings.replan.enabled
        self._inputs, self._map, self._site_of = inputs, planned_on, site_of
        self._announce, self._now = announce, clock.monotonic
        self._open: dict[Position, float] = {}  # hotspots not yet answered, with when they came
        self._failures = self._attempts = 0
        self._ahead_s = self._replanner.ahead_s
        self._noted: set[Position] = set()
        self._recall_at, self._recalled = 0.0, False

    def tick(self, flights: Sequence[SortieFlight], cancelled: CancelCheck) -> None:
        steerable = [flight for flight in flights if flight.state == FlightState.FLYING]
        drones = [flight.as_drone() for flight in steerable if flight.drone.state.in_air]
        if not self._enabled or not any(drone.can_turn for drone in drones):
            return
        for drone in drones:
            self._replanner.observe(drone)
        for place, since in self._inputs.take().items():
            if self._replanner.hotspot(place):
                self._open[place] = since
        if (risk_map := self._inputs.risk_map) and risk_map is not self._map:
            self._take_map(risk_map)
        if self._replanner.due():
            self._replan(flights, cancelled)

    def bring_home(self, flights: Sequence[SortieFlight]) -> None:
        """A lone drone finds its own way. Several need ways that keep them apart."""
        flying = [flight for flight in flights if flight.flying]
        if self._now() < self._recall_at or not all(flight.state for flight in flying):
            return
        self._recall_at = self._now() + RECALL_S
        if len(flying) == 1:
            flying[0].drone.cancel()
        elif flying and not self._recalled:
            self._replanner.recall()
            self._recalled = self._replan(flights, never)

    def landed(self, flight: SortieFlight) -> None:
        try:
            track = flight.drone.so_far().track
        except FirepatrolError:
            track = np.zeros((0, 2))  # its cells count as unwatched
        self._replanner.landed(flight.drone.number, track)

    def close(self) -> None:
        """Hotspots that no drone has answered wait for the next patrol."""
        self._inputs.add(self._open)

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
        waiting = [flight.mission for flight in flights if flight.waiting]
        try:
            result = self._replanner.replan(drones, waiting, cancelled)
        except Cancelled:
            return False
        asked, self._open = self._open, {}
        since = min([result.since, *asked.values()])
        failed = [
            change
            for change in result.changes
            if not cancelled() and not self._swap(flying[change.drone], change, since)
        ]
        for number, text in result.failures:
            flying[number].drone.note(f"Replan failed: {text}")
            self._announce(EventKind.REPLAN_FAILED, f"The old mission goes on. {text}", number)
        for index, (place, why) in enumerate(result.unreached):
            if index < MOST_NOTES:
                self._note(next(iter(flying.values())), place)
            text = f"The hotspot at {place_text(place)} is not visited: {why}"
            self._announce(EventKind.HOTSPOT_OUT_OF_REACH, text)
        self._failures = self._failures + 1 if failed else 0
        # The usual cause of a failure is a drone that reached the turn before its new mission did.
        took_s = self._now() - began
        self._ahead_s = max(self._replanner.ahead_s, took_s * (2 if failed else 1.25))
        self._try_again(failed, asked)
        return not failed and not result.failures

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
        try:
            kept, track = flight.drone.so_far(self._ahead_s)
        except FirepatrolError:  # it cannot be turned, but the others must still keep clear of it
            return flight.as_drone(len(flight.mission.items))
        return flight.as_drone(kept, track)

    def _note(self, flight: SortieFlight, place: Position) -> None:
        """Into the flight's log, from which the replay tells whether it was overflown."""
        if place not in self._noted:
            self._noted.add(place)
            flight.drone.note(f"Hotspot {place_text(place)}")

    def _swap(self, flight: SortieFlight, change: Change, since: float) -> bool:
        self._attempts += 1
        file = flight.file.with_name(f"replan-{self._attempts:02d}.plan")
        for place in change.hotspots:
            self._note(flight, place)
        try:
            write_atomic(file, mission_text(change.sortie.mission, ".plan"))
            flight.drone.swap(file, change.reason)
        except FirepatrolError as error:
            file.unlink(missing_ok=True)
            self._announce(EventKind.REPLAN_FAILED, f"Replan failed. {error}", change.drone)
            return False
        seconds = self._now() - since
        self._replanner.swapped(change)
        flight.mission = change.sortie.mission
        self.missions.append(file)
        verdict = change.sortie.verdict
        text = (
            f"{flight.drone.name} has a new, verified mission after {seconds:.1f} s: "
            f"{change.reason}. Safe return altitude: {verdict.safe_return_amsl_m:.0f} m."
        )
        self._announce(EventKind.REPLANNED, text, change.drone, seconds)
        return True

"""One patrol, from the request to the flight's report. It runs in a thread of its own."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from firepatrol import msg
from firepatrol.app.patrol import departures_of, plan_patrol, site_for, write_patrol
from firepatrol.config.settings import Settings
from firepatrol.core.errors import Cancelled, FirepatrolError
from firepatrol.core.output import require_folder
from firepatrol.fleet import history
from firepatrol.formats.gis.risk_map import NoRiskMap
from firepatrol.formats.missions import read_mission
from firepatrol.planning.patrol import Departure, Patrol
from firepatrol.planning.summary import file_stem
from firepatrol.report import write_replay
from firepatrol.ros import convert
from firepatrol.ros.drone import DroneClient
from firepatrol.ros.errors import FlightFailed
from firepatrol.ros.flights import SortieFlight
from firepatrol.ros.news import News
from firepatrol.ros.replanning import Replanning
from firepatrol.ros.running import named
from firepatrol.ros.takeoffs import Takeoffs
from firepatrol.site.site import Site
from firepatrol.srv import FlyMission

TICK_S = 0.05


class Conductor:
    """Its public fields fill in as the patrol goes on."""

    def __init__(
        self,
        number: int,
        settings: Settings,
        drones: Sequence[DroneClient],
        news: News,
        announce: Callable[..., None],
    ) -> None:
        self.number = number
        self.started, self.over = threading.Event(), threading.Event()
        self.stage, self.done = "Waiting for the map and the vehicles", 0.0
        self.error: FirepatrolError | None = None
        self.message = self.plan_report = self.flight_report = ""
        self.warnings: list[str] = []
        self.measures = msg.Measures()
        self.missions: list[msg.Mission] = []
        self.flights: list[SortieFlight] = []
        self.risk_watched, self.replans = 0.0, 0
        self.takeoffs: Takeoffs | None = None
        self._settings, self._drones, self._news, self._announce = settings, drones, news, announce
        self._cancel = threading.Event()

    @property
    def cancelled(self) -> bool:
        return self._cancel.is_set()

    def cancel(self) -> None:
        self._cancel.set()
        if not self.started.is_set():  # to cut an upload short
            for drone in {flight.drone for flight in self.flights}:
                drone.cancel()

    def run(self, plan_only: bool, patient_until: float) -> None:
        try:
            risk_map, departures = self._inputs(plan_only, patient_until)
            patrol = self._plan(risk_map, departures)
            if not plan_only and self._upload():
                self._fly(patrol, risk_map, departures)
        except Exception as error:
            self.error = named(error)
        finally:
            self.over.set()
            self.started.set()

    def _progress(self, stage: str, done: float) -> None:
        self.stage, self.done = stage, float(done)

    def _stop_if_cancelled(self) -> None:
        if self.cancelled:
            raise Cancelled("The patrol was cancelled before any take-off.")

    def _inputs(self, plan_only: bool, patient_until: float) -> tuple[msg.RiskMap, list[Departure]]:
        while True:
            self._stop_if_cancelled()
            try:
                if (risk_map := self._news.risk_map) is None:
                    raise NoRiskMap(
                        "Nothing has come on risk_map. Start the risk_map node with site.risk set, "
                        "or publish a map with transient local durability."
                    )
                homes = tuple(drone.home(self._settings.ros.stale_s) for drone in self._drones)
                for drone in () if plan_only else self._drones:
                    drone.require_ready()
                break
            except FirepatrolError:
                booted = self._news.risk_map and all(drone.was_ready for drone in self._drones)
                if booted or time.monotonic() > patient_until:
                    raise
                time.sleep(TICK_S)
        deadline = time.monotonic() + self._settings.ros.stale_s
        while any(drone.recharging for drone in self._drones) and time.monotonic() < deadline:
            time.sleep(TICK_S)
        fleet = self._settings.fleet.but(bases=homes, drones=len(homes))
        self._settings = self._settings.but(fleet=fleet)
        departures = list(departures_of(self._settings))
        departures[: len(homes)] = map(DroneClient.with_battery, self._drones, departures)
        return risk_map, departures

    def _site(self, risk_map: msg.RiskMap, departures: Sequence[Departure]) -> Site:
        site = site_for(self._settings, convert.raster_of(risk_map), departures)
        return replace(site, warnings=(*risk_map.warnings, *site.warnings))

    def _plan(self, risk_map: msg.RiskMap, departures: Sequence[Departure]) -> Patrol:
        folder = self._new_folder()
        self._progress("Reading the site", 0)
        patrol = plan_patrol(
            self._settings,
            site=self._site(risk_map, departures),
            departures=departures,
            progress=self._progress,
            cancelled=self._cancel.is_set,
        )
        self._stop_if_cancelled()
        self._progress("Writing the plan", 0)
        write_patrol(patrol, folder)
        self.plan_report = str(folder / "report.html")
        self.measures = measures = convert.measures_message(patrol)
        self.warnings += patrol.warnings
        flights = []
        for number, sortie in enumerate(patrol.sorties, 1):
            file = folder / f"{file_stem(number)}.plan"
            flights.append(SortieFlight(sortie, file, self._drones[sortie.drone - 1]))
            self.missions.append(convert.sortie_message(sortie, str(file)))
            self.warnings += (f"{file.stem}: {one.text}" for one in sortie.verdict.warnings)
        self.flights = flights
        self.message = (
            f"Planned {len(flights)} sortie{'s' * (len(flights) > 1)} over {measures.cells} cells: "
            f"{measures.length_m / 1000:.1f} km, risk {measures.risk_collected:,.0f} of "
            f"{measures.risk_total:,.0f}."
        )
        return patrol

    def _new_folder(self) -> Path:
        folder = self._settings.ros.folder
        if self._settings.ros.dated_folders:
            stamp = time.strftime("%Y%m%d-%H%M%S")
            names = (stamp + f"-{number}" * (number > 1) for number in count(1))
            folder = next(folder / name for name in names if not (folder / name).exists())
        require_folder(folder)
        return folder

    def _upload(self) -> bool:
        """Every drone holds its first mission before any takes off. True if they may be armed."""
        firsts = {flight.drone: flight for flight in reversed(self.flights)}
        for index, flight in enumerate(reversed(firsts.values())):
            self._stop_if_cancelled()
            self._progress("Uploading", index / len(firsts))
            self._send(flight)
        if self._settings.link.arm or all(drone.status.simulator for drone in firsts):
            return True
        self.message += (
            " Uploaded and verified, but not started: arm from a ground station, or start the "
            "nodes with link.arm true."
        )
        return False

    def _fly(self, patrol: Patrol, risk_map: msg.RiskMap, departures: Sequence[Departure]) -> None:
        self._stop_if_cancelled()
        self.takeoffs = takeoffs = Takeoffs(self.flights, self._settings.fleet, self._announce)
        replanning = Replanning(
            patrol.site,
            self._settings,
            self._news,
            risk_map,
            lambda newer: self._site(newer, departures),
            self._announce,
        )
        while not all(flight.over for flight in self.flights):
            for flight in self.flights:
                if flight.flying:
                    flight.update()
                    if flight.over and not flight.fault and any(not f.over for f in self.flights):
                        replanning.landed(flight)
                        takeoffs.landed(flight)
            # A drone whose flight failed may be anywhere, so no other takes off.
            if self.cancelled or any(flight.fault for flight in self.flights):
                for flight in self.flights:
                    flight.over |= flight.waiting
            elif due := takeoffs.due():
                self._advance(due)
            try:
                if self.cancelled:
                    replanning.bring_home(self.flights)
                else:
                    replanning.tick(self.flights, self._cancel.is_set)
            except Exception as error:  # the drones still need watching, and their logs a report
                self._announce(msg.PatrolEvent.REPLAN_FAILED, f"Replan failed. {named(error)}")
                time.sleep(1)
            self._show_flights()
            time.sleep(TICK_S)
        replanning.close()
        self.replans = len(replanning.missions)
        self._conclude(replanning.site, replanning.missions)

    def _advance(self, flight: SortieFlight) -> None:
        try:
            if flight.uploaded:
                self._start(flight)
            else:
                self._send(flight)
        except FirepatrolError as error:
            if not self.started.is_set():
                raise
            flight.over, flight.fault = True, "" if self.cancelled else str(error)

    def _send(self, flight: SortieFlight) -> None:
        reply = flight.drone.order(FlyMission.Request.UPLOAD, flight.file)
        flight.uploaded, known = True, "\n".join(self.warnings)
        self.warnings += [text for text in reply.warnings if text not in known]

    def _start(self, flight: SortieFlight) -> None:
        log = str(flight.file.with_suffix(".tlog"))
        reply = flight.drone.order(FlyMission.Request.START, flight.file, log=log)
        flight.flight, flight.log = reply.flight, Path(reply.log)
        if not self.started.is_set():
            self.message += " Uploaded, verified and started."
            self.started.set()

    def _show_flights(self) -> None:
        weights = [flight.sortie.verdict.prediction.duration_s for flight in self.flights]
        done = sum(w * flight.done for w, flight in zip(weights, self.flights, strict=True))
        idle = any(f.waiting for f in self.flights) and not any(f.flying for f in self.flights)
        stage = "Waiting for the next take-off" if idle else "Flying"
        self._progress("Flying home" if self.cancelled else stage, done / sum(weights))

    def _conclude(self, site: Site, swapped: Sequence[Path]) -> None:
        """Reports what was flown, whatever became of the patrol; then raises if it failed."""
        faults = [f"{f.drone.name}, {f.file.stem}: {f.fault}" for f in self.flights if f.fault]
        if self._news.waiting:
            self.warnings.append(f"{self._news.waiting} hotspot(s) wait for the next patrol.")
        if flown := [flight for flight in self.flights if flight.log]:
            try:
                faults += self._report(flown, site, swapped)
            except FirepatrolError as error:
                faults.append(str(error))
        if faults:
            raise FlightFailed(" ".join(faults))
        if self.cancelled:
            raise Cancelled("The patrol was cancelled. Every drone is on the ground at its base.")

    def _report(
        self, flown: Sequence[SortieFlight], site: Site, swapped: Sequence[Path]
    ) -> list[str]:
        replay = write_replay(
            [flight.log for flight in flown if flight.log],
            flown[0].file.with_name("flight"),
            missions=[*(flight.sortie.mission for flight in flown), *map(read_mission, swapped)],
            site=site,
            simulated=flown[0].drone.status.simulator or None,
            progress=self._progress,
        )
        self.message, self.flight_report = replay.text, str(replay.page)
        self.risk_watched = float(replay.summary["risk_watched"] or 0)
        if self._settings.fleet.history:
            self.message += "\n" + history.record(self._settings.fleet.history, replay.reviews).text
        return [fault.text for review in replay.reviews for fault in review.faults]

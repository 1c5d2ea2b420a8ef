"""One patrol, from the request to the flight's report."""

import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from firepatrol.app.execution.errors import FlightFailed
from firepatrol.app.execution.inputs import PlannerInputs, RiskMapInput
from firepatrol.app.execution.ports import Announce, Clock, EventKind, VehicleClient
from firepatrol.app.execution.readiness import home_of, is_recharging, require_ready, with_battery
from firepatrol.app.execution.replanning import Replanning
from firepatrol.app.execution.seen import SeenGround
from firepatrol.app.execution.sortie_flight import SortieFlight
from firepatrol.app.execution.takeoffs import Takeoffs
from firepatrol.app.patrol import departures_of, plan_patrol, site_for, write_patrol
from firepatrol.config.settings import Settings
from firepatrol.core.errors import Cancelled, FirepatrolError, with_code
from firepatrol.core.output import require_folder
from firepatrol.core.progress import Progress, silent
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.fleet import history
from firepatrol.fleet.replan.stand_off import circles, stand_off_m
from firepatrol.formats.gis.risk_map import NoRiskMap
from firepatrol.formats.missions import read_mission
from firepatrol.planning.patrol import Departure, Patrol
from firepatrol.planning.seen import camera_paths
from firepatrol.planning.summary import file_stem
from firepatrol.report import write_replay
from firepatrol.site.site import Site

TICK_S = 0.05


class PatrolExecutor:
    """`run` takes as long as the patrol. Other threads may cancel it and read its public fields."""

    def __init__(
        self,
        number: int,
        settings: Settings,
        drones: Sequence[VehicleClient],
        inputs: PlannerInputs,
        announce: Announce,
        clock: Clock = time,
    ) -> None:
        self.number = number
        self.started, self.over = threading.Event(), threading.Event()
        self.stage, self.done = "Waiting for the map and the vehicles", 0.0
        self.error: FirepatrolError | None = None
        self.message = self.plan_report = self.flight_report = ""
        self.warnings: list[str] = []
        self.patrol: Patrol | None = None
        self.flights: list[SortieFlight] = []
        self.risk_watched, self.replans = 0.0, 0
        self.seen: SeenGround | None = None  # replaced whenever it changes
        self.takeoffs: Takeoffs | None = None
        self._unlogged: list[str] = []  # warnings that are in no log and not the site's
        self._settings, self._drones, self._inputs = settings, drones, inputs
        self._announce, self._clock, self._cancel = announce, clock, threading.Event()

    @property
    def cancelled(self) -> bool:
        return self._cancel.is_set()

    def cancel(self) -> None:
        self._cancel.set()
        if not self.started.is_set():  # to cut an upload short
            for drone in {flight.drone for flight in self.flights}:
                drone.cancel()

    def run(
        self, plan_only: bool = False, wait_until: float = 0.0, progress: Progress = silent
    ) -> None:
        """Until `wait_until` on the clock, it waits for a map or a vehicle that is starting."""
        self._on_progress = progress
        try:
            risk_map, departures = self._await_inputs(plan_only, wait_until)
            patrol = self._plan(risk_map, departures)
            if not plan_only and self._upload():
                self._fly(patrol, risk_map, departures)
        except Exception as error:
            self.error = with_code(error)
        finally:
            self.over.set()
            self.started.set()

    def _progress(self, stage: str, done: float) -> None:
        self.stage, self.done = stage, float(done)
        self._on_progress(stage, done)

    def _stop_if_cancelled(self) -> None:
        if self.cancelled:
            raise Cancelled("The patrol was cancelled before any take-off.")

    def _await_inputs(
        self, plan_only: bool, wait_until: float
    ) -> tuple[RiskMapInput, list[Departure]]:
        while True:
            self._stop_if_cancelled()
            try:
                if (risk_map := self._inputs.risk_map) is None:
                    raise NoRiskMap(
                        "Nothing has come on risk_map. Start the risk_map node with site.risk set, "
                        "or publish a map with transient local durability."
                    )
                homes = tuple(home_of(drone, self._settings.ros.stale_s) for drone in self._drones)
                for drone in () if plan_only else self._drones:
                    require_ready(drone)
                break
            except FirepatrolError:
                booted = self._inputs.risk_map and all(drone.was_ready for drone in self._drones)
                if booted or self._clock.monotonic() > wait_until:
                    raise
                self._clock.sleep(TICK_S)
        deadline = self._clock.monotonic() + self._settings.ros.stale_s
        while any(map(is_recharging, self._drones)) and self._clock.monotonic() < deadline:
            self._clock.sleep(TICK_S)
        fleet = self._settings.fleet.but(bases=homes, drones=len(homes))
        self._settings = self._settings.but(fleet=fleet)
        departures = list(departures_of(self._settings))
        departures[: len(homes)] = map(with_battery, self._drones, departures)
        return risk_map, [self._clear_of_fires(departure) for departure in departures]

    def _clear_of_fires(self, departure: Departure) -> Departure:
        away_m = stand_off_m(self._settings.replan, departure.camera)
        around = circles(self._inputs.peek(), away_m, departure.base, departure.vehicle.range_m)
        return replace(departure, keep_out=around)

    def _site(self, risk_map: RiskMapInput, departures: Sequence[Departure]) -> Site:
        site = site_for(self._settings, risk_map.raster(), departures)
        return replace(site, warnings=(*risk_map.warnings, *site.warnings))

    def _plan(self, risk_map: RiskMapInput, departures: Sequence[Departure]) -> Patrol:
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
        self.warnings += patrol.warnings
        self._unlogged += (text for text in patrol.warnings if text not in patrol.site.warnings)
        flights = []
        for number, sortie in enumerate(patrol.sorties, 1):
            file = folder / f"{file_stem(number)}.plan"
            drone, stale_s = self._drones[sortie.drone - 1], self._settings.ros.stale_s
            flights.append(SortieFlight(sortie, file, drone, self._clock, stale_s))
            self.warnings += (f"{file.stem}: {one.text}" for one in sortie.verdict.warnings)
            of_fleet = (one for one in sortie.verdict.warnings if one.kind == "separation")
            self._unlogged += (f"{file.stem}: {one.text}" for one in of_fleet)
        self.patrol, self.flights = patrol, flights
        cells = sum(len(sortie.cells) for sortie in patrol.sorties)
        length_m = sum(sortie.verdict.prediction.length_m for sortie in patrol.sorties)
        self.message = (
            f"Planned {len(flights)} sortie{'s' * (len(flights) > 1)} over {cells} cells: "
            f"{length_m / 1000:.1f} km, risk {patrol.risk_collected:,.0f} of "
            f"{patrol.risk_total:,.0f}."
        )
        if patrol.seen_share is not None:
            self.message += f" The camera will see {patrol.seen_share:.1%} of the risky ground."
            self.seen = SeenGround(patrol.seen, patrol.seen_share, flown=False)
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
        if self._settings.link.arm or all(drone.state.simulator for drone in firsts):
            return True
        self.message += (
            " Uploaded and verified, but not started: arm from a ground station, or start the "
            "nodes with link.arm true."
        )
        return False

    def _fly(self, patrol: Patrol, risk_map: RiskMapInput, departures: Sequence[Departure]) -> None:
        self._stop_if_cancelled()
        self.takeoffs = takeoffs = Takeoffs(self.flights, self._settings.fleet, self._announce)
        replanning = Replanning(
            patrol,
            self._settings,
            self._inputs,
            risk_map,
            lambda newer: self._site(newer, departures),
            self._announce,
            self._clock,
        )
        while not all(flight.over for flight in self.flights):
            for flight in self.flights:
                if flight.flying:
                    flight.follow(self._announce)
                    if flight.over and not flight.fault and any(not f.over for f in self.flights):
                        replanning.landed(flight)
                        takeoffs.landed(flight)
            # A drone whose flight failed may be anywhere, so no other takes off.
            if self.cancelled or any(flight.fault for flight in self.flights):
                for flight in self.flights:
                    flight.over |= flight.waiting
            elif due := takeoffs.due():
                self._advance(due)
                if due.flying:
                    replanning.started(due)
            try:
                if self.cancelled:
                    replanning.bring_home(self.flights)
                else:
                    replanning.tick(self.flights, self._cancel.is_set)
                if self.replans != len(replanning.missions) and self.seen:
                    sorties = (flight.sortie for flight in self.flights)
                    self.seen = SeenGround.of(replanning.site, camera_paths(sorties), flown=False)
            except Exception as error:  # the drones still need watching, and their logs a report
                self._announce(EventKind.REPLAN_FAILED, f"Replan failed. {with_code(error)}")
                self._clock.sleep(1)
            self.replans = len(replanning.missions)
            self._show_flights()
            self._clock.sleep(TICK_S)
        replanning.close()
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
        began = self._clock.monotonic()
        warnings = flight.drone.upload(flight.file)
        flight.upload_s = self._clock.monotonic() - began
        flight.uploaded, known = True, "\n".join(self.warnings)
        self.warnings += [text for text in warnings if text not in known]
        if briefing := flight.drone.briefing:
            drone = flight.drone
            self._announce(EventKind.FAILSAFES, f"{drone.name}: {briefing}", drone.number)

    def _start(self, flight: SortieFlight) -> None:
        flight.number, flight.log, _ = flight.drone.start(
            flight.file, flight.file.with_suffix(".tlog")
        )
        if not self.started.is_set():
            self.message += " Uploaded, verified and started."
            self.started.set()

    def _show_flights(self) -> None:
        weights = [flight.planned.verdict.prediction.duration_s for flight in self.flights]
        done = sum(w * flight.done for w, flight in zip(weights, self.flights, strict=True))
        idle = any(f.waiting for f in self.flights) and not any(f.flying for f in self.flights)
        stage = "Waiting for the next take-off" if idle else "Flying"
        self._progress("Flying home" if self.cancelled else stage, done / sum(weights))

    def _conclude(self, site: Site, swapped: Sequence[Path]) -> None:
        """Reports what was flown, whatever became of the patrol; then raises if it failed."""
        faults = [f"{f.drone.name}, {f.file.stem}: {f.fault}" for f in self.flights if f.fault]
        if self._inputs.waiting:
            self.warnings.append(f"{self._inputs.waiting} hotspot(s) wait for the next patrol.")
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
            missions=[*(flight.planned.mission for flight in flown), *map(read_mission, swapped)],
            site=site,
            simulated=flown[0].drone.state.simulator or None,
            warnings=self._unlogged,
            progress=self._progress,
        )
        self.message, self.flight_report = replay.text, str(replay.page)
        self.risk_watched = float(replay.summary["risk_watched"] or 0)
        if self.seen:
            paths = [CameraPath.of_track(one.track, one.camera) for one in replay.reviews]
            self.seen = SeenGround.of(site, paths, flown=True)
        if self._settings.fleet.history:
            self.message += "\n" + history.record(self._settings.fleet.history, replay.reviews).text
        return [fault.text for review in replay.reviews for fault in review.faults]

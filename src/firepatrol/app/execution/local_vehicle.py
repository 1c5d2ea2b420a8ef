"""A vehicle whose link is held by this process."""

import math
import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from firepatrol.app.check import site_of
from firepatrol.app.execution.errors import NotFlying
from firepatrol.app.execution.file_transfer import ReceivedFiles
from firepatrol.app.execution.ports import Started, VehicleState, drone_name
from firepatrol.app.patrol import departures_of
from firepatrol.config.drones import drone_count
from firepatrol.config.settings import Settings
from firepatrol.config.settings_file import BadSetting
from firepatrol.core.arrays import Floats
from firepatrol.flight import Flight, Vehicle, open_vehicle
from firepatrol.formats.gis.dem import BadElevations, read_terrain
from firepatrol.formats.gis.snapshot import FILE_NAME, open_site
from firepatrol.formats.missions import read_mission
from firepatrol.geo.reach import Reach
from firepatrol.mission.items import Mission
from firepatrol.site.site import Site


class LocalVehicle:
    """A VehicleClient. Its flights keep their numbers when a simulator is started again."""

    silent_s = 0.0

    def __init__(self, settings: Settings, number: int = 1) -> None:
        self.number, self.name = number, drone_name(number, drone_count(settings))
        self._settings, self._open = settings, _opener(settings, number)
        self.vehicle = self._open()
        self.latest: tuple[int, Flight | None] = (0, None)
        self.mission: Mission | None = None  # the last one uploaded on the ground
        self.was_ready = False
        self.logs: dict[int, Path] = {}  # by the flight's number
        self.received = ReceivedFiles(settings.ros.folder / f"vehicle-{number}")
        self._cancel = threading.Event()

    @property
    def briefing(self) -> str:
        return " ".join(self.vehicle.briefing)

    @property
    def state(self) -> VehicleState:
        now, (number, flight) = self.vehicle.status(), self.latest
        self.was_ready |= now.ready
        over = bool(flight and flight.over)  # read first, so that the rest is final if it is true
        return VehicleState(
            now.age_s, now.connected, now.ready, self.vehicle.simulated or "", now.time_s,
            now.position, now.home, now.battery, now.armed, now.in_air, now.item, number,
            flight_state=str(flight.state) if flight else "",
            flight_message=flight.message if flight else "",
            flight_progress=float(flight.done) if flight else 0.0,
            flight_over=over,
        )  # fmt: skip

    def upload(self, file: Path) -> Sequence[str]:
        mission, site = self._read(file)
        warnings = self.vehicle.upload(mission, site, cancelled=self._cancel.is_set)
        self.mission = mission
        return warnings

    def start(self, file: Path, log: Path) -> Started:
        flight = self.vehicle.launch(*self._read(file), log=log, cancelled=self._cancel.is_set)
        self.latest = (self.latest[0] + 1, flight)
        self.logs[self.latest[0]] = flight.log
        if self._cancel.is_set():  # too late to stop the take-off
            flight.cancel()
        return Started(self.latest[0], flight.log, flight.warnings)

    def swap(self, file: Path, reason: str) -> Sequence[str]:
        return self._flight().swap(*self._read(file), reason=reason)

    def kept(self, ahead_s: float) -> int:
        flight = self._flight()
        return 0 if flight.over else len(flight.kept(ahead_s))

    def track(self) -> Floats:
        return self._flight().track()

    def collect_log(self, flight: int) -> None:
        """It is here already."""

    def cancel(self) -> bool:
        """True if there was a flight to turn home."""
        self._cancel.set()
        if (flight := self.latest[1]) is None or flight.over:
            return False
        flight.cancel()
        return True

    def note(self, text: str) -> None:
        if flight := self.latest[1]:
            flight.note(text)

    def reopen(self) -> None:
        self.vehicle.close()
        self.vehicle = self._open()

    def stop_uploading(self) -> None:
        self._cancel.set()

    def close(self) -> None:
        self.vehicle.close()

    def _read(self, file: Path) -> tuple[Mission, Site]:
        self._cancel.clear()  # an earlier cancel was not meant for this order
        mission = read_mission(file)
        if file.is_relative_to(self.received.root):  # the settings may name the planner's files
            return mission, open_site(file.with_name(FILE_NAME))
        return mission, site_of(file, mission, self._settings)

    def _flight(self) -> Flight:
        if (flight := self.latest[1]) is None:
            raise NotFlying("This vehicle has started no flight.")
        return flight


def _opener(settings: Settings, drone: int) -> Callable[[], Vehicle]:
    """What connects to that vehicle, or starts its simulator at its base."""
    link, urls, drones = settings.link, settings.ros.urls, drone_count(settings)
    if drone not in range(1, (len(urls) or drones) + 1):
        raise BadSetting(f"drone is {drone!r}. Give 1 to {len(urls) or drones}, or a larger fleet.")
    if urls:
        link = link.but(url=urls[drone - 1])
    if link.url or link.autopilot == "url":
        return partial(open_vehicle, link)

    departure = departures_of(settings)[drone - 1]
    base, profile = departure.base, departure.vehicle
    terrain = read_terrain(settings.site, Reach((base,), profile.range_m / 2), [], set())
    if math.isnan(ground_m := float(terrain.elevation(base))):
        raise BadElevations(
            f"The DEM has no elevation at the base {base.lat:.5f},{base.lon:.5f}, so the "
            "simulated drone has no ground to stand on. Move the base, or add a tile."
        )
    return partial(
        open_vehicle,
        link,
        home=base,
        home_amsl_m=ground_m,
        terrain=None if terrain.is_flat else terrain,
        profile=profile,
        wind=settings.wind,
        limits=settings.mission,
        gimbal=bool(departure.camera and departure.camera.mount == "gimbal"),
        instance=drone - 1,
    )

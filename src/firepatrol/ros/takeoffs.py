"""When each waiting sortie may take off."""

import threading
from collections.abc import Callable, Sequence

from firepatrol.fleet.replan import launch_delay
from firepatrol.flight import State
from firepatrol.msg import PatrolEvent
from firepatrol.ros.flights import SortieFlight
from firepatrol.settings import FleetSettings

_PREDICTABLE = (State.FLYING, State.LANDING)


class Takeoffs:
    """Times are on each drone's own clock, which runs fast in simulation."""

    def __init__(
        self, flights: Sequence[SortieFlight], fleet: FleetSettings, announce: Callable[..., None]
    ) -> None:
        self._flights, self._fleet, self._announce = flights, fleet, announce
        self._lock = threading.Lock()
        self._for_crew: set[SortieFlight] = set()
        self._not_before_s: dict[SortieFlight, float] = {}
        firsts = {flight.drone: flight for flight in reversed(flights)}
        for drone, flight in firsts.items():
            self._not_before_s[flight] = drone.status.vehicle_time_s + flight.sortie.start_s

    def landed(self, flight: SortieFlight) -> None:
        drone = flight.drone
        after = next((f for f in self._flights if f.drone is drone and f.waiting), None)
        if after and drone.status.simulator:
            self._not_before_s[after] = drone.status.vehicle_time_s + self._fleet.swap_s
        elif after:  # nobody's hands may be near the rotors when they start
            with self._lock:
                self._for_crew.add(after)
            text = f"{drone.name} has landed. Change its battery, stand clear and call next_sortie."
            self._announce(PatrolEvent.WAITING, text, drone.number)

    def release(self, number: int) -> bool:
        """The crew's word that a drone has its next battery. False if it was waiting for none."""
        with self._lock:
            released = {flight for flight in self._for_crew if flight.drone.number == number}
            self._for_crew -= released
            self._not_before_s.update(dict.fromkeys(released, 0.0))
        return bool(released)

    def due(self) -> SortieFlight | None:
        airborne = [flight for flight in self._flights if flight.flying]
        if any(flight.state not in _PREDICTABLE for flight in airborne):
            return None
        for flight in self._flights:
            status = flight.drone.status
            if not flight.waiting or flight not in self._not_before_s:
                continue
            if status.vehicle_time_s < self._not_before_s[flight] and status.connected:
                continue
            # Replans and late drones have voided the planned start, so look at the sky as it is.
            others = [other.as_drone() for other in airborne]
            delay_s = launch_delay(flight.mission, others, self._fleet.separation_m)
            if not delay_s:
                return flight
            self._not_before_s[flight] = status.vehicle_time_s + delay_s
        return None

"""When each waiting sortie may take off."""

from collections.abc import Sequence

from firepatrol.app.execution.errors import NotFlying
from firepatrol.app.execution.ports import Announce, EventKind, VehicleClient
from firepatrol.app.execution.sortie_flight import NODE_LOST_S, SortieFlight
from firepatrol.config.settings import FleetSettings
from firepatrol.fleet.replan import launch_delay
from firepatrol.fleet.return_separation import FlightWithReturns
from firepatrol.flight import FlightState
from firepatrol.flight.preflight import require_charge

LOOK_AGAIN_S = 30.0
_PREDICTABLE = (FlightState.FLYING, FlightState.LANDING, FlightState.OUT_OF_SIGHT)


class Takeoffs:
    """Times are on each drone's own clock, which runs fast in simulation."""

    def __init__(
        self, flights: Sequence[SortieFlight], fleet: FleetSettings, announce: Announce
    ) -> None:
        self._flights, self._fleet, self._announce = flights, fleet, announce
        self._for_crew: dict[VehicleClient, SortieFlight] = {}
        self._not_before_s: dict[SortieFlight, float] = {}
        firsts = {flight.drone: flight for flight in reversed(flights)}
        for drone, flight in firsts.items():
            self._not_before_s[flight] = drone.state.vehicle_time_s + flight.sortie.start_s

    def landed(self, flight: SortieFlight) -> None:
        drone = flight.drone
        after = next((f for f in self._flights if f.drone is drone and f.waiting), None)
        if after and drone.state.simulator:
            self._not_before_s[after] = drone.state.vehicle_time_s + self._fleet.swap_s
        elif after:  # nobody's hands may be near the rotors when they start
            self._for_crew[drone] = after
            text = f"{drone.name} has landed. Change its battery, stand clear and call next_sortie."
            self._announce(EventKind.WAITING, text, drone.number)

    def release(self, drone: VehicleClient) -> None:
        """The crew's word that a drone has its next battery. After an error it goes on waiting."""
        if (flight := self._for_crew.get(drone)) is None:
            raise NotFlying(f"{drone.name} is not waiting for a battery.")
        require_charge(drone.state.battery, flight.sortie.verdict, flight.sortie.vehicle)
        del self._for_crew[drone]
        self._not_before_s[flight] = 0.0

    def due(self) -> SortieFlight | None:
        """One to upload, or if it is uploaded, to start. The sky changes during a slow upload."""
        airborne = [flight for flight in self._flights if flight.flying]
        if any(flight.state not in _PREDICTABLE for flight in airborne):
            return None
        for flight in self._flights:
            state = flight.drone.state
            if not flight.waiting or flight not in self._not_before_s:
                continue
            if not state.connected or flight.drone.silent_s > NODE_LOST_S:
                flight.uploaded = False  # which it may have lost; trying again tells what is wrong
            elif state.vehicle_time_s < self._not_before_s[flight]:
                continue
            if not flight.uploaded:
                return flight
            # Replans and late drones have voided the planned start, so look at the sky as it is.
            others = [other.as_drone() for other in airborne]
            delay_s = launch_delay(flight.sortie.mission, others, self._fleet.separation_m)
            if not delay_s and self._fleet.separate_returns:
                delay_s = LOOK_AGAIN_S * self._returns_may_meet(flight, airborne)
            if not delay_s:
                return flight
            self._not_before_s[flight] = state.vehicle_time_s + delay_s
        return None

    def _returns_may_meet(self, flight: SortieFlight, airborne: Sequence[SortieFlight]) -> bool:
        mine, *others = (
            FlightWithReturns(one.sortie.mission, one.sortie.verdict, self._fleet.separation_m)
            for one in (flight, *airborne)
        )
        drones = (one.as_drone() for one in airborne)
        return any(
            other.may_meet(mine, drone.flown_s + drone.unheard_s)
            for other, drone in zip(others, drones, strict=True)
        )

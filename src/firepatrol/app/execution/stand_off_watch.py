"""Tells the operator of a drone that will pass too near a fire, as it could not be turned."""

from collections.abc import Iterable, Sequence

import numpy as np

from firepatrol.app.execution.inputs import place_text
from firepatrol.app.execution.ports import Announce, EventKind
from firepatrol.app.execution.sortie_flight import SortieFlight
from firepatrol.config.replan import ReplanSettings
from firepatrol.fleet.replan.stand_off import SLACK_M, nearest_m, stand_off_m
from firepatrol.geo.frame import Position


class StandOffWatch:
    def __init__(self, settings: ReplanSettings, announce: Announce) -> None:
        self._settings, self._announce = settings, announce
        self._judged: set[tuple[object, Position]] = set()

    def judge(self, flights: Iterable[SortieFlight], fires: Sequence[Position]) -> None:
        """Each mission is held against each fire once."""
        for flight in flights:
            sortie = flight.sortie
            if not (new := [fire for fire in fires if (sortie, fire) not in self._judged]):
                continue
            self._judged.update((sortie, fire) for fire in new)
            drone, path = flight.as_drone(), sortie.verdict.prediction
            ahead = np.vstack([drone.position, path.latlon[path.item >= drone.item]])
            apart_m, away_m = nearest_m(ahead, new), stand_off_m(self._settings, sortie.camera)
            if apart_m.min() < away_m - SLACK_M:
                text = (
                    f"{flight.drone.name} could not be turned in time for the hotspot at "
                    f"{place_text(new[int(apart_m.argmin())])}. Its route passes within "
                    f"{apart_m.min():.0f} m, and the stand-off is {away_m:g} m."
                )
                self._announce(EventKind.STAND_OFF_NOT_KEPT, text, drone.number)

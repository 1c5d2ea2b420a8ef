"""A vehicle profile fitted to an aircraft's own flights."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from firepatrol.analysis.calibration.motion import held_speed, stop_loss_s
from firepatrol.analysis.calibration.power import capacity_wh, energy_error, fit_power
from firepatrol.analysis.calibration.samples import SHORTEST_FLIGHT_S, FlightSamples, flights_of
from firepatrol.autopilot.flight_styles import ARDUPILOT, PX4
from firepatrol.core.errors import InputError
from firepatrol.mission.track import Track
from firepatrol.mission.vehicle import VehicleProfile

FOLDS = 5
_NO_CURRENT = "no log has the battery's current"
_NEEDED = {
    "cruise_m_s": "no flight holds a speed for long",
    "climb_m_s": "no flight climbs steadily for long",
    "descent_m_s": "no flight sinks steadily for long",
    "acceleration_m_s2": "there are too few short stops between stretches at cruise speed",
    "cruise_power_w": "there is too little steady cruise, out and back",
    "hover_share": "there is too little slow flight beside the cruise",
    "climb_cost": "there is too little climbing",
    "battery_wh": "no flight takes 15 % of the battery's reported charge",
}
_ELECTRICAL = ("cruise_power_w", "hover_share", "climb_cost", "battery_wh")


class NothingToCalibrate(InputError):
    """The logs hold no flight, or do not tell the range."""

    code = "NOTHING_TO_CALIBRATE"


@dataclass(frozen=True)
class Calibration:
    flights: int
    figures: dict[str, float]  # the profile's fields that the logs settle
    unsettled: dict[str, str]  # the others, each with the reason
    stop_s: float | None  # lost at each stop
    errors: tuple[tuple[str, float], ...]  # in energy, of each flight when left out of the fit

    @property
    def gives_range(self) -> bool:
        return {"cruise_power_w", "battery_wh"} <= self.figures.keys()

    def applied_to(self, vehicle: VehicleProfile) -> VehicleProfile:
        """Unless the logs give the range, the vehicle's own stays as it is."""
        figures: dict[str, Any] = dict(self.figures)
        if self.gives_range:
            return vehicle.but(range_km=VehicleProfile().range_km, **figures)
        figures = {k: v for k, v in figures.items() if k not in ("cruise_power_w", "battery_wh")}
        return vehicle.with_range(vehicle.range_m / 1000).but(**figures)


def calibrate(
    tracks: Sequence[Track], vehicle: VehicleProfile, battery_wh: float | None = None
) -> Calibration:
    """`vehicle` stands for what the logs leave open. A known `battery_wh` is not fitted."""
    flights = [flight for track in tracks for flight in flights_of(track)]
    if not flights:
        raise NothingToCalibrate(
            f"The logs hold no flight of {SHORTEST_FLIGHT_S} s or more. Give logs of whole flights."
        )
    velocity = np.concatenate([flight.velocity for flight in flights])
    cruise_m_s = held_speed(np.hypot(velocity[:, 0], velocity[:, 1]), 1.5)
    stop_s = stop_loss_s(flights, cruise_m_s) if cruise_m_s else None
    found = {
        "cruise_m_s": cruise_m_s,
        "climb_m_s": held_speed(velocity[:, 2], 0.5),
        "descent_m_s": held_speed(-velocity[:, 2], 0.5),
    }
    jerk_s = (ARDUPILOT if tracks[0].autopilot == "ArduPilot" else PX4).jerk_s
    if cruise_m_s and stop_s and stop_s > jerk_s:
        found["acceleration_m_s2"] = cruise_m_s / (stop_s - jerk_s)

    measured = [flight for flight in flights if flight.has_power]
    errors: list[tuple[str, float]] = []
    if measured and cruise_m_s:
        vehicle = vehicle.but(cruise_m_s=cruise_m_s)
        found |= fit_power(measured, vehicle).figures
        errors = _left_out_errors(measured, vehicle)
    found["battery_wh"] = battery_wh or capacity_wh(measured)

    figures = {name: float(f"{value:.4g}") for name, value in found.items() if value is not None}
    unsettled = {
        name: _NO_CURRENT if name in _ELECTRICAL and not measured else reason
        for name, reason in _NEEDED.items()
        if name not in figures
    }
    return Calibration(len(flights), figures, unsettled, stop_s, tuple(errors))


def _left_out_errors(
    flights: Sequence[FlightSamples], vehicle: VehicleProfile
) -> list[tuple[str, float]]:
    errors = []
    for fold in range(min(len(flights), FOLDS) if len(flights) > 1 else 0):
        fit = fit_power([one for k, one in enumerate(flights) if k % FOLDS != fold], vehicle)
        if fit.figures:
            # The battery's size plays no part in a flight's energy.
            fitted = vehicle.with_range(VehicleProfile().range_km).but(battery_wh=1, **fit.figures)
            errors += [(one.name, energy_error(one, fitted, fit)) for one in flights[fold::FOLDS]]
    return sorted(errors)

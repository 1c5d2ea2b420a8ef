"""The energy model's constants, fitted to the power that flights drew.

docs/pilots/calibration.md gives the model.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from firepatrol.analysis.calibration.samples import FlightSamples
from firepatrol.core.arrays import Floats
from firepatrol.mission.energy import leg_energy
from firepatrol.mission.vehicle import VehicleProfile, Wind

GRAVITY = 9.81
BLOCK_S = 2  # long enough for a sensor's lag, and short enough to show a stop
RELATED_BLOCKS = 10  # errors this close together may have one cause, such as a gust
USUAL_WIND_M_S, USUAL_NOISE = 6.0, 0.05
LEAST_DISCHARGE = 0.15
# Cruise power over the mean power, hover_share, climb_cost, and what sinking gives back.
_LOW, _HIGH = np.array([0.1, 0.3, 0.0, -10.0]), np.array([10.0, 1.0, 30.0, 10.0])
_NAMES = "cruise_power_w", "hover_share", "climb_cost"
_MOST_ERROR = 0.04, 0.04, 0.25  # standard errors, as shares, at which a figure counts as settled


@dataclass(frozen=True)
class PowerFit:
    figures: dict[str, float]  # the fields of the profile that the flights settle
    descent: float = 0.0


def fit_power(flights: Sequence[FlightSamples], vehicle: VehicleProfile) -> PowerFit:
    """A figure that the flights leave in doubt is held at the vehicle's, and the rest refitted."""
    free = np.ones(4, bool)
    while True:
        values, errors = _fit(flights, vehicle, free)
        doubt = errors[:3] / np.maximum(np.abs(values[:3]), 1e-9) / _MOST_ERROR * free[:3]
        if doubt[1:].max() <= 1:
            figures = {name: float(values[k]) for k, name in enumerate(_NAMES) if free[k]}
            return PowerFit(figures if doubt[0] <= 1 else {}, float(values[3]))
        free[1 + doubt[1:].argmax()] = False


def energy_error(flight: FlightSamples, vehicle: VehicleProfile, fit: PowerFit) -> float:
    """The planner's energy along a flight, over what it drew, less 1. Above 0 is the safe side."""
    east, north = _wind_of(flight, vehicle, fit.descent)
    wind = Wind(
        from_deg=np.degrees(np.arctan2(-east, -north)) % 360, speed_m_s=np.hypot(east, north)
    )
    known = np.isfinite(flight.power_w)
    (x, y, up), speed = flight.velocity[known].T, flight.speed[known].clip(1e-6)
    cost_m = leg_energy(vehicle, wind, speed, up, np.degrees(np.arctan2(x, y)), speed, 1.0).sum()
    joules = cost_m / vehicle.cruise_m_s * (vehicle.cruise_power_w or np.nan)
    return float(joules / flight.power_w[known].sum() - 1)


def capacity_wh(flights: Sequence[FlightSamples]) -> float | None:
    """The energy that takes the reported charge from full to empty; the middle one of the packs."""
    found = []
    for flight in flights:
        # A gap in the log drew about as much as the rest.
        power_w = np.nan_to_num(flight.power_w, nan=float(np.nanmean(flight.power_w)))
        known = np.isfinite(flight.battery) & np.isfinite(flight.power_w)
        if known.sum() > 1 and np.ptp(flight.battery[known]) >= LEAST_DISCHARGE:
            slope = np.polyfit(np.cumsum(power_w)[known] / 3600, flight.battery[known], 1)[0]
            found += [-1 / slope] if slope < 0 else []
    return float(np.median(found)) if found else None


class _Blocks:
    """A flight's power and the model's, as means over BLOCK_S."""

    def __init__(self, flight: FlightSamples, cruise_m_s: float) -> None:
        acceleration = np.nan_to_num(np.gradient(flight.velocity[:, :2], axis=0))
        known = np.flatnonzero(np.isfinite(flight.power_w))
        rows = known[: len(known) // BLOCK_S * BLOCK_S].reshape(-1, BLOCK_S)
        self.power_w = flight.power_w[rows].mean(axis=1)
        self._cruise_m_s, self._velocity = cruise_m_s, flight.velocity[rows]
        # Momentum theory: a rotor's power grows with its thrust to the power of 1.5.
        self._rotors = ((1 + (acceleration[rows] ** 2).sum(axis=-1) / GRAVITY**2) ** 0.75).mean(1)
        up = self._velocity[..., 2] / cruise_m_s
        self._up, self._down = up.clip(0).mean(axis=1), (-up).clip(0).mean(axis=1)

    def model(self, values: Floats, wind: Floats) -> Floats:
        cruise_w, hover_share, climb_cost, descent = values
        airspeed = np.linalg.norm(self._velocity[..., :2] - wind, axis=-1) / self._cruise_m_s
        level = hover_share * self._rotors + (1 - hover_share) * (airspeed**3).mean(axis=1)
        return np.asarray(cruise_w * (level + climb_cost * self._up - descent * self._down))


def _fit(
    flights: Sequence[FlightSamples], vehicle: VehicleProfile, free: np.ndarray
) -> tuple[Floats, Floats]:
    """The four values and their standard errors. Each flight has a steady wind of its own."""
    blocks = [_Blocks(flight, vehicle.cruise_m_s) for flight in flights]
    sizes = [len(one.power_w) for one in blocks]
    mean_w = float(np.concatenate([one.power_w for one in blocks]).mean())
    start = np.clip([1.0, vehicle.hover_share, vehicle.climb_cost, 0.0], _LOW, _HIGH)
    scale, count, noise = np.array([mean_w, 1, 1, 1]), int(free.sum()), USUAL_NOISE

    def unpacked(x: Floats) -> tuple[Floats, Floats]:
        values = start.copy()
        values[free] = x[:count]
        return values * scale, x[count:].reshape(-1, 2)

    def residuals(x: Floats) -> Floats:
        values, winds = unpacked(x)
        misses = [b.model(values, w) - b.power_w for b, w in zip(blocks, winds, strict=True)]
        # Without the second part, a wind could stand in for the drag that it is to be told from.
        return np.r_[np.concatenate(misses) / (mean_w * noise), winds.ravel() / USUAL_WIND_M_S]

    no_limit = np.full(2 * len(blocks), np.inf)
    bounds = np.r_[_LOW[free], -no_limit], np.r_[_HIGH[free], no_limit]
    x = np.r_[start[free], np.zeros(len(no_limit))]
    by_wind = np.vstack([block_diag(*(np.ones((n, 2)) for n in sizes)), np.eye(len(no_limit))])
    sparsity = np.c_[np.ones((len(by_wind), count)), by_wind] if len(blocks) > 8 else None
    for _ in range(2):  # the second time with the noise that the first found
        result = least_squares(residuals, x, bounds=bounds, jac_sparsity=sparsity, ftol=1e-6)
        misses = result.fun[: sum(sizes) // RELATED_BLOCKS * RELATED_BLOCKS]
        sums = misses.reshape(-1, RELATED_BLOCKS).sum(axis=1)
        spread = np.sqrt((sums**2).sum() / RELATED_BLOCKS / max(len(sums) - count, 1))
        x, used, noise = result.x, noise, max(noise * spread, 0.003)
    jacobian = result.jac if sparsity is None else result.jac.toarray()
    covariance = np.linalg.inv(jacobian.T @ jacobian + 1e-9 * np.eye(len(x)))
    errors = np.zeros(4)
    errors[free] = np.sqrt(np.diag(covariance)[:count]) * noise / used
    return unpacked(x)[0], errors * scale


def _wind_of(flight: FlightSamples, vehicle: VehicleProfile, descent: float) -> Floats:
    """From how power changes with direction. Its level is left free, since that is under test."""
    blocks = _Blocks(flight, vehicle.cruise_m_s)
    values = np.array([1.0, vehicle.hover_share, vehicle.climb_cost, descent])

    def residuals(wind: Floats) -> Floats:
        model = blocks.model(values, wind)
        misses = model / model.mean() - blocks.power_w / blocks.power_w.mean()
        return np.r_[misses / USUAL_NOISE, wind / USUAL_WIND_M_S]

    return np.asarray(least_squares(residuals, np.zeros(2)).x)

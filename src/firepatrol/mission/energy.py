"""How long a mission takes and what it costs, in metres of level cruise in still air.

docs/pilots/safety.md gives the model and its assumptions.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import WGS84
from firepatrol.mission.flight_style import CAUTIOUS, FlightStyle
from firepatrol.mission.items import Mission
from firepatrol.mission.path import FlightPath, flight_path
from firepatrol.mission.vehicle import VehicleProfile, Wind

LEVEL_M = 0.8  # a leg that rises less counts as level


@dataclass(frozen=True, eq=False)
class Prediction:
    """A row for each corner of the path. The last three arrays are running totals."""

    latlon: Floats
    amsl_m: Floats
    item: NDArray[np.int64]
    distance_m: Floats
    time_s: Floats
    energy_m: Floats

    @property
    def length_m(self) -> float:
        """In three dimensions, without the take-off and landing columns."""
        rise = np.nan_to_num(np.diff(self.amsl_m))
        return float(np.hypot(np.diff(self.distance_m), rise)[1:-1].sum())

    @property
    def climb_m(self) -> float:
        return float(np.nansum(np.diff(self.amsl_m).clip(0)))

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1])

    @property
    def cost_m(self) -> float:
        return float(self.energy_m[-1])


def vertical_time(vehicle: VehicleProfile, rise_m: ArrayLike) -> Floats:
    rise = np.asarray(rise_m, dtype=float)
    return np.where(rise > 0, rise / vehicle.climb_m_s, -rise / vehicle.descent_m_s)


def stop_time(
    vehicle: VehicleProfile,
    ground_m: ArrayLike,
    speed_m_s: ArrayLike,
    style: FlightStyle = CAUTIOUS,
) -> Floats:
    """Seconds lost on a leg that starts and ends at rest. A short one never reaches its speed."""
    ground, speed = np.asarray(ground_m, dtype=float), np.asarray(speed_m_s, dtype=float)
    peak = np.minimum(speed, np.sqrt(ground * vehicle.acceleration_m_s2)).clip(1e-9)
    ramps = ground / peak + peak / vehicle.acceleration_m_s2 - ground / speed
    return np.asarray(ramps + style.jerk_s * (ground > 0))


def leg_time(
    vehicle: VehicleProfile,
    ground_m: ArrayLike,
    rise_m: ArrayLike,
    speed_m_s: ArrayLike,
    stopping: ArrayLike,
    style: FlightStyle = CAUTIOUS,
) -> Floats:
    """The slower of going along and going up or down. `stopping` is 1 from rest to rest."""
    ground, vertical = np.asarray(ground_m, dtype=float), vertical_time(vehicle, rise_m)
    along = ground / speed_m_s + stop_time(vehicle, ground, speed_m_s, style) * np.asarray(stopping)
    return np.asarray(np.maximum(along, vertical + style.settle_s * (vertical > 0)))


def leg_energy(
    vehicle: VehicleProfile,
    wind: Wind,
    ground_m: ArrayLike,
    rise_m: ArrayLike,
    azimuth_deg: ArrayLike,
    speed_m_s: ArrayLike,
    seconds: ArrayLike,
) -> Floats:
    """Staying up for `seconds`, pushing through the air, and lifting. Descent repays nothing."""
    speed, azimuth = np.asarray(speed_m_s, dtype=float), np.radians(azimuth_deg)
    east, north = wind.velocity
    airspeed = np.hypot(speed * np.sin(azimuth) - east, speed * np.cos(azimuth) - north)
    total = np.asarray(seconds, dtype=float)
    cruising = np.asarray(ground_m) / speed
    drag = (airspeed**3 * cruising + wind.speed_m_s**3 * (total - cruising)) / vehicle.cruise_m_s**3
    cruise_seconds = vehicle.hover_share * total + (1 - vehicle.hover_share) * drag
    lift = vehicle.climb_cost * np.asarray(rise_m, dtype=float).clip(0)
    return np.asarray(vehicle.cruise_m_s * cruise_seconds + lift)


def _stopping(path: FlightPath, azimuth: Floats, ground: Floats, rise: Floats) -> Floats:
    """For each leg, the share of a full stop that its two ends make it lose."""
    style, sloped = path.style, np.abs(rise) >= LEVEL_M
    at_corner = style.turn_loss * np.abs(np.sin(np.radians(np.diff(azimuth)) / 2))
    at_corner = at_corner.clip(style.slope_loss * (sloped[:-1] | sloped[1:]), 1)
    at_corner[(path.hold_s[1:-1] > 0) | (ground[:-1] == 0) | (ground[1:] == 0)] = 1
    return np.asarray((np.r_[1, at_corner] + np.r_[at_corner, 1]) / 2)


def predict_path(path: FlightPath, vehicle: VehicleProfile, wind: Wind) -> Prediction:
    (lat, lon), style = path.latlon.T, path.style
    azimuth, _, ground = WGS84.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])
    rise, speed = np.nan_to_num(np.diff(path.amsl_m)), path.speed_m_s[1:]
    seconds = leg_time(vehicle, ground, rise, speed, _stopping(path, azimuth, ground, rise), style)
    columns = style.takeoff_s * path.on_ground[:-1] + style.landing_s * path.on_ground[1:]
    seconds += path.hold_s[1:] + columns
    if vehicle.overheads:
        energy = leg_energy(vehicle, wind, ground, rise, azimuth, speed, seconds)
    else:
        steady = np.maximum(ground / speed, vertical_time(vehicle, rise))
        energy = leg_energy(vehicle, wind, ground, rise, azimuth, speed, steady) * ~path.columns
    distance_m, time_s, energy_m = (np.r_[0.0, np.cumsum(x)] for x in (ground, seconds, energy))
    return Prediction(path.latlon, path.amsl_m, path.item, distance_m, time_s, energy_m)


def predict(mission: Mission, vehicle: VehicleProfile, wind: Wind) -> Prediction:
    return predict_path(flight_path(mission), vehicle, wind)

"""The aircraft: a point mass over the ground, and its battery."""

import math
from typing import TYPE_CHECKING

import numpy as np

from firepatrol.geo.frame import Frame, Position
from firepatrol.sim.parameters import Parameters
from firepatrol.sim.setup import SimSetup

if TYPE_CHECKING:
    from firepatrol.geo.terrain import Terrain

STEP_S = 0.1
GRAVITY = 9.81

Point = tuple[float, float, float]  # east and north of the start, and above sea level
Velocity = tuple[float, float, float]

# Fitted to flights of PX4 SITL's quadcopter.
_LAG_S = 0.8
_BUILD_UP_S = 6.0  # after a stop, the acceleration takes this long to reach MPC_ACC_HOR
_VERTICAL_LAG_S, _VERTICAL_M_S2 = 0.4, 0.7
_SAG, _SAG_S = 0.11, 15.0  # drag costs this share of a new speed, until the controller learns it

_IDLE_POWER = 0.1  # of hover power, with the motors turning on the ground
_YAW_RATE = math.radians(45)  # MPC_YAWRAUTO_MAX
_AVERAGING_S = 50.0  # of the draw from which the time left is estimated


def turned(angle: float, wanted: float, rate: float) -> float:
    """Radians, one step nearer to the wanted angle by the shorter way."""
    turn = min(max(math.remainder(wanted - angle, math.tau), -rate * STEP_S), rate * STEP_S)
    return math.remainder(angle + turn, math.tau)


class Battery:
    """Power is summed step by step along the flown track. Level cruise in still air draws 1."""

    def __init__(self, setup: SimSetup) -> None:
        self.charge = setup.battery
        self._vehicle, self._wind = setup.vehicle, setup.wind.velocity
        self._per_second = setup.drain_factor * setup.vehicle.cruise_m_s / setup.vehicle.capacity_m
        self._cruise_w = setup.drain_factor * (setup.vehicle.cruise_power_w or math.nan)
        self._power, self._mean_power = 0.0, 1.0

    @property
    def volts(self) -> float:
        """Of a four-cell pack."""
        return 14.4 + 1.8 * self.charge

    @property
    def amperes(self) -> float:
        """NaN unless the profile gives the cruise power in watts."""
        return self._power * self._cruise_w / self.volts

    @property
    def remaining_s(self) -> float:
        return self.charge / max(self._mean_power * self._per_second, 1e-12)

    def idle(self) -> None:
        self._draw(_IDLE_POWER * self._vehicle.hover_share)

    def fly(self, velocity: Velocity, acceleration: float) -> None:
        vehicle, (east, north, up) = self._vehicle, velocity
        # Momentum theory: a rotor's power grows with its thrust to the power of 1.5.
        rotors = vehicle.hover_share * (1 + (acceleration / GRAVITY) ** 2) ** 0.75
        airspeed = math.hypot(east - self._wind[0], north - self._wind[1])
        drag = (1 - vehicle.hover_share) * (airspeed / vehicle.cruise_m_s) ** 3
        lift = vehicle.climb_cost * max(up, 0) / vehicle.cruise_m_s
        self._draw(rotors + drag + lift)
        self._mean_power += (self._power - self._mean_power) * STEP_S / _AVERAGING_S

    def _draw(self, power: float) -> None:
        self._power = power
        self.charge = max(self.charge - power * self._per_second * STEP_S, 0.0)


def _steepest(terrain: "Terrain | None") -> float:
    """A bound on the ground's slope, which tells how often it must be looked up."""
    if terrain is None or terrain.raster is None:
        return 1.0
    values, pixel_m = terrain.raster.values, terrain.raster.grid.pixel_m
    steps = (np.nanmax(np.abs(np.diff(values, axis=axis)), initial=0) for axis in (0, 1))
    return max(math.hypot(*(step / size for step, size in zip(steps, pixel_m, strict=True))), 1.0)


class Airframe:
    """Follows a wanted velocity with a lag and within its acceleration."""

    def __init__(self, setup: SimSetup, parameters: Parameters) -> None:
        self._parameters, self._terrain = parameters, setup.terrain
        self._projection = Frame(Position(*setup.home)).projection
        self.battery = Battery(setup)
        self._steepest = _steepest(setup.terrain)
        self.x = self.y = 0.0
        self.ground = setup.home_amsl_m
        self._look_down()
        self.z = self.ground
        self.velocity: Velocity = (0.0, 0.0, 0.0)
        self.heading = self.wanted_heading = 0.0  # radians from north
        self.on_ground = True
        self._learnt, self._building_s = 0j, 0.0
        self._free_m = 0.0  # how far it can fly before the ground needs another look

    @property
    def point(self) -> Point:
        return self.x, self.y, self.z

    @property
    def position(self) -> Position:
        return self.position_of(self.x, self.y)

    @property
    def speed(self) -> float:
        return math.hypot(self.velocity[0], self.velocity[1])

    def position_of(self, x: float, y: float) -> Position:
        lon, lat = self._projection(x, y, inverse=True)
        return Position(lat, lon)

    def xy_of(self, lat: float, lon: float) -> tuple[float, float]:
        """Not finite for a place that is not on the globe."""
        x, y = self._projection(lon, lat)
        return x, y

    def set_off(self) -> None:
        """A leg begins after a stop."""
        self._building_s = 0.0

    def step(self, wanted: Velocity) -> Velocity | None:
        """Flies one step. Returns the velocity with which it met the ground, if it did."""
        if self.on_ground and wanted[2] <= 0:
            self.battery.idle()
            return None
        self.on_ground = False
        east, north, up = self.velocity
        push = self._push(complex(*wanted[:2]), complex(east, north))
        lift = min(max((wanted[2] - up) / _VERTICAL_LAG_S, -_VERTICAL_M_S2), _VERTICAL_M_S2)
        self.velocity = east + push.real * STEP_S, north + push.imag * STEP_S, up + lift * STEP_S
        self.battery.fly(self.velocity, abs(push))
        return self._move()

    def _push(self, wanted: complex, velocity: complex) -> complex:
        """The sideways acceleration. Each vector is east + north j."""
        most, speed = self._parameters["MPC_ACC_HOR"], abs(wanted)
        unlearnt = velocity - self._learnt
        self._learnt += unlearnt * STEP_S / _SAG_S
        sag = _SAG * min(speed / 3, 1)  # none when holding a place
        push = (wanted - velocity - sag * unlearnt) / _LAG_S
        self._building_s += STEP_S
        if speed > abs(velocity):
            most *= min(self._building_s / _BUILD_UP_S, 1)
        return push * most / max(abs(push), most)

    def fall(self) -> Velocity | None:
        """One step with the motors off."""
        east, north, up = self.velocity
        self.velocity = east * 0.98, north * 0.98, max(up - GRAVITY * STEP_S, -25.0)
        return self._move()

    def _move(self) -> Velocity | None:
        east, north, up = velocity = self.velocity
        self.x, self.y, self.z = (
            self.x + east * STEP_S,
            self.y + north * STEP_S,
            self.z + up * STEP_S,
        )
        speed = math.hypot(east, north)
        self.heading = turned(self.heading, self.wanted_heading, _YAW_RATE)
        self._free_m -= (speed + max(-up, 0) / self._steepest) * STEP_S
        if self._free_m < 0:
            self._look_down()
            self._free_m = min((self.z - self.ground) / self._steepest, 30.0)
        if self.z > self.ground:
            return None
        self.z, self.on_ground = self.ground, True
        self.velocity, self._learnt = (0.0, 0.0, 0.0), 0j
        return velocity

    def _look_down(self) -> None:
        """Where the DEM has no value, the ground stays at the last height known."""
        if self._terrain is not None and not self._terrain.is_flat:
            height = float(self._terrain.elevation(self.position))
            if math.isfinite(height):
                self.ground = height

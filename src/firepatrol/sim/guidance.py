"""Manoeuvres. Each yields the wanted velocity step by step, and ends when it is done."""

import itertools
import math
from collections.abc import Iterator

from firepatrol.sim.airframe import STEP_S, Airframe, Point, Velocity
from firepatrol.sim.parameters import Parameters

Steering = Iterator[Velocity]
STILL: Velocity = (0.0, 0.0, 0.0)

# Fitted to flights of PX4 SITL's quadcopter.
_SPOOL_UP_S, _LIFT_OFF_S, _LANDING_CHECK_S = 1.8, 3.9, 4.2
_HEIGHT_GAIN = 0.45
_BRAKING_DELAY_S = 1.5
_LOOK_AHEAD_M = 15.0
_SLOW_BELOW_M, _SLOWEST_BELOW_M = 10.0, 5.0  # MPC_LAND_ALT1 and 2
_SWING_M, _SWING_ABOVE_M, _SWING_S = 2.5, 1.5, 7.5
_FLY_PAST_M_S, _STRAYING_M_S = 7.0, 4.2


class Guidance:
    """`straight_legs` chooses PX4 v1.15, which spreads a height change over the leg."""

    def __init__(self, body: Airframe, parameters: Parameters, straight_legs: bool) -> None:
        self._body, self._parameters, self._straight = body, parameters, straight_legs
        self.cruise_m_s: float | None = None  # set by a speed item, until the mode changes
        self.taking_off = self.landing = self._stopping = False
        self.goal = body.point  # where the next leg starts

    def reset(self) -> None:
        """Starts afresh from where the vehicle can stop."""
        body = self._body
        ahead_s = body.speed / (2 * self._parameters["MPC_ACC_HOR"]) + 0.5
        east, north, _ = body.velocity
        self.goal = body.x + east * ahead_s, body.y + north * ahead_s, body.z
        self.taking_off = self.landing = False

    def hover(self, seconds: float = math.inf) -> Steering:
        for step in itertools.count():
            if step * STEP_S >= seconds:
                return
            yield STILL if self._body.on_ground else self._keep(self._rise(self.goal[2]))

    def climb(self, amsl_m: float) -> Steering:
        """Straight up or down, off the ground if need be."""
        body = self._body
        if body.on_ground:
            self.goal = body.point
            yield from self.hover(_SPOOL_UP_S)
            self.taking_off = True
            yield from self.hover(_LIFT_OFF_S)
        if not math.isfinite(amsl_m):
            yield from self.hover()
        self.goal = self.goal[0], self.goal[1], amsl_m
        while abs(body.z - amsl_m) > self._parameters["NAV_MC_ALT_RAD"]:
            yield self._keep(self._rise(amsl_m))
        self.taking_off = False

    def land(self) -> Steering:
        body, parameters = self._body, self._parameters
        self.landing = True
        while not body.on_ground:
            share = (body.z - body.ground - _SLOWEST_BELOW_M) / (_SLOW_BELOW_M - _SLOWEST_BELOW_M)
            fast, slow = parameters["MPC_Z_V_AUTO_DN"], parameters["MPC_LAND_SPEED"]
            yield self._keep(-(slow + (fast - slow) * min(max(share, 0), 1)))
        yield from self.hover(_LANDING_CHECK_S)
        self.landing = False

    def leg(
        self, end: Point, radius_m: float = 0.0, onward: Point | None = None,
        yaw_deg: float = math.nan,
    ) -> Steering:  # fmt: skip
        """To within the acceptance radius of `end`. With `onward` it does not stop there.

        Without a yaw, the nose points at `end`.
        """
        body, parameters = self._body, self._parameters
        if not all(map(math.isfinite, end)):  # PX4 stores such an item, and never reaches it
            yield from self.hover()
        start, self.goal = self.goal, end
        if self._stopping:
            self._stopping = False
            body.set_off()
        radius_m = radius_m if radius_m > 0 else parameters["NAV_ACC_RAD"]
        length = max(math.dist(start[:2], end[:2]), 1e-6)
        east, north = (end[0] - start[0]) / length, (end[1] - start[1]) / length
        slope = (end[2] - start[2]) / length
        corner_m_s = self._corner_speed(start, end, onward, radius_m) if onward else 0.0
        swings = onward is not None and abs(onward[2] - end[2]) > 1 and not self._straight
        for step in itertools.count():
            dx, dy, dz = end[0] - body.x, end[1] - body.y, end[2] - body.z
            distance, ahead = math.hypot(dx, dy), dx * east + dy * north
            if math.isfinite(yaw_deg):
                body.wanted_heading = math.radians(yaw_deg)
            elif distance > radius_m:
                body.wanted_heading = math.atan2(dx, dy)
            level = abs(dz) <= parameters["NAV_MC_ALT_RAD"]
            if distance <= radius_m and level:
                return
            cruise = min(
                self.cruise_m_s or parameters["MPC_XY_CRUISE"], parameters["MPC_XY_VEL_MAX"]
            )
            swinging = swings and abs(dz) < 2 * _SWING_M
            if swinging and ahead < -radius_m / 2 and body.speed > _FLY_PAST_M_S:
                # PX4 v1.18 misses the waypoint and carries on along the leg, without a word.
                while True:
                    beyond = math.dist(body.point[:2], end[:2])
                    rise = self._rise(end[2] + slope * beyond)
                    yield east * _STRAYING_M_S, north * _STRAYING_M_S, rise
            if self._straight and ahead > 0:
                limit = parameters["MPC_Z_V_AUTO_UP" if slope > 0 else "MPC_Z_V_AUTO_DN"]
                cruise = min(cruise, limit / abs(slope)) if slope else cruise
                rise = self._rise(end[2] - slope * min(ahead, length), slope * body.speed)
            elif swinging:
                swing = _SWING_ABOVE_M + _SWING_M * math.sin(math.tau * step * STEP_S / _SWING_S)
                rise = self._rise(end[2] + swing, gain=2.0)
            else:
                rise = self._rise(end[2])
            passing = corner_m_s if (level or swinging) and ahead > -radius_m else 0.0
            speed = min(cruise, max(passing, self._approach(distance, passing)))
            # Aim at a point on the leg, so that a cut corner is made good.
            back = max(ahead - _LOOK_AHEAD_M, 0)
            if passing > _FLY_PAST_M_S and ahead < _LOOK_AHEAD_M:
                back = ahead - _LOOK_AHEAD_M
            dx, dy = dx - east * back, dy - north * back
            scale = speed / max(math.hypot(dx, dy), 1e-6)
            yield dx * scale, dy * scale, rise

    def _corner_speed(self, start: Point, end: Point, onward: Point, radius_m: float) -> float:
        """PX4 turns on the circle that touches both legs at the acceptance radius."""
        back = math.atan2(start[1] - end[1], start[0] - end[0])
        on = math.atan2(onward[1] - end[1], onward[0] - end[0])
        angle = abs(math.remainder(on - back, math.tau))
        if not math.isfinite(angle) or math.dist(end[:2], onward[:2]) < radius_m:
            return 0.0
        return math.sqrt(self._parameters["MPC_ACC_HOR"] / 2 * radius_m * math.tan(angle / 2))

    def _approach(self, distance_m: float, final_m_s: float = 0.0) -> float:
        """The speed from which it can still slow down, given that braking takes time to build."""
        braking = self._parameters["MPC_ACC_HOR"]
        lost = braking * _BRAKING_DELAY_S
        return math.sqrt(lost**2 + 2 * braking * distance_m + final_m_s**2) - lost

    def _keep(self, rise: float) -> Velocity:
        self._stopping = True
        dx, dy = self.goal[0] - self._body.x, self.goal[1] - self._body.y
        distance = max(math.hypot(dx, dy), 1e-6)
        scale = min(self._approach(distance), self._parameters["MPC_XY_VEL_MAX"]) / distance
        return dx * scale, dy * scale, rise

    def _rise(self, amsl_m: float, trend: float = 0.0, gain: float = _HEIGHT_GAIN) -> float:
        body, parameters = self._body, self._parameters
        most = parameters["MPC_Z_V_AUTO_UP"]
        if self.taking_off and body.z - body.ground < _SLOW_BELOW_M:
            most = min(most, parameters["MPC_TKO_SPEED"])
        return min(max(trend + gain * (amsl_m - body.z), -parameters["MPC_Z_V_AUTO_DN"]), most)

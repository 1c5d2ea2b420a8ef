"""Failsafe parameters under which a route is safe."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np

from firepatrol.autopilot.failsafes import FailsafeRules, Needs, Parameters
from firepatrol.safety.returns import ReturnPaths, StraightReturns

LANDING_FACTOR = 1.1  # for the slow last metres of a landing
GAUGE_SHARE = 0.8  # an autopilot may put the flight time left this much lower than we do
RETURN_FACTOR = 1.1  # and the time of a return this much higher
LEAST_SLOPE = 0.17  # ten degrees, so that a pilot who flies low by hand still gets a climb
LEAST_SPARE_S = 100.0
# In percent of the battery. A sortie that ends on its reserve must not set the failsafe off.
UNDER_RESERVE = (5, 3)
LOWEST_TURN, HIGHEST_TURN, LOWEST_LANDING = 7, 25, 5
LEAST_BETWEEN = (2, 1)


def recommended_parameters(lines: StraightReturns, rules: FailsafeRules) -> Parameters:
    """The lowest return that clears everything, tried once to see what it would cross and cost."""
    needs = _heights(lines)
    trial = rules.behaviour(rules.completed(rules.recommend(needs)), lines.scenario.mission)
    paths, outcome = lines.flown(trial.returns)
    if (outcome.zone != "").any():
        return rules.recommend(needs._replace(may_return=False))
    if math.isnan(trial.low_battery):  # the firmware's levels are not shares of a battery
        return rules.recommend(needs)
    return rules.recommend(next(_levels(lines, paths, needs), needs._replace(may_return=False)))


def _turning_level(reserve: float, under: int) -> int:
    return min(max(round(100 * reserve) - under, LOWEST_TURN), HIGHEST_TURN)


def _heights(lines: StraightReturns) -> Needs:
    scenario, vehicle = lines.scenario, lines.scenario.vehicle
    needed = lines.ground.needed(scenario.limits.floor_m)
    up_m, must_climb = needed - scenario.home_amsl_m, needed > scenario.track.low_m
    height_m = float(up_m[np.isfinite(up_m)].max(initial=0))
    slope = (up_m / lines.away_m.clip(1))[must_climb].max(initial=lines.ground.slope)
    # A cone stays on the aircraft for other flights, so it is used only where it saves a climb.
    needs_cone = height_m > scenario.limits.lowest_m
    return Needs(
        height_m=height_m,
        slope=max(float(slope), LEAST_SLOPE) if needs_cone else math.inf,
        cruise_m_s=vehicle.cruise_m_s,
        low_battery=_turning_level(vehicle.reserve, UNDER_RESERVE[0]) / 100,
        lands_at=LOWEST_LANDING / 100,
    )


def _levels(lines: StraightReturns, paths: ReturnPaths, needs: Needs) -> Iterator[Needs]:
    """Battery levels at which to turn home and to give up, the best first.

    A return is high, so the level at which it gives up must still pay for the way down.
    """
    scenario, vehicle = lines.scenario, lines.scenario.vehicle
    spare_s = (GAUGE_SHARE * scenario.flight_time_left_s - RETURN_FACTOR * paths.duration_s).min()
    # An aircraft that turns home while it still can may get as high as a return ever goes.
    timings = (True, False) if spare_s >= LEAST_SPARE_S else (False,)
    turns = [_turning_level(vehicle.reserve, under) for under in UNDER_RESERVE]
    descent_level = cache(lambda spent: LANDING_FACTOR * lines.descent_level(paths, spent))
    for between, in_time, turn in product(LEAST_BETWEEN, timings, turns):
        for land in range(LOWEST_LANDING, turn - between + 1):
            if descent_level(None if in_time else (turn - land) / 100) <= land / 100:
                landing_s = land / 100 * vehicle.capacity_m / vehicle.cruise_m_s
                margin_s = int(min(LEAST_SPARE_S + landing_s, spare_s))
                yield needs._replace(
                    low_battery=turn / 100,
                    lands_at=land / 100,
                    time_rule=(RETURN_FACTOR, margin_s) if in_time else None,
                )

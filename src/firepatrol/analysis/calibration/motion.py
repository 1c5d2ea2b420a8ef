"""The speeds that an aircraft held, and the time that it lost at stops."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from firepatrol.analysis.calibration.samples import FlightSamples
from firepatrol.core.arrays import Floats
from firepatrol.mission.track import runs_of

LEAST_STEADY_S, LEAST_STOPS = 15, 3
LONGEST_STOP_S = 25  # a longer one was a wait
STEADY = 0.9  # of a speed that is held
AT_REST, AT_HOLD = 0.35, 0.8  # after a short hold, an autopilot goes on before it is at rest


def held_speed(speeds: Floats, least_m_s: float) -> float | None:
    """The highest speed that was held for some time."""
    moving = speeds[speeds > least_m_s]
    if len(moving) < LEAST_STEADY_S:
        return None
    # A speed is approached from below, so the middle one would be too low.
    steady = moving[moving > STEADY * np.quantile(moving, 0.85)]
    return float(np.quantile(steady, 0.8)) if len(steady) >= LEAST_STEADY_S else None


def stop_loss_s(flights: Sequence[FlightSamples], cruise_m_s: float) -> float | None:
    """What a leg from one stop to the next takes beyond its length at cruise speed."""
    losses = []
    for flight in flights:
        speed = flight.speed
        dips = runs_of(~(speed > STEADY * cruise_m_s))
        for first, second in pairwise(dips):
            if all(_is_stop(flight, dip, cruise_m_s) for dip in (first, second)):
                # From braking to braking, since that begins sharply.
                losses.append((1 - speed[first.start : second.start] / cruise_m_s).sum())
    known = [loss for loss in losses if np.isfinite(loss)]
    return float(np.median(known)) if len(known) >= LEAST_STOPS else None


def _is_stop(flight: FlightSamples, dip: slice, cruise_m_s: float) -> bool:
    """Neither a rounded corner, nor a wait for a climb or for the pilot."""
    slowest = (AT_HOLD if flight.holds else AT_REST) * cruise_m_s
    level = abs(flight.velocity[dip.start, 2]) < 0.3
    return bool(
        level and dip.stop - dip.start <= LONGEST_STOP_S and flight.speed[dip].min() < slowest
    )

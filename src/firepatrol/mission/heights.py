"""The fewest waypoints that keep a track inside the height band and above the floor.

Dynamic programming over places along the track and levels within the band. From each state a cone
of allowed slopes is swept forward, and every later state inside the cone is one straight leg away.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats
from firepatrol.core.jit import jit
from firepatrol.geo.frame import Frame
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.flight_style import CAUTIOUS, FlightStyle
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile

STEP_M = 2.5
STEPS_A_PLACE = 4
LEVELS = 9
SLACK_M = 0.3  # for rounding
EDGE_S = 15.0
LEVEL_M = 0.7  # a leg that rises less is flown as a level one
STOP_S = 4.0
ITEM_S = 1e4  # so that time only breaks ties

AltitudeLimits = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From places and the ground there to the least and the greatest altitude allowed."""


class NoSafeHeights(Exception):
    """The ground under one leg of the track is unknown, or too broken for the band."""

    def __init__(self, leg: int) -> None:
        super().__init__(leg)
        self.leg = leg


@jit()
def _cheapest_legs(
    along: Floats,
    low: Floats,
    high: Floats,
    floor: Floats,
    ceiling: Floats,
    levels: Floats,
    next_bend: NDArray[np.int64],
    cost: Floats,
    rates: tuple[float, float, float],
    slope_s: float,
) -> NDArray[np.int64]:
    """Fills `cost` [place, level] and returns the state that each one is reached from."""
    places, count = levels.shape
    came_from = np.full((places, count), -1, np.int64)
    for place in range(places - 1):
        first, bend = place * STEPS_A_PLACE, next_bend[place]
        for level in range(count):
            if cost[place, level] + ITEM_S >= cost[bend].max():
                continue
            start = levels[place, level]
            least, most, needed, allowed = -np.inf, np.inf, floor[first], ceiling[first]
            for sample in range(first + 1, bend * STEPS_A_PLACE + 1):
                run = along[sample] - along[first]
                least = max(least, (low[sample] - start) / run)
                most = min(most, (high[sample] - start) / run)
                needed, allowed = max(needed, floor[sample]), min(allowed, ceiling[sample])
                if least > most + 1e-9 or not needed <= start <= allowed:
                    break
                if sample % STEPS_A_PLACE:
                    continue
                to = sample // STEPS_A_PLACE
                for other in range(count):
                    end = levels[to, other]
                    rise = end - start
                    if least - 1e-9 <= rise / run <= most + 1e-9 and needed <= end <= allowed:
                        seconds = max(run / rates[0], rise / rates[1], -rise / rates[2])
                        seconds += slope_s * (abs(rise) > LEVEL_M)
                        total = cost[place, level] + ITEM_S + seconds + 0.1 * abs(rise)
                        if total < cost[to, other]:
                            cost[to, other] = total
                            came_from[to, other] = place * count + level
    return came_from


def _samples(track: Floats, step_m: float) -> tuple[Floats, Floats, NDArray[np.int64]]:
    """Points along the track, their distances along it, and which places are its bends."""
    lengths = np.hypot(*np.diff(track, axis=0).T)
    places = np.ceil(lengths / (step_m * STEPS_A_PLACE)).astype(np.int64)
    bends = np.r_[0, np.cumsum(places)]
    sample = np.arange(bends[-1] * STEPS_A_PLACE + 1) / STEPS_A_PLACE
    xy = np.c_[np.interp(sample, bends, track[:, 0]), np.interp(sample, bends, track[:, 1])]
    return xy, np.interp(sample, bends, np.r_[0, np.cumsum(lengths)]), bends


def _between_samples(ground: Floats, bends: NDArray[np.int64]) -> Floats:
    """How far a crest between samples may stand above them: half their second difference."""
    crest = np.r_[0, (-np.diff(ground, 2) / 2).clip(0), 0]
    crest[bends] = 0  # across a bend the difference shows the turn, so ask the neighbours
    beside = np.r_[0, crest, 0]
    crest[bends] = 2 * np.maximum(beside[bends], beside[bends + 2])
    return np.asarray(crest + SLACK_M)


def follow_terrain(
    track: Floats,
    frame: Frame,
    terrain: Terrain,
    limits: MissionSettings,
    vehicle: VehicleProfile,
    start_amsl_m: float | None = None,
    style: FlightStyle = CAUTIOUS,
    altitude_limits: AltitudeLimits | None = None,
    fine: bool = False,
) -> Floats:
    """Rows of latitude, longitude and altitude for a track in metres with no repeated point.

    If no leg can begin at `start_amsl_m`, the second row lies straight above or below the first.
    """
    if len(track) == 1:
        only = frame.to_latlon(track)
        ground = terrain.elevation(only)
        middle = ground + (limits.lowest_m + limits.highest_m) / 2
        if altitude_limits:
            middle = middle.clip(*altitude_limits(track, ground))
        return np.asarray(np.c_[only, middle if start_amsl_m is None else start_amsl_m])
    count = 2 * LEVELS - 1 if fine or style.slope_loss else LEVELS
    xy, along, bends = _samples(track, STEP_M / 2 if fine else STEP_M)
    latlon = frame.to_latlon(xy)
    ground = terrain.elevation(latlon).astype(float)
    leg_of = np.searchsorted(bends, np.arange(bends[-1] + 1), side="right") - 1
    if np.isnan(ground).any():
        raise NoSafeHeights(
            int(leg_of[max(int(np.isnan(ground).argmax()) - 1, 0) // STEPS_A_PLACE])
        )

    at_bends = bends * STEPS_A_PLACE
    top, bottom = (
        ground + _between_samples(ground, at_bends),
        ground - _between_samples(-ground, at_bends),
    )
    error_m = style.error_within(limits.highest_m - limits.lowest_m)
    low, high = top + limits.lowest_m + error_m, bottom + limits.highest_m - error_m
    # A firmware that does not fly slopes straight may be at either end's altitude anywhere.
    stepped = limits.strict_ceiling and not style.straight_slopes
    floor, ceiling = top + limits.floor_m, high + (SLACK_M / 2 if stepped else np.inf)
    if altitude_limits:
        least, most = altitude_limits(xy, ground)
        least, most = least + (top - ground) + error_m, most - (ground - bottom) - error_m
        low, high = np.maximum(low, least), np.minimum(high, most)
        if not style.straight_slopes:
            floor, ceiling = np.maximum(floor, least), np.minimum(ceiling, most + SLACK_M / 2)

    next_bend = bends[np.minimum(leg_of + 1, len(bends) - 1)]
    rates = (float(vehicle.cruise_m_s), float(vehicle.climb_m_s), float(vehicle.descent_m_s))
    slope_s = STOP_S * style.slope_loss  # some firmware brakes at both ends of a sloping leg
    # The two columns take time too, and the band's edges leave no room for error.
    off_middle = EDGE_S * np.linspace(-1, 1, count) ** 2
    for first_m in dict.fromkeys((start_amsl_m, None)):
        levels = np.linspace(low[::STEPS_A_PLACE], high[::STEPS_A_PLACE], count).T.copy()
        if first_m is not None:
            levels[0] = first_m
        cost = np.full(levels.shape, np.inf)
        cost[0] = np.abs(levels[0] - (start_amsl_m or 0)) / vehicle.climb_m_s + off_middle
        came_from = _cheapest_legs(
            along, low, high, floor, ceiling, levels, next_bend, cost, rates, slope_s
        )
        stuck = np.isinf(cost[bends].min(axis=1))
        if not stuck[1]:
            break
    if stuck.any():
        raise NoSafeHeights(int(stuck.argmax()) - 1)
    states = [
        bends[-1] * count + int((cost[-1] + levels[-1] / vehicle.descent_m_s + off_middle).argmin())
    ]
    while states[-1] >= count:
        states.append(came_from.flat[states[-1]])
    place, level = np.unravel_index(np.array(states[::-1]), levels.shape)
    rows = np.asarray(np.c_[latlon[place * STEPS_A_PLACE], levels[place, level]])
    return rows if first_m == start_amsl_m else np.vstack([[*rows[0, :2], start_amsl_m], rows])

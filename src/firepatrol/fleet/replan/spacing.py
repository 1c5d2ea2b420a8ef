"""Separation once the patrol is under way, when a drone in the air can only wait by hovering."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from firepatrol.core.arrays import Floats
from firepatrol.fleet.replan.drone import Drone
from firepatrol.fleet.separation import least_delay
from firepatrol.fleet.timeline import DRIFT, FINEST_STEP_M, SLIP_S, Timeline, unsafe_delays
from firepatrol.mission.items import Command, Mission
from firepatrol.safety.check import limits_of

PLACES_TRIED = 12


def launch_delay(mission: Mission, flying: Sequence[Drone], separation_m: float) -> float:
    """The seconds that a take-off must wait for the drones in the air; 0 means go."""
    others = [drone.timeline() for drone in flying]
    return least_delay(Timeline.of(mission).starting(0), others, separation_m)


def away_from(points: Floats, others: Sequence[Timeline], separation_m: float) -> NDArray[np.bool_]:
    """Which points on the ellipsoid stay clear of the others' whole tracks, whatever the time."""
    step_m = max(separation_m / 2, FINEST_STEP_M)
    tracks = KDTree(np.vstack([other.pieces(step_m)[0] for other in others]))
    return np.isinf(tracks.query(points, distance_upper_bound=separation_m + step_m)[0])


def is_clear(
    drone: Drone, mission: Mission, others: Sequence[Timeline], separation_m: float
) -> bool:
    """The kept items are flown whatever is decided, so only what follows them is judged."""
    line = drone.timeline(mission).after(drone.free_in_s)
    spans = (unsafe_delays(line, other, separation_m) for other in others)
    return not any(((span[:, 0] <= 0) & (span[:, 1] >= 0)).any() for span in spans)


def keeping_apart(
    drone: Drone,
    mission: Mission,
    others: Sequence[Timeline],
    separation_m: float,
    longest_hold_s: float,
) -> Mission | None:
    """The new mission, if need be with a hold at one waypoint; None if no hold will do."""
    if is_clear(drone, mission, others, separation_m):
        return mission
    line = drone.timeline(mission)
    for index in _places_to_hold(mission, drone.first_free):
        rest = line.after(float(line.time_s[np.searchsorted(line.item, index, "right") - 1]))
        hold_s = math.ceil(least_delay(rest, others, separation_m) / (1 - DRIFT)) + 1
        if hold_s + SLIP_S > longest_hold_s:
            continue
        item = mission.items[index]
        held = replace(item, params=(item.params[0] + hold_s, *item.params[1:]))
        before = mission.items[: max(index, drone.first_free)]
        items = (*before, held, *mission.items[index + 1 :])
        candidate = replace(mission, items=items)
        if is_clear(drone, candidate, others, separation_m):
            return candidate
    return None


def _places_to_hold(mission: Mission, first_free: int) -> list[int]:
    """The latest come first, so that a hotspot does not wait.

    The last kept waypoint cannot change, but a copy can follow it if there is room for an item.
    """
    has_room = len(mission.items) < limits_of(mission).max_items
    places = np.linspace(len(mission.items) - 2, first_free - has_room, PLACES_TRIED).round()
    once = dict.fromkeys(places.astype(int).tolist())
    return [index for index in once if mission.items[index].command == Command.WAYPOINT]

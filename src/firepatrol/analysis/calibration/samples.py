"""Each flight of a log as one sample a second."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.mission.items import Command
from firepatrol.mission.track import Track

SHORTEST_FLIGHT_S = 60
ALOFT_M = 1.5
LEAST_POWER_W = 5.0  # a board without a current sensor may report 0 A, or a little noise


@dataclass(frozen=True, eq=False)
class FlightSamples:
    """Means over each second. A second that a gap in the log touches is NaN."""

    name: str
    velocity: Floats  # east, north and up
    power_w: Floats  # also NaN where the log has no current
    battery: Floats  # from 0 to 1
    holds: bool  # the log shows a mission with a hold at every waypoint

    @cached_property
    def speed(self) -> Floats:
        return np.asarray(np.hypot(self.velocity[:, 0], self.velocity[:, 1]))

    @property
    def has_power(self) -> bool:
        return int(np.isfinite(self.power_w).sum()) >= SHORTEST_FLIGHT_S


def flights_of(track: Track) -> Iterator[FlightSamples]:
    items = (item for _, mission in track.missions for item in mission.items)
    holds = [item.params[0] for item in items if item.command == Command.WAYPOINT]
    for number, flight in enumerate(track.flights, 1):
        # An autopilot calls itself airborne some seconds before and after it really is.
        path = np.cumsum(np.r_[[[0, 0, 0]], track.steps_m[flight.start : flight.stop - 1]], axis=0)
        left, not_down = (
            np.flatnonzero(np.linalg.norm(path - end, axis=1) > ALOFT_M) for end in path[[0, -1]]
        )
        if not (len(left) and len(not_down) and left[0] < not_down[-1]):
            continue
        rows = slice(flight.start + left[0], flight.start + not_down[-1] + 1)
        time_s, steps = track.time_s[rows], slice(rows.start, rows.stop - 1)
        edges = np.arange(time_s[0], time_s[-1], 1.0)
        if len(edges) <= SHORTEST_FLIGHT_S:
            continue
        power_w = track.current_a[rows] * track.voltage_v[rows]
        joules = (power_w[:-1] + power_w[1:]) / 2 * np.diff(time_s)
        amounts = np.c_[track.steps_m[steps], joules]
        amounts[~track.joined[steps]] = np.nan
        means = np.stack([_each_second(time_s, column, edges) for column in amounts.T], axis=-1)
        means[~(means[:, 3] > LEAST_POWER_W) | np.isnan(means).any(axis=1), 3] = np.nan
        name = track.source + (f", flight {number}" if len(track.flights) > 1 else "")
        battery = np.interp(edges[1:], time_s, track.battery[rows])
        yield FlightSamples(
            name, means[:, :3], means[:, 3], battery, bool(holds) and min(holds) > 0
        )


def _each_second(time_s: Floats, amounts: Floats, edges: Floats) -> Floats:
    """Amounts between fixes, shared out over the seconds."""
    total, unknown = (
        np.diff(np.interp(edges, time_s, np.r_[0, np.cumsum(values)]))
        for values in (np.nan_to_num(amounts), np.isnan(amounts))
    )
    return np.where(unknown > 0, np.nan, total)

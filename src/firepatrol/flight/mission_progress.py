"""Where a vehicle is along its mission, in the seconds of the predicted flight."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firepatrol.flight.errors import CannotSwap, TooLate
from firepatrol.flight.rules import FlightRules
from firepatrol.geo.frame import WGS84, Position
from firepatrol.mavlink.wire import checksum, wire_items
from firepatrol.mission.energy import predict_path
from firepatrol.mission.items import HOME_FRAMES, Command, Item, Mission
from firepatrol.mission.path import JUMP, LANDINGS, PLACES, flight_path, has_position

SHORTEST_CUT_S = 15.0  # of a leg; for less, the vehicle may as well finish it


class SplicePoint(NamedTuple):
    """The first items of a new mission, and when the vehicle comes to their end."""

    kept: tuple[Item, ...]
    at_s: float


class MissionProgress:
    """`sent` is the same mission as the vehicle holds it, perhaps in another frame."""

    def __init__(self, mission: Mission, rules: FlightRules, sent: Mission) -> None:
        self.mission, self.path = mission, flight_path(mission)
        self.wire = wire_items(sent)
        self.id = checksum(self.wire)
        self._times = predict_path(self.path, rules.vehicle, rules.wind).time_s
        self._jumps = any(item.command == JUMP for item in mission.items)
        self.last_item = int(self.path.item[self.path.item < len(mission.items)].max())
        self.end = Position(*self.path.latlon[-1].tolist())
        self.longest_wait_s = float(self.path.hold_s.max())
        self.returns = mission.items[self.last_item].command == Command.RETURN

    @property
    def duration_s(self) -> float:
        return float(self._times[-1])

    def target(self, index: int) -> Position | None:
        """Where the vehicle should be heading while it flies this item."""
        item = self.mission.items[index] if index < len(self.mission.items) else None
        if item and item.command in (*PLACES, *LANDINGS) and has_position(item):
            return Position(item.lat, item.lon)
        return None

    def time_s(self, index: int, position: Position, amsl_m: float) -> float:
        """When the predicted flight is where the vehicle is now."""
        path, times = self.path, self._times
        rows = np.flatnonzero(path.item[1:] >= index) + 1
        if not len(rows):
            return self.duration_s
        row = int(rows[0])
        start, end = (Position(*path.latlon[n].tolist()) for n in (row - 1, row))
        if (length_m := start.distance_m(end)) > 1:
            left = position.distance_m(end) / length_m
        else:
            rise_m = path.amsl_m[row] - path.amsl_m[row - 1]
            left = np.nan_to_num((path.amsl_m[row] - amsl_m) / rise_m) if rise_m else 0.0
        return float(times[row] - np.clip(left, 0, 1) * (times[row] - times[row - 1]))

    def splice_s(self, shared: int) -> float:
        """When the vehicle finishes this many items."""
        self._require_plain()
        rows = np.flatnonzero((self.path.item < shared) & ~self.path.on_ground)
        return float(self._times[rows[-1]]) if len(rows) else 0.0

    def splice_point(self, after_s: float, *, cut: bool = False) -> SplicePoint:
        """At the first waypoint after that time, or with `cut`, right there on a long leg."""
        self._require_plain()
        path, items, times = self.path, self.mission.items, self._times
        for row in np.flatnonzero((times >= after_s) & (path.item < self.last_item)).tolist():
            index = int(path.item[row])
            if items[index].command not in (Command.TAKEOFF, Command.WAYPOINT) or not row:
                continue
            if path.item[row + 1] == index:
                continue
            moving = items[index].command == Command.WAYPOINT and not path.on_ground[row - 1]
            if cut and moving and times[row - 1] < after_s < times[row] - SHORTEST_CUT_S:
                return self._cut(row, after_s)
            return SplicePoint(items[: path.item[row + 1]], float(times[row]))
        raise TooLate("The flight is too near its end to be changed.")

    def _cut(self, row: int, at_s: float) -> SplicePoint:
        path, index = self.path, int(self.path.item[row])
        begins_s, ends_s = self._times[row - 1], self._times[row] - path.hold_s[row]
        share = min(float((at_s - begins_s) / (ends_s - begins_s)), 1.0)
        (lat, lon), (to_lat, to_lon) = path.latlon[row - 1 : row + 1].tolist()
        azimuth, _, length_m = WGS84.inv(lon, lat, to_lon, to_lat)
        lon, lat, _ = WGS84.fwd(lon, lat, azimuth, share * length_m)
        item = self.mission.items[index]
        zero_m = path.amsl_m[0] if item.frame in HOME_FRAMES else 0.0
        alt = float(np.interp(share, (0, 1), path.amsl_m[row - 1 : row + 1]) - zero_m)
        stop = replace(item, lat=round(lat, 7), lon=round(lon, 7), alt=round(alt, 2))
        return SplicePoint((*self.mission.items[:index], stop), at_s)

    def _require_plain(self) -> None:
        if self._jumps:
            raise CannotSwap("The mission has jumps, so the vehicle's place in it is not known.")

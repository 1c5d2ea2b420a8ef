"""Where a vehicle is along its mission, in the seconds of the predicted flight."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firepatrol.flight.errors import CannotSwap, TooLate
from firepatrol.flight.rules import FlightRules
from firepatrol.geo.frame import WGS84, Position
from firepatrol.mavlink.editing import Layout
from firepatrol.mavlink.flight_stacks import FlightStack
from firepatrol.mavlink.wire import checksum, shared_start, stored_form, wire_items
from firepatrol.mission.energy import predict_path
from firepatrol.mission.items import HOME_FRAMES, Command, Item, Mission
from firepatrol.mission.path import JUMP, LANDINGS, PLACES, flight_path, has_position

GAP_MARGIN_S = 45.0  # trees and the DEM's errors move the edge of a radio shadow
SLOWER = 0.2  # the share by which a vehicle may fall behind the predicted flight
ON_LEG_M = 1.5
SHORTEST_CUT_S = 15.0  # of a leg; for less, the vehicle may as well finish it


class SplicePoint(NamedTuple):
    """The first items of a new mission, and when the vehicle comes to their end."""

    kept: tuple[Item, ...]
    at_s: float


class MissionProgress:
    """`sent` is the same mission as the vehicle holds it, perhaps in another frame.

    `link_gaps` are the times, from and to, in which the vehicle is expected to be out of contact.
    """

    def __init__(
        self,
        mission: Mission,
        rules: FlightRules,
        sent: Mission,
        stack: FlightStack,
        link_gaps: Sequence[tuple[float, float]] = (),
    ) -> None:
        self.mission, self.path = mission, flight_path(mission)
        held = stored_form(wire_items(sent), stack)
        self.wire = held[stack.first_seq :]
        self.layout = Layout(held, tuple(range(stack.first_seq, len(held))))
        self.link_gaps = link_gaps
        self._times = predict_path(self.path, rules.vehicle, rules.wind).time_s
        self._jumps = any(item.command == JUMP for item in mission.items)
        self.last_item = int(self.path.item[self.path.item < len(mission.items)].max())
        self.end = Position(*self.path.latlon[-1].tolist())
        self.longest_wait_s = float(self.path.hold_s.max())
        self.returns = mission.items[self.last_item].command == Command.RETURN

    @property
    def layout(self) -> Layout:
        """How the vehicle stores the mission, which a swap in the air may change."""
        return self._layout

    @layout.setter
    def layout(self, layout: Layout) -> None:
        self._layout, self.id = layout, checksum(layout.held)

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

    def position_at(self, time_s: float) -> Position:
        row = min(max(int(np.searchsorted(self._times, time_s)), 1), len(self._times) - 1)
        return self._on_leg(row, time_s)[0]

    def link_due_s(self, last_heard_s: float, now_s: float) -> float | None:
        """If a silence is expected now, the time until its predicted end. Otherwise None."""
        for start_s, end_s in reversed(self.link_gaps):
            slack_s = GAP_MARGIN_S + SLOWER * max(end_s - last_heard_s, 0)
            if start_s - GAP_MARGIN_S <= now_s <= end_s + slack_s:
                return max(end_s - now_s, 0.0)
        return None

    def splice_s(self, new: "MissionProgress") -> float:
        """When the vehicle comes to the place where a new mission leaves this one."""
        self.require_no_jumps()
        shared = shared_start(self.wire, new.wire)
        rows = np.flatnonzero((self.path.item < shared) & ~self.path.on_ground)
        if not len(rows):
            return 0.0
        row = int(rows[-1])
        return self._shortened_s(row + 1, new, shared) or float(self._times[row])

    def _shortened_s(self, row: int, new: "MissionProgress", index: int) -> float | None:
        """If the new mission ends this leg early, the time at which the vehicle gets there."""
        items = *self.mission.items[index : index + 1], *new.mission.items[index : index + 1]
        if [item.command for item in items] != [Command.WAYPOINT] * 2:
            return None
        start, end = (Position(*self.path.latlon[n].tolist()) for n in (row - 1, row))
        stop = Position(items[1].lat, items[1].lon)
        share = start.distance_m(stop) / max(start.distance_m(end), 1e-9)
        moving_s = self._times[row] - self.path.hold_s[row] - self._times[row - 1]
        at_s = float(self._times[row - 1] + min(share, 1) * moving_s)
        return at_s if self._on_leg(row, at_s)[0].distance_m(stop) < ON_LEG_M else None

    def splice_point(self, after_s: float, *, cut: bool = False) -> SplicePoint:
        """At the first waypoint after that time, or with `cut`, right there on a long leg."""
        self.require_no_jumps()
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

    def _on_leg(self, row: int, at_s: float) -> tuple[Position, float]:
        """The place at that time on the leg that ends at this row, and the share of it flown."""
        begins_s, ends_s = self._times[row - 1], self._times[row] - self.path.hold_s[row]
        share = float(np.clip((at_s - begins_s) / max(ends_s - begins_s, 1e-9), 0, 1))
        (lat, lon), (to_lat, to_lon) = self.path.latlon[row - 1 : row + 1].tolist()
        azimuth, _, length_m = WGS84.inv(lon, lat, to_lon, to_lat)
        lon, lat, _ = WGS84.fwd(lon, lat, azimuth, share * length_m)
        return Position(lat, lon), share

    def _cut(self, row: int, at_s: float) -> SplicePoint:
        path, index = self.path, int(self.path.item[row])
        (lat, lon), share = self._on_leg(row, at_s)
        item = self.mission.items[index]
        zero_m = path.amsl_m[0] if item.frame in HOME_FRAMES else 0.0
        alt = float(np.interp(share, (0, 1), path.amsl_m[row - 1 : row + 1]) - zero_m)
        stop = replace(item, lat=round(lat, 7), lon=round(lon, 7), alt=round(alt, 2))
        return SplicePoint((*self.mission.items[:index], stop), at_s)

    def require_no_jumps(self) -> None:
        if self._jumps:
            raise CannotSwap("The mission has jumps, so the vehicle's place in it is not known.")

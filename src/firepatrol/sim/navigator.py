"""Judges the stored mission and flies it item by item."""

import math
import struct
from collections import Counter
from collections.abc import Iterator

from firepatrol.autopilot.px4 import rules
from firepatrol.mavlink.wire import Kind
from firepatrol.mission.items import HOME_FRAMES, Command, Item, Mission
from firepatrol.sim.airframe import Airframe, Point
from firepatrol.sim.announcer import Announcer
from firepatrol.sim.channel import CRITICAL, INFO
from firepatrol.sim.gimbal import Gimbal
from firepatrol.sim.guidance import Guidance, Steering
from firepatrol.sim.parameters import Parameters
from firepatrol.sim.storage import Storage

_LOITER_FOREVER, _LOITER_TIME, _JUMP, _LAND_START, _DELAYS = 17, 19, 177, 189, (93, 112)


class Navigator:
    def __init__(
        self, body: Airframe, guidance: Guidance, parameters: Parameters, announcer: Announcer,
        v1_15: bool,
    ) -> None:  # fmt: skip
        self.gimbal, self._v1_15 = Gimbal(body), v1_15
        self._body, self._guidance = body, guidance
        self._parameters, self._announcer = parameters, announcer
        self.home = body.point
        self.items: tuple[Item, ...] = ()
        self.fence: rules.Fence = ()
        self.valid = self.finished = self.flown = self.wants_return = False
        self.seq, self.reached = 0, -1
        self._jumps: Counter[int] = Counter()
        self.rally: list[Point] = []

    def load(self, storage: Storage, kind: Kind, current: int | None) -> None:
        if kind is Kind.MISSION:
            self.items = tuple(item.to_item() for item in storage.lists[kind])
            # With no item flagged, PX4 keeps the old index in the new list.
            self.go_to(max(min(self.seq, len(self.items) - 1), 0) if current is None else current)
            self.flown = False
        elif kind is Kind.FENCE:
            self.fence = storage.fence()
            self._keep_shapes_that_allow(self.home, "Home")
            if not self._body.on_ground and self._parameters["GF_ACTION"]:
                self._keep_shapes_that_allow(self._body.point, "current vehicle")
        else:
            points = (self._point(item.to_item()) for item in storage.lists[kind])
            self.rally = [point for point in points if all(map(math.isfinite, point))]

    def _keep_shapes_that_allow(self, point: Point, name: str) -> None:
        shapes = self.fence
        self.fence = rules.enforced(shapes, self._body.position_of(*point[:2]))
        if len(self.fence) < len(shapes):
            self._announcer.say(CRITICAL, f"Geofence invalid, doesn't contain {name} position\t")

    def beyond_limits(self, point: Point) -> bool:
        """Too far from home or too high above it."""
        return (
            0 < self._parameters["GF_MAX_HOR_DIST"] <= math.dist(point[:2], self.home[:2])
            or 0 < self._parameters["GF_MAX_VER_DIST"] <= point[2] - self.home[2]
        )

    def go_to(self, seq: int) -> None:
        self.seq, self.reached, self.finished = seq, -1, False
        self._jumps.clear()

    def judge(self) -> None:
        """The second check, which an upload's ACK does not wait for."""
        home = self._body.position_of(*self.home[:2])
        mission = Mission(self.items, home, self.home[2], tuple(self.fence))
        refusals = rules.infeasibilities(mission, landed=self._body.on_ground)
        faults = [(r.item, r.event) for r in refusals if r.item is not None]
        faults += [
            (seq, rules.FENCE_EVENT)
            for seq, item in enumerate(self.items)
            if item.command in rules.FLOWN_TO and self.beyond_limits(self._point(item))
        ]
        self.valid, self.finished, self.reached = not (refusals or faults), False, -1
        first_of_each = {event: seq + 1 for seq, event in sorted(faults, reverse=True)}
        for event, number in first_of_each.items():
            if event == rules.FENCE_EVENT:
                self._announcer.say(CRITICAL, f"Geofence violation for waypoint {number}\t")
            numbered = event in (rules.FENCE_EVENT, rules.COMMAND_EVENT)
            self._announcer.event(event, struct.pack("<H", number) if numbered else b"")
        self._judge_first_waypoint()

    def _judge_first_waypoint(self) -> None:
        """v1.15 refuses one that is far from the vehicle. v1.18 warns of one far from home."""
        if first := next(self._places(0), None):
            origin = self._body.point if self._v1_15 else self.home
            away_m, most_m = (
                math.dist(self._point(first)[:2], origin[:2]),
                self._parameters["MIS_DIST_1WP"],
            )
            if not 0 < most_m <= away_m < math.inf:
                return
            if self._v1_15:
                self.valid = False
                text = f"First waypoint too far away: {int(away_m)}m, {int(most_m)} max\t"
                self._announcer.say(CRITICAL, text)
                distances = struct.pack("<2I", int(away_m), int(most_m))
                self._announcer.event("navigator_mis_first_wp_too_far", distances)
            else:
                self._announcer.event("navigator_mis_first_wp_far", struct.pack("<I", int(away_m)))

    def fly(self, *, climb_first: bool) -> Steering:
        """From the current item. `wants_return` tells afterwards whether an item ended it."""
        body, guidance = self._body, self._guidance
        self.flown, self.finished, self.wants_return, self.reached = True, False, False, -1
        first = next(self._places(self.seq), None)
        if first and (climb_first or body.on_ground):
            amsl_m = self._point(first)[2]
            if amsl_m - body.z > self._parameters["NAV_MC_ALT_RAD"]:
                height = amsl_m - self.home[2]
                self._announcer.say(INFO, f"Climb to {height:.1f} meters above home\t")
                yield from guidance.climb(amsl_m)
        while not self.wants_return:
            item = self.items[self.seq]
            if item.command == _JUMP and self._jump(item):
                yield from guidance.hover(0.1)  # a loop of jumps must not stop the clock
                continue
            yield from self._perform(item)
            self.reached = self.seq
            if not item.autocontinue:
                yield from guidance.hover()
            if self.seq + 1 == len(self.items):
                self.finished = True
                where = "landed" if body.on_ground else "loitering"
                self._announcer.say(INFO, f"Mission finished, {where}\t")
                return
            self.seq += 1

    def resume_speed(self) -> None:
        """A mission that is taken up again gets its last speed item back."""
        for item in self.items[: self.seq]:
            if item.command == Command.SPEED:
                self.set_speed(item.params[1])

    def set_speed(self, m_s: float) -> None:
        self._guidance.cruise_m_s = m_s if m_s > 0 else None

    def waypoints(self, start: int, stop: int | None = None) -> list[Point]:
        """The places of these items, but for landings."""
        flown = rules.FLOWN_TO - {Command.LAND}
        return [self._point(item) for item in self.items[start:stop] if item.command in flown]

    def landing_sequence(self) -> list[Point]:
        """From DO_LAND_START, or else only the landing; empty if there is none."""
        commands = [item.command for item in self.items]
        if not self.valid or Command.LAND not in commands:
            return []
        end = commands.index(Command.LAND)
        start = commands.index(_LAND_START) if _LAND_START in commands[:end] else end
        return [*self.waypoints(start, end), self._point(self.items[end])]

    def _perform(self, item: Item) -> Steering:
        guidance = self._guidance
        if item.command == Command.LAND:
            if not self._body.on_ground:
                x, y, _ = self._point(item)
                away_m = math.dist(self._body.point[:2], (x, y))
                yield from guidance.leg((x, y, guidance.goal[2]))
                if away_m > self._parameters["NAV_ACC_RAD"]:
                    self.reached = self.seq
                yield from guidance.land()
        elif item.command in rules.FLOWN_TO:
            waypoint = item.command == Command.WAYPOINT
            hold_s = item.params[0] if waypoint or item.command == _LOITER_TIME else 0.0
            if item.command == _LOITER_FOREVER:
                hold_s = math.inf
            onward = None if hold_s > 0 else next(self._places(self.seq + 1), None)
            if self._body.on_ground:
                yield from guidance.climb(self._point(item)[2])
            yield from guidance.leg(
                self._point(item),
                item.params[1] if waypoint else 0.0,
                self._point(onward) if onward and item.autocontinue else None,
                item.params[3] if waypoint else math.nan,
            )
            yield from guidance.hover(hold_s if hold_s > 0 else 0.0)
        elif item.command == Command.SPEED:
            self.set_speed(item.params[1])
        elif item.command in _DELAYS and item.params[0] > 0:
            yield from guidance.hover(item.params[0])
        elif item.command == Command.RETURN:
            self.wants_return = True
        else:
            self.gimbal.obey(item.command, (*item.params, item.lat), self._point(item))

    def _jump(self, item: Item) -> bool:
        target, repeats = item.params[:2]
        if not (0 <= target < len(self.items) and self._jumps[self.seq] < repeats):
            return False
        self._jumps[self.seq] += 1
        self.seq = int(target)
        return True

    def _places(self, start: int) -> Iterator[Item]:
        return (item for item in self.items[start:] if item.command in rules.FLOWN_TO)

    def _point(self, item: Item) -> Point:
        base = self.home[2] if item.frame in HOME_FRAMES else 0.0
        return *self._body.xy_of(item.lat, item.lon), base + item.alt

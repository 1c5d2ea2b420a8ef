"""Judges the stored mission and flies it item by item."""

import math
import struct
from collections import Counter
from collections.abc import Iterator

from firepatrol.link.wire import Kind
from firepatrol.mission import px4_rules as rules
from firepatrol.mission.items import HOME_FRAMES, Command, Item, Mission
from firepatrol.sim.airframe import Airframe, Point
from firepatrol.sim.announcer import Announcer
from firepatrol.sim.channel import CRITICAL, INFO
from firepatrol.sim.guidance import Guidance, Steering
from firepatrol.sim.parameters import Parameters
from firepatrol.sim.storage import Storage

_LOITER_FOREVER, _LOITER_TIME, _JUMP, _DELAYS = 17, 19, 177, (93, 112)


class Navigator:
    def __init__(
        self, body: Airframe, guidance: Guidance, parameters: Parameters, announcer: Announcer
    ) -> None:
        self._body, self._guidance = body, guidance
        self._parameters, self._announcer = parameters, announcer
        self.home = body.point
        self.items: tuple[Item, ...] = ()
        self.fence: rules.Fence = ()
        self.valid = self.finished = self.flown = self.wants_return = False
        self.seq, self.reached = 0, -1
        self._jumps: Counter[int] = Counter()

    def load(self, storage: Storage, kind: Kind, current: int | None) -> None:
        if kind is Kind.MISSION:
            self.items = tuple(item.to_item() for item in storage.lists[kind])
            # With no item flagged, PX4 keeps the old index in the new list.
            self.go_to(max(min(self.seq, len(self.items) - 1), 0) if current is None else current)
            self.flown = False
        elif kind is Kind.FENCE:
            shapes = storage.fence()
            self.fence = rules.enforced(shapes, self._body.position_of(*self.home[:2]))
            if len(self.fence) < len(shapes):
                self._announcer.say(CRITICAL, "Geofence invalid, doesn't contain Home position\t")

    def go_to(self, seq: int) -> None:
        self.seq, self.reached, self.finished = seq, -1, False
        self._jumps.clear()

    def judge(self) -> None:
        """The second check, which an upload's ACK does not wait for."""
        home = self._body.position_of(*self.home[:2])
        mission = Mission(self.items, home, self.home[2], tuple(self.fence))
        refusals = rules.infeasibilities(mission, landed=self._body.on_ground)
        self.valid, self.finished, self.reached = not refusals, False, -1
        for event, number in {
            r.event: r.item + 1 for r in refusals[::-1] if r.item is not None
        }.items():
            if event == rules.FENCE_EVENT:
                self._announcer.say(CRITICAL, f"Geofence violation for waypoint {number}\t")
            numbered = event in (rules.FENCE_EVENT, rules.COMMAND_EVENT)
            self._announcer.event(event, struct.pack("<H", number) if numbered else b"")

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

    def return_home(self) -> Steering:
        """In a straight line, whatever the terrain."""
        body, guidance = self._body, self._guidance
        if body.on_ground:
            return
        height, away_m = (
            self._parameters["RTL_RETURN_ALT"],
            math.dist(body.point[:2], self.home[:2]),
        )
        # Close to home, PX4 climbs only to a cone of 45 degrees.
        amsl_m = max(body.z, self.home[2] + min(height, away_m))
        text = (
            f"RTL: start return at {amsl_m:.0f} m ({amsl_m - self.home[2]:.0f} m above destination)"
        )
        self._announcer.say(INFO, text + "\t")
        yield from guidance.climb(amsl_m)
        yield from guidance.leg((self.home[0], self.home[1], amsl_m))
        self._announcer.say(INFO, "RTL: land at destination\t")
        yield from guidance.land()

    def _perform(self, item: Item) -> Steering:
        guidance = self._guidance
        if item.command == Command.LAND:
            if not self._body.on_ground:
                x, y, _ = self._point(item)
                yield from guidance.leg((x, y, guidance.goal[2]))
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
            )
            yield from guidance.hover(hold_s if hold_s > 0 else 0.0)
        elif item.command == Command.SPEED:
            self.set_speed(item.params[1])
        elif item.command in _DELAYS and item.params[0] > 0:
            yield from guidance.hover(item.params[0])
        elif item.command == Command.RETURN:
            self.wants_return = True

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

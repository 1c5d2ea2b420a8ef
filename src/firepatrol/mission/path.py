"""The line that a multicopter flies for a list of items."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.geo.frame import WGS84, Position
from firepatrol.mission.findings import Finding
from firepatrol.mission.flight_style import FlightStyle
from firepatrol.mission.items import HOME_FRAMES, SEA_LEVEL_FRAMES, Command, Item, Mission

LONGEST_CUT = 0.45  # of a leg, so that the cuts at its two ends never meet
MOST_STEPS = 100_000

LOITER_FOREVER, LOITER_TURNS, LOITER_TIME, LOITER_TO_ALT, SPLINE = 17, 18, 19, 31, 82
VTOL_TAKEOFF, VTOL_LAND, DELAY, CONDITION_DELAY, JUMP, SET_HOME = 84, 85, 93, 112, 177, 179
TAKEOFFS, LANDINGS = (Command.TAKEOFF, VTOL_TAKEOFF), (Command.LAND, VTOL_LAND)
PLACES = (Command.WAYPOINT, LOITER_FOREVER, LOITER_TURNS, LOITER_TIME, LOITER_TO_ALT, SPLINE)
LAST_NAVIGATION_COMMAND = 95
UNJUDGED = {
    LOITER_FOREVER: "it loiters without end, so its energy is unknown",
    LOITER_TURNS: "it flies circles, and only their centre was checked",
    SPLINE: "it is a curve, and was checked as a straight leg",
    VTOL_TAKEOFF: "it is for a VTOL aircraft, and was checked as a multicopter's",
    VTOL_LAND: "it is for a VTOL aircraft, and was checked as a multicopter's",
    SET_HOME: "it moves home, which was checked as staying where it is",
}


class NothingToFly(InputError):
    """A mission has no position in it."""

    code = "NOTHING_TO_FLY"


class Corner(NamedTuple):
    lat: float
    lon: float
    amsl_m: float  # NaN where the item's frame does not tell
    item: int
    speed_m_s: float  # on the leg that ends here
    hold_s: float = 0.0
    on_ground: bool = False
    turn_m: float = 0.0  # how far before it the drone may turn for the next


@dataclass(frozen=True, eq=False)
class FlightPath:
    """A row for each corner, from the ground to touchdown. Leg k joins rows k and k + 1."""

    latlon: Floats
    amsl_m: Floats
    item: NDArray[np.int64]
    speed_m_s: Floats
    hold_s: Floats
    on_ground: NDArray[np.bool_]
    turn_m: Floats
    style: FlightStyle
    lands: bool  # if not, the path ends with the return that a failsafe would fly
    unjudged: tuple[Finding, ...]

    @property
    def columns(self) -> NDArray[np.bool_]:
        """Which legs are the vertical take-off or landing."""
        return self.on_ground[:-1] | self.on_ground[1:]

    def leg_name(self, leg: int) -> str:
        start, end = self.item[leg] + 1, self.item[leg + 1] + 1
        return f"The leg to item {end}" if start == end else f"The leg from item {start} to {end}"

    def cuts_m(self) -> Floats:
        """For each corner, how far before it the drone leaves the line. Zero where it stops."""
        lat, lon = self.latlon.T
        ground = WGS84.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[2] * ~self.columns
        slope = np.abs(np.nan_to_num(np.diff(self.amsl_m))) / ground.clip(1e-9)
        room = LONGEST_CUT * np.minimum(ground[:-1], ground[1:])
        room = np.minimum(room, self.style.corner_height_m / slope[:-1].clip(1e-9))
        return np.asarray(np.minimum(np.r_[0, room, 0], self.turn_m) * (self.hold_s == 0))

    def rounded(self) -> "FlightPath":
        """With each cut corner replaced by the two ends of its chord, which bounds the curve."""
        cut_m = self.cuts_m()
        if not cut_m.any():
            return self
        row = np.repeat(np.arange(len(cut_m)), 1 + (cut_m > 0))
        leaves = np.r_[row[1:] == row[:-1], False]
        toward = np.where(cut_m[row] > 0, np.where(leaves, row - 1, row + 1), row)
        (lat, lon), (to_lat, to_lon) = self.latlon[row].T, self.latlon[toward].T
        azimuth, _, ground = WGS84.inv(lon, lat, to_lon, to_lat)
        lon, lat, _ = WGS84.fwd(lon, lat, azimuth, cut_m[row])
        rise = (self.amsl_m[toward] - self.amsl_m[row]) * cut_m[row] / ground.clip(1e-9)
        return replace(
            self, latlon=np.where(cut_m[row, None] > 0, np.c_[lat, lon], self.latlon[row]),
            amsl_m=self.amsl_m[row] + np.nan_to_num(rise), item=self.item[row],
            speed_m_s=self.speed_m_s[row], hold_s=self.hold_s[row], on_ground=self.on_ground[row],
            turn_m=np.zeros(len(row)),
        )  # fmt: skip


def has_position(item: Item) -> bool:
    """Ground stations write 0, 0 or nothing for "where the vehicle is"."""
    return abs(item.lat) <= 90 and abs(item.lon) <= 180 and (item.lat, item.lon) != (0, 0)


def start_of(mission: Mission) -> Position:
    """Home, or the first place in a mission that names none."""
    if mission.home is not None:
        return mission.home
    for item in mission.items:
        if item.command in (*TAKEOFFS, *PLACES, *LANDINGS) and has_position(item):
            return Position(item.lat, item.lon)
    raise NothingToFly("The mission has no home and no waypoint. Give a mission that flies.")


def _in_flying_order(items: tuple[Item, ...], unjudged: dict[int, str]) -> Iterator[int]:
    jumped: Counter[int] = Counter()
    index = 0
    for _ in range(MOST_STEPS + len(items)):
        if index >= len(items):
            return
        yield index
        target, repeats = items[index].params[:2]
        if items[index].command == JUMP:
            if not (0 <= target < len(items) and repeats >= 0):
                unjudged[index] = "it jumps without end, or to no item, and was not followed"
            elif jumped[index] < repeats:
                jumped[index] += 1
                index = int(target)
                continue
        index += 1
    unjudged[min(index, len(items) - 1)] = f"jumps were followed for only {MOST_STEPS} steps"


class _PathBuilder:
    """Follows the items one by one and notes the corners."""

    def __init__(self, home: Position, home_amsl_m: float, style: FlightStyle) -> None:
        self.home, self.home_amsl_m, self.style = home, home_amsl_m, style
        self.speed = style.cruise_m_s
        self.corners = [Corner(*home, home_amsl_m, 0, self.speed, on_ground=True)]
        self.unjudged: dict[int, str] = {}

    def follow(self, index: int, item: Item) -> None:
        here = self.corners[-1]
        if item.command in UNJUDGED:
            self.unjudged[index] = UNJUDGED[item.command]
        if item.command in (*TAKEOFFS, *PLACES):
            waits = item.command in (Command.WAYPOINT, LOITER_TIME) and item.params[0] > 0
            hold_s = item.params[0] if waits else 0.0
            self.fly(index, self.place(index, item), self.altitude(index, item), hold_s)
            if item.command == Command.WAYPOINT and self.style.corner_m:
                asked = self.style.takes_corner_m and item.params[1] > 0
                turn_m = item.params[1] if asked else self.style.corner_m
                self.corners[-1] = self.corners[-1]._replace(turn_m=turn_m)
        elif item.command in LANDINGS and not here.on_ground:
            place = self.place(index, item)
            ground = self.home_amsl_m
            if place.distance_m(self.home) > 10:
                ground = min(self.altitude(index, item), here.amsl_m)
            self.fly(index, place, here.amsl_m)
            self.corners.append(Corner(*place, ground, index, self.speed, on_ground=True))
        elif item.command == Command.RETURN:
            self.go_home(index)
        elif item.command == Command.SPEED and item.params[0] < 2 and item.params[1] > 0:
            self.speed = item.params[1]
        elif item.command in (DELAY, CONDITION_DELAY):
            if item.params[0] >= 0:
                self.corners[-1] = here._replace(hold_s=here.hold_s + item.params[0])
            else:
                self.unjudged[index] = "it waits for a time of day, so its energy is unknown"
        elif item.command <= LAST_NAVIGATION_COMMAND and item.command not in LANDINGS:
            self.unjudged[index] = f"firepatrol does not know how command {item.command} flies"

    def place(self, index: int, item: Item) -> Position:
        if has_position(item):
            return Position(item.lat, item.lon)
        if item.command in PLACES:
            self.unjudged[index] = "it has no valid position"
        return Position(*self.corners[-1][:2])

    def altitude(self, index: int, item: Item) -> float:
        if item.frame in SEA_LEVEL_FRAMES + HOME_FRAMES and math.isfinite(item.alt):
            return item.alt + (self.home_amsl_m if item.frame in HOME_FRAMES else 0)
        self.unjudged[index] = f"its altitude ({item.alt:g} in frame {item.frame}) cannot be placed"
        return math.nan

    def fly(self, index: int, place: Position, amsl_m: float, hold_s: float = 0.0) -> None:
        here = self.corners[-1]
        if here.on_ground:  # straight up first, with or without a take-off item
            here = Corner(here.lat, here.lon, amsl_m, index, self.speed)
            self.corners.append(here)
        if (*place, amsl_m) == here[:3]:
            self.corners[-1] = here._replace(hold_s=here.hold_s + hold_s)
        else:
            self.corners.append(Corner(*place, amsl_m, index, self.speed, hold_s))

    def go_home(self, index: int) -> None:
        here = self.corners[-1]
        if here.on_ground:
            return
        altitude = max(here.amsl_m, self.home_amsl_m + self.style.return_height_m)
        self.speed = self.style.return_m_s
        self.fly(index, Position(here.lat, here.lon), altitude)
        self.fly(index, self.home, altitude)
        self.corners.append(Corner(*self.home, self.home_amsl_m, index, self.speed, on_ground=True))


def flight_path(mission: Mission) -> FlightPath:
    builder = _PathBuilder(start_of(mission), mission.home_amsl_m or 0.0, mission.style)
    for index in _in_flying_order(mission.items, builder.unjudged):
        builder.follow(index, mission.items[index])
    if len(builder.corners) == 1:
        raise NothingToFly("The mission has no take-off or waypoint. Give a mission that flies.")
    lands = builder.corners[-1].on_ground
    builder.go_home(len(mission.items))
    rows = np.array(builder.corners, dtype=float)
    unjudged = tuple(
        Finding("unjudged", f"Item {index + 1} cannot be fully judged: {reason}.", index)
        for index, reason in sorted(builder.unjudged.items())
    )
    return FlightPath(
        rows[:, :2], rows[:, 2], rows[:, 3].astype(np.int64), rows[:, 4], rows[:, 5],
        rows[:, 6] > 0, rows[:, 7], mission.style, lands, unjudged,
    )  # fmt: skip

"""A mission as the autopilot holds it, whoever wrote it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import Position
from firepatrol.mission.camera import Camera
from firepatrol.mission.flight_style import FlightStyle
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind


class Command(IntEnum):
    """The MAV_CMD values that firepatrol writes."""

    WAYPOINT = 16
    RETURN = 20
    LAND = 21
    TAKEOFF = 22
    SPEED = 178


SEA_LEVEL, NO_POSITION, ABOVE_HOME = 0, 2, 3
SEA_LEVEL_FRAMES, HOME_FRAMES, TERRAIN_FRAMES = (0, 5), (3, 6), (10, 11)


@dataclass(frozen=True)
class Item:
    """One mission item. NaN stands for an unset value."""

    command: int
    frame: int
    params: tuple[float, float, float, float] = (0.0, 0.0, 0.0, math.nan)
    lat: float = 0.0
    lon: float = 0.0
    alt: float = 0.0
    autocontinue: bool = True


@dataclass(frozen=True)
class FencePolygon:
    vertices: tuple[Position, ...]  # the first is not repeated
    keep_in: bool = False


@dataclass(frozen=True)
class FenceCircle:
    centre: Position
    radius_m: float
    keep_in: bool = False


@dataclass(frozen=True, eq=False)
class Intent:
    """What a mission of ours was planned for. It travels inside the .plan file."""

    vehicle: VehicleProfile = field(default_factory=VehicleProfile)
    wind: Wind = field(default_factory=Wind)
    cells: Floats = field(default_factory=lambda: np.zeros((0, 3)))  # latitude, longitude, risk
    cell_m: float = 125.0
    limits: MissionSettings = field(default_factory=MissionSettings)
    over_terrain: bool = True  # false when planned without a DEM
    safe_return_amsl_m: float | None = None
    drone: int = 1
    start_s: float = 0.0  # take-off time, counted from the patrol's first
    camera: Camera | None = None
    seen_share: float | None = None  # of all the targets' area, by this sortie alone
    failsafes: Mapping[str, float] = field(default_factory=dict)  # parameters that keep it safe
    keep_out: tuple[FenceCircle, ...] = ()  # round hotspots; flown round, but never a fence


@dataclass(frozen=True, eq=False)
class Mission:
    """Item 0 is a real item, as on PX4. Home is None only where a file does not give it."""

    items: tuple[Item, ...]
    home: Position | None
    home_amsl_m: float | None
    fence: tuple[FencePolygon | FenceCircle, ...] = ()
    rally: tuple[tuple[Position, float], ...] = ()  # each with its height above home
    intent: Intent | None = None
    remarks: tuple[str, ...] = ()  # what the reader of a file had to assume or leave out
    style: FlightStyle = field(default_factory=FlightStyle)  # how its autopilot flies it
    # What another tool's file states. One of ours has these in its intent.
    firmware: str | None = None
    failsafes: Mapping[str, float] = field(default_factory=dict)

    def in_frame(self, frame: int) -> "Mission":
        """The same flight with every altitude given as SEA_LEVEL or ABOVE_HOME."""
        others = HOME_FRAMES if frame == SEA_LEVEL else SEA_LEVEL_FRAMES
        if self.home_amsl_m is None:
            raise ValueError("a mission without a home altitude cannot change its frame")
        shift = self.home_amsl_m if frame == SEA_LEVEL else -self.home_amsl_m
        items = tuple(
            replace(item, frame=frame, alt=round(item.alt + shift, 3))
            if item.frame in others
            else item
            for item in self.items
        )
        return replace(self, items=items)

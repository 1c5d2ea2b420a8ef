"""Puts into a mission the headings and the gimbal angles that its plan counts on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firepatrol.autopilot.firmwares import firmware_named
from firepatrol.core.arrays import Floats
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.pictures import aims
from firepatrol.coverage.watching import sight_over
from firepatrol.geo.frame import WGS84
from firepatrol.mission.camera import Camera
from firepatrol.mission.energy import predict
from firepatrol.mission.items import Command, Item, Mission
from firepatrol.mission.path import flight_path
from firepatrol.mission.settings import MissionSettings
from firepatrol.planning.builder import Draft, MissionBuilder
from firepatrol.planning.camera import sampling
from firepatrol.planning.camera.effort import FINE, hurried
from firepatrol.planning.camera.gimbal import Looks, choose_looks
from firepatrol.planning.camera.views import camera_objective, seen_by_each_look
from firepatrol.planning.patrol import Departure
from firepatrol.routing.objective import Words
from firepatrol.routing.search import Search

# PX4 waits at a waypoint until it has the heading asked for, which a shorter leg leaves no time
# for. Unasked, it turns towards the waypoint all the same.
SHORTEST_HEADED_M = 40.0
SWEEPS, HURRIED_SWEEPS = 1200, 80
AT_VIA_M = 2.0


def setup_items(limits: MissionSettings) -> int:
    """How many items it takes to set the camera's angle once."""
    return len(firmware_named(limits.firmware).gimbal_setup) + 1


def pointed(
    builder: MissionBuilder,
    drafts: Sequence[tuple[Departure, Draft]],
    worth: Floats,
    search: Search,
) -> list[Draft]:
    """The same flights, whichever planner made them, with their cameras' items.

    Gimbals use the items that are left to look at the targets, each of which has its `worth`.
    """
    missions = [_with_headings(builder.limits, d, draft.mission) for d, draft in drafts]
    cameras = [departure.camera for departure, _ in drafts]
    turning = [k for k, camera in enumerate(cameras) if camera and camera.mount == "gimbal"]
    if turning and worth.any():
        detail_m = min(sampling.extent_of(one, builder.limits).detail_m for one in cameras if one)
        points = sampling.sample_points(builder.site.targets, worth, detail_m)
        sweeps = HURRIED_SWEEPS if hurried(search, len(drafts)) else SWEEPS
        seen = np.zeros(-(-len(points) // 64), np.uint64)
        for k in sorted(range(len(drafts)), key=lambda k: k in turning):
            if camera := cameras[k]:  # a fixed one has one look, and only adds to what is seen
                looks = _looks_by_item(builder, drafts[k][0], camera, missions[k], points)
                missions[k], seen = _with_turns(
                    builder.limits, camera, missions[k], looks, seen, sweeps, search.seed
                )
    return [draft._replace(mission=one) for (_, draft), one in zip(drafts, missions, strict=True)]


def _with_headings(limits: MissionSettings, departure: Departure, mission: Mission) -> Mission:
    """Kept items stay as they are. The gimbal is left out where the autopilot has no room."""
    if departure.camera is None:
        return mission
    firmware, kept = firmware_named(limits.firmware), len(departure.kept)
    items = list(mission.items)
    path = flight_path(mission)
    lat, lon = path.latlon.T
    bearings, _, lengths = WGS84.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])
    for index, bearing, length in zip(path.item[1:], bearings.tolist(), lengths, strict=True):
        headed = firmware.obeys_yaw and length >= SHORTEST_HEADED_M
        if headed and index >= kept and items[index].command == Command.WAYPOINT:
            params = (*items[index].params[:3], round(bearing, 1) % 360)
            items[index] = replace(items[index], params=params)
    first = next((k for k in range(kept, len(items)) if items[k].command == Command.WAYPOINT), None)
    if first is not None and len(items) + setup_items(limits) <= limits.max_items:
        setup = [item for item in firmware.gimbal_setup if not _has(departure.kept, item)]
        items[first:first] = [*setup, firmware.gimbal_item(-departure.camera.down_deg, 0.0)]
    return replace(mission, items=tuple(items))


def _has(items: Sequence[Item], like: Item) -> bool:
    return any(item.command == like.command for item in items)


def _looks_by_item(
    builder: MissionBuilder, departure: Departure, camera: Camera, mission: Mission, points: Floats
) -> dict[int, Words]:
    """What each look would see on the way to each item where the gimbal is free to turn."""
    frame, speed = builder.site.frame, departure.vehicle.cruise_m_s
    flight = predict(mission, departure.vehicle, builder.wind)
    viewing = sampling.viewing_of(camera, builder.limits, speed, FINE)
    views = camera_objective(viewing, sight_over(builder.site, None).surface, points, 0).data
    every_s = max(viewing.stride_m / 2 / speed, 1 / camera.pictures_per_s)
    pictures = CameraPath.of_mission(mission, camera, flight).pictures(every_s)
    eyes, angles = (
        np.column_stack([frame.to_xy(pictures[:, :2]), pictures[:, 2]]),
        sampling.gimbal_looks(camera),
    )
    looks = aims(pictures[:, 3:4] + angles[:, 0], angles[:, 1])[:, :, None]
    bound_for = flight.item[flight.time_s[:-1].searchsorted(pictures[:, 5], "right")]

    # Up to the last via, the camera rests: a hotspot may be what it must see there.
    first, corners = len(departure.kept), frame.to_xy(flight.latlon)
    for via in departure.via:
        away = np.where(flight.item >= first, np.hypot(*(corners - frame.to_xy(via)).T), np.inf)
        first = int(flight.item[np.argmax(away <= away.min() + AT_VIA_M)]) + 1
    rows = {k: bound_for == k for k in np.unique(bound_for[bound_for >= first]).tolist()}
    return {k: seen_by_each_look(views, eyes[on], looks[on].copy()) for k, on in rows.items()}


def _with_turns(
    limits: MissionSettings,
    camera: Camera,
    mission: Mission,
    looks: dict[int, Words],
    others: Words,
    sweeps: int,
    seed: int,
) -> tuple[Mission, Words]:
    """The mission with its gimbal's turns, and the points that are then seen."""
    if not looks:
        return mission, others
    firmware, items = firmware_named(limits.firmware), list(mission.items)
    angles, turns = sampling.gimbal_looks(camera), max(limits.max_items - len(items), 0)
    free = turns and len(angles) > 1 and _has(items, firmware.gimbal_item(0, 0))
    sets = Looks.of(list(looks.values()))
    chosen, seen = choose_looks(sets, others, turns, sweeps if free else 0, seed)
    for leg in np.flatnonzero(np.diff(chosen, prepend=0))[::-1]:
        pan, down = angles[chosen[leg]].tolist()
        items.insert(list(looks)[leg], firmware.gimbal_item(-down, pan))
    return replace(mission, items=tuple(items)), seen

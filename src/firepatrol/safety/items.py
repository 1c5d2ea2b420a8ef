"""A mission's items held to what its firmware accepts."""

import math
from collections.abc import Iterator

from firepatrol.autopilot.firmware import Firmware
from firepatrol.mission.findings import Finding
from firepatrol.mission.items import Command, Mission
from firepatrol.mission.path import PLACES, TAKEOFFS, FlightPath, has_position
from firepatrol.mission.settings import MissionSettings
from firepatrol.safety.fence import fence_items


def firmware_faults(
    mission: Mission, firmware: Firmware, limits: MissionSettings
) -> Iterator[Finding]:
    who, kind = firmware.label, firmware.name.partition("-")[0]
    if len(mission.items) > (most := min(limits.max_items, firmware.max_items)):
        text = f"There are {len(mission.items)} items, and the autopilot holds {most}."
        yield Finding("items", text)
    # Where there is no such list at all, it is not sent, and the route is held to it all the same.
    for name, count, most in (
        ("fence", fence_items(mission.fence), firmware.max_fence_items),
        ("list of rally points", len(mission.rally), firmware.max_rally_points),
    ):
        if count > most > 0:
            yield Finding("items", f"The {name} has {count} items, and {who} holds {most}.")
    for index, item in enumerate(mission.items):
        has_altitude = math.isfinite(item.alt) or firmware.ellipsoid_heights
        if refusal := firmware.item_refusal(item):
            yield Finding(kind, f"{who} would refuse item {index + 1}: {refusal.reason}.", index)
        elif item.command in (*TAKEOFFS, *PLACES) and not (
            has_altitude and (has_position(item) or item.command in TAKEOFFS)
        ):
            text = f"Item {index + 1} has no valid position or altitude. {who} may not notice."
            yield Finding("value", text, index)
    for refusal in firmware.infeasibilities(mission):
        where = "" if refusal.item is None else f" at item {refusal.item + 1}"
        yield Finding(kind, f"{who} would not fly this{where}: {refusal.reason}.", refusal.item)


def firmware_warnings(mission: Mission, path: FlightPath, firmware: Firmware) -> Iterator[Finding]:
    if path.speed_m_s.max() > firmware.top_speed_m_s:
        unless = f", unless {name} is raised" if (name := firmware.top_speed_setting) else ""
        text = (
            f"The mission asks for {path.speed_m_s.max():g} m/s. {firmware.label} flies "
            f"{firmware.top_speed_m_s:g} m/s and takes longer than predicted{unless}."
        )
        yield Finding("speed", text)
    waypoints = [item for item in mission.items if item.command == Command.WAYPOINT]
    sloping = len({item.alt for item in waypoints}) > 1
    if firmware.style.always_holds and sloping and not all(w.params[0] > 0 for w in waypoints):
        text = (
            "Some waypoints have no hold time. Where the altitude changes, the newest "
            f"{firmware.label} can miss such a waypoint and fly on; a hold of "
            f"{firmware.style.stop_hold_s:g} s prevents it."
        )
        yield Finding("hold", text)

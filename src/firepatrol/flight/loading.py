"""The exchanges that put a checked mission on a vehicle on the ground, and start it."""

import math

import numpy as np

from firepatrol.autopilot.firmwares import firmware_named
from firepatrol.core.errors import FirepatrolError
from firepatrol.core.progress import Progress
from firepatrol.flight.errors import FenceInTheWay
from firepatrol.flight.preflight import reach_m, require_disarmed
from firepatrol.mavlink import commands
from firepatrol.mavlink.acceptance import SETTLE_S, upload_mission
from firepatrol.mavlink.errors import VehicleNotReady
from firepatrol.mavlink.flight_stacks import ARDUPILOT
from firepatrol.mavlink.parameters import read_parameters
from firepatrol.mavlink.session import Session, Steps
from firepatrol.mavlink.telemetry import MissionState
from firepatrol.mavlink.transfers import download, upload
from firepatrol.mavlink.wire import Kind, WireItem, stored_form, wire_items
from firepatrol.mission.items import Mission
from firepatrol.mission.path import flight_path

SIH_AIRFRAMES = (1100, *range(10040, 10050))
CANNOT_RESUME = (
    "If the mission is interrupted over {:g} m from its take-off (MIS_DIST_1WP), this PX4 refuses "
    "to resume it, and flies its own Return. --set-failsafes raises that limit."
)
NO_VERDICT = (
    "PX4 raised no objection to the mission, but before v1.17 it does not confirm that it would "
    "fly it. The start will tell."
)


def held_fence(session: Session, progress: Progress) -> Steps[tuple[WireItem, ...]]:
    state = session.telemetry
    if state.mission_id and not state.fence_id:  # it reports checksums, and 0 means empty
        return ()
    return (yield from download(session, Kind.FENCE, progress, attempts=1))


def load(session: Session, progress: Progress, mission: Mission, clear_fence: bool) -> Steps[bool]:
    """Whether the vehicle confirmed it as flyable. The fence goes first, to be part of that."""

    def guard() -> None:
        require_disarmed(session.telemetry)

    items, sent = stored_form(wire_items(mission), session.telemetry.stack), []
    try:
        for kind in (Kind.FENCE, Kind.RALLY):
            if (others := wire_items(mission, kind)) or (kind is Kind.FENCE and clear_fence):
                yield from upload(session, others, kind, guard=guard, progress=progress)
                sent.append(kind.noun)
        if sent and session.telemetry.mission_state == MissionState.UNKNOWN:
            yield from session.sleep(SETTLE_S)  # or the old mission's refusal is taken for ours
        judged = yield from upload_mission(session, items, guard=guard, progress=progress)
    except FirepatrolError as error:
        if sent:
            raise type(error)(f"{error} Its {' and '.join(sent)} was replaced.") from None
        raise
    return judged


def start(session: Session, _: Progress, ids: tuple[int, int]) -> Steps[None]:
    state = session.telemetry
    require_disarmed(state)
    if ids[0] and state.mission_id != ids[0]:
        raise VehicleNotReady(
            "Another ground station has replaced the mission, so it was not started. Upload again."
        )
    yield from commands.start_mission(session)


def fence_warnings(session: Session, _: Progress, mission: Mission) -> Steps[list[str]]:
    """Parameters that switch the fence off, or add a circle and a ceiling that the route leaves."""
    path, far_m = flight_path(mission), reach_m(mission)
    high_m = float(np.fmax.reduce(path.amsl_m) - path.amsl_m[0])
    if session.telemetry.stack is ARDUPILOT:
        names = "FENCE_ENABLE", "FENCE_TYPE", "FENCE_RADIUS", "FENCE_ALT_MAX"
        held = yield from read_parameters(session, names)
        kinds = int(held.get("FENCE_TYPE", 0)) if held.get("FENCE_ENABLE") else 0
        limits = {
            "FENCE_ALT_MAX": high_m if kinds & 1 else 0,
            "FENCE_RADIUS": far_m * (kinds & 2 > 0),
        }
        enforced, cure = kinds & 4, "Set FENCE_ENABLE 1 and FENCE_TYPE 4."
    else:
        limits = {"GF_MAX_VER_DIST": high_m, "GF_MAX_HOR_DIST": far_m}
        held = yield from read_parameters(session, ("GF_ACTION", *limits))
        enforced, cure = held.get("GF_ACTION", 2) > 1, "Set GF_ACTION 2."
        limits = limits if enforced else {}
    for name, needed_m in limits.items():
        if 0 < held.get(name, 0) < needed_m:
            raise FenceInTheWay(
                f"The vehicle's {name} is {held[name]:g} m, and the route needs {needed_m:.0f} m, "
                "so its fence would stop the mission. Raise it from a ground station."
            )
    off = mission.fence and not enforced
    return [f"The vehicle stores the fence, but is not set to enforce it. {cure}"] if off else []


def first_waypoint_limit(session: Session, _: Progress) -> Steps[float]:
    """Later versions of PX4 measure MIS_DIST_1WP from home, and only warn."""
    state = session.telemetry
    if state.stack is ARDUPILOT or (state.version and state.version >= (1, 16)):
        return math.inf
    held = yield from read_parameters(session, ["MIS_DIST_1WP"])
    limit_m = held.get("MIS_DIST_1WP", firmware_named("px4-1.15").first_waypoint_m)
    return limit_m if limit_m > 0 else math.inf


def flat_ground(session: Session, _: Progress, depth_m: float) -> Steps[list[str]]:
    """For a route that goes below home, which PX4's own simulator cannot fly."""
    if session.telemetry.stack is ARDUPILOT:
        return []
    held = yield from read_parameters(session, ["SYS_AUTOSTART"], tries=1)
    if held.get("SYS_AUTOSTART") not in SIH_AIRFRAMES:
        return []
    return [
        f"This is PX4's SIH simulator, whose ground is flat, and the route goes {depth_m:.0f} m "
        "below home: it will touch down on the way. `fly --px4` starts one with a lower ground."
    ]

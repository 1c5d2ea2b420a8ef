"""The exchanges that put a checked mission on a vehicle: on the ground, and in the air."""

import math
from collections.abc import Callable

from firepatrol.core.errors import FirepatrolError
from firepatrol.core.progress import Progress
from firepatrol.flight.errors import CannotSwap
from firepatrol.flight.mission_progress import MissionProgress
from firepatrol.flight.preflight import require_disarmed
from firepatrol.mavlink import commands
from firepatrol.mavlink.acceptance import SETTLE_S, refusal_reasons, upload_mission
from firepatrol.mavlink.errors import LinkError, MissionUnflyable, NoAnswer, VehicleNotReady
from firepatrol.mavlink.session import Session, Steps
from firepatrol.mavlink.telemetry import HOLD
from firepatrol.mavlink.transfers import download, upload
from firepatrol.mavlink.wire import Kind, WireItem, wire_items
from firepatrol.mission.items import Mission

RETURN_ALTITUDE = "RTL_RETURN_ALT"
SIH_AIRFRAMES = (1100, *range(10040, 10050))
NO_VERDICT = (
    "The mission was read back, but this firmware does not say whether it would fly it. "
    "PX4 v1.15 and later do."
)


def held_fence(session: Session, progress: Progress) -> Steps[tuple[WireItem, ...]]:
    state = session.telemetry
    if state.mission_id and not state.fence_id:  # it reports checksums, and 0 means empty
        return ()
    return (yield from download(session, Kind.FENCE, progress, attempts=1))


def load(
    session: Session, progress: Progress, mission: Mission, clear_fence: bool
) -> Steps[list[str]]:
    """The fence goes first, so that the vehicle's verdict on the mission takes it in."""

    def guard() -> None:
        require_disarmed(session.telemetry)

    items, sent = wire_items(mission), []
    try:
        for kind in (Kind.FENCE, Kind.RALLY):
            if (others := wire_items(mission, kind)) or (kind is Kind.FENCE and clear_fence):
                yield from upload(session, others, kind, guard=guard, progress=progress)
                sent.append(kind.noun)
        judged = yield from upload_mission(session, items, guard=guard, progress=progress)
    except FirepatrolError as error:
        if sent:
            raise type(error)(f"{error} Its {' and '.join(sent)} was replaced.") from None
        raise
    return [] if judged else [NO_VERDICT]


def start(session: Session, _: Progress, ids: tuple[int, int]) -> Steps[None]:
    state = session.telemetry
    require_disarmed(state)
    if ids[0] and state.mission_id != ids[0]:
        raise VehicleNotReady(
            "Another ground station has replaced the mission, so it was not started. Upload again."
        )
    yield from commands.start_mission(session)


def return_altitude(
    session: Session, _: Progress, safe_amsl_m: float, height_m: float, may_set: bool
) -> Steps[list[str]]:
    """Compares RTL_RETURN_ALT with what the route needs, and raises it only if allowed."""
    needed = math.ceil(height_m)
    height = yield from commands.read_parameter(session, RETURN_ALTITUDE)
    if height is not None and height >= needed:
        return []
    if height is None:
        if may_set:
            raise NoAnswer(
                f"The vehicle did not tell its {RETURN_ALTITUDE}, so it was not changed. "
                f"Set it to {needed} or more from a ground station."
            )
        return [f"The vehicle did not tell its {RETURN_ALTITUDE}. It must be {needed} m or more."]
    if may_set:
        yield from commands.write_parameter(session, RETURN_ALTITUDE, needed)
        return [f"{RETURN_ALTITUDE} was raised from {height:g} to {needed} m, as asked."]
    return [
        f"The vehicle's {RETURN_ALTITUDE} is {height:g} m, so a Return could fly into the ground. "
        f"This route needs {needed} m ({safe_amsl_m:.0f} m above sea level). Set it, or pass "
        "--set-return-altitude."
    ]


def flat_ground(session: Session, _: Progress, depth_m: float) -> Steps[list[str]]:
    """For a route that goes below home, which PX4's own simulator cannot fly."""
    if (yield from commands.read_parameter(session, "SYS_AUTOSTART", tries=1)) not in SIH_AIRFRAMES:
        return []
    return [
        f"This is PX4's SIH simulator, whose ground is flat, and the route goes {depth_m:.0f} m "
        "below home: it will touch down on the way. `fly --px4` starts one with a lower ground."
    ]


def replace_fence(
    session: Session, progress: Progress, mission: Mission, guard: Callable[[], None]
) -> Steps[None]:
    fence = wire_items(mission, Kind.FENCE)
    yield from upload(session, fence, Kind.FENCE, guard=guard, progress=progress)


def replace_mission(
    session: Session,
    progress: Progress,
    old: MissionProgress,
    new: MissionProgress,
    guard: Callable[[], None],
) -> Steps[None]:
    """No item is flagged current, so the vehicle flies on at the index that it has reached."""
    text_mark = session.listener.text_count
    try:
        yield from upload_mission(session, new.wire, current=None, guard=guard, progress=progress)
    except MissionUnflyable:
        refusal = (
            f"The vehicle would not fly the new mission: {refusal_reasons(session, text_mark)}."
        )
        try:
            yield from _restore(session, old)
        except LinkError as error:
            raise type(error)(f"{refusal} It holds, so take over. {error}") from None
        raise CannotSwap(f"{refusal} The old one is restored.") from None


def _restore(session: Session, old: MissionProgress) -> Steps[None]:
    """After a refusal the vehicle holds, and would do so until its battery is empty.

    Out of Mission mode PX4 goes on reporting the refusal, so the start is the only test.
    """
    yield from upload(session, old.wire, current=None)
    yield from session.expect(SETTLE_S, lambda _: False)
    state = session.telemetry
    if state.armed and state.mode == HOLD and not state.failsafe:
        yield from commands.start_mission(session, state.item)

"""The exchanges that replace a mission in the air. The vehicle holds a whole one throughout."""

from collections.abc import Callable

from firepatrol.core.progress import Progress
from firepatrol.flight.errors import CannotSwap
from firepatrol.flight.mission_progress import MissionProgress
from firepatrol.geo.frame import Position
from firepatrol.mavlink import commands, editing
from firepatrol.mavlink.acceptance import SETTLE_S, refusal_reasons, upload_mission
from firepatrol.mavlink.errors import LinkError, MissionRefused, MissionUnflyable, NoAnswer
from firepatrol.mavlink.session import Session, Steps
from firepatrol.mavlink.transfers import upload
from firepatrol.mavlink.wire import Kind, same_list, wire_items
from firepatrol.mission.items import Mission
from firepatrol.mission.path import PLACES, TAKEOFFS

Guard = Callable[[], None]
MOVED_START = (
    "For PX4 v1.15 to accept the new mission here, its take-off item was moved. Upload a mission "
    "again before the next flight."
)


def replace_fence(
    session: Session, progress: Progress, mission: Mission, guard: Guard
) -> Steps[None]:
    fence = wire_items(mission, Kind.FENCE)
    yield from upload(session, fence, Kind.FENCE, guard=guard, progress=progress)


def begun_near(
    plan: MissionProgress, place: Position, flown: int, limit_m: float
) -> editing.Layout:
    """The mission with its first waypoint moved to this place, if that is flown and far away.

    PX4 v1.15 refuses a mission whose first waypoint is over MIS_DIST_1WP from the vehicle, even in
    the air. That waypoint is never flown again, so moving it changes nothing of the flight.
    """
    items = list(plan.wire)
    first = next(n for n, item in enumerate(items) if item.command in (*TAKEOFFS, *PLACES))
    away_m = place.distance_m(Position(items[first].x / 1e7, items[first].y / 1e7))
    if first < flown and away_m > limit_m / 2:  # the vehicle moves on during the upload
        items[first] = items[first]._replace(x=round(place.lat * 1e7), y=round(place.lon * 1e7))
    return plan.layout._replace(held=tuple(items))


def replace_whole(
    session: Session,
    progress: Progress,
    new: MissionProgress,
    old: Callable[[], editing.Layout],
    guard: Guard,
) -> Steps[None]:
    """For PX4. No item is flagged current, so it flies on at the index that it has reached."""
    text_mark, items = session.listener.text_count, new.layout.held
    try:
        yield from upload_mission(session, items, current=None, guard=guard, progress=progress)
    except MissionUnflyable:
        reasons = refusal_reasons(session, text_mark)
        refusal = f"The vehicle would not fly the new mission: {reasons}."
        try:
            yield from _restore(session, old())
        except LinkError as error:
            raise type(error)(f"{refusal} It holds, so take over. {error}") from None
        raise CannotSwap(f"{refusal} The old one is restored.") from None


def _restore(session: Session, old: editing.Layout) -> Steps[None]:
    """After a refusal the vehicle holds, and would do so until its battery is empty.

    Out of Mission mode PX4 goes on reporting the refusal, so the start is the only test.
    """
    yield from upload(session, old.held, current=None)
    yield from session.sleep(SETTLE_S)
    state = session.telemetry
    if state.armed and state.holding and not state.failsafe:
        yield from commands.start_mission(session, state.item)


def append_items(
    session: Session, progress: Progress, old: editing.Layout, edit: editing.Edit, guard: Guard
) -> Steps[None]:
    """For ArduPilot, the first step: the new items go behind the old mission's end."""
    try:
        yield from upload(
            session, edit.extended, current=None, unchanged=len(old.held), guard=guard,
            progress=progress,
        )  # fmt: skip
    except MissionRefused as error:
        raise CannotSwap(
            f"ArduPilot must hold the old mission and the new part together. {error}"
        ) from None


def write_jump(session: Session, _: Progress, edit: editing.Edit, guard: Guard) -> Steps[None]:
    yield from editing.write_item(session, edit.jump_seq, edit.jump, guard)


def holds_jump(session: Session, _: Progress, edit: editing.Edit) -> Steps[bool]:
    if (held := (yield from editing.read_item(session, edit.jump_seq))) is None:
        raise NoAnswer("The vehicle does not tell which mission it flies. Check the link.")
    return same_list([edit.jump], [held], session.telemetry.stack)

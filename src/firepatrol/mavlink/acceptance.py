"""PX4's second check: having stored a mission, it judges whether it would fly it."""

from collections.abc import Callable, Sequence

from firepatrol.core.errors import Cancelled
from firepatrol.core.progress import Progress, silent
from firepatrol.mavlink.codec import mavlink
from firepatrol.mavlink.errors import MissionUnflyable, NoAnswer
from firepatrol.mavlink.session import Session, Steps
from firepatrol.mavlink.telemetry import MissionState
from firepatrol.mavlink.transfers import REPLY_S, upload
from firepatrol.mavlink.wire import WireItem

SETTLE_S = 1.0  # for this long, MISSION_CURRENT may still carry the last mission's verdict
REFUSED_S = 4.0  # "none" may also be the last mission's, for as long as the check runs
VERDICT_S = 15.0
UNREPORTED_S = 2.0
_REPORT = mavlink.MAVLINK_MSG_ID_MISSION_CURRENT
_TRANSFER_NOISE = ("IGN ", "WPM: ", "REJ. ", "Mission sync")  # what repeated packets draw from PX4


def refusal_reasons(session: Session, since: int) -> str:
    texts = session.listener.warnings_since(since)
    return "; ".join(t for t in texts if not t.startswith(_TRANSFER_NOISE)) or "it gave no reason"


def upload_mission(
    session: Session,
    items: Sequence[WireItem],
    *,
    current: int | None = 0,
    guard: Callable[[], None] = lambda: None,
    progress: Progress = silent,
) -> Steps[bool]:
    """Uploads, verifies and awaits the verdict. False where the firmware gives none."""
    text_mark = session.listener.text_count
    had_none = session.telemetry.mission_state == MissionState.NONE
    held_id = yield from upload(session, items, current=current, guard=guard, progress=progress)
    progress("Waiting for the vehicle's own check", 0)
    try:
        judged = yield from _verdict(
            session, len(items), held_id, 0 if had_none else SETTLE_S, text_mark
        )
    except Cancelled:
        raise Cancelled(
            "Cancelled. The vehicle holds the new mission, but it was not confirmed as flyable."
        ) from None
    if judged and current is not None:
        yield from _rewind(session, current)
    return judged


def _verdict(
    session: Session, size: int, held_id: int, settle_s: float, text_mark: int
) -> Steps[bool]:
    stored_at, first = session.clock(), None
    while session.clock() - stored_at < VERDICT_S:
        fresh = yield from session.expect(0.5, lambda packet: packet.id == _REPORT)
        state, now = session.telemetry, session.clock()
        if state.mission_state == MissionState.UNKNOWN:
            if state.reports or (not held_id and now - stored_at > UNREPORTED_S):
                return False
            continue
        other = held_id and state.mission_id not in (0, held_id)
        if not fresh or other or state.items not in (None, size):
            continue
        first = first or (now, state.time_s)
        if state.mission_state == MissionState.NONE:
            if now - first[0] >= REFUSED_S:
                reasons = refusal_reasons(session, text_mark)
                raise MissionUnflyable(
                    f"The vehicle will not fly the mission: {reasons}. It "
                    "holds this mission now, in place of the one before. Mend it and upload again."
                )
        # A fast simulator has had its time sooner.
        elif now - stored_at >= settle_s or state.time_s - first[1] >= 2 * settle_s:
            return True
    raise NoAnswer(
        "The new mission was stored, but the vehicle did not then report it as flyable. Check the "
        "link, and that no other ground station is uploading, and upload it again."
    )


def _rewind(session: Session, item: int) -> Steps[None]:
    """PX4 ignores a mission that it already has, and would resume it from the middle."""
    for _ in range(8):
        if session.telemetry.item == item:
            return
        session.send(mavlink.MAVLink_mission_set_current_message(*session.target, item))
        yield from session.until(REPLY_S, lambda: session.telemetry.item == item)
    raise NoAnswer(
        f"The vehicle holds the mission, but would begin it at item {session.telemetry.item + 1}. "
        "Set the first item as current from a ground station."
    )

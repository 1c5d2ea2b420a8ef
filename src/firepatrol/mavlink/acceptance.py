"""PX4's second check: having stored a mission, it judges whether it would fly it."""

from collections.abc import Callable, Sequence

from firepatrol.core.errors import Cancelled
from firepatrol.core.progress import Progress, silent
from firepatrol.mavlink.codec import mavlink
from firepatrol.mavlink.errors import MissionUnflyable, NoAnswer
from firepatrol.mavlink.session import Session, Steps
from firepatrol.mavlink.telemetry import MissionState
from firepatrol.mavlink.transfers import REPLY_S, UPLOADING, upload
from firepatrol.mavlink.wire import WireItem
from firepatrol.mission.path import LAST_NAVIGATION_COMMAND

SETTLE_S = 1.0  # for this long, MISSION_CURRENT may still carry the last mission's verdict
REFUSED_S = 4.0  # "none" may also be the last mission's, for as long as the check runs
VERDICT_S = 15.0
UNREPORTED_S = 2.0  # for an objection, from firmware that gives no verdict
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
    """Uploads, verifies and awaits the verdict. False where PX4 only raised no objection."""
    text_mark, refusals = session.listener.text_count, session.listener.refusals
    had_none = session.telemetry.mission_state == MissionState.NONE

    def advance(stage: str, done: float) -> None:
        nonlocal refusals
        if stage.startswith(UPLOADING):  # until the last item, any objection is to the old mission
            refusals = session.listener.refusals
        progress(stage, done)

    held_id = yield from upload(session, items, current=current, guard=guard, progress=advance)
    judged = True
    if session.telemetry.stack.checks_missions:
        progress("Waiting for the vehicle's own check", 0)
        try:
            verdict = yield from _verdict(session, len(items), held_id, 0 if had_none else SETTLE_S)
        except Cancelled:
            raise Cancelled(
                "Cancelled. The vehicle holds the new mission, but it was not confirmed as flyable."
            ) from None
        judged = verdict is not None
        if not (verdict if judged else session.listener.refusals == refusals):
            raise MissionUnflyable(
                f"The vehicle will not fly the mission: {refusal_reasons(session, text_mark)}. It "
                "holds this mission now, in place of the one before. Mend it and upload again."
            )
    if current is not None:
        yield from _rewind(session, items, current)
    return judged


def _verdict(session: Session, size: int, held_id: int, settle_s: float) -> Steps[bool | None]:
    """Whether MISSION_CURRENT calls this mission flyable. Before v1.17 it does not say: None."""
    stored_at, first, refusals = session.clock(), None, session.listener.refusals
    while session.clock() - stored_at < VERDICT_S:
        fresh = yield from session.expect(0.5, lambda packet: packet.id == _REPORT)
        state, now = session.telemetry, session.clock()
        silent_on_validity = state.mission_state == MissionState.UNKNOWN
        if silent_on_validity and session.listener.refusals != refusals:
            return None
        if not (held_id or state.reports) and now - stored_at > UNREPORTED_S:
            return None
        other = held_id and state.mission_id not in (0, held_id)
        if not fresh or other or state.items not in (None, size):
            continue
        first = first or (now, state.time_s)
        if state.mission_state == MissionState.NONE:
            if now - first[0] >= REFUSED_S:
                return False
            continue
        wait_s = UNREPORTED_S if silent_on_validity else settle_s
        # A fast simulator has had its time sooner.
        if now - stored_at >= wait_s or state.time_s - first[1] >= 2 * wait_s:
            return None if silent_on_validity else True
    raise NoAnswer(
        "The new mission was stored, but the vehicle did not then report it as flyable. Check the "
        "link, and that no other ground station is uploading, and upload it again."
    )


def _rewind(session: Session, items: Sequence[WireItem], seq: int) -> Steps[None]:
    """A vehicle may keep its old index, above all for a mission that it has already.

    Only a report that came after the upload counts, and the vehicle may pass over items that do
    not fly anywhere.
    """
    flying = (n for n, item in enumerate(items) if item.command <= LAST_NAVIGATION_COMMAND)
    first_seq, reports = session.telemetry.stack.first_seq, session.telemetry.reports
    last_seq = next((n for n in flying if n >= max(seq, first_seq)), seq)

    def rewound() -> bool:
        return session.telemetry.reports > reports and seq <= session.telemetry.seq <= last_seq

    for _ in range(8):
        session.send(mavlink.MAVLink_mission_set_current_message(*session.target, seq))
        if (yield from session.until(REPLY_S, rewound)) or not session.telemetry.reports:
            return
    raise NoAnswer(
        f"The vehicle holds the mission, but would begin it at item {session.telemetry.item + 1}. "
        "Set the first item as current from a ground station."
    )

"""PX4's second check: having stored a mission, it judges whether it would fly it."""

from collections.abc import Callable, Sequence

from firepatrol.link.codec import mavlink
from firepatrol.link.errors import MissionUnflyable, NoAnswer
from firepatrol.link.session import Session, Steps
from firepatrol.link.telemetry import MissionState
from firepatrol.link.transfers import upload
from firepatrol.link.wire import WireItem, checksum
from firepatrol.progress import Progress, silent

SETTLE_S = 1.0  # for this long, MISSION_CURRENT may still carry the last mission's verdict
REFUSED_S = 4.0  # "none" may also be the last mission's, for as long as the check runs
VERDICT_S = 15.0
UNREPORTED_S = 2.0
_REPORT = mavlink.MAVLINK_MSG_ID_MISSION_CURRENT


def refusal_reasons(session: Session, since: int) -> str:
    return "; ".join(session.listener.warnings_since(since)) or "it gave no reason"


def upload_mission(
    session: Session,
    items: Sequence[WireItem],
    *,
    current: int | None = 0,
    guard: Callable[[], None] = lambda: None,
    progress: Progress = silent,
) -> Steps[bool]:
    """Uploads, verifies and awaits the verdict. False where the firmware gives none."""
    state, said = session.telemetry, session.listener.text_count
    old_id, had_none = state.mission_id, state.mission_state == MissionState.NONE
    if current is not None and old_id == checksum(items) and state.item != current:
        # PX4 ignores a mission that it already has, and would resume it from the middle.
        yield from upload(session, (), guard=guard)
    yield from upload(session, items, current=current, guard=guard, progress=progress)
    progress("Waiting for the vehicle's own check", 0)

    stored_at, stored_s = session.clock(), session.telemetry.time_s
    while session.clock() - stored_at < VERDICT_S:
        fresh = yield from session.expect(0.5, lambda packet: packet.id == _REPORT)
        state, waited = session.telemetry, session.clock() - stored_at
        if state.mission_state == MissionState.UNKNOWN:
            if state.reports or waited > UNREPORTED_S:
                return False
            continue
        stale = state.mission_id == old_id != 0 and old_id != checksum(items)
        if not fresh or stale or state.items != len(items):
            continue
        if state.mission_state != MissionState.NONE:
            if had_none or waited >= SETTLE_S or state.time_s - stored_s >= 2 * SETTLE_S:
                return True
        elif waited >= REFUSED_S:
            reasons = refusal_reasons(session, said)
            raise MissionUnflyable(
                f"The vehicle will not fly the mission: {reasons}. It holds this mission now, in "
                "place of the one before. Mend it and upload it again."
            )
    raise NoAnswer(
        "The vehicle holds the new mission, but did not say whether it would fly it. "
        "Check the link and upload it again."
    )

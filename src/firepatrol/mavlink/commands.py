"""Commands, each repeated until it is answered."""

from collections.abc import Callable

from firepatrol.mavlink.codec import Message, Packet, mavlink
from firepatrol.mavlink.errors import CommandRefused, NoAnswer
from firepatrol.mavlink.reasons import command_result
from firepatrol.mavlink.session import Session, Steps

REPLY_S = 1.5
TRIES = 8
ARMING_TRIES = 4  # ArduPilot calls itself fit a little before it has a position to fly by


def command_long(session: Session, command: int, *params: float, attempt: int = 0) -> Message:
    padded = (*params, 0, 0, 0, 0, 0, 0, 0)[:7]
    return mavlink.MAVLink_command_long_message(*session.target, command, attempt, *padded)


def _command(
    session: Session,
    what: str,
    command: int,
    params: tuple[float, ...],
    done: Callable[[], bool],
) -> Steps[None]:
    """Ends when the telemetry shows it `done`, so that a lost reply does not repeat its effect."""

    def relevant(packet: Packet) -> bool:
        answers = session.is_for_us(packet, mavlink.MAVLINK_MSG_ID_COMMAND_ACK)
        return done() or (answers and packet.message.command == command)

    text_mark, result = session.listener.text_count, None
    for attempt in range(TRIES):
        if done():
            return
        session.send(command_long(session, command, *params, attempt=attempt))
        packet = yield from session.expect(REPLY_S, relevant)
        if packet and not done():
            result = packet.message.result
            taken = result in (mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_IN_PROGRESS)
            yield from session.until(TRIES * REPLY_S if taken else 1.0, done)
        if done():
            return
        if result not in (None, mavlink.MAV_RESULT_TEMPORARILY_REJECTED):
            break
    if result in (None, mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_IN_PROGRESS):
        raise NoAnswer(
            f"The vehicle did not confirm the command to {what}, but may have obeyed it. "
            "Look at the vehicle, and check the link."
        )
    reasons = "; ".join([command_result(result), *session.listener.warnings_since(text_mark)])
    raise CommandRefused(
        f"The vehicle refused to {what}: {reasons}. Clear the cause and try again."
    )


def _set_mode(
    session: Session, what: str, code: tuple[int, ...], done: Callable[[], bool]
) -> Steps[None]:
    params = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *code
    yield from _command(session, what, mavlink.MAV_CMD_DO_SET_MODE, params, done)


def _arm_in(session: Session, code: int) -> Steps[None]:
    mode = session.telemetry.stack.firmware.mode_name(code)

    def armed() -> bool:
        return session.telemetry.armed

    for tries_left in reversed(range(ARMING_TRIES)):
        try:
            yield from _set_mode(
                session, f"enter {mode} mode", (code,), lambda: session.telemetry.mode == mode
            )
            yield from _command(session, "arm", mavlink.MAV_CMD_COMPONENT_ARM_DISARM, (1,), armed)
            return
        except CommandRefused:
            if not tries_left:
                raise
            yield from session.sleep(2 * REPLY_S)


def start_mission(session: Session, item: int = 0) -> Steps[None]:
    """Arms, and selects the mission's mode."""
    if (arming_mode := session.telemetry.stack.arming_mode) and not session.telemetry.armed:
        yield from _arm_in(session, arming_mode)
    before = session.telemetry.mode

    def started() -> bool:
        # Any new mode will do: a pilot who took over at once must not be overruled by a repeat.
        state = session.telemetry
        return state.armed and (state.on_mission or state.mode != before)

    yield from _command(
        session, "start the mission", mavlink.MAV_CMD_MISSION_START, (item,), started
    )


def hold(session: Session) -> Steps[None]:
    """Stops a mission where it is. A mode that a pilot or a failsafe chose is left alone."""
    code = session.telemetry.stack.hold_code
    yield from _set_mode(session, "hold", code, lambda: not session.telemetry.flying_mission)


def request_message(session: Session, message_id: int) -> None:
    """Asks for one message now, rather than at its turn on a slow radio."""
    session.send(command_long(session, mavlink.MAV_CMD_REQUEST_MESSAGE, message_id))

"""Commands and parameters, each repeated until it is answered."""

import math
from collections.abc import Callable

from firepatrol.mavlink.codec import Message, Packet, mavlink
from firepatrol.mavlink.errors import CommandRefused, NoAnswer
from firepatrol.mavlink.reasons import command_result
from firepatrol.mavlink.session import Session, Steps
from firepatrol.mavlink.telemetry import MISSION

REPLY_S = 1.5
TRIES = 8
_AUTO, _AUTO_HOLD = 4, 3
THINNING_S = 20.0
_RATES = {  # of PX4's busiest streams, in Hz
    mavlink.MAVLINK_MSG_ID_ATTITUDE: 1,
    mavlink.MAVLINK_MSG_ID_ATTITUDE_QUATERNION: 0,
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 5,
    mavlink.MAVLINK_MSG_ID_HIGHRES_IMU: 0,
    mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 0,
    mavlink.MAVLINK_MSG_ID_ODOMETRY: 0,
}


def _long(session: Session, command: int, *params: float, attempt: int = 0) -> Message:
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
        session.send(_long(session, command, *params, attempt=attempt))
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


def start_mission(session: Session, item: int = 0) -> Steps[None]:
    """Selects Mission mode and arms, in one step."""
    before = session.telemetry.mode

    def started() -> bool:
        # Any new mode will do: a pilot who took over at once must not be overruled by a repeat.
        state = session.telemetry
        return state.armed and (state.mode == MISSION or state.mode != before)

    yield from _command(
        session, "start the mission", mavlink.MAV_CMD_MISSION_START, (item,), started
    )


def hold(session: Session) -> Steps[None]:
    """Stops a mission where it is. A mode that a pilot or a failsafe chose is left alone."""
    yield from _command(
        session,
        "hold",
        mavlink.MAV_CMD_DO_SET_MODE,
        (mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, _AUTO, _AUTO_HOLD),
        done=lambda: not session.telemetry.flying_mission,
    )


def request_home(session: Session) -> None:
    """It comes unasked too, but only every other second."""
    session.send(
        _long(session, mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HOME_POSITION)
    )


def thin_streams(session: Session) -> Steps[None]:
    """A fast PX4 SITL sends thousands of packets a second.

    It hears nothing else while it changes a rate, which takes seconds on a busy machine. So these
    go one at a time, and no transfer may overlap them.
    """
    command = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL

    def answers(packet: Packet) -> bool:
        return packet.id == mavlink.MAVLINK_MSG_ID_COMMAND_ACK and packet.message.command == command

    yield from session.until(math.inf, lambda: session.telemetry.home)
    for message_id, hertz in _RATES.items():
        session.send(_long(session, command, message_id, 1e6 / hertz if hertz else -1))
        yield from session.expect(THINNING_S, answers)


def _parameter(
    session: Session, name: str, request: Message, wanted: float | None, tries: int
) -> Steps[float | None]:
    def answers(packet: Packet) -> bool:
        if packet.id != mavlink.MAVLINK_MSG_ID_PARAM_VALUE or packet.message.param_id != name:
            return False
        return wanted is None or math.isclose(packet.message.param_value, wanted, rel_tol=1e-6)

    for _ in range(tries):
        session.send(request)
        if packet := (yield from session.expect(REPLY_S, answers)):
            if packet.message.param_type == mavlink.MAV_PARAM_TYPE_INT32:  # PX4 sends its bytes
                return int.from_bytes(packet.payload[:4], "little", signed=True)
            return float(packet.message.param_value)
    return None


def read_parameter(session: Session, name: str, tries: int = TRIES) -> Steps[float | None]:
    """None if the vehicle does not tell."""
    request = mavlink.MAVLink_param_request_read_message(*session.target, name.encode(), -1)
    tries = tries if session.loss else min(tries, 3)
    return (yield from _parameter(session, name, request, None, tries))


def write_parameter(session: Session, name: str, value: float) -> Steps[None]:
    request = mavlink.MAVLink_param_set_message(
        *session.target, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32
    )
    if (yield from _parameter(session, name, request, value, TRIES)) is None:
        raise NoAnswer(
            f"The vehicle did not confirm {name} = {value:g}. Set it from a ground station."
        )

"""Which messages the vehicle sends, and how often. Rates are in Hz, and 0 stops a message."""

import math
from collections.abc import Mapping

from firepatrol.mavlink.codec import Packet, mavlink
from firepatrol.mavlink.commands import REPLY_S, command_long
from firepatrol.mavlink.session import SILENCE_S, Session, Steps

BUSY_SIMULATOR_S = 20.0
GIMBAL = {mavlink.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS: 2.0}
# Under 600 bytes a second, which a slow telemetry radio carries. The position holds the heading.
_NEEDED = {
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 4.0,
    mavlink.MAVLINK_MSG_ID_MISSION_CURRENT: 1.0,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS: 1.0,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 1.0,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: 1.0,
    mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: 1.0,
    mavlink.MAVLINK_MSG_ID_HOME_POSITION: 0.2,
}
_THINNED = {
    mavlink.MAVLINK_MSG_ID_ATTITUDE: 1.0,
    mavlink.MAVLINK_MSG_ID_ATTITUDE_QUATERNION: 0.0,
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 5.0,
    mavlink.MAVLINK_MSG_ID_HIGHRES_IMU: 0.0,
    mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 0.0,
    mavlink.MAVLINK_MSG_ID_ODOMETRY: 0.0,
    mavlink.MAVLINK_MSG_ID_ACTUATOR_OUTPUT_STATUS: 0.0,
    mavlink.MAVLINK_MSG_ID_ALTITUDE: 0.0,
    mavlink.MAVLINK_MSG_ID_ATTITUDE_TARGET: 0.0,
    mavlink.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT: 0.0,
    mavlink.MAVLINK_MSG_ID_POSITION_TARGET_LOCAL_NED: 0.0,
    mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW: 0.0,
    mavlink.MAVLINK_MSG_ID_TIMESYNC: 0.0,
    mavlink.MAVLINK_MSG_ID_VFR_HUD: 1.0,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: 1.0,
}


def set_rates(
    session: Session, rates: Mapping[int, float], reply_s: float = REPLY_S, tries: int = 3
) -> Steps[None]:
    """One at a time: PX4 hears nothing else while it changes a rate."""
    command = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL

    def answers(packet: Packet) -> bool:
        return packet.id == mavlink.MAVLINK_MSG_ID_COMMAND_ACK and packet.message.command == command

    for message_id, hertz in rates.items():
        for _ in range(tries):
            session.send(command_long(session, command, message_id, 1e6 / hertz if hertz else -1))
            if (yield from session.expect(reply_s, answers)):
                break


def thin_px4_sitl(session: Session) -> Steps[None]:
    """A fast PX4 SITL sends thousands of packets a second. No transfer may overlap this."""
    yield from session.until(math.inf, lambda: session.telemetry.home)
    yield from set_rates(session, _THINNED, BUSY_SIMULATOR_S, tries=1)


def keep_streams(session: Session) -> Steps[None]:
    """ArduPilot sends little but heartbeats until it is asked, and forgets when it restarts."""
    yield from session.until(math.inf, lambda: session.connected)
    asked = False

    def lacking() -> bool:
        state = session.telemetry
        stale = state.heard_at - min(state.position_at, state.status_at) > SILENCE_S
        return session.connected and (stale or not asked)

    while not session.telemetry.stack.streams_unasked:
        yield from session.until(math.inf, lacking)
        yield from set_rates(session, _NEEDED)
        asked = True
        yield from session.sleep(SILENCE_S)

"""COMMAND_LONG and COMMAND_INT."""

import math

from firepatrol.autopilot.px4.rules import stray_param
from firepatrol.mavlink.codec import Message, mavlink
from firepatrol.sim.channel import CRITICAL
from firepatrol.sim.commander import Commander, Mode
from firepatrol.sim.telemetry import TelemetryStreams

ACCEPTED, NOT_NOW, DENIED, UNSUPPORTED, FAILED = range(5)  # MAV_RESULT
_FORCE = 21196

Params = tuple[float, ...]


def obey(message: Message, commander: Commander, telemetry: TelemetryStreams) -> int:
    """Carries out a command and gives the result for its acknowledgement."""
    params: Params = message.param1, message.param2, message.param3, message.param4
    if message.id == mavlink.MAVLINK_MSG_ID_COMMAND_INT:
        params += (
            *(math.nan if v == 2**31 - 1 else v / 1e7 for v in (message.x, message.y)),
            message.z,
        )
    else:
        params += message.param5, message.param6, message.param7
    if not commander.setup.v1_15 and stray_param(message.command, params):
        return DENIED
    first = _whole(params[0])
    match message.command:
        case mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
            return _arm_or_disarm(commander, first, forced=_whole(params[1]) == _FORCE)
        case mavlink.MAV_CMD_MISSION_START:
            return _start_mission(commander, first)
        case mavlink.MAV_CMD_DO_SET_MODE:
            return set_mode(commander, _whole(params[1]), _whole(params[2]))
        case mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH:
            commander.choose(Mode.RETURN)
        case mavlink.MAV_CMD_NAV_LAND:
            commander.choose(Mode.LAND)
        case mavlink.MAV_CMD_NAV_TAKEOFF:
            commander.take_off(params[6])
        case mavlink.MAV_CMD_DO_REPOSITION:
            return _reposition(commander, params)
        case mavlink.MAV_CMD_DO_CHANGE_SPEED:
            commander.navigator.set_speed(params[1])
        case mavlink.MAV_CMD_DO_SET_MISSION_CURRENT:
            if not 0 <= first < len(commander.navigator.items):
                return FAILED
            commander.go_to_item(first)
        case mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            return ACCEPTED if telemetry.set_interval(first, params[1] / 1e6) else FAILED
        case mavlink.MAV_CMD_REQUEST_MESSAGE:
            return ACCEPTED if telemetry.send(first) else DENIED
        case mavlink.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES:
            telemetry.send(mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
        case mavlink.MAV_CMD_GET_HOME_POSITION:
            telemetry.send(mavlink.MAVLINK_MSG_ID_HOME_POSITION)
        case _:
            point = *commander.body.xy_of(params[4], params[5]), params[6]
            if not commander.navigator.gimbal.obey(message.command, params, point):
                return UNSUPPORTED
    return ACCEPTED


def set_mode(commander: Commander, main: int, sub: int) -> int:
    try:
        mode = Mode(main << 16 | (sub or 4) << 24 if main == 4 else main << 16)
    except ValueError:
        return NOT_NOW
    return ACCEPTED if commander.choose(mode) else NOT_NOW


def _whole(value: float) -> int:
    return round(value) if math.isfinite(value) else -1


def _arm_or_disarm(commander: Commander, wish: int, *, forced: bool) -> int:
    if wish == 1:
        return ACCEPTED if commander.arm("external command") else NOT_NOW
    if wish != 0:
        return UNSUPPORTED
    if not (commander.landed or forced):
        commander.announcer.say(CRITICAL, "Disarming denied: not landed\t")
        return NOT_NOW
    commander.disarm("external command")
    return ACCEPTED


def _start_mission(commander: Commander, seq: int) -> int:
    if not commander.navigator.valid:
        commander.announcer.say(CRITICAL, "Mission start denied! No valid mission\t")
        return DENIED
    if not -1 <= seq < len(commander.navigator.items):
        return DENIED
    if seq >= 0:
        commander.go_to_item(seq)
    commander.choose(Mode.MISSION)
    return ACCEPTED if commander.arm("mission start") else NOT_NOW


def _reposition(commander: Commander, params: Params) -> int:
    """A ground station's "go to" and "pause". What is not given stays as it is."""
    if commander.body.on_ground:
        return NOT_NOW
    commander.guidance.reset()
    wanted = *commander.body.xy_of(params[4], params[5]), params[6]
    x, y, z = (
        new if math.isfinite(new) else old
        for new, old in zip(wanted, commander.guidance.goal, strict=True)
    )
    commander.reposition((x, y, z))
    return ACCEPTED

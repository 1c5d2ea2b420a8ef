"""Reading and writing the vehicle's parameters."""

import math
import struct
from collections.abc import Iterable

from firepatrol.mavlink.codec import Packet, mavlink
from firepatrol.mavlink.commands import REPLY_S, TRIES
from firepatrol.mavlink.errors import NoAnswer
from firepatrol.mavlink.session import Session, Steps

AT_ONCE = 4  # more requests than this overflow the queue of a slow radio
_VALUE, _INT32 = mavlink.MAVLINK_MSG_ID_PARAM_VALUE, mavlink.MAV_PARAM_TYPE_INT32


def _packed(session: Session, reply: Packet) -> bool:
    return session.telemetry.stack.packs_integers and reply.message.param_type == _INT32


def _value(session: Session, reply: Packet) -> float:
    if _packed(session, reply):
        return int.from_bytes(reply.payload[:4], "little", signed=True)
    return float(f"{reply.message.param_value:.7g}")  # 0.15, and not 0.150000006


def _replies(session: Session, names: Iterable[str], tries: int) -> Steps[dict[str, Packet]]:
    """A name that the vehicle lacks draws no answer, just as a lost packet does."""
    left = dict.fromkeys(names, tries)
    replies: dict[str, Packet] = {}
    while waiting := [name for name in left if left[name] and name not in replies][:AT_ONCE]:
        for name in waiting:
            left[name] -= 1
            session.send(
                mavlink.MAVLink_param_request_read_message(*session.target, name.encode(), -1)
            )
        deadline = session.clock() + REPLY_S
        while any(name not in replies for name in waiting) and (packet := (yield deadline)):
            if packet.id == _VALUE and packet.message.param_id in left:
                replies[packet.message.param_id] = packet
        if not session.connected:
            break
    return replies


def read_parameters(
    session: Session, names: Iterable[str], tries: int = TRIES
) -> Steps[dict[str, float]]:
    """Those that the vehicle tells."""
    replies = yield from _replies(session, names, tries if session.loss else min(tries, 4))
    return {name: _value(session, reply) for name, reply in replies.items()}


def write_parameter(session: Session, name: str, value: float) -> Steps[None]:
    """Returns only once the vehicle has told the new value back."""

    def confirms(packet: Packet) -> bool:
        named = packet.id == _VALUE and packet.message.param_id == name
        return named and math.isclose(_value(session, packet), value, rel_tol=1e-6)

    # PX4 ignores a value of another type than the parameter's.
    if old := (yield from _replies(session, [name], TRIES)).get(name):
        sent = value
        if _packed(session, old):
            (sent,) = struct.unpack("<f", struct.pack("<i", round(value)))
        kind = old.message.param_type
        request = mavlink.MAVLink_param_set_message(*session.target, name.encode(), sent, kind)
        for _ in range(TRIES):
            session.send(request)
            if (yield from session.expect(REPLY_S, confirms)):
                return
    raise NoAnswer(f"The vehicle did not confirm {name} = {value:g}. Set it from a ground station.")

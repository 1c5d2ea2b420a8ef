"""The PX4 parameters that the embedded simulator obeys, and the protocol that serves them."""

import struct
from collections.abc import Mapping

from firepatrol.mavlink.codec import Packet, mavlink
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.sim.channel import Channel

# PX4 SITL's values. Each one's Python type is its type on the wire.
DEFAULTS: dict[str, float] = {
    "BAT_CRIT_THR": 0.07,
    "BAT_EMERGEN_THR": 0.05,
    "BAT_LOW_THR": 0.15,
    "COM_DISARM_LAND": 2.0,
    "COM_DISARM_PRFLT": 10.0,
    "COM_DLL_EXCEPT": 0,
    "COM_DL_LOSS_T": 10,
    "COM_FAIL_ACT_T": 5.0,
    "COM_FLTT_LOW_ACT": 0,
    "COM_FLT_TIME_MAX": -1,
    "COM_LOW_BAT_ACT": 3,
    "COM_RCL_EXCEPT": 0,
    "COM_RC_IN_MODE": 1,
    "COM_RC_LOSS_T": 0.5,
    "GF_ACTION": 2,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "MIS_DIST_1WP": 10_000.0,
    "MIS_TAKEOFF_ALT": 2.5,
    "MPC_ACC_HOR": 3.0,
    "MPC_LAND_SPEED": 0.7,
    "MPC_TKO_SPEED": 1.5,
    "MPC_XY_CRUISE": 5.0,
    "MPC_XY_VEL_MAX": 12.0,
    "MPC_Z_V_AUTO_DN": 1.5,
    "MPC_Z_V_AUTO_UP": 3.0,
    "NAV_ACC_RAD": 10.0,
    "NAV_DLL_ACT": 0,
    "NAV_MC_ALT_RAD": 0.8,
    "NAV_RCL_ACT": 2,
    "RTL_CONE_ANG": 45,
    "RTL_DESCEND_ALT": 10.0,
    "RTL_LAND_DELAY": 0.0,
    "RTL_MIN_DIST": 10.0,
    "RTL_RETURN_ALT": 30.0,
    "RTL_TIME_FACTOR": 1.1,
    "RTL_TIME_MARGIN": 100,
    "RTL_TYPE": 0,
    "SYS_HITL": 0,
}
_V1_15 = {"COM_FLTT_LOW_ACT": 3, "COM_LOW_BAT_ACT": 2, "MIS_DIST_1WP": 900.0}
_NOT_IN_V1_15 = ("COM_DLL_EXCEPT",)
_INT32, _REAL32 = 6, 9


def usable(name: str, value: float) -> bool:
    """A rate or a radius of zero would leave the guidance without a solution."""
    low, high = (0.01, 200) if name.startswith(("MPC_", "NAV_ACC", "NAV_MC")) else (-1e6, 1e6)
    return name in DEFAULTS and low <= value <= high


class Parameters(dict[str, float]):
    """PX4's defaults, tuned to the aircraft as its owner would tune them."""

    def __init__(self, vehicle: VehicleProfile, given: Mapping[str, float], v1_15: bool) -> None:
        tuned = {
            "MPC_ACC_HOR": vehicle.acceleration_m_s2,
            "MPC_XY_VEL_MAX": max(vehicle.cruise_m_s, DEFAULTS["MPC_XY_VEL_MAX"]),
            "MPC_Z_V_AUTO_DN": vehicle.descent_m_s,
            "MPC_Z_V_AUTO_UP": vehicle.climb_m_s,
        }
        super().__init__(DEFAULTS | (_V1_15 if v1_15 else {}) | tuned | dict(given))
        for name in _NOT_IN_V1_15 if v1_15 else ():
            del self[name]
        self._names = tuple(self)

    def handle(self, packet: Packet, channel: Channel) -> None:
        request = packet.message
        if packet.id == mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_LIST:
            for name in self._names:
                self._tell(name, channel)
        elif packet.id == mavlink.MAVLINK_MSG_ID_PARAM_SET:
            name = request.param_id
            if name in self and request.param_type == _wire_type(name):
                (value,) = struct.unpack(_layout(name), packet.payload[:4])
                if usable(name, value):
                    self[name] = value
                self._tell(name, channel)
        elif 0 <= request.param_index < len(self._names):
            self._tell(self._names[request.param_index], channel)
        elif request.param_index < 0 and request.param_id in self:
            self._tell(request.param_id, channel)

    def _tell(self, name: str, channel: Channel) -> None:
        # An integer travels as its own bytes in the float field.
        value = struct.pack(_layout(name), type(DEFAULTS[name])(self[name]))
        rest = len(self._names), self._names.index(name), name.encode(), _wire_type(name)
        channel.frame(mavlink.MAVLINK_MSG_ID_PARAM_VALUE, value + struct.pack("<HH16sB", *rest))


def _wire_type(name: str) -> int:
    return _INT32 if isinstance(DEFAULTS[name], int) else _REAL32


def _layout(name: str) -> str:
    return "<i" if _wire_type(name) == _INT32 else "<f"

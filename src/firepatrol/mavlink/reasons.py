"""The vehicle's codes, in words."""

import struct

from firepatrol.mavlink.codec import Packet

_MISSION_RESULTS = {
    2: "its altitude frame is not supported",
    3: "its command is not supported in that frame",
    4: "there is no room for so many items",
    5: "it is invalid",
    13: "it came out of order",
    14: "the vehicle accepts no items from this ground station",
    15: "the vehicle cancelled the transfer",
} | {5 + number: f"its param{number} is invalid" for number in range(1, 8)}

_COMMAND_RESULTS = {
    1: "not possible at the moment",
    2: "denied",
    3: "not supported",
    4: "failed",
    6: "cancelled",
}

# PX4 gives most reasons for refusing a mission only as events, each known by a hash of its name.
_REFUSAL_EVENTS = {
    "no_pos_lock": "it has no position yet",
    "no_home_rel_alt": "it has no home yet",
    "geofence_no_home": "it has no home yet",
    "geofence_no_home2": "it has no home yet",
    "geofence_violation": "item {} violates the geofence",
    "dm_read_fail": "it cannot read the mission from its storage",
    "unsup_cmd": "the command of item {} is not supported",
    "starts_w_landing": "the mission starts with a landing",
    "starts_w_landing2": "the mission starts with a landing",
    "takeoff_too_low": "the take-off altitude is too low",
    "takeoff_not_first": "the take-off is not the first waypoint",
    "takeoff_missing": "MIS_TKO_LAND_REQ asks for a take-off item",
    "land_missing": "MIS_TKO_LAND_REQ asks for a landing item",
    "takeoff_or_land_missing": "MIS_TKO_LAND_REQ asks for a take-off and a landing item",
    "add_land_or_rm_to": "MIS_TKO_LAND_REQ asks for a landing item",
    "add_to_or_rm_land": "MIS_TKO_LAND_REQ asks for a take-off item",
    "multiple_land": "there is more than one landing sequence",
    "land_before_rtl": "a landing sequence comes before the return",
    "invalid_land": "the landing sequence is invalid",
    "vtol_items": "the mission has VTOL items",
    "first_wp_too_far": "its first waypoint is farther away than MIS_DIST_1WP",
}
REFUSAL_TEXTS = ("Mission rejected", "First waypoint too far", "Geofence violation for")


def _event_id(name: str) -> int:
    """The low 24 bits of FNV-1a, under the autopilot's component number."""
    value = 0x811C9DC5
    for byte in name.encode():
        value = (value ^ byte) * 0x1000193 & 0xFFFFFFFF
    return value & 0xFFFFFF | 1 << 24


_EVENTS = {_event_id(f"navigator_mis_{name}"): text for name, text in _REFUSAL_EVENTS.items()}


def mission_result(code: int) -> str:
    return _MISSION_RESULTS.get(code, f"result {code}")


def command_result(code: int) -> str:
    return _COMMAND_RESULTS.get(code, f"result {code}")


def refusal_event(packet: Packet) -> str | None:
    """Why a mission is not flyable, if this EVENT says so."""
    text = _EVENTS.get(packet.u32(0))
    return text and text.format(*struct.unpack_from("<H", packet.payload.ljust(15, b"\0"), 13))

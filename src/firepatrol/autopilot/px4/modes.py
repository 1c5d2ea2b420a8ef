"""PX4's flight modes, by the names that ground stations show."""

from functools import cache

MISSION, HOLD, RETURN, LAND, PRECISION_LAND = "Mission", "Hold", "Return", "Land", "Precision land"

# The name, a ULog's nav_state, and a heartbeat's main mode and sub-mode (px4_custom_mode.h).
_MODES = (
    ("Manual", 0, 1, 0),
    ("Altitude", 1, 2, 0),
    ("Position", 2, 3, 0),
    (MISSION, 3, 4, 4),
    (HOLD, 4, 4, 3),
    (RETURN, 5, 4, 5),
    ("Acro", 10, 5, 0),
    ("Descend", 12, None, None),  # a heartbeat calls it Land
    ("Termination", 13, 10, 0),
    ("Offboard", 14, 6, 0),
    ("Stabilized", 15, 7, 0),
    ("Takeoff", 17, 4, 2),
    (LAND, 18, 4, 6),
    ("Follow", 19, 4, 8),
    (PRECISION_LAND, 20, 4, 9),
    ("Orbit", 21, 3, 1),
    ("VTOL takeoff", 22, 4, 10),
)
NAV_STATES = {state: name for name, state, _, _ in _MODES}
_BY_HEARTBEAT = {(main, sub): name for name, _, main, sub in _MODES}


def mode_name(custom_mode: int) -> str:
    """The mode that a heartbeat's `custom_mode` stands for."""
    main, sub = custom_mode >> 16 & 255, custom_mode >> 24
    return _BY_HEARTBEAT.get((main, sub)) or _BY_HEARTBEAT.get((main, 0), f"mode {main}.{sub}")


@cache
def heartbeat_mode(autopilot: str, airframe: int, custom_mode: int) -> str:
    if autopilot == "PX4":
        return mode_name(custom_mode)
    names: dict[int, str] = {}
    if autopilot == "ArduPilot":
        from pymavlink.mavutil import mode_mapping_bynumber  # slow to import

        names = mode_mapping_bynumber(airframe) or {}
    return str(names.get(custom_mode, f"mode {custom_mode}"))

"""Flight modes by the names that ground stations show."""

from functools import cache

# PX4's vehicle_status.nav_state, as far as it has stayed the same between versions.
NAV_STATES = {
    0: "Manual", 1: "Altitude", 2: "Position", 3: "Mission", 4: "Hold", 5: "Return", 10: "Acro",
    12: "Descend", 13: "Termination", 14: "Offboard", 15: "Stabilized", 17: "Takeoff", 18: "Land",
    19: "Follow", 20: "Precision land", 21: "Orbit", 22: "VTOL takeoff",
}  # fmt: skip
MAIN_MODES = {1: 0, 2: 1, 3: 2, 5: 10, 6: 14, 7: 15, 10: 13}
AUTO_MODES = {2: 17, 3: 4, 4: 3, 5: 5, 6: 18, 8: 19, 9: 20, 10: 22}


@cache
def heartbeat_mode(autopilot: str, airframe: int, custom_mode: int) -> str:
    if autopilot == "PX4":
        main, sub = custom_mode >> 16 & 255, custom_mode >> 24
        state = AUTO_MODES.get(sub) if main == 4 else MAIN_MODES.get(main)
        return f"mode {main}.{sub}" if state is None else NAV_STATES[state]
    names: dict[int, str] = {}
    if autopilot == "ArduPilot":
        from pymavlink.mavutil import mode_mapping_bynumber  # slow to import

        names = mode_mapping_bynumber(airframe) or {}
    return str(names.get(custom_mode, f"mode {custom_mode}"))

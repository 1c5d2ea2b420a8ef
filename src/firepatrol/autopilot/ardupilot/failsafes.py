"""ArduPilot Copter's failsafes, from events.cpp, mode_rtl.cpp and AP_Rally.cpp."""

import math

from firepatrol.autopilot.failsafes import (
    Action,
    Behaviour,
    Event,
    FailsafeRules,
    Needs,
    Parameters,
    Response,
    ReturnRule,
    setting,
)
from firepatrol.autopilot.firmware import LAND_START
from firepatrol.mission.items import Mission

DEFAULTS: Parameters = {
    "FS_GCS_ENABLE": 0,
    "FS_THR_ENABLE": 1,
    "FS_OPTIONS": 16,
    "BATT_FS_LOW_ACT": 0,
    "BATT_FS_CRT_ACT": 0,
    "RTL_ALT": 1500,  # lengths and speeds are in centimetres, but for the fence and rally points
    "RTL_ALT_TYPE": 0,
    "RTL_CONE_SLOPE": 3.0,
    "RTL_CLIMB_MIN": 0,
    "RTL_SPEED": 0,
    "WPNAV_SPEED": 1000.0,
    "RALLY_LIMIT_KM": 0.3,
    "RALLY_INCL_HOME": 1,
    "FENCE_ENABLE": 0,
    "FENCE_TYPE": 7,
    "FENCE_ALT_MAX": 100.0,
    "FENCE_MARGIN": 2.0,
}
_RC_CONTINUES, _GROUND_LINK_CONTINUES = 1, 2  # FS_OPTIONS
_ALTITUDE_FENCE = 1  # FENCE_TYPE
_LEAST_CONE_SLOPE = 0.5  # a smaller one switches the cone off
_HIGHEST_RETURN_M = 3000
_RETURN_PATH_START = 188
_JOIN_LANDING = 6

# SmartRTL forgets its path once its memory is full, so it is judged as what it then falls back on.
_C, _R, _L = Action.CONTINUE, Action.RETURN, Action.LAND
_BATTERY = (_C, _L, _R, _R, _L, Action.STOP_MOTORS, _R, _L)
_ACTIONS = {
    "FS_GCS_ENABLE": (_C, _R, _R, _R, _L, _L, _R, _L),
    "FS_THR_ENABLE": (_C, _R, _R, _L, _R, _L, _R, _L),
    "BATT_FS_LOW_ACT": _BATTERY,
    "BATT_FS_CRT_ACT": _BATTERY,
}


def _behaviour(p: Parameters, mission: Mission) -> Behaviour:
    marked = any(item.command in (_RETURN_PATH_START, LAND_START) for item in mission.items)

    def response(event: Event, name: str, exception: int = 0) -> Response:
        if int(p["FS_OPTIONS"]) & exception:
            return Response(event, Action.CONTINUE, setting(p, "FS_OPTIONS"))
        known = 0 <= p[name] < len(_ACTIONS[name]) and not (marked and p[name] == _JOIN_LANDING)
        action = _ACTIONS[name][int(p[name])] if known else Action.UNKNOWN
        return Response(event, action, setting(p, name))

    fenced = p["FENCE_ENABLE"] and int(p["FENCE_TYPE"]) & _ALTITUDE_FENCE
    remarks = []
    if fenced:
        remarks.append(
            f"{setting(p, 'FENCE_ALT_MAX')} caps every Return, and stops a mission that climbs "
            "higher above home. Raise it, or take the altitude out of FENCE_TYPE."
        )
    if p["RTL_ALT_TYPE"]:
        remarks.append(
            "With RTL_ALT_TYPE 1 a Return follows the terrain only while the aircraft has data "
            "for it. It was judged as the level line that is flown without."
        )
    slope = p["RTL_CONE_SLOPE"]
    return Behaviour(
        (
            response(Event.GROUND_LINK, "FS_GCS_ENABLE", _GROUND_LINK_CONTINUES),
            response(Event.RC, "FS_THR_ENABLE", _RC_CONTINUES),
            response(Event.BATTERY, "BATT_FS_LOW_ACT"),
            response(Event.BATTERY, "BATT_FS_CRT_ACT"),
            Response(Event.SWITCH, Action.RETURN, setting(p, "RTL_ALT")),
        ),
        ReturnRule(
            height_m=p["RTL_ALT"] / 100,
            speed_m_s=(p["RTL_SPEED"] or p["WPNAV_SPEED"]) / 100,
            cone_slope=slope if slope >= _LEAST_CONE_SLOPE else math.inf,
            climb_m=max(p["RTL_CLIMB_MIN"], 0) / 100,
            most_m=p["FENCE_ALT_MAX"] - p["FENCE_MARGIN"] if fenced else math.inf,
            rally_within_m=1000 * p["RALLY_LIMIT_KM"] if p["RALLY_LIMIT_KM"] > 0 else math.inf,
            home_competes=bool(p["RALLY_INCL_HOME"]),
        ),
        remarks=tuple(remarks),
    )


def _recommend(needs: Needs) -> Parameters:
    """The battery's levels are left alone: they are in volts and mAh, which we do not know."""
    slope = needs.slope if math.isfinite(needs.slope) else DEFAULTS["RTL_CONE_SLOPE"]
    returns = needs.may_return and needs.height_m <= _HIGHEST_RETURN_M
    return {
        "FS_OPTIONS": _RC_CONTINUES | _GROUND_LINK_CONTINUES,
        "BATT_FS_LOW_ACT": _BATTERY.index(_R if returns else _L),
        "BATT_FS_CRT_ACT": _BATTERY.index(_L),
        "RTL_ALT": 100 * min(max(math.ceil(needs.height_m), 15), _HIGHEST_RETURN_M),
        "RTL_ALT_TYPE": 0,
        "RTL_CONE_SLOPE": max(math.ceil(100 * slope) / 100, _LEAST_CONE_SLOPE),
        "RTL_SPEED": round(100 * min(needs.cruise_m_s, 20)),
    }


RULES = FailsafeRules(
    DEFAULTS, _behaviour, _recommend, "RTL_ALT", bitmasks=frozenset({"FS_OPTIONS"})
)

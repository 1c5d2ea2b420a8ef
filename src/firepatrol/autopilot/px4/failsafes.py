"""PX4's failsafes, from commander/failsafe/failsafe.cpp and navigator/rtl.cpp."""

import math
from dataclasses import replace
from functools import partial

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
from firepatrol.geo.frame import Position
from firepatrol.mission.items import Command, Mission
from firepatrol.mission.path import has_position, start_of

DEFAULTS: Parameters = {
    "NAV_DLL_ACT": 0,
    "COM_DLL_EXCEPT": 0,
    "NAV_RCL_ACT": 2,
    "COM_RCL_EXCEPT": 0,
    "COM_RC_IN_MODE": 3,
    "RTL_TYPE": 0,
    "RTL_RETURN_ALT": 30.0,
    "RTL_CONE_ANG": 45,
    "RTL_MIN_DIST": 10.0,
    "MPC_XY_CRUISE": 5.0,
    "COM_LOW_BAT_ACT": 0,
    "BAT_LOW_THR": 0.15,
    "BAT_CRIT_THR": 0.07,
    "BAT_EMERGEN_THR": 0.05,
    "COM_FLTT_LOW_ACT": 3,  # 0 on the development line
    "RTL_TIME_FACTOR": 1.1,
    "RTL_TIME_MARGIN": 100,
    "COM_FLT_TIME_MAX": -1,
}
_IN_MISSION = 1  # the bit of COM_DLL_EXCEPT and COM_RCL_EXCEPT
_NO_MANUAL_CONTROL = 4  # COM_RC_IN_MODE
_WARN, _RETURN_ONLY, _LAND, _RETURN_THEN_LAND = 0, 1, 2, 3  # COM_LOW_BAT_ACT
_RETURN_IN_TIME = 3  # COM_FLTT_LOW_ACT
_LINK_ACTIONS = {
    0: Action.CONTINUE, 1: Action.HOVER, 2: Action.RETURN, 3: Action.LAND,
    5: Action.STOP_MOTORS, 6: Action.STOP_MOTORS, 7: Action.HOVER,
}  # fmt: skip
_BATTERY_ACTIONS = {
    _WARN: Action.CONTINUE, _RETURN_ONLY: Action.RETURN,
    _LAND: Action.LAND, _RETURN_THEN_LAND: Action.RETURN,
}  # fmt: skip
_EVERYWHERE_M = 100_000.0  # PX4 applies the cone only within RTL_MIN_DIST


def _behaviour(p: Parameters, mission: Mission, *, v1_15: bool) -> Behaviour:
    way_home = _way_home(p["RTL_TYPE"], mission, v1_15)

    def response(event: Event, action: Action, name: str) -> Response:
        if action is Action.RETURN and way_home is not Action.RETURN:
            return Response(event, way_home, setting(p, "RTL_TYPE"))
        return Response(event, action, setting(p, name))

    def link(event: Event, name: str, exception: str) -> Response:
        if int(p.get(exception, 0)) & _IN_MISSION:
            return response(event, Action.CONTINUE, exception)
        if event is Event.RC and p["COM_RC_IN_MODE"] == _NO_MANUAL_CONTROL:
            return response(event, Action.CONTINUE, "COM_RC_IN_MODE")
        return response(event, _LINK_ACTIONS.get(int(p[name]), Action.UNKNOWN), name)

    on_battery = int(p["COM_LOW_BAT_ACT"])
    responses = [
        link(Event.GROUND_LINK, "NAV_DLL_ACT", "" if v1_15 else "COM_DLL_EXCEPT"),
        link(Event.RC, "NAV_RCL_ACT", "COM_RCL_EXCEPT"),
        response(
            Event.BATTERY, _BATTERY_ACTIONS.get(on_battery, Action.UNKNOWN), "COM_LOW_BAT_ACT"
        ),
        response(Event.TIME_LIMIT, Action.RETURN, "COM_FLT_TIME_MAX"),
        response(Event.SWITCH, Action.RETURN, "RTL_RETURN_ALT"),
    ]
    # A return along the mission gives no estimate of its time, so that rule never fires.
    timed = p["COM_FLTT_LOW_ACT"] == _RETURN_IN_TIME and way_home is Action.RETURN
    if timed:
        responses.append(response(Event.BATTERY, Action.RETURN, "COM_FLTT_LOW_ACT"))
    cone = math.radians(min(max(p["RTL_CONE_ANG"], 1), 89))
    lands_at = {_LAND: p["BAT_CRIT_THR"], _RETURN_THEN_LAND: p["BAT_EMERGEN_THR"]}
    return Behaviour(
        tuple(responses),
        ReturnRule(
            height_m=p["RTL_RETURN_ALT"],
            speed_m_s=p["MPC_XY_CRUISE"],
            above_destination=True,
            cone_slope=1 / math.tan(cone) if p["RTL_CONE_ANG"] > 0 else math.inf,
            cone_within_m=p["RTL_MIN_DIST"],
        ),
        low_battery=p["BAT_CRIT_THR"],
        lands_at=lands_at.get(on_battery, math.nan),
        time_rule=(p["RTL_TIME_FACTOR"], p["RTL_TIME_MARGIN"]) if timed else None,
        time_limit_s=p["COM_FLT_TIME_MAX"] if p["COM_FLT_TIME_MAX"] > 0 else math.inf,
    )


def _way_home(rtl_type: float, mission: Mission, v1_15: bool) -> Action:
    if rtl_type == 0 or (rtl_type == 3 and not _lands_elsewhere(mission)):
        return Action.RETURN
    if v1_15:
        return Action.REJOIN if rtl_type == 2 else Action.UNKNOWN
    # These types drop every hold, and without holds the development line misses a waypoint.
    return Action.FLY_AWAY if rtl_type in (2, 4) else Action.UNKNOWN


def _lands_elsewhere(mission: Mission) -> bool:
    """Whether the mission's landing can be nearer than home, by the 2 m that PX4 asks for."""
    return any(
        item.command == LAND_START
        or (
            item.command == Command.LAND
            and not (
                has_position(item)
                and Position(item.lat, item.lon).distance_m(start_of(mission)) < 2
            )
        )
        for item in mission.items
    )


def _recommend(needs: Needs) -> Parameters:
    """Only parameters that every version has."""
    cone, angle = math.isfinite(needs.slope), math.floor(math.degrees(math.atan2(1, needs.slope)))
    factor, margin_s = needs.time_rule or (0.0, 0)
    time_rule = {"RTL_TIME_FACTOR": factor, "RTL_TIME_MARGIN": min(margin_s, 3600)}
    return {
        "NAV_DLL_ACT": 0,
        "NAV_RCL_ACT": 2,
        "COM_RCL_EXCEPT": _IN_MISSION,
        "RTL_TYPE": 0,
        "RTL_RETURN_ALT": float(max(math.ceil(needs.height_m), DEFAULTS["RTL_RETURN_ALT"])),
        "RTL_CONE_ANG": max(angle, 1) if cone else DEFAULTS["RTL_CONE_ANG"],
        "RTL_MIN_DIST": _EVERYWHERE_M if cone else DEFAULTS["RTL_MIN_DIST"],
        "MPC_XY_CRUISE": float(min(max(needs.cruise_m_s, 3), 12)),
        "COM_LOW_BAT_ACT": _RETURN_THEN_LAND if needs.may_return else _LAND,
        "BAT_LOW_THR": round(max(needs.low_battery + 0.03, 0.15), 2),
        "BAT_CRIT_THR": needs.low_battery,
        "BAT_EMERGEN_THR": needs.lands_at,
        "COM_FLTT_LOW_ACT": _RETURN_IN_TIME if needs.time_rule else 0,
    } | (time_rule if needs.time_rule else {})


ANY_VERSION = FailsafeRules(
    DEFAULTS,
    partial(_behaviour, v1_15=False),
    _recommend,
    "RTL_RETURN_ALT",
    optional=frozenset({"COM_DLL_EXCEPT"}),
    bitmasks=frozenset({"COM_RCL_EXCEPT"}),
)
V1_15 = replace(
    ANY_VERSION,
    defaults={name: value for name, value in DEFAULTS.items() if name != "COM_DLL_EXCEPT"},
    behaviour=partial(_behaviour, v1_15=True),
)

"""A DJI aircraft that flies a WPML route. Its failsafes are elements of the route's file."""

import math

from firepatrol.autopilot import flight_styles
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
from firepatrol.autopilot.firmware import (
    GIMBAL_CONFIGURE,
    GIMBAL_PITCH_YAW,
    START_PICTURES,
    STOP_PICTURES,
    UNSUPPORTED,
    Firmware,
    Refusal,
)
from firepatrol.mission.items import Command, Item, Mission
from firepatrol.mission.path import CONDITION_DELAY, DELAY, SPLINE

GO_CONTINUE, EXECUTE_LOST_ACTION = 0, 1  # exitOnRCLost
HOVER, LANDING, GO_BACK = 0, 1, 2  # executeRCLostAction
LOWEST_RETURN_M, USUAL_LIMIT_M, HIGHEST_RETURN_M = 20, 500, 1500

_LOST_ACTIONS = {HOVER: Action.HOVER, LANDING: Action.LAND, GO_BACK: Action.RETURN}
_YAW, _MOUNT_CONTROL = 115, 205
_COMMANDS = frozenset({
    *Command, SPLINE, DELAY, CONDITION_DELAY, _YAW, _MOUNT_CONTROL,
    GIMBAL_PITCH_YAW, GIMBAL_CONFIGURE, START_PICTURES, STOP_PICTURES,
})  # fmt: skip


def _item_refusal(item: Item) -> Refusal | None:
    if item.command in _COMMANDS:
        return None
    return Refusal(UNSUPPORTED, f"WPML has nothing like command {item.command}")


def _behaviour(p: Parameters, _: Mission) -> Behaviour:
    lost = Action.CONTINUE, setting(p, "exitOnRCLost")
    if p["exitOnRCLost"] != GO_CONTINUE:
        action = _LOST_ACTIONS.get(int(p["executeRCLostAction"]), Action.UNKNOWN)
        lost = action, setting(p, "executeRCLostAction")
    height = setting(p, "globalRTHHeight")
    remark = (
        f"The return height is {p['globalRTHHeight']:.0f} m above the take-off point. An aircraft "
        f"does not climb over its own altitude limit, which is often {USUAL_LIMIT_M} m or less. "
        "Check that limit in the app; if it is lower, a Return can meet the ground."
    )
    return Behaviour(
        (
            Response(Event.GROUND_LINK, *lost),  # one radio carries both links
            Response(Event.RC, *lost),
            Response(Event.BATTERY, Action.RETURN, height),
            Response(Event.SWITCH, Action.RETURN, height),
        ),
        ReturnRule(p["globalRTHHeight"], flight_styles.DJI.return_m_s),
        remarks=(remark,) if p["globalRTHHeight"] > USUAL_LIMIT_M else (),
    )


def _recommend(needs: Needs) -> Parameters:
    height_m = min(max(math.ceil(needs.height_m), LOWEST_RETURN_M), HIGHEST_RETURN_M)
    return {
        "exitOnRCLost": GO_CONTINUE,
        "executeRCLostAction": GO_BACK,
        "globalRTHHeight": float(height_m),
    }


DJI = Firmware(
    name="dji",
    label="A DJI aircraft",
    flies=("dji",),
    mav_autopilot=None,
    style=flight_styles.DJI,
    max_items=65_536,
    max_fence_items=0,
    max_rally_points=0,
    top_speed_m_s=15.0,
    ellipsoid_heights=True,
    item_refusal=_item_refusal,
    infeasibilities=lambda _: (),
    mode_name=lambda mode: f"mode {mode}",
    failsafes=FailsafeRules(
        {
            "exitOnRCLost": EXECUTE_LOST_ACTION,
            "executeRCLostAction": GO_BACK,
            "globalRTHHeight": flight_styles.DJI.return_height_m,
        },
        _behaviour,
        _recommend,
        "globalRTHHeight",
        optional=frozenset({"executeRCLostAction"}),
        always_return=frozenset({Event.SWITCH, Event.BATTERY}),
    ),
)

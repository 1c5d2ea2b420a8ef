"""PX4 in any version from v1.15 on, and v1.15 alone."""

from dataclasses import replace
from functools import partial

from firepatrol.autopilot import flight_styles
from firepatrol.autopilot.firmware import GIMBAL_CONFIGURE, Firmware
from firepatrol.autopilot.px4 import failsafes, rules
from firepatrol.autopilot.px4.modes import mode_name
from firepatrol.mission.items import NO_POSITION, Item

PX4 = Firmware(
    name="px4",
    label="PX4",
    flies=("px4",),
    mav_autopilot=12,
    style=flight_styles.PX4,
    max_items=rules.MAX_MISSION_ITEMS,
    max_fence_items=rules.MAX_FENCE_ITEMS,
    max_rally_points=rules.MAX_RALLY_POINTS,
    top_speed_m_s=12.0,
    top_speed_setting="MPC_XY_VEL_MAX",
    first_waypoint_m=900.0,  # MIS_DIST_1WP of v1.15; later versions only warn
    # A gimbal obeys only whoever has taken control of it: -2 is the sender, -1 leaves the rest.
    gimbal_setup=(Item(GIMBAL_CONFIGURE, NO_POSITION, (-2.0, -2.0, -1.0, -1.0)),),
    item_refusal=rules.item_refusal,
    infeasibilities=rules.infeasibilities,
    mode_name=mode_name,
    failsafes=failsafes.ANY_VERSION,
)

PX4_1_15 = replace(
    PX4,
    name="px4-1.15",
    label="PX4 v1.15",
    flies=("px4", "px4-1.15"),
    style=flight_styles.PX4_1_15,
    item_refusal=partial(rules.item_refusal, v1_15=True),
    failsafes=failsafes.V1_15,
)

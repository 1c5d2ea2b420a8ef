"""Which vehicle to fly, and how to reach it."""

from typing import Literal

from pydantic import Field

from firepatrol.section import Section


class LinkSettings(Section):
    autopilot: Literal["embedded", "px4", "url"] = "embedded"
    url: str | None = Field(None, description="As in pymavlink, such as udpin:127.0.0.1:14540")
    system_id: int | None = Field(None, ge=1, le=255, description="Unset: the only vehicle heard")
    arm: bool = Field(False, description="Allow arming a vehicle that firepatrol did not start")
    speed_factor: float | None = Field(None, gt=0, description="Simulated seconds to a real one")
    set_return_altitude: bool = Field(False, description="Raise RTL_RETURN_ALT where it is too low")
    home_tolerance_m: float = Field(50.0, gt=0, description="Vehicle's home to the base, sideways")
    home_tolerance_up_m: float = Field(15.0, gt=0, description="The same in height")
    connect_timeout_s: float = Field(15.0, gt=0, description="Wait for the first heartbeat")
    lost_timeout_s: float = Field(60.0, gt=0, description="Silence after which a watch ends")
    idle_timeout_s: float = Field(60.0, gt=0, description="Standstill after which a watch ends")
    px4_command: str | None = Field(None, description="Unset: px4 on the PATH, else the container")
    px4_image: str = Field("px4io/px4-sitl:v1.18.0-beta1", description="The container to run")

"""Which vehicle to fly, and how to reach it."""

from typing import Literal

from pydantic import Field

from firepatrol.core.section import Section


class LinkSettings(Section):
    autopilot: Literal["embedded", "px4", "url"] = "embedded"
    url: str | None = Field(None, description="As in pymavlink. If set, no simulator is started")
    system_id: int | None = Field(None, ge=1, le=255, description="Unset: the only vehicle heard")
    arm: bool = Field(False, description="Allow arming a vehicle that firepatrol did not start")
    set_return_altitude: bool = Field(False, description="Raise RTL_RETURN_ALT where it is too low")
    set_failsafes: bool = Field(
        False, description="Give the vehicle the plan's failsafe parameters"
    )
    accept_failsafes: bool = Field(False, description="Arm though its own failsafes are unsafe")
    accept_unknown_battery: bool = Field(False, description="Arm though it reports no charge")
    clear_fence: bool = Field(False, description="Remove the vehicle's fence if a mission has none")
    home_tolerance_m: float = Field(50.0, gt=0, description="Vehicle's home to the base, sideways")
    home_tolerance_up_m: float = Field(15.0, gt=0, description="The same in height")
    connect_timeout_s: float = Field(15.0, gt=0, description="Wait for the first heartbeat")
    lost_timeout_s: float = Field(60.0, gt=0, description="Silence after which monitoring ends")
    idle_timeout_s: float = Field(60.0, gt=0, description="Standstill after which monitoring ends")
    pause_timeout_s: float = Field(600.0, gt=0, description="The same while a pilot has control")

    speed_factor: float | None = Field(
        None, ge=0.1, le=10_000, description="Simulated seconds to a real one. Unset: 300; PX4 10"
    )
    px4_command: str | None = Field(None, description="Or docker, podman. Unset: px4 on the PATH")
    px4_image: str = Field("px4io/px4-sitl:v1.18.0-rc1", description="The container to run")
    ground_station_port: int = Field(
        14550, ge=0, le=65535, description="Where the embedded simulator can be watched; 0: nowhere"
    )
    sim_version: Literal["1.15", "1.18"] | None = Field(
        None, description="The PX4 that the embedded simulator imitates. Unset: the plan's"
    )
    sim_radio: bool = Field(False, description="Terrain blocks the embedded simulator's radio")
    sim_battery: float = Field(1.0, ge=0, le=1, description="The embedded simulator's first charge")
    sim_drain_factor: float = Field(1.0, ge=0, le=100, description="Scales its power draw")
    sim_loss: float = Field(0.0, ge=0, le=1, description="Share of packets that its radio loses")
    sim_delay_s: float = Field(0.0, ge=0, le=60, description="Its radio's delay, each way")

"""The limits that a mission keeps."""

from typing import Literal, Self

from pydantic import Field, model_validator

from firepatrol.core.section import Section

FEWEST_ITEMS = 5  # take-off, speed, a waypoint out and one back, and the landing


class MissionSettings(Section):
    lowest_m: float = Field(90.0, gt=0, description="Least height above the ground on a leg")
    highest_m: float = Field(120.0, gt=0, description="Greatest height above the ground on a leg")
    floor_m: float = Field(50.0, ge=0, description="Least height at a leg's lower end altitude")
    strict_ceiling: bool = Field(True, description="Keep highest_m however a slope is flown")
    hold_s: float = Field(0.1, ge=0, description="Hold at each waypoint; PX4 v1.18 needs one")
    max_items: int = Field(500, ge=FEWEST_ITEMS, le=10_000, description="That the autopilot holds")
    altitude_frame: Literal["home", "sea-level"] = "home"
    zone_margin_m: float = Field(50.0, ge=15, description="Distance kept from every zone")
    px4_return: bool = Field(False, description="Keep the reserve after PX4's high Return too")
    firmware: Literal["px4", "px4-1.15", "ardupilot", "dji"] = "px4"
    radio_km: float | None = Field(None, ge=0.3, le=500, description="Stay in range and in sight")
    antenna_m: float = Field(2.0, gt=0, le=500, description="The base's antenna, above the ground")
    radio_mhz: float = Field(2400.0, ge=100, le=100_000, description="Sets the Fresnel zone")

    @model_validator(mode="after")
    def _heights_leave_room(self) -> Self:
        if self.highest_m < self.lowest_m + 5:
            raise ValueError("highest_m must be at least 5 m above lowest_m")
        if self.floor_m > self.lowest_m:
            raise ValueError("floor_m cannot be above lowest_m")
        return self

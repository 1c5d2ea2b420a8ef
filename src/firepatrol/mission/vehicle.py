"""The aircraft and the wind, as far as planning needs them."""

import math
from typing import Self

from pydantic import Field, model_validator

from firepatrol.core.section import Section


class Wind(Section):
    """A uniform wind, named by the direction it blows from."""

    from_deg: float = Field(0.0, ge=0, le=360)
    speed_m_s: float = Field(0.0, ge=0)

    @property
    def velocity(self) -> tuple[float, float]:
        """The air's movement east and north."""
        angle = math.radians(self.from_deg)
        return -self.speed_m_s * math.sin(angle), -self.speed_m_s * math.cos(angle)


class VehicleProfile(Section):
    """A multicopter. config/vehicles/default.yaml explains each field."""

    name: str = "default"
    range_km: float = Field(50.0, gt=0, le=500)
    battery_wh: float | None = Field(None, gt=0)
    cruise_power_w: float | None = Field(None, gt=0)
    reserve: float = Field(0.2, ge=0, lt=1)
    cruise_m_s: float = Field(10.0, gt=0, le=50)
    climb_m_s: float = Field(3.0, gt=0)
    descent_m_s: float = Field(1.5, gt=0)
    wind_limit_m_s: float = Field(10.0, ge=0)
    acceleration_m_s2: float = Field(3.0, gt=0)
    hover_share: float = Field(0.85, gt=0, le=1)
    climb_cost: float = Field(1.5, ge=0)
    overheads: bool = True

    @model_validator(mode="after")
    def _one_source_of_range(self) -> Self:
        if (self.battery_wh is None) != (self.cruise_power_w is None):
            raise ValueError("battery_wh and cruise_power_w go together; give both or neither")
        if self.battery_wh is not None and self.range_km != type(self)().range_km:
            raise ValueError("give either range_km or battery_wh, not both")
        return self

    @property
    def range_m(self) -> float:
        """Metres of level cruise in still air on a full battery, with the reserve left over."""
        if self.battery_wh is None or self.cruise_power_w is None:
            return self.range_km * 1000
        return self.battery_wh * 3600 / self.cruise_power_w * self.cruise_m_s * (1 - self.reserve)

    @property
    def capacity_m(self) -> float:
        """The whole battery in the same metres."""
        return self.range_m / (1 - self.reserve)

    def budget_m(self, battery: float = 1.0) -> float:
        """What may be spent from a battery that is this full, from 0 to 1."""
        return (battery - self.reserve) * self.capacity_m

    def with_range(self, range_km: float) -> Self:
        return self.but(range_km=range_km, battery_wh=None, cruise_power_w=None)

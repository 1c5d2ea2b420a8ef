"""The camera that a drone carries."""

import math
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from firepatrol.core.format_version import require_known_version
from firepatrol.core.section import Section

FORMAT_VERSION = 1
LONGEST_RANGE_M = 30_000.0


class Camera(Section):
    """config/cameras/smoke.yaml explains each field."""

    format_version: int = FORMAT_VERSION
    name: str = Field("camera", min_length=1, max_length=100)
    across_deg: float = Field(ge=1, le=170)
    tall_deg: float = Field(ge=1, le=170)
    mount: Literal["fixed", "gimbal"] = "fixed"
    down_deg: float = Field(ge=-30, le=90)
    pan_limit_deg: float = Field(150.0, ge=0, le=180)
    up_limit_deg: float = Field(20.0, ge=0, le=90)
    range_m: float | None = Field(None, ge=10, le=LONGEST_RANGE_M)
    pixels_across: int | None = Field(None, ge=1, le=100_000)
    smallest_target_m: float | None = Field(None, gt=0)
    pixels_on_target: float = Field(2.0, gt=0)
    target_height_m: float = Field(0.0, ge=0, le=1000)
    pictures_per_s: float = Field(0.5, ge=0.01, le=240)

    @field_validator("format_version", mode="before")
    @classmethod
    def _readable(cls, version: Any) -> int:
        return require_known_version(version, FORMAT_VERSION, "the camera profile", ValueError)

    @model_validator(mode="after")
    def _one_source_of_range(self) -> Self:
        given = [v is not None for v in (self.range_m, self.pixels_across, self.smallest_target_m)]
        if given not in ([True, False, False], [False, True, True]):
            raise ValueError("give either range_m, or both pixels_across and smallest_target_m")
        if not 10 <= self.reach_m <= LONGEST_RANGE_M:
            raise ValueError(
                f"those pixels and that target give a range of {self.reach_m:.0f} m, and it must "
                f"be from 10 to {LONGEST_RANGE_M:.0f} m; smallest_target_m is in metres"
            )
        if self.down_deg < -self.up_limit_deg and self.mount == "gimbal":
            raise ValueError("down_deg points higher than up_limit_deg allows")
        return self

    @property
    def reach_m(self) -> float:
        """The range: as given, or where the smallest target still spans enough pixels."""
        if self.range_m is not None:
            return self.range_m
        pixel = 2 * self.half_picture[0] / (self.pixels_across or 1)
        return (self.smallest_target_m or 0) / (self.pixels_on_target * pixel)

    @property
    def half_picture(self) -> tuple[float, float]:
        """Half the picture's width and height, one metre in front of the lens."""
        across, tall = math.radians(self.across_deg), math.radians(self.tall_deg)
        return math.tan(across / 2), math.tan(tall / 2)

    @property
    def assumption(self) -> str:
        """For every report that gives a figure from this camera."""
        sought = f"{self.target_height_m:g} m above the ground" if self.target_height_m else ""
        return (
            f'The camera "{self.name}" is assumed to find a fire within {self.reach_m:.0f} m, if '
            f"{'a point ' + sought if sought else 'the ground'} is in its picture and not behind "
            "terrain. That range is not measured, and trees and haze are not allowed for."
        )

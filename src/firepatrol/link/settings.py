"""Which vehicle to fly, and how to reach it."""

from typing import Literal

from pydantic import Field

from firepatrol.section import Section


class LinkSettings(Section):
    autopilot: Literal["embedded", "px4", "url"] = "embedded"
    url: str | None = None
    arm: bool = False
    speed_factor: float | None = Field(None, gt=0)

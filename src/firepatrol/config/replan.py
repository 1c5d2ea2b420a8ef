"""When to replan in flight, and how long to think."""

from pydantic import Field

from firepatrol.core.section import Section
from firepatrol.site.hotspots import LEAST_CONFIDENCE, MAX_AGE_H, Confidence


class ReplanSettings(Section):
    enabled: bool = True
    quiet_s: float = Field(0.5, ge=0, description="A burst of triggers is over after this silence")
    longest_wait_s: float = Field(5.0, ge=0, description="Replan by then even if the burst goes on")
    search_s: float = Field(0.4, gt=0, description="Search time, shared by the drones replanned")
    iterations: int | None = Field(None, ge=1, description="In its place, for repeatable runs")
    battery_margin: float = Field(
        0.02, ge=0, lt=1, description="Share of the battery that a replan keeps above the reserve"
    )
    stand_off_m: float | None = Field(
        None,
        ge=0,
        le=10_000,
        description="Distance kept from a hotspot. Unset: 150 with a camera; without, fly over it",
    )
    hotspot_max_age_h: float = Field(
        MAX_AGE_H, ge=0, description="Older rows of the hotspot file are skipped; 0 takes any age"
    )
    hotspot_min_confidence: Confidence = Field(
        LEAST_CONFIDENCE, description="Less certain rows of the hotspot file are skipped"
    )

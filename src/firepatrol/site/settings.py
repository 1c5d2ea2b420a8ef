"""Which files describe the site, and how to read them."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from firepatrol.section import Section


class SiteSettings(Section):
    risk: Path | None = None
    dem: tuple[Path, ...] = ()
    no_fly: tuple[Path, ...] = ()
    keep_in: tuple[Path, ...] = ()
    crs: str | None = None
    risk_band: int | None = Field(None, ge=1)
    dem_band: int | None = Field(None, ge=1)
    dem_unit: Literal["m", "ft"] | None = None
    cell_m: float = Field(125.0, ge=10, le=2000)
    rule: Literal["auto", "concentration", "quantile", "levels"] = "auto"
    riskiest_share: float = Field(0.2, gt=0, le=1)
    invert: bool = False

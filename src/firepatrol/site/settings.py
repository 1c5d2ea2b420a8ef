"""Which files describe the site, and how to read them."""

import datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from firepatrol.core.section import Section


class SiteSettings(Section):
    risk: Path | None = Field(default=None, description="A raster, or a CSV of points")
    dem: tuple[Path, ...] = Field(
        default=(), description="Tiles; where they overlap, the first counts"
    )
    no_fly: tuple[Path, ...] = ()
    keep_in: tuple[Path, ...] = ()
    date: datetime.date | None = Field(
        default=None, description="The day of the flight. Unset: zones count at all times"
    )
    obstacle_width_m: float = Field(
        default=30.0, gt=0, le=5000, description="Of a no-fly line or point that states none"
    )
    overlay: tuple[Path, ...] = Field(default=(), description="Roads and names for the map")
    crs: str | None = Field(default=None, description="For files that state none")
    risk_band: int | None = Field(default=None, ge=1)
    risk_column: str | None = Field(default=None, description="The CSV column that holds the risk")
    dem_band: int | None = Field(default=None, ge=1)
    dem_unit: Literal["m", "ft"] | None = Field(
        default=None, description="Unset: the file's, else m"
    )
    cell_m: float = Field(default=125.0, ge=10, le=2000)
    rule: Literal["auto", "concentration", "quantile", "levels"] = "auto"
    riskiest_share: float = Field(default=0.2, gt=0, le=1)
    invert: bool = Field(default=False, description="The map holds rates of success, not risk")

    @field_validator("date", mode="before")
    @classmethod
    def _a_day(cls, day: Any) -> Any:
        """pydantic alone would take 20260601 for seconds since 1970."""
        if not isinstance(day, str | int):
            return day
        text = str(day).strip().lower()
        try:
            return (
                datetime.date.today()
                if text == "today"
                else datetime.datetime.fromisoformat(text.upper()).date()
            )
        except ValueError:
            raise ValueError("give a day as YYYY-MM-DD, or the word today") from None

    @field_validator("crs", mode="before")
    @classmethod
    def _usable(cls, crs: Any) -> Any:
        """Checked at once, although only a file that states no CRS will use it."""
        if not isinstance(crs, str | int):
            return crs
        from firepatrol.geo.crs import given_crs

        given_crs(str(crs))
        return str(crs)

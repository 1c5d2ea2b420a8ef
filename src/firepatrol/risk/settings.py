"""What a risk map is made from."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from firepatrol.core.section import Section


class Weights(Section):
    """The parts of the index. Only their ratios matter."""

    fuel: float = Field(default=0.4, ge=0)
    slope: float = Field(default=0.4, ge=0)
    aspect: float = Field(default=0.2, ge=0)
    remoteness: float = Field(default=0.2, ge=0, description="Counts only where roads are given")

    @model_validator(mode="after")
    def _not_all_zero(self) -> Self:
        if not self.fuel + self.slope + self.aspect:
            raise ValueError("one of fuel, slope and aspect must have a weight above 0")
        return self


class RiskSettings(Section):
    fuel: tuple[Path, ...] = Field(min_length=1, description="Tiles of class codes")
    fuel_band: int | None = Field(default=None, ge=1)
    scheme: Literal["scott-burgan", "fbp", "worldcover"] | None = None
    fuel_table: Path | None = Field(
        default=None, description="Codes and hazards, over the scheme's"
    )
    roads: tuple[Path, ...] = ()
    weights: Weights = Weights()
    fires: Path | None = Field(default=None, description="With records, a model replaces the index")
    outcome_column: str | None = None
    size_unit: Literal["ha", "acres", "km2", "m2"] | None = None
    escape_ha: float = Field(
        default=2.0, gt=0, description="A fire that grew past this was not held"
    )
    extra: tuple[Path, ...] = ()
    seed: int = Field(default=0, ge=0, lt=2**32)

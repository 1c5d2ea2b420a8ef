"""Every setting, in the sections of the one parameter file."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from firepatrol.config.replan import ReplanSettings
from firepatrol.config.ros import RosSettings
from firepatrol.core.section import Section
from firepatrol.geo.frame import Position
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.site.settings import SiteSettings


class FleetSettings(Section):
    """Drones take the bases, the profiles and the cameras in turn."""

    bases: tuple[Position, ...] = ()
    drones: int | None = Field(None, ge=1, le=50, description="Unset: one a base or profile")
    batteries: int = Field(1, ge=1, le=20, description="Sorties that each drone flies")
    profiles: tuple[str, ...] = Field((), description="Names or files; unset: the vehicle section")
    cameras: tuple[str, ...] = Field(
        (), description="Names or files; unset or `none`: plan for cells"
    )
    method: Literal["joint", "kmeans"] = "joint"
    separation_m: float = Field(100.0, ge=0, description="Least distance between drones in the air")
    swap_s: float = Field(300.0, ge=0, description="Time on the ground to change a battery")
    separate_returns: bool = Field(False, description="Keep drones apart on a Return too")
    history: Path | None = None

    @field_validator("bases", mode="before")
    @classmethod
    def _as_people_type_them(cls, bases: Any) -> Any:
        from firepatrol.geo.positions import parse_position

        listed = [bases] if isinstance(bases, str | Position) else bases
        if not isinstance(listed, list | tuple) or any(isinstance(b, int | float) for b in listed):
            raise ValueError('give each base as text, such as ["46.71486,-114.16622"]')
        return [
            parse_position(
                ",".join(map(str, base)) if isinstance(base, list | tuple) else str(base)
            )
            for base in listed
        ]


class SearchSettings(Section):
    planner: str = "imocpo-plus"
    time_limit_s: float | None = Field(None, gt=0)
    iterations: int | None = Field(None, ge=1)
    seed: int = Field(0, ge=0, lt=2**32)
    workers: int | None = Field(None, ge=1, description="Unset: every core")
    cell_bonus: float = Field(0.0, ge=0, description="Added to each cell's risk, to favour area")
    bound: bool = False

    @model_validator(mode="after")
    def _one_stopping_rule(self) -> Self:
        if self.time_limit_s and self.iterations:
            raise ValueError("give a time limit or iterations, not both")
        return self


class Settings(Section):
    site: SiteSettings = SiteSettings()
    fleet: FleetSettings = FleetSettings()
    vehicle: VehicleProfile = VehicleProfile()
    wind: Wind = Wind()
    mission: MissionSettings = MissionSettings()
    search: SearchSettings = SearchSettings()
    link: LinkSettings = LinkSettings()
    replan: ReplanSettings = ReplanSettings()
    ros: RosSettings = RosSettings()

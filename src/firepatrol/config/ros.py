"""What only the nodes need to know."""

from pathlib import Path

from pydantic import Field

from firepatrol.core.section import Section


class RosSettings(Section):
    out: Path | None = Field(None, description="Folder for plans and logs. Unset: out/ros")
    dated_folders: bool = Field(True, description="Give each patrol a folder of its own in there")
    stale_s: float = Field(5.0, gt=0, description="Age at which a vehicle's status is refused")
    patience_s: float = Field(3.0, ge=0, description="Wait for the first map and the first status")
    urls: tuple[str, ...] = Field((), description="One link for each drone, instead of link.url")
    only: str | None = Field(
        None,
        pattern=r"^(planner|vehicle|drone[1-9]\d*)$",
        description="Start only these nodes here: planner, vehicle, or one such as drone2",
    )
    hotspots: Path | None = Field(None, description="A NASA FIRMS CSV to watch for new rows")
    geoid_m: float | None = Field(
        None, ge=-110, le=90, description="Sea level above the ellipsoid. Unset: ask the GNSS"
    )

    @property
    def folder(self) -> Path:
        return (self.out or Path("out/ros")).absolute()

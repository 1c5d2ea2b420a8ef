"""Options that several commands share, and how flags become settings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firepatrol.errors import InputError

if TYPE_CHECKING:
    from firepatrol.settings import Settings


def _file(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="FILE", help=text)


Config = Annotated[Path | None, _file("--config", "YAML settings, as for ROS. Flags override it.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]
Risk = Annotated[Path | None, _file("--risk", "Risk raster, or a CSV of points.")]
Dem = Annotated[list[Path] | None, _file("--dem", "Elevation raster. Repeat for several tiles.")]
NoFly = Annotated[list[Path] | None, _file("--no-fly", "Zones to stay out of. May be repeated.")]
KeepIn = Annotated[list[Path] | None, _file("--keep-in", "Area to stay inside.")]
Crs = Annotated[str | None, typer.Option("--crs", help="CRS of files that state none: EPSG:3400.")]
DemBand = Annotated[int | None, typer.Option(metavar="N", help="Band that holds the elevation.")]
DemUnit = Annotated[str | None, typer.Option(metavar="m|ft", help="Unit of the elevations.")]
Bases = Annotated[
    list[str] | None,
    typer.Option(
        "--base",
        metavar="LAT,LON",
        help="Take-off point in WGS 84, not GCJ-02. Repeat for several bases.",
    ),
]
RangeKm = Annotated[
    float | None, typer.Option(metavar="KM", help="Range with the reserve left over. [default: 50]")
]
Vehicles = Annotated[
    list[str] | None,
    typer.Option("--vehicle", metavar="NAME|FILE", help="Vehicle profile; one for each drone."),
]
WindOption = Annotated[
    str | None, typer.Option("--wind", metavar="FROM_DEG,M_PER_S", help="Wind, such as 270,6.")
]
MaxItems = Annotated[
    int | None, typer.Option(metavar="N", help="Items that the autopilot holds. [default: 500]")
]
PlannerName = Annotated[
    str | None,
    typer.Option("--planner", metavar="NAME", help="imocpo-plus, imocpo, cpo, nhrf or dnhrf."),
]
TimeLimit = Annotated[float | None, typer.Option("--time-limit", metavar="S", help="Search time.")]
Iterations = Annotated[
    int | None, typer.Option(metavar="N", help="Search length; one seed then gives one result.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Seed of the search. [default: 0]")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Cores to use. [default: all]")]


def wind_section(text: str | None) -> dict[str, float]:
    if text is None:
        return {}
    try:
        from_deg, speed = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"Cannot read the wind {text!r}. Give the direction it blows from in degrees and its "
            "speed in m/s, such as --wind 270,6."
        ) from None
    return {"from_deg": from_deg, "speed_m_s": speed}


def settings_from(config: Path | None, **sections: dict[str, Any]) -> "Settings":
    """The settings file with the flags that were given laid over it."""
    from firepatrol.settings_file import load_settings

    return load_settings(config, sections)

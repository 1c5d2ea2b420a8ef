"""Options that several commands share, and how flags become settings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firepatrol.core.errors import InputError

if TYPE_CHECKING:
    from firepatrol.config.settings import Settings


def valued(metavar: str, text: str, *flags: str, **limits: Any) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, **limits)


def switch(flag: str, text: str) -> Any:
    return typer.Option(flag, help=text)


def _file(flag: str, text: str) -> Any:
    return valued("FILE", text, flag)


def checked_range(km: float | None) -> float | None:
    if km is not None and not 0 < km <= 500:
        raise InputError(f"--range-km is {km:g}. Give kilometres, above 0 and up to 500.")
    return km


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
    float | None,
    typer.Option(
        metavar="KM", callback=checked_range, help="Range with the reserve left over. [default: 50]"
    ),
]
Band = Annotated[
    str | None, typer.Option(metavar="LOW,HIGH", help="Metres above the ground. [default: 90,120]")
]
Floor = Annotated[
    float | None, typer.Option(metavar="M", help="Height at a leg's lower end. [default: 50]")
]
StrictCeiling = Annotated[
    bool | None,
    typer.Option(
        "--strict-ceiling/--no-strict-ceiling",
        help="Stay under the band's top even where the autopilot climbs early. [default: strict]",
        show_default=False,
    ),
]
RadioKm = Annotated[
    float | None, valued("KM", "Stay within this radio range, and in sight of the antenna.")
]
AntennaM = Annotated[float | None, valued("M", "Height of the base's antenna. [default: 2]")]
Cameras = Annotated[
    list[str] | None,
    valued(
        "NAME|FILE", "smoke, smoke-gimbal, thermal or a profile; one for each drone.", "--camera"
    ),
]
FirmwareName = Annotated[
    str | None, valued("NAME", "px4, px4-1.15, ardupilot or dji. [default: px4]", "--firmware")
]
Overlay = Annotated[
    list[Path] | None, _file("--overlay", "Roads and names to draw on the map. May be repeated.")
]
Date = Annotated[
    str | None,
    valued(
        "YYYY-MM-DD",
        "Day of the flight. Zones that surely do not apply then are left out.",
        "--date",
    ),
]
Profile = Annotated[
    str | None, typer.Option("--vehicle", metavar="NAME|FILE", help="Vehicle profile.")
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


def _pair(text: str | None, keys: tuple[str, str], cure: str) -> dict[str, float]:
    if text is None:
        return {}
    try:
        return dict(zip(keys, map(float, text.split(",")), strict=True))
    except ValueError:
        raise InputError(f"Cannot read {text!r}. {cure}") from None


def wind_section(text: str | None) -> dict[str, float]:
    cure = "Give the direction the wind blows from in degrees and its speed in m/s: --wind 270,6."
    return _pair(text, ("from_deg", "speed_m_s"), cure)


def band_section(text: str | None) -> dict[str, float]:
    cure = "Give the least and the greatest height above the ground in metres: --band 90,120."
    return _pair(text, ("lowest_m", "highest_m"), cure)


def settings_from(config: Path | None, **sections: dict[str, Any]) -> "Settings":
    """The settings file with the flags that were given laid over it."""
    from firepatrol.config.settings_file import load_settings

    return load_settings(config, sections)


def with_range(settings: "Settings", range_km: float | None) -> "Settings":
    """The settings with the one vehicle's range replaced."""
    from firepatrol.config.settings_file import load_profile

    profiles = settings.fleet.profiles
    if range_km is None:
        return settings
    if len(profiles) > 1:
        raise InputError(
            "--range-km cannot apply to several vehicle profiles. Set the range in each profile."
        )
    vehicle = load_profile(profiles[0]) if profiles else settings.vehicle
    fleet = settings.fleet.but(profiles=())
    return settings.but(vehicle=vehicle.with_range(range_km), fleet=fleet)

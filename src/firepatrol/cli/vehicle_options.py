"""The flags that `upload` and `fly` share, and the settings, mission and rules that they give."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firepatrol.cli import options
from firepatrol.cli.options import switch, valued

if TYPE_CHECKING:
    from firepatrol.config.settings import Settings
    from firepatrol.flight import FlightRules
    from firepatrol.mission.items import Mission

_URLS = "As in pymavlink: udpin:127.0.0.1:14540, tcp:HOST:PORT or /dev/ttyUSB0,57600."


@dataclass(frozen=True)
class VehicleFlags:
    file: Annotated[Path, typer.Argument(metavar="MISSION", help="A .plan or .waypoints file.")]
    connect: Annotated[str | None, valued("URL", _URLS)] = None
    system_id: Annotated[int | None, valued("N", "Which vehicle, if the link has several.")] = None
    timeout: Annotated[float | None, valued("S", "Wait for a heartbeat. [default: 15]")] = None
    set_return_altitude: Annotated[
        bool, switch("--set-return-altitude", "Raise RTL_RETURN_ALT if it is too low.")
    ] = False
    set_failsafes: Annotated[
        bool, switch("--set-failsafes", "Set the failsafe parameters that this mission needs.")
    ] = False
    accept_failsafes: Annotated[
        bool, switch("--accept-failsafes", "Arm though a failsafe could meet the ground or a zone.")
    ] = False
    clear_fence: Annotated[
        bool, switch("--clear-fence", "Remove the vehicle's fence if the mission has none.")
    ] = False
    dem: options.Dem = None
    no_fly: options.NoFly = None
    crs: options.Crs = None
    config: options.Config = None
    range_km: options.RangeKm = None
    profile: options.Profile = None
    wind: options.WindOption = None
    band: options.Band = None
    floor_m: options.Floor = None
    max_items: options.MaxItems = None
    strict_ceiling: options.StrictCeiling = None
    radio_km: options.RadioKm = None
    antenna_m: options.AntennaM = None
    date: options.Date = None

    def settings(self, history: Path | None = None, **link: Any) -> "Settings":
        limits = {
            "floor_m": self.floor_m,
            "max_items": self.max_items,
            "strict_ceiling": self.strict_ceiling,
            "radio_km": self.radio_km,
            "antenna_m": self.antenna_m,
        }
        link |= {
            "url": self.connect,
            "system_id": self.system_id,
            "connect_timeout_s": self.timeout,
            "set_return_altitude": self.set_return_altitude or None,
            "set_failsafes": self.set_failsafes or None,
            "accept_failsafes": self.accept_failsafes or None,
            "clear_fence": self.clear_fence or None,
        }
        return options.settings_from(
            self.config,
            site={"dem": self.dem, "no_fly": self.no_fly, "crs": self.crs, "date": self.date},
            fleet={"profiles": self.profile and [self.profile], "history": history},
            wind=options.wind_section(self.wind),
            mission=options.band_section(self.band) | limits,
            link=link,
        )

    def mission_and_rules(self, settings: "Settings") -> "tuple[Mission, FlightRules]":
        """The same site and limits as `check` would use."""
        from firepatrol.app.check import site_of, terms_of
        from firepatrol.cli.console import warn
        from firepatrol.flight import FlightRules
        from firepatrol.formats.missions import read_mission

        mission = read_mission(self.file)
        site = site_of(self.file, mission, settings)
        rules = FlightRules(site, *terms_of(mission, settings, self.range_km))
        for text in self.site_warnings(settings, rules):
            warn(text)
        return mission, rules

    @staticmethod
    def site_warnings(settings: "Settings", rules: "FlightRules") -> tuple[str, ...]:
        """Only about files that were named. The plan has told those of a saved site."""
        named = settings.site.dem or settings.site.no_fly
        return rules.site.warnings if rules.site and named else ()


def with_vehicle_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of `VehicleFlags` in place of the command's first argument."""
    shared = inspect.signature(VehicleFlags).parameters
    own = list(inspect.signature(command).parameters.values())[1:]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]

    def run(**values: Any) -> None:
        command(VehicleFlags(**{name: values.pop(name) for name in shared}), **values)

    run.__doc__ = command.__doc__
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run

"""`firepatrol inspect`: what each input file is taken to be, in words and on a map."""

import json
from pathlib import Path
from typing import Annotated

import typer

from firepatrol.cli import options
from firepatrol.cli.console import say, tell, warn
from firepatrol.core.errors import InputError

MAP_NAME = "firepatrol-inspect.html"
_ROLES = ("dem", "risk", "fuel")


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Any input files.")],
    out: Annotated[
        Path | None, options.valued("FILE.html|DIR", f"Where the map goes. [default: {MAP_NAME}]")
    ] = None,
    role: Annotated[
        str | None, options.valued("dem|risk|fuel", "What rasters are. [default: guessed]", "--as")
    ] = None,
    bases: Annotated[
        list[str] | None, options.valued("LAT,LON", "Read only what is within its reach.", "--base")
    ] = None,
    range_km: options.RangeKm = None,
    date: options.Date = None,
    crs: options.Crs = None,
    dem_band: options.DemBand = None,
    dem_unit: options.DemUnit = None,
    config: options.Config = None,
    as_json: Annotated[bool, options.switch("--json", "Print the descriptions as JSON.")] = False,
) -> None:
    """Show what input files are taken to be: their place, units, datum, heights and zones."""
    from firepatrol.app.inspect.files import inspect_files
    from firepatrol.core.output import CannotWrite, protect_inputs, write_atomic
    from firepatrol.geo.reach import Reach

    if role not in (None, *_ROLES):
        raise InputError(f"--as is {role!r}. Give one of {', '.join(_ROLES)}.")
    site = {"crs": crs, "dem_band": dem_band, "dem_unit": dem_unit, "date": date}
    settings = options.settings_from(config, site=site, fleet={"bases": bases})
    near = Reach(settings.fleet.bases, options.with_range(settings, range_km).vehicle.range_m / 2)
    found = inspect_files(files, settings.site, near, role)
    if as_json:
        keys = ("kind", "facts", "warnings", "error")
        listed = [{"file": str(f.path)} | {k: getattr(f, k) for k in keys} for f in found.files]
        say(json.dumps({"format_version": 1, "files": listed}))
    for about in [] if as_json else found.files:
        say("\n  ".join([f"{about.path}: {about.kind}", *about.facts]))
        for text in about.warnings:
            warn(text)
        if about.error:
            tell(f"Error: {about.error}")
    if found.page:
        is_file = out and out.suffix.lower() in (".html", ".htm")
        path = out if out and is_file else (out or Path()) / MAP_NAME
        try:
            protect_inputs([path], [file for about in found.files for file in about.inputs])
            write_atomic(path, found.page)
            (tell if as_json else say)(f"Map: {path}")
        except CannotWrite as error:
            if out:
                raise
            warn(f"There is no map. {error}")
    if any(about.error for about in found.files):
        raise typer.Exit(InputError.exit_code)

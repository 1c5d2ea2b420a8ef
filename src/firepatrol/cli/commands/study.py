"""`firepatrol study`: the paper's tables and figures."""

from pathlib import Path
from typing import Annotated

import typer

from firepatrol.cli import options
from firepatrol.cli.console import progress_bar, say, tell, warn
from firepatrol.cli.options import valued
from firepatrol.core.errors import InputError


def command(
    out: options.Out = Path("study"),
    risk: options.Risk = None,
    dem: options.Dem = None,
    crs: options.Crs = None,
    rule: Annotated[
        str | None, valued("NAME", "Targets by concentration, quantile or levels.")
    ] = None,
    invert: Annotated[bool, typer.Option("--invert", help="The map gives success.")] = False,
    config: options.Config = None,
    base: Annotated[
        str | None, valued("LAT,LON", "One base for all regions. [default: each one's centre]")
    ] = None,
    range_km: options.RangeKm = None,
    regions: Annotated[
        int | None, valued("K", "Regions. [default: at the elbow]", min=1, max=20)
    ] = None,
    instances: Annotated[
        list[Path] | None, valued("FILE", "A region as an OPLib file; repeat it.", "--instance")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="3 seeds and 30 iterations.")] = False,
    seeds: Annotated[int | None, valued("N", "Seeds a region. [default: 30]", min=2)] = None,
    iterations: Annotated[int | None, valued("N", "Of a run. [default: 150]", min=1)] = None,
    workers: options.Workers = None,
    scheduler: Annotated[str | None, valued("ADDRESS", "Send the runs to a Dask cluster.")] = None,
) -> None:
    """Reproduce the IMOCPO paper, on a generated mountain or on your own risk map.

    The same command goes on with a study that was interrupted.
    """
    from firepatrol.core.output import require_folder
    from firepatrol.geo.positions import parse_position
    from firepatrol.study.claims import claims
    from firepatrol.study.design import QUICK, Design
    from firepatrol.study.regions import from_instances, from_map
    from firepatrol.study.runner import run_study
    from firepatrol.study.writing import REPORT, write_study

    if instances and any((risk, dem, crs, rule, invert, config, base, range_km, regions)):
        raise InputError(
            "An --instance is a whole region, with its base and range. Leave out the flags "
            "that describe a map, or the instances."
        )
    site = {"risk": risk, "dem": dem, "crs": crs, "rule": rule, "invert": invert or None}
    settings = options.settings_from(config, site=site, search={"workers": workers})
    if settings.site.dem and not settings.site.risk:
        raise InputError("The generated mountain has its own ground. Give --risk with --dem.")
    usual = QUICK if quick else Design()
    design = Design(seeds or usual.seeds, iterations or usual.iterations)
    require_folder(out)

    with progress_bar() as progress:
        progress("Reading the regions", 0)
        if instances:
            area = from_instances(instances)
        else:
            start = parse_position(base) if base else None
            area = from_map(settings.site, start, 1000 * (range_km or 50.0), regions)
        for text in area.site.warnings if area.site else ():
            warn(text)
        try:
            results = run_study(
                area, design, out,
                workers=settings.search.workers, scheduler=scheduler, progress=progress,
            )  # fmt: skip
        except KeyboardInterrupt:
            tell("Stopped. The finished runs are kept: the same command goes on from them.")
            raise
        progress("Writing tables and figures", 0)
        write_study(results, out)
    for claim in claims(results).rows:
        say(f"{claim['Claim']}: {claim['Verdict']}\n  {claim['Found']}")
    say(f"Report: {out / REPORT}")

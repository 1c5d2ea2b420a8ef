"""The regions that a study flies over."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from firepatrol.core.errors import InputError
from firepatrol.formats.gis.lushan import write_demo_site
from firepatrol.formats.gis.site import load_site
from firepatrol.formats.instances import read_instance
from firepatrol.geo.frame import Position
from firepatrol.routing.costs import euclidean
from firepatrol.routing.narrowing import within_reach
from firepatrol.routing.problem import Problem, Trip
from firepatrol.routing.regions import Elbow, elbow, split
from firepatrol.site.settings import SiteSettings
from firepatrol.site.site import Site


class BadRegion(InputError):
    """A region that the paper's methods cannot be compared on."""

    code = "BAD_REGION"


@dataclass(frozen=True, eq=False)
class StudyArea:
    """Regions read from benchmark files have neither a site nor an elbow."""

    source: str
    regions: dict[str, Problem]  # A1, A2, ...
    inputs: tuple[Path, ...]
    site: Site | None = None
    elbow: Elbow | None = None


def _named(problems: Sequence[Problem], cure: str) -> dict[str, Problem]:
    regions = {f"A{number}": problem for number, problem in enumerate(problems, start=1)}
    for name, problem in regions.items():
        prized = problem.targets[problem.prizes[problem.targets] > 0]
        if not len(within_reach(problem, problem.trips[0], prized)[0]):
            raise BadRegion(f"No target of region {name} is within range of its base. {cure}")
    return regions


def from_instances(paths: Sequence[Path]) -> StudyArea:
    problems = [read_instance(path) for path in paths]
    for path, problem in zip(paths, problems, strict=True):
        if len(problem.trips) > 1:
            raise BadRegion(f"{path} has several vehicles. The paper flies one for each region.")
    regions = _named(problems, "Raise the file's cost limit.")
    return StudyArea(", ".join(path.name for path in paths), regions, tuple(paths))


def from_map(
    settings: SiteSettings, base: Position | None, range_m: float, count: int | None
) -> StudyArea:
    """Without a risk map, the generated mountain. Without a base, one amid each region."""
    bases = [] if base is None else [base]
    if settings.risk is None:
        with TemporaryDirectory() as folder:
            demo = write_demo_site(Path(folder))
            site = load_site(settings.but(risk=demo.risk, dem=demo.dem), bases, range_m / 2)
            site = replace(site, inputs=())
    else:
        site = load_site(settings, bases, range_m / 2)
    xy, risk = site.targets.xy, site.targets.risk
    curve = elbow(xy)
    if (count or 0) > len(xy):
        raise BadRegion(f"{len(xy)} targets cannot make {count} regions. Give fewer --regions.")
    problems = []
    for members in split(xy, count or curve.k):
        start = xy[members].mean(axis=0) if base is None else site.frame.to_xy(base)
        costs = euclidean(np.vstack([start, xy[members]]))
        problems.append(Problem(np.append(0.0, risk[members]), costs, (Trip(0, 0, range_m),)))
    regions = _named(problems, "Raise --range-km, or move the base.")
    return StudyArea(site.name, regions, site.inputs, site, curve)

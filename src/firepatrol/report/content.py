"""What a page says. A plan and a flight both become this, and one template shows it."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firepatrol.analysis.measures import Cells
from firepatrol.core.arrays import Flags, Floats
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.items import Intent
from firepatrol.mission.track import Event
from firepatrol.site.site import Site
from firepatrol.site.zones import Zone

UNKNOWN = "–"


class Headline(NamedTuple):
    level: Literal["safe", "caution", "unsafe"]
    title: str
    reason: str


class Figure(NamedTuple):
    label: str
    value: str
    remark: str = ""


class Note(NamedTuple):
    text: str
    about: str = ""  # the sorties or vehicles that it concerns; empty for all
    fault: bool = False
    at: tuple[int, float] | None = None  # the trace and the time that it points to


@dataclass(frozen=True, eq=False)
class Trace:
    """A predicted sortie or a flown track. The arrays have a row for each sample."""

    name: str
    time_s: Floats  # on the page's one clock
    latlon: Floats
    amsl_m: Floats
    ground_m: Floats
    battery: Floats
    distance_m: Floats
    item: NDArray[np.int64]  # flown to, counted from 1 as ground stations do; 0 for none
    joined: Flags  # for each pair of samples: false across a gap in a log
    base: Floats
    cells: Cells | None
    intent: Intent | None
    safe_return_amsl_m: float | None
    row: dict[str, str]  # in the table that compares the traces
    facts: tuple[Figure, ...]  # on its printed sheet
    notes: tuple[Note, ...]
    checklist: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    plans: tuple[tuple[Floats, bool], ...] = ()  # corners, and whether it was replaced in the air
    planned_battery: Floats | None = None  # rows of time and charge
    missed: Floats = field(default_factory=lambda: np.zeros((0, 2)))  # planned, never watched


@dataclass(frozen=True, eq=False)
class Content:
    flown: bool
    title: str
    subtitle: str
    labels: tuple[str, ...]  # what a reader must not mistake for real
    headline: Headline
    figures: tuple[Figure, ...]
    notes: tuple[Note, ...]
    traces: tuple[Trace, ...]
    remarks: tuple[str, ...]  # under the table
    site: Site | None
    terrain: Terrain | None
    zones: tuple[Zone, ...]


def site_labels(site: Site | None, terrain: Terrain | None) -> list[str]:
    labels = []
    if site and site.generated:
        labels.append("Generated site: its terrain and risk are not real")
    if terrain is None:
        labels.append("No DEM: heights are above the take-off point")
    return labels


def merged(notes: list[Note], traces: int, plural: str) -> tuple[Note, ...]:
    """Each text once, faults first. `about` comes in as a trace's name and leaves as a phrase."""
    groups: dict[tuple[str, bool], list[Note]] = {}
    for note in sorted(notes, key=lambda note: not note.fault):
        groups.setdefault((note.text, note.fault), []).append(note)
    result = []
    for group in groups.values():
        about = list(dict.fromkeys(note.about for note in group))
        if "" in about or len(about) == traces:
            about = []
        elif len(about) > 1:
            about = [f"{plural} {', '.join(name.split()[-1] for name in about)}"]
        result.append(group[0]._replace(about="".join(about)))
    return tuple(result)

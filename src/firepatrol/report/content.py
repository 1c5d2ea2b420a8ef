"""What a page says. A plan and a flight both become this, and one template shows it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firepatrol.analysis.headline import Headline
from firepatrol.analysis.measures import Cells
from firepatrol.core.arrays import Flags, Floats
from firepatrol.geo.raster import Raster
from firepatrol.mission.items import Intent
from firepatrol.mission.track import Event
from firepatrol.site.site import Site

UNKNOWN = "–"

Span = tuple[float, float]  # a start and an end on the page's clock


class Figure(NamedTuple):
    label: str
    value: str
    remark: str = ""


class Note(NamedTuple):
    text: str
    about: str = ""  # the sorties or vehicles that it concerns; empty for all
    fault: bool = False
    at: tuple[int, float] | None = None  # the trace and the time that it points to


class Step(NamedTuple):
    """Something that the pilot must do or know before take-off."""

    title: str
    text: str  # a paragraph to a line
    command: str = ""
    parameters: tuple[tuple[str, str], ...] = ()
    at_s: float | None = None  # a moment that shows it on the map


class Card(NamedTuple):
    """A few sentences on one subject, and a list in which each row may point to a moment."""

    key: str
    title: str
    sentences: tuple[str, ...]
    rows: tuple[Note, ...] = ()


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
    row: dict[str, str]  # in the table that compares the traces
    facts: tuple[Figure, ...]  # on its printed sheet
    notes: tuple[Note, ...]
    steps: tuple[Step, ...] = ()
    events: tuple[Event, ...] = ()
    plans: tuple[tuple[Floats, bool], ...] = ()  # corners, and whether it was replaced in the air
    planned_battery: Floats | None = None  # rows of time and charge
    missed: Floats = field(default_factory=lambda: np.zeros((0, 2)))  # planned, never watched
    no_link: tuple[Span, ...] = ()  # as predicted
    no_link_lines: tuple[Floats, ...] = ()  # where that is, as (lat, lon)
    link_losses: tuple[Span, ...] = ()  # as logged
    return_heights: Floats | None = None  # rows of time, and the top of a Return begun then
    footprints: tuple[Floats, Floats] = field(  # times, and a ring of (lat, lon) for each
        default_factory=lambda: (np.zeros(0), np.zeros((0, 0, 2)))
    )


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
    cards: tuple[Card, ...] = ()
    seen: Raster | None = None  # when a camera first sees each pixel of ground
    seen_shares: Floats | None = None  # rows of time, and the share of the targets seen by then

    @property
    def over_terrain(self) -> bool:
        return bool(self.site and not self.site.terrain.is_flat)

    @property
    def end_s(self) -> float:
        return max(float(max(trace.time_s[-1], trace.time_s[0] + 1)) for trace in self.traces)


def site_labels(site: Site | None) -> list[str]:
    labels = []
    if site and site.generated:
        labels.append("Generated site: its terrain and risk are not real")
    if not site or site.terrain.is_flat:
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

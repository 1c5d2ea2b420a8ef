"""The short texts under the map: the radio link, the camera and the place."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from firepatrol.analysis.judgement import clock
from firepatrol.analysis.link import Silence
from firepatrol.analysis.measures import Review
from firepatrol.coverage.overflight import WATCH_RADIUS_M
from firepatrol.mission.camera import Camera
from firepatrol.planning.patrol import Sortie
from firepatrol.report import words
from firepatrol.report.content import Card, Note, Trace
from firepatrol.site.site import Site

MOST_ROWS = 60
OVERFLOWN = (
    f"A cell counts as overflown when the track passes within {WATCH_RADIUS_M:g} m of its centre. "
    "A camera may see less of it than that, or more: --camera tells."
)


def link_as_planned(sorties: Sequence[Sortie], traces: Sequence[Trace]) -> Iterator[Card]:
    sentences, rows = [], []
    for index, (sortie, trace) in enumerate(zip(sorties, traces, strict=True)):
        if (radio := sortie.verdict.radio) is None or sortie.mission.intent is None:
            continue
        limits, name = sortie.mission.intent.limits, f"{trace.name}: " * (len(traces) > 1)
        hidden = words.percent(round(radio.out_of_sight_share, 2))
        sentences.append(
            f"{name}Terrain hides {hidden} of the track from the base. The farthest point is "
            f"{words.distance(radio.farthest_m)} away."
        )
        rows += [
            Note(
                f"no link for {_span(end_s - start_s)}", name + clock(start_s), at=(index, start_s)
            )
            for start_s, end_s in trace.no_link
        ]
    if sentences:
        reach = f", with a range of {limits.radio_km:g} km" if limits.radio_km else ""
        ignored = "Trees" if limits.radio_km else "Trees and the radio’s range"
        sentences.append(
            f"Predicted from the DEM, for {limits.radio_mhz:g} MHz and an antenna "
            f"{limits.antenna_m:g} m above the ground{reach}. {ignored} are not allowed for."
        )
        yield Card("link", "Radio link", tuple(sentences), _at_most(rows))


def link_as_flown(reviews: Sequence[Review], traces: Sequence[Trace]) -> Iterator[Card]:
    links = [review.link for review in reviews]
    lost_s, explained_s = (
        sum(link.lost_s for link in links),
        sum(link.explained_s for link in links),
    )
    predicted_s = sum(link.predicted_s for link in links)
    if not (lost_s or predicted_s):
        return
    if not lost_s:
        text = "The log shows no loss of the radio link."
    else:
        gaps = words.count(sum(len(link.logged) for link in links), "gap")
        text = f"The radio link was down for {_span(lost_s)}, in {gaps}."
    if any(link.predicted is not None for link in links):
        text += f" The terrain predicts {_span(predicted_s)} without it."
        if lost_s:
            text += f" {words.percent(explained_s / lost_s)} of the time lost lies where predicted."
    sentences = [text]
    if any(review.track.simulated for review in reviews):
        sentences.append("A simulated link says nothing of a real radio.")
    rows = [
        Note(
            f"no link for {_span(one.end_s - one.start_s)}{_against_prediction(one)}",
            f"{trace.name}: " * (len(traces) > 1) + clock(one.start_s),
            at=(index, one.start_s),
        )
        for index, (link, trace) in enumerate(zip(links, traces, strict=True))
        for one in link.logged
    ]
    yield Card("link", "Radio link", tuple(sentences), _at_most(rows))


def camera(cameras: Sequence[Camera | None]) -> Iterator[Card]:
    if sentences := tuple(dict.fromkeys(one.assumption for one in cameras if one)):
        yield Card("camera", "Camera", sentences)


def assumed_range(cameras: Sequence[Camera | None]) -> str:
    """To stand beside every share seen."""
    ranges = {words.metres(one.reach_m) for one in cameras if one}
    return f"range assumed: {ranges.pop()}" if len(ranges) == 1 else "ranges assumed"


def place(site: Site | None, traces: Sequence[Trace]) -> Iterator[Card]:
    """What the maps were taken to say, so that a pilot who knows the place can catch a misread."""
    if site is None:
        return
    sentences = []
    for base in dict.fromkeys(tuple(trace.base.round(5).tolist()) for trace in traces):
        ground_m = np.nan if site.terrain.is_flat else float(site.terrain.elevation(base))
        ground = "" if np.isnan(ground_m) else f", {words.metres(ground_m)} above sea level"
        sentences.append(f"The base is at {words.place(*base)}{ground}.")
    # Each line is closed on its last point, since a log may hold only one.
    lines = (site.frame.to_xy(np.vstack([trace.latlon, trace.latlon[-1:]])) for trace in traces)
    routes = shapely.MultiLineString(list(lines)).simplify(1, preserve_topology=False)
    rows: dict[tuple[str, str], tuple[float, Note]] = {}  # a power line is many zones of one name
    for zone in site.zones:
        if (outline := zone.outline(site.frame)).is_empty:
            continue
        size = f"{words.distance(2 * shapely.minimum_bounding_radius(outline))} across"
        away_m = 0.0 if zone.keep_in else float(np.nan_to_num(outline.distance(routes)))
        way = "under" if zone.floor else "over" if zone.top else "through"
        where = (
            f"{words.distance(away_m)} from the route" if away_m else f"the route passes {way} it"
        )
        text = f"stay inside; {size}" if zone.keep_in else f"{zone.limits_text}; {size}; {where}"
        key = zone.name, zone.limits_text
        if key not in rows or away_m < rows[key][0]:
            rows[key] = away_m, Note(text, zone.name)
    sentences.append(
        f"{words.count(len(rows), 'zone')} counted, the nearest first. If one is missing, "
        "the inspect command shows how its file was read."
        if rows
        else "No zone was counted: none was given, or none lies within reach."
    )
    nearest = [note for _, note in sorted(rows.values(), key=lambda row: row[0])]
    yield Card("site", "Base and zones", tuple(sentences), _at_most(nearest))


def _against_prediction(silence: Silence) -> str:
    if silence.expected is None:
        return ""
    if silence.expected:
        return ", as predicted"
    return ", longer than predicted" if silence.explained_s else ", not predicted"


def _span(seconds: float) -> str:
    return words.duration(max(seconds, 1)) if seconds else "no time"


def _at_most(rows: list[Note]) -> tuple[Note, ...]:
    more = [Note(f"And {len(rows) - MOST_ROWS} more.")] * (len(rows) > MOST_ROWS)
    return (*rows[:MOST_ROWS], *more)

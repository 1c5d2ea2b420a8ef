"""What the report of a flight says."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from firepatrol.analysis.measures import Review
from firepatrol.analysis.summary import summary_of
from firepatrol.coverage.overflight import WATCH_RADIUS_M
from firepatrol.mission.track import Event
from firepatrol.report import words
from firepatrol.report.content import (
    UNKNOWN,
    Content,
    Figure,
    Headline,
    Note,
    Trace,
    merged,
    site_labels,
)
from firepatrol.site.site import Site

NEEDS_A_LOOK = {"failsafe", "end", "battery", "coverage", "course", "terrain", "datum"}
MOST_OF_A_KIND = 100


def flight_content(reviews: Sequence[Review], site: Site | None) -> Content:
    terrain, several = reviews[0].terrain, len(reviews) > 1
    traces = [
        _trace(review, f"Flight {index + 1}" if several else "Flight", site)
        for index, review in enumerate(reviews)
    ]
    tracks = [review.track for review in reviews]
    simulated = " and ".join(sorted({track.simulated for track in tracks if track.simulated}))
    notes = [note for trace in traces for note in trace.notes]
    notes += [Note(text) for text in (site.warnings if site else ())]
    logs = list(dict.fromkeys(track.source for track in tracks))
    subtitle = [
        ", ".join(logs) if len(logs) <= 3 else words.count(len(logs), "log"),
        ", ".join(sorted({track.autopilot for track in tracks} - {"unknown"})) * (not simulated),
        _date(min((track.start_utc for track in tracks if track.start_utc), default=None)),
    ]
    labels = [f"Simulated flight, on {simulated}"] if simulated else []
    return Content(
        flown=True,
        title=site.name if site and len(site.targets) else subtitle.pop(0),
        subtitle=" · ".join(filter(None, subtitle)),
        labels=(*labels, *site_labels(site, terrain)),
        headline=_headline(reviews, bool(site and site.zones)),
        figures=_figures(reviews, site),
        notes=merged(notes, len(traces), "Flights"),
        traces=tuple(traces),
        remarks=_remarks(reviews),
        site=site,
        terrain=terrain,
        zones=site.zones if site else (),
    )


def _date(moment: datetime | None) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC" if moment else ""


def _headline(reviews: Sequence[Review], zones: bool) -> Headline:
    if not all(review.safe for review in reviews):
        return Headline("unsafe", "Not safe", "The flown track shows the faults below.")
    if not any(review.en_route.any() for review in reviews):
        reason = "The vehicle stayed at its take-off point, so there is no route to judge."
        return Headline("caution", "No route flown", reason)
    if any(warning.kind in NEEDS_A_LOOK for review in reviews for warning in review.warnings):
        reason = "No fault was found, but the warnings below need a look."
        return Headline("caution", "Check this flight", reason)
    if reviews[0].terrain is None:
        reason = "The height above the ground was not checked: give --dem for that."
        return Headline("caution", "No fault found", reason)
    reason = f"The track kept clear of the ground{' and the zones' * zones}, and landed."
    return Headline("safe", "Flown safely", reason)


def _figures(reviews: Sequence[Review], site: Site | None) -> tuple[Figure, ...]:
    """Only what the log, the mission and the site can tell."""
    several, tracks = len(reviews) > 1, [review.track for review in reviews]
    figures = _coverage(reviews, site)
    length = words.distance(sum(review.length_m for review in reviews))
    time = words.duration(sum(review.duration_s for review in reviews))
    figures.append(Figure("Flight time", time, length + ", all flights together" * several))

    figures.append(_battery(reviews))
    if lows := _known(reviews, "lowest_m"):
        label = "Height above take-off" if reviews[0].terrain is None else "Height above ground"
        span = words.heights(min(lows), max(_known(reviews, "highest_m")))
        figures.append(Figure(label, span, "en route"))
    if len(errors := np.concatenate([review.errors_m for review in reviews])):
        remark = f"mean; {errors.max():.1f} m at most"
        figures.append(Figure("Track error", f"{errors.mean():.1f} m", remark))
    if returns := [safe for review in reviews if (safe := _safe_return(review)) is not None]:
        figures.append(
            Figure("Safe return altitude", words.metres(max(returns)), "above sea level")
        )
    else:
        amsl_m = np.concatenate([track.amsl_m for track in tracks])
        span = words.heights(amsl_m.min(), amsl_m.max())
        figures.append(Figure("Altitude", span, "above sea level"))
    return tuple(figures)


def _battery(reviews: Sequence[Review]) -> Figure:
    landed = not any(review.track.airborne[-1] for review in reviews)
    label = "Battery on landing" if landed else "Battery at the end"
    if not (known := [review for review in reviews if review.battery_left is not None]):
        return Figure(label, UNKNOWN, "not in the log")
    emptiest = min(known, key=lambda review: review.battery_left or 0)
    remarks = ["the lowest"] * (len(reviews) > 1)
    if (emptiest.track.simulated or "").startswith("PX4"):
        remarks.append("SITL models no energy")
    elif emptiest.intent:
        remarks.append(f"reserve {words.percent(emptiest.intent.vehicle.reserve)}")
    return Figure(label, words.percent(emptiest.battery_left), "; ".join(remarks))


def _coverage(reviews: Sequence[Review], site: Site | None) -> list[Figure]:
    summary = summary_of(reviews)
    replanned = any(plan.replaced for review in reviews for plan in review.plans)
    if summary["cells_watched"] is None:
        return []
    cells = words.count(summary["cells_watched"], "cell")
    total = site.targets.risk.sum() if site else 0
    of_site = words.share(summary["risk_watched"], total) if total else ""
    if summary["planned_share"] is None:
        return [Figure("Risk watched", of_site or UNKNOWN, cells)]
    remark = f"{cells}; {of_site} of all risk" if of_site else cells
    remark = "of the last plan; " * replanned + remark
    return [Figure("Planned risk watched", words.percent(summary["planned_share"], 1), remark)]


def _known(reviews: Sequence[Review], measure: str) -> list[float]:
    return [value for review in reviews if (value := getattr(review, measure)) is not None]


def _safe_return(review: Review) -> float | None:
    intents = [plan.mission.intent for plan in review.plans if plan.mission.intent]
    stated = [intent.safe_return_amsl_m for intent in intents if intent.over_terrain]
    return max((amsl_m for amsl_m in stated if amsl_m is not None), default=None)


def _remarks(reviews: Sequence[Review]) -> tuple[str, ...]:
    remarks = [text for one in reviews for plan in one.plans for text in plan.mission.remarks]
    if any(review.watched is not None for review in reviews):
        remarks.append(
            f"A cell counts as watched when the flown track passed within {WATCH_RADIUS_M:g} m of "
            "its centre."
        )
    if not any(review.plans for review in reviews):
        remarks.append("The log holds no mission. Give one with --mission to compare the two.")
    return tuple(dict.fromkeys(remarks))


def _trace(review: Review, name: str, site: Site | None) -> Trace:
    track, planned = review.track, review.planned
    steps_m = np.hypot(*track.steps_m[:, :2].T) * track.flown
    return Trace(
        name=name,
        time_s=track.time_s,
        latlon=track.latlon,
        amsl_m=track.amsl_m,
        ground_m=review.ground_m,
        battery=track.battery,
        distance_m=np.append(0, np.cumsum(steps_m)),
        # ArduPilot's item 0 is home, so its numbers already count from 1.
        item=(track.item + (track.autopilot != "ArduPilot")).clip(0) * bool(review.plans),
        joined=track.joined,
        base=np.array(track.home or track.latlon[0]),
        cells=review.watched,
        intent=review.intent,
        safe_return_amsl_m=_safe_return(review),
        row=_row(review),
        facts=_figures([review], site),
        notes=(
            *(Note(fault.text, name, fault=True) for fault in review.faults),
            *(Note(warning.text, name) for warning in review.warnings),
        ),
        events=_shown(review.events),
        plans=tuple((plan.prediction.latlon, plan.replaced) for plan in review.plans),
        planned_battery=_planned_battery(review),
        missed=planned.latlon[np.isnan(planned.seen_s)] if planned else np.zeros((0, 2)),
    )


def _shown(events: tuple[Event, ...]) -> tuple[Event, ...]:
    """A log may hold thousands of messages; replay.json lists them all."""
    seen: Counter[str] = Counter()
    shown = []
    for event in events:
        seen[event.kind] += 1
        if seen[event.kind] <= MOST_OF_A_KIND:
            shown.append(event)
        elif seen[event.kind] == MOST_OF_A_KIND + 1:
            shown.append(replace(event, text="More events of this kind are in replay.json"))
    return tuple(shown)


def _row(review: Review) -> dict[str, str]:
    """Each measure, with the plan's beside it where there was one."""
    track, errors = review.track, review.errors_m
    row = {
        "Log": f"{track.source} (system {track.system_id})",
        "Flight time": words.duration(review.duration_s),
        "Distance": words.distance(review.length_m),
        "Battery left": words.percent(review.battery_left),
        "Least height": words.metres(review.lowest_m),
        "Track error": f"{errors.mean():.1f} m" if len(errors) else UNKNOWN,
        "Cells": UNKNOWN if review.watched is None else words.number(len(review.watched)),
    }
    if review.intent and len(review.plans) == 1:
        path = review.plans[0].prediction
        row["Flight time"] += f"\nplan {words.duration(path.duration_s)}"
        row["Distance"] += f"\nplan {words.distance(path.distance_m[-1])}"
        if (expected := _planned_battery(review)) is not None:
            row["Battery left"] += f"\nplan {words.percent(expected[-1, 1])}"
    if review.planned is not None:
        row["Cells"] += f"\nplan {words.number(len(review.planned))}"
    return row


def _planned_battery(review: Review) -> np.ndarray | None:
    """What the mission at take-off predicted, from the charge that the vehicle really had."""
    if not review.plans or review.battery_start is None or review.track.airborne[0]:
        return None
    plan = review.plans[0]
    if plan.mission.intent is None:
        return None
    path, capacity_m = plan.prediction, plan.mission.intent.vehicle.capacity_m
    time_s = review.track.time_s[plan.rows.start] + path.time_s
    return np.column_stack([time_s, review.battery_start - path.energy_m / capacity_m])

"""What the report of a flight says."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from firepatrol.analysis.headline import headline_of
from firepatrol.analysis.measures import Review
from firepatrol.analysis.summary import summary_of, together
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.watching import seen_ground
from firepatrol.mission.track import Event, Track
from firepatrol.report import cards, words
from firepatrol.report.content import (
    UNKNOWN,
    Content,
    Figure,
    Note,
    Trace,
    merged,
    site_labels,
)
from firepatrol.report.seen import footprints_of, shares_over_time
from firepatrol.site.site import Site

MOST_OF_A_KIND = 100
WHEN = {"preflight": "Before take-off: "}  # so that it is not read as something that happened


def flight_content(reviews: Sequence[Review], site: Site | None) -> Content:
    several = len(reviews) > 1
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
        ", ".join(sorted({_firmware(track) for track in tracks} - {"", "unknown"})),
        _date(min((track.start_utc for track in tracks if track.start_utc), default=None)),
    ]
    labels = [f"Simulated flight, on {simulated}"] if simulated else []
    paths = [CameraPath.of_track(one.track, one.camera) for one in reviews if one.camera]
    seen = together(review.seen for review in reviews) if paths else None
    return Content(
        flown=True,
        title=site.name if site and len(site.targets) else subtitle.pop(0),
        subtitle=" · ".join(filter(None, subtitle)),
        labels=(*labels, *site_labels(site)),
        headline=headline_of(reviews),
        figures=_figures(reviews, site),
        notes=merged(notes, len(traces), "Flights"),
        traces=tuple(traces),
        remarks=_remarks(reviews),
        site=site,
        cards=(
            *cards.link_as_flown(reviews, traces),
            *cards.camera([review.camera for review in reviews if review.seen]),
            *cards.place(site, traces),
        ),
        seen=seen_ground(site, paths) if site and seen else None,
        seen_shares=shares_over_time(seen) if seen else None,
    )


def _firmware(track: Track) -> str:
    """The embedded simulator speaks as PX4 does, but is not PX4."""
    real = not track.simulated or track.simulated.startswith(track.autopilot)
    return (track.firmware or track.autopilot) * real


def _date(moment: datetime | None) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC" if moment else ""


def _figures(reviews: Sequence[Review], site: Site | None) -> tuple[Figure, ...]:
    """Only what the log, the mission and the site can tell."""
    several = len(reviews) > 1
    figures = _coverage(reviews, site)
    length = words.distance(sum(review.length_m for review in reviews))
    time = "over " * any(review.landing_unlogged for review in reviews)
    time += words.duration(sum(review.duration_s for review in reviews))
    logged = " logged" * any(review.unlogged_s for review in reviews)
    figures.append(
        Figure("Flight time", time, length + logged + ", all flights together" * several)
    )

    figures.append(_battery(reviews))
    if lows := _known(reviews, "lowest_m"):
        label = "Height above take-off" if reviews[0].terrain is None else "Height above ground"
        span = words.heights(min(lows), max(_known(reviews, "highest_m")))
        ceiling = f"; ceiling {min(review.limits.highest_m for review in reviews):g} m"
        remark = f"en route{', where logged' * bool(logged)}{ceiling * bool(reviews[0].terrain)}"
        figures.append(Figure(label, span, remark))
    if len(errors := np.concatenate([review.errors_m for review in reviews])):
        remark = f"mean; {errors.max():.1f} m at most"
        figures.append(Figure("Track error", f"{errors.mean():.1f} m", remark))
    if lost_s := sum(review.link.lost_s for review in reviews):
        predicted = [one.link.predicted_s for one in reviews if one.link.predicted is not None]
        remark = f"{words.duration(sum(predicted))} predicted" if predicted else "in all"
        figures.append(Figure("No radio link", words.duration(lost_s), remark))
    else:
        top_m = max(float(review.track.amsl_m.max()) for review in reviews)
        figures.append(Figure("Highest altitude", words.metres(top_m), "above sea level"))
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
    """The share of the whole site leads: a share of the plan is near 100 % on any good flight."""
    summary = summary_of(reviews)
    if summary["cells_watched"] is None:
        return []
    plan = "the last plan" if any(p.replaced for one in reviews for p in one.plans) else "the plan"
    remarks = ["where logged"] * any(review.unlogged_s for review in reviews)
    if summary["seen_share"] is not None and (seen := together(one.seen for one in reviews)):
        if planned := together(review.seen_as_planned for review in reviews):
            remarks.append(f"{plan} gives {words.share(planned.seen_share, 1)}")
        remarks.append(cards.assumed_range([review.camera for review in reviews]))
        value = words.share(seen.seen_share, 1)
        return [Figure("Risky ground seen", value, "; ".join(remarks))]
    cells = words.count(summary["cells_watched"], "cell")
    if summary["planned_share"] is not None:
        remarks.insert(0, f"{words.percent(summary['planned_share'], 1)} of {plan}")
    if site and len(site.targets):
        value = words.share(summary["risk_watched"], site.targets.risk.sum())
        return [Figure("Risk overflown", value, "; ".join([cells, *remarks]))]
    return [Figure("Overflown", cells, "; ".join(remarks))]


def _known(reviews: Sequence[Review], measure: str) -> list[float]:
    return [value for review in reviews if (value := getattr(review, measure)) is not None]


def _remarks(reviews: Sequence[Review]) -> tuple[str, ...]:
    remarks = [text for one in reviews for plan in one.plans for text in plan.mission.remarks]
    if any(review.watched is not None and not review.camera for review in reviews):
        remarks.append(cards.OVERFLOWN)
    if not any(review.plans for review in reviews):
        remarks.append("The log holds no mission. Give one with --mission to compare the two.")
    return tuple(dict.fromkeys(remarks))


def _trace(review: Review, name: str, site: Site | None) -> Trace:
    track, planned = review.track, None if review.camera else review.planned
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
        cells=None if review.camera else review.watched,
        intent=review.intent,
        row=_row(review),
        facts=_figures([review], site),
        notes=(
            *(Note(fault.text, name, fault=True) for fault in review.faults),
            *(Note(WHEN.get(one.kind, "") + one.text, name) for one in review.warnings),
        ),
        events=_shown(review.events),
        plans=tuple((plan.prediction.latlon, plan.replaced) for plan in review.plans),
        planned_battery=_planned_battery(review),
        missed=planned.latlon[np.isnan(planned.seen_s)] if planned else np.zeros((0, 2)),
        no_link=review.link.predicted or (),
        no_link_lines=review.link.predicted_lines,
        link_losses=tuple(silence.span for silence in review.link.logged),
        footprints=footprints_of(site, CameraPath.of_track(track, review.camera)),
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
        "Flight time": "over " * review.landing_unlogged + words.duration(review.duration_s),
        "Distance": words.distance(review.length_m),
        "Battery left": words.percent(review.battery_left),
        "Least height": words.metres(review.lowest_m),
        "Greatest height": words.metres(review.highest_m),
        "Track error": f"{errors.mean():.1f} m" if len(errors) else UNKNOWN,
        "Cells": UNKNOWN,
        "Seen": UNKNOWN,
    }
    if review.camera and review.seen:
        row["Seen"] = words.share(review.seen.seen_share, 1)
        if review.seen_as_planned:
            row["Seen"] += f"\nplan {words.share(review.seen_as_planned.seen_share, 1)}"
    elif review.watched is not None:
        row["Cells"] = words.number(len(review.watched))
        if review.planned is not None:
            row["Cells"] += f"\nplan {words.number(len(review.planned))}"
    if review.intent and len(review.plans) == 1:
        path = review.plans[0].prediction
        row["Flight time"] += f"\nplan {words.duration(path.duration_s)}"
        row["Distance"] += f"\nplan {words.distance(path.distance_m[-1])}"
        if (expected := _planned_battery(review)) is not None:
            row["Battery left"] += f"\nplan {words.percent(expected[-1, 1])}"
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

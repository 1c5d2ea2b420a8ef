"""What a measured flight means: faults, warnings, and the events that only measuring shows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from firepatrol.analysis.measures import PAD_RADIUS_M, Review
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.segments import segment_lines
from firepatrol.mission.findings import Finding
from firepatrol.mission.items import Mission
from firepatrol.mission.track import Event, Track, runs_of
from firepatrol.site.zones import Zone

HEIGHT_SLACK_M = 5.0  # an altimeter and a DEM agree no better than this
DATUM_SLACK_M = 15.0
FALLING_M_S = 8.0
OFF_COURSE_M = 50.0
HOTSPOT_RADIUS_M = 50.0
ENOUGH_WATCHED = 0.95

Breach = tuple[str, float, str]  # kind, time, text


def clock(seconds: float) -> str:
    """Such as 4:05, or 1:04:05."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def judge(
    review: Review, given: Sequence[Mission], zones: Sequence[Zone]
) -> tuple[tuple[Event, ...], tuple[Finding, ...], tuple[Finding, ...]]:
    """The events, the faults and the warnings."""
    track = review.track
    events, warnings = [], []
    for event in track.events:
        if event.position is not None:
            event, reached = _visit(track, event, event.position)
            if not reached:
                warnings.append(Finding("hotspot", f"{event.text}."))
        elif event.kind == "cancel" or event.text.startswith("Replan failed"):
            warnings.append(Finding("end", f"At {clock(event.time_s)}: {event.text.rstrip('.')}."))
        events.append(event)
    if not any(event.kind == "crash" for event in events):
        events += _falls(track)
    breaches = [*_too_low(review), *_in_zones(track, zones)]
    events += [Event(time_s, "fault", text) for _, time_s, text in breaches]
    events.sort(key=lambda event: event.time_s)
    faults = list(_first_of("crash", events))
    faults += [Finding(kind, f"{text}, at {clock(time_s)}.") for kind, time_s, text in breaches]
    warnings += [
        *_first_of("failsafe", events),
        *_ending(review),
        *_against_plan(review, given),
        *_heights(review),
        *_datum(review),
        *_log_quality(track),
    ]
    return tuple(events), tuple(faults), tuple(warnings)


def _first_of(kind: str, events: Sequence[Event]) -> Iterator[Finding]:
    if found := [event for event in events if event.kind == kind]:
        more = f" The events list {len(found) - 1} more." if len(found) > 1 else ""
        text = f"{kind.capitalize()} at {clock(found[0].time_s)}: “{found[0].text}”.{more}"
        yield Finding(kind, text)


def _visit(track: Track, event: Event, hotspot: Position) -> tuple[Event, bool]:
    rows = np.flatnonzero(track.airborne & (track.time_s >= event.time_s - 1))
    if not len(rows):
        return replace(event, text=f"{event.text} was not overflown"), False
    away = np.hypot(*Frame(hotspot).to_xy(track.latlon[rows]).T)
    nearest = np.argmin(away)
    if away[nearest] > HOTSPOT_RADIUS_M:
        text = f"{event.text} was not overflown: the nearest pass was {away[nearest]:.0f} m away"
        return replace(event, text=text), False
    text = f"{event.text} was overflown at {clock(track.time_s[rows[nearest]])}"
    return replace(event, text=text), True


def _falls(track: Track) -> Iterator[Event]:
    for rows in track.flights:
        time_s = track.time_s[rows]
        sinking = -track.velocity[rows][time_s > time_s[-1] - 3, 2]
        steady = track.joined[rows.start : rows.stop - 1][-len(sinking) :].all()
        if steady and sinking.max() > FALLING_M_S:
            text = f"The flight ended in a fall at {sinking.max():.0f} m/s"
            yield Event(float(time_s[-1]), "crash", text)


def _too_low(review: Review) -> Iterator[Breach]:
    lowest_m, intent = review.lowest_m, review.intent
    if lowest_m is None or review.terrain is None:
        return
    time_s = float(review.track.time_s[np.nanargmin(review.heights_m)])
    if lowest_m < -DATUM_SLACK_M:
        yield "height", time_s, f"The track runs {-lowest_m:.0f} m under the DEM"
    elif intent and lowest_m < intent.limits.floor_m - HEIGHT_SLACK_M:
        text = (
            f"The vehicle came down to {lowest_m:.0f} m above the ground, under the mission’s "
            f"floor of {intent.limits.floor_m:g} m"
        )
        yield "height", time_s, text


def _in_zones(track: Track, zones: Sequence[Zone]) -> Iterator[Breach]:
    rows = np.flatnonzero(track.flown)
    if not zones or not len(rows):
        return
    frame = Frame(Position(*track.latlon[0]))
    xy = frame.to_xy(track.latlon)
    # Lines, not fixes: a zone may be thinner than the step between two fixes.
    lines = shapely.STRtree(segment_lines(xy[rows], xy[rows + 1]))
    for zone in (zone for zone in zones if not zone.keep_in):
        if len(inside := lines.query(zone.outline(frame), "intersects")):
            time_s = float(track.time_s[rows[inside.min()]])
            yield "zone", time_s, f"The vehicle entered the no-fly zone “{zone.name}”"
    if allowed := [zone.outline(frame) for zone in zones if zone.keep_in]:
        outside = np.delete(rows, lines.query(shapely.union_all(allowed), "covers"))
        if len(outside):
            time_s = float(track.time_s[outside[0]])
            yield "zone", time_s, "The vehicle left the area it had to stay inside"


def _ending(review: Review) -> Iterator[Finding]:
    track = review.track
    if not track.flights:
        yield Finding("end", "The vehicle never left the ground in this log.")
        return
    if track.airborne[-1]:
        yield Finding("end", "The log ends in the air, so the rest of the flight is unknown.")
    for rows in track.flights:
        if rows.start > 0 and rows.stop < len(track.airborne):
            start, end = (Position(*point) for point in track.latlon[[rows.start, rows.stop]])
            if (away := start.distance_m(end)) > PAD_RADIUS_M:
                yield Finding("end", f"The vehicle came down {away:.0f} m from its take-off point.")
    intent, left = review.intent, review.battery_left
    # MAVLink gives whole per cents.
    if intent and left is not None and left < intent.vehicle.reserve - 0.011:
        text = (
            f"The battery fell to {100 * left:.0f} %, under the reserve of "
            f"{100 * intent.vehicle.reserve:.0f} %."
        )
        yield Finding("battery", text)


def _against_plan(review: Review, given: Sequence[Mission]) -> Iterator[Finding]:
    share = review.planned_share
    if share is not None and share < ENOUGH_WATCHED:
        yield Finding("coverage", f"Only {100 * share:.1f} % of the planned risk was watched.")
    if len(review.dropped):
        text = (
            f"A change of mission in the air left {len(review.dropped)} cells of the earlier plan "
            "unwatched. They do not count as planned."
        )
        yield Finding("replan", text)
    if len(review.errors_m) and np.median(review.errors_m) > OFF_COURSE_M and given:
        text = (
            f"Half of the flight is more than {np.median(review.errors_m):.0f} m from the mission. "
            "Check that the log and the mission belong together."
        )
        yield Finding("course", text)
    elif len(review.errors_m) and review.errors_m.max() > OFF_COURSE_M:
        yield Finding("course", f"The vehicle strayed {review.errors_m.max():.0f} m from the plan.")


def _heights(review: Review) -> Iterator[Finding]:
    track, intent, highest = review.track, review.intent, review.highest_m
    if review.terrain is None:
        return
    if intent and highest is not None and highest > intent.limits.highest_m + HEIGHT_SLACK_M:
        above = review.heights_m > intent.limits.highest_m + HEIGHT_SLACK_M
        seconds = sum(np.ptp(track.time_s[rows]) for rows in runs_of(above))
        text = (
            f"The vehicle rose to {highest:.0f} m above the ground, and was over the ceiling of "
            f"{intent.limits.highest_m:g} m for {seconds:.0f} s. PX4 may climb early on a rising "
            "leg; plan with --strict-ceiling to allow for that."
        )
        yield Finding("ceiling", text)
    if not intent and review.lowest_m is not None and abs(review.lowest_m) <= DATUM_SLACK_M:
        text = (
            f"The least height above the ground was {review.lowest_m:.0f} m, which a log and a DEM "
            "cannot tell from touching it."
        )
        yield Finding("terrain", text)
    if (unknown := np.isnan(review.ground_m[review.en_route])).any():
        text = (
            f"The DEM does not cover {max(100 * unknown.mean(), 1):.0f} % of the flight, so the "
            "height above the ground is unknown there."
        )
        yield Finding("terrain", text)


def _datum(review: Review) -> Iterator[Finding]:
    track = review.track
    row = max(int(np.argmax(track.airborne)) - 1, 0)
    offset = track.amsl_m[row] - review.ground_m[row]
    if review.terrain is None or track.airborne[0] or not abs(offset) > DATUM_SLACK_M:
        return
    where = f"{abs(offset):.0f} m {'above' if offset > 0 else 'below'} the DEM"
    if track.simulated:
        text = (
            f"The simulator’s ground lies {where} at the base, so the take-off is not the real one."
        )
        yield Finding("simulator", text)
    else:
        text = (
            f"Before take-off the log reads {where}. Unless the vehicle really stood there, every "
            "height above the ground is off by as much."
        )
        yield Finding("datum", text)


def _log_quality(track: Track) -> Iterator[Finding]:
    gaps = np.diff(track.time_s)[~track.joined & track.airborne[:-1] & track.airborne[1:]]
    if len(gaps):
        text = (
            f"The log misses {gaps.sum():.0f} s of the flight. Cells passed in that time do not "
            "count as watched."
        )
        yield Finding("log", text)
    yield from (Finding("log", remark) for remark in track.remarks)

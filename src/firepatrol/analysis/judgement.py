"""What a measured flight means: faults, warnings, and the events that only measuring shows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from firepatrol.analysis.breaches import DATUM_SLACK_M, breaches_of
from firepatrol.analysis.link import MARGIN_S
from firepatrol.analysis.measures import PAD_RADIUS_M, Review
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.watching import watch_times
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.findings import Finding
from firepatrol.mission.items import Mission
from firepatrol.mission.track import Event, Track
from firepatrol.site.site import Site
from firepatrol.site.targets import Targets

FALLING_M_S = 8.0
OFF_COURSE_M = 50.0
HOTSPOT_RADIUS_M = 50.0
ENOUGH_WATCHED = 0.95
ENOUGH_SEEN = 0.85  # a camera's edges depend on the heading, which no aircraft holds exactly
RETURN_MODES = ("Return", "RTL", "SMART_RTL", "AUTO_RTL")
CONSOLE_WARNING = "Warning: "


def clock(seconds: float) -> str:
    """Such as 4:05, or 1:04:05."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def judge(
    review: Review, given: Sequence[Mission]
) -> tuple[tuple[Event, ...], tuple[Finding, ...], tuple[Finding, ...]]:
    """The events, the faults and the warnings."""
    track = review.track
    events, warnings = [], []
    for event in track.events:
        if event.position is not None:
            event, reached = _hotspot(review, event, event.position)
            if not reached:
                warnings.append(Finding("hotspot", f"{event.text}."))
        elif event.kind == "cancel" or event.text.startswith("Replan failed"):
            warnings.append(Finding("end", f"At {clock(event.time_s)}: {event.text.rstrip('.')}."))
        elif event.text.startswith(CONSOLE_WARNING):
            early = not track.airborne[track.time_s <= event.time_s].any()
            kind = "preflight" if early else "console"
            warnings.append(Finding(kind, event.text.removeprefix(CONSOLE_WARNING)))
            continue
        events.append(_in_view_of_the_link(review, event))
    if not any(event.kind == "crash" for event in events):
        events += _falls(track)
    faults = list(_first_of("crash", events))
    for kind, time_s, text, fault in breaches_of(review):
        events.append(Event(time_s, "fault" if fault else "message", text))
        (faults if fault else warnings).append(Finding(kind, f"{text}, at {clock(time_s)}."))
    warnings = [
        *_ceiling(review),
        *warnings,
        *_first_of("failsafe", events),
        *_ending(review),
        *_against_plan(review, given),
        *_terrain(review),
        *_datum(review),
        *_camera(review),
        *_log_quality(review),
    ]
    events.sort(key=lambda event: event.time_s)
    return (
        tuple(events),
        tuple(faults),
        tuple({warning.text: warning for warning in warnings}.values()),
    )


def _in_view_of_the_link(review: Review, event: Event) -> Event:
    """A predicted silence is no failure, nor is a failsafe in it that lets the mission go on."""
    track = review.track
    for start_s, end_s in (one.span for one in review.link.logged if one.expected):
        if event.kind == "gap" and event.time_s == start_s:
            return replace(event, text=f"No link for {clock(end_s - start_s)}, as predicted")
        if event.kind == "failsafe" and abs(event.time_s - start_s) <= MARGIN_S:
            modes = track.mode[np.abs(track.time_s - event.time_s) <= MARGIN_S]
            if len(set(modes.tolist())) == 1:
                return replace(event, kind="message")
    return event


def _first_of(kind: str, events: Sequence[Event]) -> Iterator[Finding]:
    if found := [event for event in events if event.kind == kind]:
        more = f" The events list {len(found) - 1} more." if len(found) > 1 else ""
        text = f"{kind.capitalize()} at {clock(found[0].time_s)}: “{found[0].text}”.{more}"
        yield Finding(kind, text)


def _hotspot(review: Review, event: Event, hotspot: Position) -> tuple[Event, bool]:
    """The event with what came of it, and whether the hotspot was inspected."""
    track, frame = review.track, Frame(hotspot)
    rows = np.flatnonzero(track.airborne & (track.time_s >= event.time_s - 1))
    verb = "seen" if review.camera else "overflown"
    if not len(rows):
        return replace(event, text=f"{event.text} was not {verb}"), False
    away = np.hypot(*frame.to_xy(track.latlon[rows]).T)
    when_s = float(track.time_s[rows[np.argmin(away)]])
    nearest = f"the nearest pass was {away.min():.0f} m away"
    if review.camera:
        nothing = Targets(np.zeros((0, 2)), np.zeros(0), 1.0, "none")
        site = Site(frame, nothing, review.terrain or Terrain.flat())
        path = CameraPath.of_track(track, review.camera).part(slice(rows[0], None))
        when_s = float(watch_times(site, [path], np.zeros((1, 2)))[0][0])
        if not np.isnan(when_s):
            return replace(event, text=f"{event.text} was seen at {clock(when_s)}; {nearest}"), True
    elif away.min() <= HOTSPOT_RADIUS_M:
        return replace(event, text=f"{event.text} was overflown at {clock(when_s)}"), True
    return replace(event, text=f"{event.text} was not {verb}: {nearest}"), False


def _falls(track: Track) -> Iterator[Event]:
    for rows in track.flights:
        time_s = track.time_s[rows]
        sinking = -track.velocity[rows][time_s > time_s[-1] - 3, 2]
        steady = track.joined[rows.start : rows.stop - 1][-len(sinking) :].all()
        if steady and sinking.max() > FALLING_M_S:
            text = f"The flight ended in a fall at {sinking.max():.0f} m/s"
            yield Event(float(time_s[-1]), "crash", text)


def _ending(review: Review) -> Iterator[Finding]:
    track = review.track
    if not track.flights:
        yield Finding("end", "The vehicle never left the ground in this log.")
        return
    if track.airborne[-1]:
        where = ", where the link was predicted to drop" * review.link.ends_in_gap
        text = f"The log ends in the air{where}, so the rest of the flight is unknown."
        yield Finding("end", text)
    if review.landing_unlogged:
        text = "The landing fell in a gap of the log, so the flight lasted longer than is shown."
        yield Finding("log", text)
    if track.airborne[0] and review.en_route[0]:
        yield Finding("end", "The log begins in the air, so the flight until then is unknown.")
    for rows in track.flights:
        if rows.start > 0 and rows.stop < len(track.airborne):
            start, end = (Position(*point) for point in track.latlon[[rows.start, rows.stop]])
            if (away := start.distance_m(end)) > PAD_RADIUS_M:
                yield Finding("end", f"The vehicle came down {away:.0f} m from its take-off point.")
    intent, left = review.intent, review.battery_left
    # MAVLink gives whole per cents.
    if intent and left is not None and left < intent.vehicle.reserve - 0.011:
        text = (
            f"The battery fell to {math.floor(100 * left + 1e-3)} %, under the reserve of "
            f"{100 * intent.vehicle.reserve:.0f} %."
        )
        yield Finding("battery", text)


def _against_plan(review: Review, given: Sequence[Mission]) -> Iterator[Finding]:
    share = review.planned_share
    # A predicted gap in the log costs its share of the plan, and more where the risk is dense.
    silent_s = 0 if review.track.onboard else review.link.explained_s
    enough = ENOUGH_SEEN if review.camera else ENOUGH_WATCHED
    if share is not None and share < enough - 2 * silent_s / max(review.duration_s, 1):
        verb = "is known to have been" if review.unlogged_s else "was"
        text = (
            f"Only {math.floor(1000 * share + 1e-3) / 10:.1f} % of the planned risk {verb} watched."
        )
        yield Finding("coverage", text)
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


def _ceiling(review: Review) -> Iterator[Finding]:
    track, limits, over = review.track, review.limits, review.over_ceiling
    if not over.any():
        return
    top = int(np.argmax(np.where(over, track.amsl_m - review.ground_m, 0)))
    if track.mode[top] in RETURN_MODES:
        why = " It was in a Return, which climbs to clear the ground."
    elif not review.intent:
        why = " No mission stated a ceiling, so the usual legal one is taken."
    else:
        why = "" if limits.strict_ceiling else " The plan allowed it: plan with --strict-ceiling."
    text = (
        f"The vehicle rose to {review.highest_m:.0f} m above the ground at "
        f"{clock(track.time_s[top])}, and was over the ceiling of {limits.highest_m:g} m for "
        f"{max(review.over_ceiling_s, 1):.0f} s.{why}"
    )
    yield Finding("ceiling", text)


def _terrain(review: Review) -> Iterator[Finding]:
    intent = review.intent
    if review.terrain is None:
        return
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


def _camera(review: Review) -> Iterator[Finding]:
    """What had to be assumed, for want of a log of it."""
    track, camera = review.track, review.camera
    if camera is None or not track.flights:
        return
    if review.seen is None:
        yield Finding("camera", "What the camera saw is not measured: give --risk and --dem.")
        return
    if review.terrain is None:
        text = "Without a DEM no ground is hidden by terrain, so the share seen is too high."
        yield Finding("camera", text)
    if camera.mount == "gimbal" and np.isnan(track.gimbal_pitch_deg).all():
        text = (
            "The log does not say where the gimbal pointed. The camera is taken to have looked "
            f"along the nose, {camera.down_deg:g}° down, so what it saw is a guess."
        )
        yield Finding("camera", text)
    elif np.isnan(track.heading_deg).all() and np.isnan(track.gimbal_yaw_deg).all():
        text = "The log has no heading. The nose is taken to have pointed along the track."
        yield Finding("camera", text)


def _log_quality(review: Review) -> Iterator[Finding]:
    track, link = review.track, review.link
    if surprises := [one for one in link.logged if one.expected is False]:
        extra_s = sum(one.end_s - one.start_s - one.explained_s for one in surprises)
        text = (
            f"The link was down for {clock(extra_s)} more than the terrain explains, first in the "
            f"gap from {clock(surprises[0].start_s)}. Check the radio’s range and its antenna."
        )
        yield Finding("link", text)
    explained = [one.span for one in link.logged if one.expected is not None]
    if missed_s := sum(end - start for start, end in track.gaps if (start, end) not in explained):
        text = (
            f"The log misses {missed_s:.0f} s of the flight. Ground passed in that time does not "
            "count as watched."
        )
        yield Finding("log", text)
    yield from (Finding("log", remark) for remark in track.remarks)

"""What a briefing opens with: the verdict, and the few things that a pilot must do."""

import math
from collections.abc import Iterator

import numpy as np

from firepatrol.analysis.headline import Headline
from firepatrol.analysis.judgement import clock
from firepatrol.analysis.measures import CEILING_SLACK_M
from firepatrol.autopilot.firmwares import firmware_for
from firepatrol.mission.items import Intent
from firepatrol.planning.patrol import Patrol, Sortie
from firepatrol.planning.summary import file_stem
from firepatrol.report import words
from firepatrol.report.content import Step
from firepatrol.safety.check import limits_of
from firepatrol.safety.failsafes import FailsafeReport

RETURN_WARNINGS = ("return", "failsafe", "separation")


def headline(patrol: Patrol) -> Headline:
    """Green only if the route and every way home keep all of the limits."""
    sorties = patrol.sorties
    verdicts = [sortie.verdict for sortie in sorties]
    reports = [verdict.failsafes for verdict in verdicts if verdict.failsafes]
    ceiling_m = min(limits_of(sortie.mission).highest_m for sortie in sorties)
    if not all(verdict.safe for verdict in verdicts):
        return Headline("unsafe", "Not safe: do not fly", "Mend the faults below and plan again.")
    if not all(report.safe for report in reports):
        reason = "The route keeps its limits, but a failsafe would not. See the faults below."
        return Headline("unsafe", "No safe failsafe", reason)
    if patrol.site.terrain.is_flat:
        reason = "Planned over flat ground. It is safe only if no hill lies under the route."
        return Headline("caution", "Terrain not checked", reason)
    if (highest_m := max(v.highest_case_m or 0 for v in verdicts)) > ceiling_m + CEILING_SLACK_M:
        reason = (
            f"On a slope the aircraft may reach {highest_m:.0f} m above the ground, and the "
            f"ceiling is {ceiling_m:g} m. Plan with --strict-ceiling to rule that out."
        )
        return Headline("caution", "May break the ceiling", reason)
    if any(verdict.unjudged for verdict in verdicts):
        return Headline("caution", "Not fully checked", "No fault was found in what was checked.")
    top_m = math.ceil(max((r.highest_m or 0 for r in reports if r.over_ceiling), default=0))
    high = (
        f" A Return must clear the hills, so it rises to as much as {top_m} m above the ground; "
        f"the ceiling is {ceiling_m:g} m."
    ) * bool(top_m)
    # A Return that is too high draws one warning. Any other is about a zone, the battery or
    # another drone.
    doubts = sum(w.kind in RETURN_WARNINGS for verdict in verdicts for w in verdict.warnings)
    if doubts > sum(report.over_ceiling for report in reports):
        reason = (
            f"The route keeps every limit.{high} Read the warnings before you rely on a Return."
        )
        return Headline("caution", "Safe route, risky Return", reason)
    if high:
        return Headline("caution", "Safe route, high Return", f"The route keeps every limit.{high}")
    zones = ", zones" * bool(patrol.site.zones)
    fleet = ", separation" * (len({sortie.drone for sortie in sorties}) > 1)
    reason = (
        f"Once the steps below are done. Checked for heights, battery{zones}{fleet}, failsafes "
        "and what the firmware accepts."
    )
    return Headline("safe", "Safe to fly", reason)


def wind_text(intent: Intent) -> str:
    wind = intent.wind
    return f"wind {wind.speed_m_s:g} m/s from {wind.from_deg:g}°" if wind.speed_m_s else "still air"


def steps(sortie: Sortie, number: int, over_terrain: bool) -> Iterator[Step]:
    verdict, vehicle, intent = sortie.verdict, sortie.vehicle, sortie.mission.intent or Intent()
    yield _loading(sortie, file_stem(number))
    if report := verdict.failsafes:
        yield _link(sortie, report)
        yield _return(sortie, report, over_terrain)
    path = verdict.prediction
    if over_terrain:
        text = (
            f"The DEM puts it at {words.metres(path.amsl_m[0])} above sea level. If the place is "
            "clearly higher or lower, the DEM is wrong: do not fly."
        )
    else:
        text = "Every height is counted from there."
    yield Step(f"Take off from {words.place(*path.latlon[0])}.", text)
    charge = verdict.battery_left + path.cost_m / vehicle.capacity_m
    text = (
        f"The plan needs a battery at {words.percent(charge)} and {wind_text(intent)}; the wind "
        f"limit is {vehicle.wind_limit_m_s:g} m/s. The flight must be permitted, and the airspace "
        "clear of firefighting aircraft."
    )
    yield Step("Check battery, weather and airspace.", text)
    if sortie.start_s:
        text = "That keeps the drones apart."
        yield Step(f"Take off {clock(sortie.start_s)} after the patrol’s first take-off.", text)


def _loading(sortie: Sortie, stem: str) -> Step:
    firmware, report = firmware_for(sortie.mission), sortie.verdict.failsafes
    parameters = tuple((k, f"{v:.7g}") for k, v in (report.parameters if report else {}).items())
    if firmware.mav_autopilot is None:
        height_m = report.parameters.get("globalRTHHeight") if report else None
        text = (
            f"Import {stem}.kmz on drone {sortie.drone}. Check in the app that a lost link does "
            f"what the next step says, and that the return height is {words.metres(height_m)}.\n"
            "No DJI aircraft or app has ever opened a file of firepatrol’s."
        )
        return Step("Load the route and check its failsafes.", text)
    text = f"Drone {sortie.drone} needs these {firmware.label} parameters."
    text = f"{report.stock_sentence}\n{text}".strip() if report else ""
    command = f"firepatrol upload {stem}.plan --set-failsafes"
    return Step("Load the mission and set the failsafes.", text, command, parameters)


def _link(sortie: Sortie, report: FailsafeReport) -> Step:
    radio = sortie.verdict.radio
    if radio and radio.gaps:
        text = f"{radio.sentence}\n{report.link_sentence} Meanwhile you cannot command it."
        return Step("Expect to lose the link.", text, at_s=sortie.start_s + radio.gaps[0].start_s)
    text = f"{radio.sentence} " if radio else ""
    return Step("Know what a lost link does.", text + report.link_sentence)


def _return(sortie: Sortie, report: FailsafeReport, over_terrain: bool) -> Step:
    texts, at_s = [report.switch_sentence], None
    if over_terrain and report.over_ceiling and (paths := report.returns):
        high = paths.height_m > limits_of(sortie.mission).highest_m + CEILING_SLACK_M
        times = sortie.start_s + paths.time_s
        first, last = times[high][[0, -1]] if high.any() else times[[0, -1]]
        texts.append(
            f"The chart shows in red where that Return breaks the ceiling: first if begun at "
            f"{clock(first)}, and last at {clock(last)}."
        )
        at_s = float(times[np.nanargmax(paths.height_m)])
    battery, outcome = report.battery_sentence, report.switch_sentence.split(", ", 1)[-1]
    if outcome in battery:
        battery = f"A low battery does the same.{battery.partition(outcome)[2]}"
    return Step("Know what a Return does.", f"{' '.join(texts)}\n{battery}", at_s=at_s)

"""Keeping drones apart by their start times, and checking that they stay apart."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from firepatrol.config.settings import FleetSettings
from firepatrol.fleet.return_separation import FlightWithReturns, with_return_warnings
from firepatrol.fleet.timeline import DRIFT, SLIP_S, Timeline, closest_approach, unsafe_delays
from firepatrol.mission.findings import Finding, UnsafeMission
from firepatrol.mission.items import Intent, Mission
from firepatrol.planning.patrol import Patrol


def stagger(patrol: Patrol, fleet: FleetSettings) -> Patrol:
    """Each sortie in turn gets the earliest start at which it meets none of those before it."""
    if len(patrol.sorties) < 2:
        return patrol
    sorties, placed = [], list[Timeline]()
    ready_s: dict[int, float] = {}
    returning: dict[FlightWithReturns, float] = {}  # with their starts
    for sortie in patrol.sorties:
        line = Timeline.of(sortie.mission).starting(math.ceil(ready_s.get(sortie.drone, 0)))
        line = line.starting(line.start_s + least_delay(line, placed, fleet.separation_m))
        if fleet.separate_returns:
            mine = FlightWithReturns(sortie.mission, sortie.verdict, fleet.separation_m)
            while ends_s := [
                start_s + other.latest_s
                for other, start_s in returning.items()
                if other.may_meet(mine, line.start_s - start_s)
            ]:
                line = line.starting(math.ceil(max(ends_s)))
                line = line.starting(line.start_s + least_delay(line, placed, fleet.separation_m))
            returning[mine] = line.start_s
        placed.append(line)
        ready_s[sortie.drone] = line.end_s + fleet.swap_s
        intent = replace(sortie.mission.intent or Intent(), start_s=line.start_s)
        mission = replace(sortie.mission, intent=intent)
        sorties.append(replace(sortie, mission=mission, start_s=line.start_s))
    missions = [sortie.mission for sortie in sorties]
    if found := conflicts(missions, fleet.separation_m):
        raise UnsafeMission(found[0].text)
    verdicts = with_return_warnings(missions, [s.verdict for s in sorties], fleet.separation_m)
    judged = (replace(s, verdict=verdict) for s, verdict in zip(sorties, verdicts, strict=True))
    return replace(patrol, sorties=tuple(judged))


def least_delay(line: Timeline, others: Iterable[Timeline], separation_m: float) -> float:
    """The whole seconds that `line` must wait to keep clear of the others, late or early."""
    spans = [
        unsafe_delays(line, other, separation_m)
        for other in others
        if other.end_s + DRIFT * (other.end_s - other.start_s) + 2 * SLIP_S >= line.start_s
    ]
    delay = 0
    for start, end in sorted(np.vstack([np.zeros((0, 2)), *spans]).tolist()):
        if start <= delay <= end:
            delay = math.floor(end) + 1
    return float(delay)


def conflicts(missions: Sequence[Mission], separation_m: float) -> list[Finding]:
    """A finding for each two missions whose predicted tracks come too near at the same time."""
    lines = [Timeline.of(mission) for mission in missions]
    found = []
    for a, b in combinations(range(len(missions)), 2):
        approach = closest_approach(lines[a], lines[b])
        if approach is None or approach.distance_m >= separation_m:
            continue
        items = [lines[k].item_at(approach.time_s) + 1 for k in (a, b)]
        minutes, seconds = divmod(round(approach.time_s), 60)
        cure = (
            "Plan them together, or fly them one after the other."
            if missions[a].intent and missions[b].intent
            else "A file that holds no start time was taken to start at once; a .plan of "
            "firepatrol's holds one."
        )
        text = (
            f"Missions {a + 1} and {b + 1} come within {math.floor(approach.distance_m)} m of each "
            f"other {minutes} min {seconds} s after the start, on the way to their items "
            f"{items[0]} and {items[1]}. The separation is {separation_m:g} m. {cure}"
        )
        found.append(Finding("separation", text))
    return found

"""A failsafe is part of the mission: where it leads is judged as a leg is."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firepatrol.autopilot.failsafes import (
    Action,
    Behaviour,
    Event,
    FailsafeRules,
    Parameters,
    Response,
)
from firepatrol.autopilot.firmware import Firmware
from firepatrol.core.arrays import Flags
from firepatrol.mission.findings import Finding
from firepatrol.safety import failsafe_words as words
from firepatrol.safety.legs import TOLERANCE_M
from firepatrol.safety.recommendation import recommended_parameters
from firepatrol.safety.returns import Rally, ReturnPaths, StraightReturns, rejoining
from firepatrol.safety.scenario import Scenario

LINKS = (Event.GROUND_LINK, Event.RC)


class Aircraft(NamedTuple):
    """What was read from a vehicle. A parameter that is missing here was not read."""

    firmware: Firmware
    parameters: Parameters
    rally: Rally = ()


@dataclass(frozen=True, eq=False)
class FailsafeReport:
    parameters: Parameters  # that it was judged under
    recommended: Parameters
    changes: Parameters  # to write, to get from the one to the other
    hazards: tuple[Finding, ...]  # an aircraft with any must not be armed
    warnings: tuple[Finding, ...]
    link_sentence: str
    battery_sentence: str
    switch_sentence: str
    stock_sentence: str = ""  # what a lost link leads to with stock parameters, if that is unsafe
    highest_m: float | None = None  # above the ground, on any way home
    over_ceiling: bool = False
    returns: ReturnPaths | None = None
    leaves_route: tuple[Event, ...] = ()  # the events on which it flies `returns` by itself

    @property
    def safe(self) -> bool:
        return not self.hazards


def judge_failsafes(
    scenario: Scenario, firmware: Firmware, aircraft: Aircraft | None = None
) -> FailsafeReport | None:
    """Under the aircraft's parameters, or else the mission's own, or else the recommended ones.

    None for a mission that never leaves the spot where it takes off.
    """
    if not len(scenario.track.xy):
        return None
    mission, rules = scenario.mission, (aircraft.firmware if aircraft else firmware).failsafes
    homeward = StraightReturns(scenario, rules.behaviour(rules.defaults, mission).returns, ())
    recommended = recommended_parameters(homeward, rules)
    stored = mission.intent.failsafes if mission.intent else mission.failsafes
    if stored.keys().isdisjoint(rules.defaults):
        stored = {}  # they are another firmware's
    parameters = aircraft.parameters if aircraft else stored or recommended
    behaviour = rules.behaviour(rules.completed(parameters), mission)
    rally = aircraft.rally if aircraft else mission.rally
    lines = StraightReturns(scenario, behaviour.returns, rally) if rally else homeward
    judge = _Judge(lines, rules, behaviour)

    hazards, warnings = judge.findings()
    sentences = [judge.sentence(events) for events in (LINKS, (Event.BATTERY,), (Event.SWITCH,))]
    if unread := rules.unread(parameters) if aircraft else []:
        hazards, warnings = [Finding("failsafe", words.unread(unread))], []
        sentences = words.not_known(unread)
    flown = [judge.outcomes[action] for action in judge.responses if action in judge.outcomes]
    highest_m = np.fmax.reduce([np.fmax.reduce(one.highest_m) for one in flown], initial=np.nan)
    changes, name = dict(rules.changes(parameters, recommended)), rules.return_height
    blind = scenario.terrain is None or scenario.terrain.is_flat
    if blind and parameters.get(name, -math.inf) > recommended[name]:
        changes.pop(name, None)  # whoever set it may know the hills that we do not
    returning = judge.responses.get(Action.RETURN, [])
    return FailsafeReport(
        parameters, recommended, changes,
        tuple(hazards), tuple(warnings), sentences[0], sentences[1], sentences[2],
        stock_sentence=_stock_sentence(homeward, rules),
        highest_m=float(highest_m) if math.isfinite(highest_m) else None,
        over_ceiling=bool(highest_m > scenario.limits.highest_m + TOLERANCE_M),
        returns=judge.paths if returning else None,
        leaves_route=tuple(dict.fromkeys(r.event for r in returning if r.event != Event.SWITCH)),
    )  # fmt: skip


def _stock_sentence(lines: StraightReturns, rules: FailsafeRules) -> str:
    stock = rules.behaviour(rules.defaults, lines.scenario.mission)
    judge = _Judge(lines, rules, stock)
    return f"With stock parameters, i{judge.sentence(LINKS)[1:]}" if judge.findings()[0] else ""


class _Judge:
    """Follows one behaviour from every point of the track."""

    def __init__(self, lines: StraightReturns, rules: FailsafeRules, behaviour: Behaviour) -> None:
        self.lines, self.rules, self.behaviour = lines, rules, behaviour
        scenario = self.scenario = lines.scenario
        self.track = scenario.track
        self.paths, straight = lines.flown(behaviour.returns)
        timed_out = behaviour.time_limit_s < scenario.prediction.duration_s
        self.responses: dict[Action, list[Response]] = defaultdict(list)
        for response in behaviour.responses:
            if response.event != Event.TIME_LIMIT or timed_out:
                self.responses[response.action].append(response)
        self.outcomes = {Action.RETURN: straight}
        if Action.REJOIN in self.responses:
            self.outcomes[Action.REJOIN] = rejoining(scenario)

    def findings(self) -> tuple[list[Finding], list[Finding]]:
        """Hazards and warnings."""
        hazards, warnings = [], [Finding("failsafe", text) for text in self.behaviour.remarks]
        for action, responses in self.responses.items():
            for harm, item, hazardous_on in self._harms(action):
                if grave := [r for r in responses if r.event in hazardous_on]:
                    text = words.finding(grave, self._doing(action), harm)
                    hazards.append(Finding("failsafe", text, item))
                elif harm:
                    warnings.append(Finding("return", harm, item))
        if self._falls():
            response = self._response(Event.BATTERY)
            text = words.finding([response], self._doing(response.action), words.FALLS)
            hazards.append(Finding("failsafe", text))
        return hazards, [*warnings, *self._early_endings()]

    def _harms(self, action: Action) -> Iterator[tuple[str, int | None, set[Event]]]:
        """What goes wrong, the first item where it does, and on which events that is a hazard."""
        every = set(Event)
        if action in (Action.HOVER, Action.LAND):  # a flat battery has to come down somewhere
            yield "", None, set(LINKS)
        elif action in (Action.STOP_MOTORS, Action.FLY_AWAY, Action.UNKNOWN):
            yield "", None, every
        if action not in self.outcomes:
            return
        outcome, limits, track = self.outcomes[action], self.scenario.limits, self.track

        def first(chosen: Flags) -> int:
            return int(track.item[chosen.argmax()])

        if (low := outcome.lowest_m < limits.floor_m - TOLERANCE_M).any():
            least_m = float(outcome.lowest_m[low].min())
            yield words.too_low(track.share(low), first(low), least_m, limits), first(low), every
        if (inside := outcome.zone != "").any():
            names = list(dict.fromkeys(outcome.zone[inside]))
            fences = dict(self.scenario.fence)  # drawn round the zones, so they name those again
            names = [name for name in names if name not in fences] or names
            text = words.in_zone(track.share(inside), first(inside), names)
            yield text, first(inside), every - self.rules.always_return
            if self._response(Event.BATTERY).action is Action.LAND:
                yield words.LANDS_INSTEAD, None, set()
        if action is Action.RETURN and (over := self.lines.over_hotspot).any():
            yield words.over_hotspot(track.share(over)), first(over), set()
        if self.scenario.terrain is not None and outcome.unknown.any():
            text = words.unknown_ground(track.share(outcome.unknown))
            yield text, first(outcome.unknown), set(LINKS)
        if (high := outcome.highest_m > limits.highest_m + TOLERANCE_M).any():
            most_m = float(outcome.highest_m[high].max())
            yield words.too_high(track.share(high), most_m, limits), first(high), set()
        left = self.scenario.battery_after(track.energy_m + outcome.energy_m)
        fits = self.scenario.prediction.cost_m <= self.scenario.budget_m + 1
        if fits and (short := left < self.scenario.vehicle.reserve - 0.005).any():
            runs_out = left.min() < np.nan_to_num(self.behaviour.lands_at)
            hazardous_on = every if action is Action.REJOIN else {*LINKS, Event.TIME_LIMIT}
            text = words.too_costly(first(short), float(left.min()))
            yield text, first(short), hazardous_on if runs_out else set()

    def _early_endings(self) -> Iterator[Finding]:
        """Failsafes that would end the flight though nothing has failed."""
        behaviour, track = self.behaviour, self.track
        causes = {"its flight time limit is reached": track.time_s > behaviour.time_limit_s}
        if self._response(Event.BATTERY).action is not Action.CONTINUE:
            level = self.scenario.battery_after(track.energy_m)
            causes["its battery failsafe acts"] = level < behaviour.low_battery
        if behaviour.time_rule:
            factor, margin_s = behaviour.time_rule
            late = self.scenario.flight_time_left_s < factor * self.paths.duration_s + margin_s
            causes["it has just enough battery left for its own Return"] = late
        for cause, happens in causes.items():
            if happens.any():
                item = int(track.item[happens.argmax()])
                text = f"The aircraft is expected to leave the mission at item {item + 1}, when"
                yield Finding("failsafe", f"{text} {cause}.", item)

    def _response(self, event: Event) -> Response:
        """The first that does anything."""
        mine = [response for response in self.behaviour.responses if response.event == event]
        return next((r for r in mine if r.action is not Action.CONTINUE), mine[0])

    def _doing(self, action: Action) -> str:
        return words.doing(action, bool(self.paths.to_rally.any()), self.scenario.path.lands)

    def sentence(self, events: tuple[Event, ...]) -> str:
        """What the aircraft does, with the worst that comes of it."""
        clauses = []
        for event in events:
            action = self._response(event).action
            clause = self._doing(action)
            if outcome := self.outcomes.get(action):
                clause += words.consequence(outcome, self.track, self.scenario.limits)
                clause += self._falls_short(action) if event is Event.BATTERY else ""
            clauses.append(clause)
        return words.sentence(events, clauses)

    def _falls_short(self, action: Action) -> str:
        low, lands_at = self.behaviour.low_battery, float(np.nan_to_num(self.behaviour.lands_at))
        cost = self.outcomes[action].energy_m / self.scenario.vehicle.capacity_m
        if math.isnan(low):
            return words.battery_needed(float(cost.max()), self.lines.descent_level(self.paths))
        if not (short := cost > low - lands_at).any():
            return ""
        spent = (low - lands_at) * (action is Action.RETURN)
        lands = self.lines.descent_level(self.paths, spent) <= lands_at
        return words.falls_short(self.track.share(short), low, lands)

    def _falls(self) -> bool:
        """Whether a return takes the aircraft higher than the last of its battery can undo."""
        low, lands_at = self.behaviour.low_battery, self.behaviour.lands_at
        if self._response(Event.BATTERY).action is not Action.RETURN or not lands_at < low:
            return False
        from_route, from_return = (
            self.lines.descent_level(self.paths, spent) for spent in (0.0, low - lands_at)
        )
        return from_return > max(lands_at, 1.5 * from_route)

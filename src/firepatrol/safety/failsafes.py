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
    Needs,
    Parameters,
    Response,
)
from firepatrol.autopilot.firmware import Firmware
from firepatrol.core.arrays import Flags, Floats
from firepatrol.mission.findings import Finding
from firepatrol.safety import failsafe_words as words
from firepatrol.safety.legs import TOLERANCE_M
from firepatrol.safety.returns import Outcome, Rally, ReturnPaths, StraightReturns, rejoining
from firepatrol.safety.scenario import Scenario

LINKS = (Event.GROUND_LINK, Event.RC)
GAUGE_SHARE = 0.8  # an autopilot may put the flight time left this much lower than we do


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
    recommended = _recommended(homeward, rules)
    stored = mission.intent.failsafes if mission.intent else mission.failsafes
    if stored.keys().isdisjoint(rules.defaults):
        stored = {}  # they are another firmware's
    parameters = aircraft.parameters if aircraft else stored or recommended
    behaviour = rules.behaviour(rules.completed(parameters), mission)
    rally = aircraft.rally if aircraft else mission.rally
    lines = StraightReturns(scenario, behaviour.returns, rally) if rally else homeward
    judge = _Judge(scenario, rules, behaviour, *lines.flown(behaviour.returns))

    hazards, warnings = judge.findings()
    sentences = [judge.sentence(events) for events in (LINKS, (Event.BATTERY,), (Event.SWITCH,))]
    if unread := rules.unread(parameters) if aircraft else []:
        hazards, warnings = [Finding("failsafe", words.unread(unread))], []
        sentences = words.not_known(unread)
    flown = [judge.outcomes[action] for action in judge.responses if action in judge.outcomes]
    highest_m = np.fmax.reduce([np.fmax.reduce(one.highest_m) for one in flown], initial=np.nan)
    returning = judge.responses.get(Action.RETURN, [])
    return FailsafeReport(
        parameters, recommended, rules.changes(parameters, recommended),
        tuple(hazards), tuple(warnings), sentences[0], sentences[1], sentences[2],
        stock_sentence=_stock_sentence(homeward, rules),
        highest_m=float(highest_m) if math.isfinite(highest_m) else None,
        over_ceiling=bool(highest_m > scenario.limits.highest_m + TOLERANCE_M),
        returns=judge.paths if returning else None,
        leaves_route=tuple(dict.fromkeys(r.event for r in returning if r.event != Event.SWITCH)),
    )  # fmt: skip


def _recommended(lines: StraightReturns, rules: FailsafeRules) -> Parameters:
    """The lowest return that clears everything, tried once to see what it would cross and cost."""
    scenario, track, vehicle = lines.scenario, lines.scenario.track, lines.scenario.vehicle
    needed = lines.ground.needed(scenario.limits.floor_m)
    up_m = needed - scenario.home_amsl_m
    must_climb = needed > track.low_m
    needs = Needs(
        height_m=float(np.fmax.reduce(up_m[np.isfinite(up_m)], initial=0.0)),
        slope=float((up_m / lines.away_m.clip(1))[must_climb].max(initial=lines.ground.slope)),
        line_is_free=True,
        cruise_m_s=vehicle.cruise_m_s,
        reserve=vehicle.reserve,
        endurance_s=vehicle.capacity_m / vehicle.cruise_m_s,
    )
    trial = rules.behaviour(rules.completed(rules.recommend(needs)), scenario.mission)
    paths, outcome = lines.flown(trial.returns)
    spare_s = GAUGE_SHARE * _flight_time_left(scenario) - 1.1 * paths.duration_s
    free = not (outcome.zone != "").any()
    return rules.recommend(needs._replace(line_is_free=free, spare_s=float(spare_s.min())))


def _stock_sentence(lines: StraightReturns, rules: FailsafeRules) -> str:
    stock = rules.behaviour(rules.defaults, lines.scenario.mission)
    judge = _Judge(lines.scenario, rules, stock, *lines.flown(stock.returns))
    return f"With stock parameters, i{judge.sentence(LINKS)[1:]}" if judge.findings()[0] else ""


def _flight_time_left(scenario: Scenario) -> Floats:
    vehicle = scenario.vehicle
    return scenario.battery_after(scenario.track.energy_m) * vehicle.capacity_m / vehicle.cruise_m_s


class _Judge:
    def __init__(
        self,
        scenario: Scenario,
        rules: FailsafeRules,
        behaviour: Behaviour,
        paths: ReturnPaths,
        straight: Outcome,
    ) -> None:
        self.scenario, self.track, self.rules = scenario, scenario.track, rules
        self.behaviour, self.paths = behaviour, paths
        self.timed_out = behaviour.time_limit_s < scenario.prediction.duration_s
        self.responses: dict[Action, list[Response]] = defaultdict(list)
        for response in behaviour.responses:
            if response.event != Event.TIME_LIMIT or self.timed_out:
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
                elif action in self.outcomes:
                    text = words.finding(responses, self._doing(action), harm, settings=False)
                    warnings.append(Finding("return", text, item))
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
            text = words.in_zone(track.share(inside), first(inside), names)
            yield text, first(inside), every - self.rules.always_return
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
            late = _flight_time_left(self.scenario) < factor * self.paths.duration_s + margin_s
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
                clause += self._falls_short(outcome) if event is Event.BATTERY else ""
            clauses.append(clause)
        return words.sentence(events, clauses)

    def _falls_short(self, outcome: Outcome) -> str:
        low, lands_at = self.behaviour.low_battery, self.behaviour.lands_at
        usable_m = (low - np.nan_to_num(lands_at)) * self.scenario.vehicle.capacity_m
        short = outcome.energy_m > usable_m
        return words.falls_short(self.track.share(short), low, lands_at) if short.any() else ""

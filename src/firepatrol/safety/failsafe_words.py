"""What the pilot is told about the failsafes."""

import math
from collections.abc import Sequence

import numpy as np

from firepatrol.autopilot.failsafes import Action, Event, Response
from firepatrol.mission.settings import MissionSettings
from firepatrol.safety.legs import TOLERANCE_M
from firepatrol.safety.returns import Outcome
from firepatrol.safety.scenario import TrackPoints

FALLS = (
    "That can take it so high that the battery runs out on the way down. The level at which it "
    "gives up and lands must be higher."
)
LANDS_INSTEAD = "A low battery therefore lands the aircraft where it is, on whatever lies below."
_DOING = {
    Action.CONTINUE: "flies the rest of the mission",
    Action.HOVER: "hovers where it is until the link returns or the battery runs down",
    Action.LAND: "lands where it is, on whatever lies below",
    Action.STOP_MOTORS: "stops its motors and falls",
    Action.RETURN: "flies straight home",
    Action.REJOIN: "flies to the nearest waypoint and follows the mission from there",
    Action.FLY_AWAY: "follows the mission without stopping, and can miss a waypoint and fly away",
    Action.UNKNOWN: "does something that firepatrol cannot predict",
}
_WHEN = {
    Event.GROUND_LINK: "the ground link drops",
    Event.RC: "the RC link drops",
    Event.BATTERY: "the battery runs low",
    Event.SWITCH: "the pilot chooses Return",
}


def _listed(names: Sequence[str], joint: str = "and", most: int = 4) -> str:
    shown = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else names
    return f" {joint} ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def doing(action: Action, to_rally: bool, lands: bool) -> str:
    if action is Action.RETURN and to_rally:
        return "flies straight to a rally point or home"
    return _DOING[action] + " and lands" * (action is Action.CONTINUE and lands)


def sentence(events: Sequence[Event], clauses: Sequence[str]) -> str:
    if len(events) > 1 and len(set(clauses)) == 1:
        return f"If the link drops, the aircraft {clauses[0]}."
    parts = [f"f {_WHEN[e]}, the aircraft {c}" for e, c in zip(events, clauses, strict=True)]
    return "I" + "; i".join(parts) + "."


def consequence(outcome: Outcome, track: TrackPoints, limits: MissionSettings) -> str:
    for harm, chosen in (
        ("meets the ground", outcome.lowest_m < 0),
        ("passes under the floor", outcome.lowest_m < limits.floor_m - TOLERANCE_M),
        ("crosses a zone", outcome.zone != ""),
    ):
        if chosen.any():
            return f", which {harm} from {track.share(chosen)}"
    if (most_m := np.fmax.reduce(outcome.highest_m)) > limits.highest_m + TOLERANCE_M:
        return f", over the ceiling and up to {math.ceil(most_m)} m above the ground"
    return ", over ground of unknown height" * bool(outcome.unknown.any())


def falls_short(share: str, low: float, lands: bool) -> str:
    end = "then lands on the way" if lands else "may then run out in the air"
    return f". From {share}, {100 * low:.0f} % of the battery may not bring it home: it {end}"


def battery_needed(whole: float, descent: float) -> str:
    return (
        f". That takes up to {math.ceil(100 * whole)} % of the battery, and a landing on the way "
        f"up to {math.ceil(100 * descent)} %"
    )


def finding(responses: Sequence[Response], action: str, harm: str) -> str:
    events = _listed(list(dict.fromkeys(response.event for response in responses)), "or")
    named = ", ".join(dict.fromkeys(response.setting for response in responses))
    return f"On {events}, the aircraft {action} ({named}). {harm}".strip()


def too_low(share: str, item: int, least_m: float, limits: MissionSettings) -> str:
    worst = f"{-least_m:.0f} m into the ground" if least_m < 0 else f"{least_m:.0f} m above it"
    return (
        f"From {share}, first at item {item + 1}, a Return is less than {limits.floor_m:g} m "
        f"above the ground, and at worst {worst}."
    )


def in_zone(share: str, item: int, names: Sequence[str]) -> str:
    return (
        f"From {share}, first at item {item + 1}, a Return crosses {_listed(names)}. "
        "Come home along the route from there, or plan with --px4-return."
    )


def over_hotspot(share: str) -> str:
    return f"From {share}, a Return passes over a hotspot."


def unknown_ground(share: str) -> str:
    return f"From {share}, a Return crosses ground with no elevation, so its height is not known."


def too_high(share: str, most_m: float, limits: MissionSettings) -> str:
    return (
        f"From {share}, a Return breaks the ceiling of {limits.highest_m:g} m: it flies up to "
        f"{math.ceil(most_m)} m above the ground."
    )


def too_costly(item: int, least: float) -> str:
    result = f"leave as little as {math.floor(100 * least)} %" if least > 0 else "empty the battery"
    return (
        f"From item {item + 1} on, a Return could {result}. The rest of the route keeps the "
        "reserve, so come home along it, or plan with --px4-return."
    )


def unread(names: Sequence[str]) -> str:
    return f"The vehicle did not report {_listed(names)}, so its failsafes cannot be judged."


def not_known(names: Sequence[str]) -> list[str]:
    return [
        f"What the aircraft does if {when} is not known: it did not report {_listed(names)}."
        for when in ("the link drops", _WHEN[Event.BATTERY], _WHEN[Event.SWITCH])
    ]

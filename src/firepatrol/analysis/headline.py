"""The verdict on a flight, in a few words. It says "safely" only of what was judged."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from firepatrol.analysis.judgement import clock
from firepatrol.analysis.measures import Review

# The kinds of warning that keep a flight from being called safe.
NEEDS_A_LOOK = {"failsafe", "end", "battery", "coverage", "course", "terrain", "datum", "link"}


class Headline(NamedTuple):
    level: Literal["safe", "caution", "unsafe"]
    title: str
    reason: str


def headline_of(reviews: Sequence[Review]) -> Headline:
    kinds = {warning.kind for review in reviews for warning in review.warnings}
    unlogged_s = sum(review.unlogged_s for review in reviews)
    unknown = f" The log misses {clock(unlogged_s)} of the flight, which is not judged."
    unknown += " The aircraft’s own log tells the rest." * (
        not any(r.track.onboard for r in reviews)
    )
    unknown *= unlogged_s > 0
    if not all(review.safe for review in reviews):
        return Headline("unsafe", "Not safe", f"The flown track shows the faults below.{unknown}")
    if "ceiling" in kinds:
        reason = "The aircraft flew higher than it may."
        if over := [review for review in reviews if review.over_ceiling.any()]:
            reason = (
                f"The aircraft was too high for {max(sum(r.over_ceiling_s for r in over), 1):.0f} "
                f"s, and reached {max(r.highest_m or 0 for r in over):.0f} m above the ground."
            )
        return Headline("caution", "Over the ceiling", reason + unknown)
    if not any(review.en_route.any() for review in reviews):
        reason = "The vehicle stayed at its take-off point, so there is no route to judge."
        return Headline("caution", "No route flown", reason + unknown)
    if kinds & NEEDS_A_LOOK:
        reason = "No fault was found, but the warnings below need a look."
        return Headline("caution", "Check this flight", reason + unknown)
    if reviews[0].terrain is None:
        reason = "The height above the ground was not checked: give --dem for that."
        return Headline("caution", "No fault found", reason + unknown)
    if unknown:
        return Headline("caution", "No fault in what was logged", unknown.strip())
    zones = ", out of the zones" * any(review.zones for review in reviews)
    reason = f"The track stayed clear of the ground{zones} and under the ceiling, and landed."
    return Headline("safe", "Flown safely", reason)

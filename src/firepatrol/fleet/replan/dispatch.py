"""Which drone goes to which hotspot."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from firepatrol.core.errors import Cancelled
from firepatrol.core.progress import CancelCheck
from firepatrol.fleet.replan.drone import Drone
from firepatrol.geo.frame import Position
from firepatrol.planning.builder import Draft, MissionBuilder, Unflyable, free_from
from firepatrol.planning.patrol import Departure

NO_DRONE = "no drone in the air can still turn"
CLOSED = "it lies in a no-fly zone or its margin, or over ground that cannot be flown"
TOO_FAR = "no drone can get there and home with its reserve"
TOO_MANY_ITEMS = "the way there and home takes more items than the autopilot holds"


def shortest(builder: MissionBuilder, departure: Departure) -> Draft:
    """By the departure's hotspots and then home."""
    return builder.draft(departure, np.zeros((0, 2)))


def dispatch(
    builder: MissionBuilder,
    departures: Mapping[int, Departure],
    drones: Mapping[int, Drone],
    hotspots: Sequence[Position],
    cancelled: CancelCheck,
) -> tuple[dict[int, Departure], list[tuple[Position, str]]]:
    """The departures with hotspots added, the soonest arrival first; and the hotspots left."""
    if not departures or not hotspots:
        return dict(departures), [(hotspot, NO_DRONE) for hotspot in hotspots]
    site, plans, numbers = builder.site, dict(departures), list(departures)
    xy = site.frame.to_xy(hotspots)
    starts = {number: free_from(site, plan)[0] for number, plan in plans.items()}

    def arrivals(number: int) -> np.ndarray:
        """In straight lines, which no true way can beat; infinite where even those are too long."""
        plan, drone = plans[number], drones[number]
        stops = site.frame.to_xy([starts[number], *plan.via])
        there = np.hypot(*np.diff(stops, axis=0).T).sum() + np.hypot(*(xy - stops[-1]).T)
        back = np.hypot(*(xy - site.frame.to_xy(plan.base)).T)
        least_m = (
            drone.prediction.energy_m[drone.last_kept_row]
            + (there + back) * plan.vehicle.hover_share
        )
        seconds = drone.free_in_s + there / plan.vehicle.cruise_m_s
        return np.where(least_m <= plan.allowance_m, seconds, np.inf)

    with np.errstate(invalid="ignore"):  # the frame cannot hold the far side of the world
        table = np.array([arrivals(number) for number in numbers])
        near = np.isfinite(table).any(axis=0)
        closed = near & ~builder.airspace.contains(np.nan_to_num(xy, posinf=0, neginf=0))
        reasons = {k: CLOSED if closed[k] else TOO_FAR for k in range(len(xy))}
        table[:, closed] = np.inf
        while np.isfinite(table).any():
            if cancelled():
                raise Cancelled("Replanning was cancelled.")
            row, k = map(int, np.unravel_index(table.argmin(), table.shape))
            number, table[row, k] = numbers[row], np.inf
            tried = replace(plans[number], via=(*plans[number].via, hotspots[k]))
            if refusal := _refusal(builder, tried):
                reasons[k] = refusal
                continue
            plans[number], table[:, k] = tried, np.inf
            del reasons[k]
            table[row] = np.where(np.isfinite(table[row]), arrivals(number), np.inf)
    return plans, [(hotspots[k], reason) for k, reason in reasons.items()]


def _refusal(builder: MissionBuilder, departure: Departure) -> str | None:
    try:
        draft = shortest(builder, departure)
    except Unflyable:
        return CLOSED
    if draft.cost_m > departure.allowance_m:
        return TOO_FAR
    return TOO_MANY_ITEMS if draft.items > builder.limits.max_items else None

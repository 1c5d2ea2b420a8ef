"""Which drone goes to which hotspot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from firepatrol.core.errors import Cancelled
from firepatrol.core.progress import CancelCheck
from firepatrol.fleet.replan.drone import Drone
from firepatrol.fleet.replan.stand_off import Way, ways_to
from firepatrol.geo.frame import Position
from firepatrol.planning.builder import Draft, MissionBuilder, Unflyable, free_from
from firepatrol.planning.patrol import Departure

NO_DRONE = "no drone in the air can still turn"
CLOSED = "it lies in a no-fly zone or its margin, or over ground that cannot be flown"
UNSEEN = (
    "the camera cannot see it from where a drone may fly, {:g} m or more away. A camera that "
    "looks down needs a smaller replan.stand_off_m"
)
TOO_FAR = "no drone can get there and home with its reserve"
TOO_MANY_ITEMS = "the way there and home takes more items than the autopilot holds"
WAYS_TRIED = 4


@dataclass(eq=False)
class Assignment:
    """A drone that can still turn, and the hotspots that it is to look at, in flying order."""

    drone: Drone
    builder: MissionBuilder
    opening: Departure  # its kept items, and no hotspot
    stand_off_m: float
    visits: dict[Position, Way] = field(default_factory=dict)

    @property
    def departure(self) -> Departure:
        return replace(self.opening, via=sum(self.visits.values(), ()))

    def shortest(self) -> Draft:
        """By its hotspots and then home."""
        return self.builder.draft(self.departure, np.zeros((0, 2)))

    def add(self, hotspot: Position, *, at_any_cost: bool = False) -> str | None:
        """Returns why not, if it cannot go there."""
        camera, last = self.opening.camera, self._stops()[-1]
        refusal = UNSEEN.format(self.stand_off_m) if camera else CLOSED
        for way in ways_to(self.builder, camera, hotspot, self.stand_off_m, last)[:WAYS_TRIED]:
            self.visits[hotspot] = way
            try:
                draft = self.shortest()
            except Unflyable:
                refusal = CLOSED
            else:
                too_far = draft.cost_m > self.opening.allowance_m and not at_any_cost
                if not too_far and draft.items <= self.builder.limits.max_items:
                    return None
                refusal = TOO_FAR if too_far else TOO_MANY_ITEMS
            del self.visits[hotspot]
        return refusal

    def arrivals_s(self, hotspots: Sequence[Position]) -> np.ndarray:
        """In straight lines, which no true way can beat; infinite where even those are too long."""
        drone, plan, frame = self.drone, self.opening, self.builder.site.frame
        xy, stops = frame.to_xy(hotspots), frame.to_xy(self._stops())
        short_m = plan.camera.reach_m if plan.camera else self.stand_off_m
        there, back = (
            (np.hypot(*(xy - end).T) - short_m).clip(0)
            for end in (stops[-1], frame.to_xy(plan.base))
        )
        there += np.hypot(*np.diff(stops, axis=0).T).sum()
        kept_m = drone.prediction.energy_m[drone.last_kept_row]
        least_m = kept_m + (there + back) * plan.vehicle.hover_share
        seconds = drone.free_in_s + there / plan.vehicle.cruise_m_s
        return np.where(least_m <= plan.allowance_m, seconds, np.inf)

    def _stops(self) -> list[Position]:
        return [free_from(self.builder.site, self.opening)[0], *self.departure.via]


def dispatch(
    assignments: Mapping[int, Assignment], hotspots: Sequence[Position], cancelled: CancelCheck
) -> list[tuple[Position, str]]:
    """Adds the hotspots to the assignments, the soonest arrival first. Returns those left."""
    if not assignments or not hotspots:
        return [(hotspot, NO_DRONE) for hotspot in hotspots]
    drones, reasons = list(assignments.values()), dict.fromkeys(range(len(hotspots)), TOO_FAR)
    with np.errstate(invalid="ignore"):  # the frame cannot hold the far side of the world
        table = np.array([drone.arrivals_s(hotspots) for drone in drones])
        while np.isfinite(table).any():
            if cancelled():
                raise Cancelled("Replanning was cancelled.")
            row, k = map(int, np.unravel_index(table.argmin(), table.shape))
            table[row, k] = np.inf
            if refusal := drones[row].add(hotspots[k]):
                reasons[k] = refusal
                continue
            table[:, k] = np.inf
            del reasons[k]
            table[row] = np.where(np.isfinite(table[row]), drones[row].arrivals_s(hotspots), np.inf)
    return [(hotspots[k], reason) for k, reason in reasons.items()]

"""Whether a drone that turns for home by itself would meet another that flies on as planned."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from firepatrol.core.arrays import Flags, Floats
from firepatrol.fleet.timeline import DRIFT, FINEST_STEP_M, SLIP_S, Timeline, on_ellipsoid
from firepatrol.mission.findings import Finding
from firepatrol.mission.items import Mission
from firepatrol.safety.check import Verdict
from firepatrol.safety.returns import ReturnPaths

EVERY_S = 10.0  # of flight, between the Returns that are tried
APART_UP_M = 75.0  # a level Return this far above or below the other drone is clear of it
LEAST_STEP_M = 5 * FINEST_STEP_M


@dataclass(frozen=True, eq=False)
class Occupied:
    """Rows of a place, the times between which a drone may be there, and its altitude or NaN."""

    points: Floats
    early_s: Floats  # from its take-off
    late_s: Floats
    amsl_m: Floats

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points)


class FlightWithReturns:
    """A planned flight, and the Return that a failsafe would start from each point of it."""

    def __init__(self, mission: Mission, verdict: Verdict, separation_m: float) -> None:
        self._step_m = max(separation_m / 2, LEAST_STEP_M)
        self._near_m = separation_m + self._step_m if separation_m else 0.0
        line, path = Timeline.of(mission).starting(0), verdict.prediction
        points, early_s, late_s = line.pieces(self._step_m)
        amsl_m = np.interp((early_s + late_s) / 2, path.time_s, path.amsl_m)
        self.route = Occupied(points, early_s, late_s, amsl_m)
        self.returns: Occupied | None = None
        self.latest_s = float(late_s.max())
        report = verdict.failsafes
        if report and report.returns and report.leaves_route:
            self._spread(report.returns)

    def _spread(self, paths: ReturnPaths) -> None:
        rows = np.unique(paths.time_s // EVERY_S, return_index=True)[1]
        start, end = on_ellipsoid(paths.start[rows]), on_ellipsoid(paths.end[rows])
        # Each Return's first point is its climb and its last its descent.
        steps = np.ceil(np.linalg.norm(end - start, axis=1) / self._step_m).astype(int).clip(1)
        self._return_of = one = np.repeat(np.arange(len(rows)), steps + 1)
        along = (np.arange(len(one)) - (np.cumsum(steps + 1) - steps - 1)[one]) / steps[one]
        row = rows[one]
        level_s = paths.time_s[row] + paths.climb_s[row] + along * paths.cruise_s[row]
        uncertainty_s = SLIP_S + EVERY_S + DRIFT * level_s
        self.returns = Occupied(
            start[one] + along[:, None] * (end - start)[one],
            level_s - (along == 0) * paths.climb_s[row] - uncertainty_s,
            level_s + (along == 1) * paths.descent_s[row] + uncertainty_s,
            np.where((along > 0) & (along < 1), paths.amsl_m[row], np.nan),
        )
        self.latest_s = max(self.latest_s, float(self.returns.late_s.max()))

    def returns_meeting(self, other: "FlightWithReturns", later_s: float) -> Flags:
        """For each Return, whether it meets the other flight, which takes off so much later."""
        if self.returns is None:
            return np.zeros(0, bool)
        mine, theirs = self.returns, other.route
        meets = np.zeros(self._return_of[-1] + 1, bool)
        if self._near_m and -other.latest_s < later_s < self.latest_s:
            near = mine.tree.sparse_distance_matrix(
                theirs.tree, self._near_m, output_type="ndarray"
            )
            i, j = near["i"], near["j"]
            together = mine.early_s[i] <= theirs.late_s[j] + later_s
            together &= theirs.early_s[j] + later_s <= mine.late_s[i]
            together &= ~(np.abs(mine.amsl_m[i] - theirs.amsl_m[j]) > APART_UP_M)
            meets[self._return_of[i[together]]] = True
        return meets

    def may_meet(self, other: "FlightWithReturns", later_s: float) -> bool:
        """On a Return of either."""
        mine, theirs = self.returns_meeting(other, later_s), other.returns_meeting(self, -later_s)
        return bool(mine.any() or theirs.any())


def with_return_warnings(
    missions: Sequence[Mission], verdicts: Sequence[Verdict], separation_m: float
) -> list[Verdict]:
    """Each verdict, with a warning if its drone's automatic Return could meet another drone."""
    if len(missions) < 2 or not any(v.failsafes and v.failsafes.leaves_route for v in verdicts):
        return list(verdicts)
    flights = [
        FlightWithReturns(m, v, separation_m) for m, v in zip(missions, verdicts, strict=True)
    ]
    starts_s = [mission.intent.start_s if mission.intent else 0.0 for mission in missions]
    drones = [mission.intent and mission.intent.drone for mission in missions]
    judged = []
    for a, (flight, verdict) in enumerate(zip(flights, verdicts, strict=True)):
        meetings = {
            b + 1: meets
            for b, other in enumerate(flights)
            # A drone's next sortie cannot start before the drone is back.
            if b != a and not (drones[a] == drones[b] and starts_s[a] != starts_s[b])
            if (meets := flight.returns_meeting(other, starts_s[b] - starts_s[a])).any()
        }
        if meetings:
            share = max(np.logical_or.reduce(list(meetings.values())).mean(), 0.01)
            text = (
                f"If a failsafe sends this drone home, then from {share:.0%} of its flight the "
                f"Return may pass within {separation_m:g} m of mission "
                f"{' or '.join(map(str, meetings))}. Hold the other drones until it is down, or "
                "plan with fleet.separate_returns."
            )
            verdict = verdict.adding(warnings=[Finding("separation", text)])
        judged.append(verdict)
    return judged

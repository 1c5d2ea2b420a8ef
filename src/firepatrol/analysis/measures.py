"""What is known about one vehicle's flight, once it has been measured."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from firepatrol.analysis.link import LinkReview
from firepatrol.analysis.plans import Plan
from firepatrol.core.arrays import Flags, Floats
from firepatrol.coverage.watching import Watched
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.camera import Camera
from firepatrol.mission.findings import Finding
from firepatrol.mission.items import Intent
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.track import Event, Track
from firepatrol.site.zones import Zone

PAD_RADIUS_M = 30.0  # take-off and landing are what happens this near to where they touch down
CEILING_SLACK_M = 0.5  # heights are shown in whole metres


@dataclass(frozen=True, eq=False)
class Cells:
    latlon: Floats
    risk: Floats
    seen_s: Floats  # when first watched, on the track's clock; NaN for never

    def __len__(self) -> int:
        return len(self.risk)

    @property
    def watched(self) -> "Cells":
        seen = ~np.isnan(self.seen_s)
        return Cells(self.latlon[seen], self.risk[seen], self.seen_s[seen])


@dataclass(frozen=True, eq=False)
class Review:
    """A measure is None where the log, the mission or the site does not tell."""

    track: Track
    plans: tuple[Plan, ...]
    camera: Camera | None  # without one, a cell is watched by flying over its centre
    planned: Cells | None
    dropped: Floats  # where the unwatched cells are that only a replaced mission had
    watched: Cells | None  # all the site's targets that were watched, planned or not
    seen: Watched | None  # the same, part by part
    seen_as_planned: Watched | None  # what the last missions would have shown the camera
    link: LinkReview
    zones: tuple[Zone, ...]
    terrain: Terrain | None  # without one, the ground is taken as level with home
    ground_m: Floats  # under each fix; NaN off the DEM
    en_route: Flags  # in the air, take-off and landing apart
    errors_m: Floats  # from the plan, about once a second en route
    events: tuple[Event, ...] = ()
    faults: tuple[Finding, ...] = ()
    warnings: tuple[Finding, ...] = ()

    @property
    def safe(self) -> bool:
        return not self.faults

    @property
    def intent(self) -> Intent | None:
        return next((plan.mission.intent for plan in self.plans if plan.mission.intent), None)

    @property
    def limits(self) -> MissionSettings:
        """The plan's, or else the defaults."""
        return (self.intent or Intent()).limits

    @property
    def unlogged_s(self) -> float:
        """Time in the air that the log tells nothing of."""
        return sum(end_s - start_s for start_s, end_s in self.track.gaps)

    @property
    def _last_rows_before_a_gap(self) -> list[int]:
        track = self.track
        return np.flatnonzero(track.airborne[:-1] & ~track.airborne[1:] & ~track.joined).tolist()

    @property
    def landing_unlogged(self) -> bool:
        return bool(self._last_rows_before_a_gap)

    @property
    def over_ceiling(self) -> Flags:
        """For each fix. The climb and the descent over the base count too."""
        high = self.track.amsl_m - self.ground_m > self.limits.highest_m + CEILING_SLACK_M
        return high & self.track.airborne & (self.terrain is not None)

    @property
    def over_ceiling_s(self) -> float:
        over, track = self.over_ceiling.astype(float), self.track
        return float(np.diff(track.time_s) @ (track.joined * (over[:-1] + over[1:]) / 2))

    @property
    def duration_s(self) -> float:
        """Time in the air."""
        return float(sum(np.ptp(self.track.time_s[rows]) for rows in self.track.flights))

    @property
    def length_m(self) -> float:
        """Distance over the ground, without the gaps in the log."""
        return float(np.hypot(*self.track.steps_m[self.track.flown, :2].T).sum())

    @property
    def heights_m(self) -> Floats:
        """Above the ground en route, and NaN elsewhere."""
        return np.where(self.en_route, self.track.amsl_m - self.ground_m, np.nan)

    @property
    def lowest_m(self) -> float | None:
        return _known(np.fmin.reduce(self.heights_m))

    @property
    def highest_m(self) -> float | None:
        counted = self.en_route | self.over_ceiling
        return _known(np.fmax.reduce((self.track.amsl_m - self.ground_m)[counted], initial=np.nan))

    @property
    def battery_start(self) -> float | None:
        """At arming, where the log shows it."""
        track = self.track
        return _known(track.battery[np.argmax(track.armed | track.airborne)])

    @property
    def battery_left(self) -> float | None:
        """At touchdown; the least of several. A simulator refills its battery soon after."""
        ends = [rows.stop - 1 for rows in self.track.flights] or [-1]
        ends += [row + 1 for row in self._last_rows_before_a_gap]
        return _known(np.fmin.reduce(self.track.battery[ends]))

    @property
    def planned_share(self) -> float | None:
        """How much of the planned risk was watched, from 0 to 1."""
        if self.planned is None or not self.planned.risk.sum():
            return None
        if self.seen and self.seen_as_planned:
            return share_kept(self.seen, self.seen_as_planned)
        return float(self.planned.watched.risk.sum() / self.planned.risk.sum())


def share_kept(seen: Watched, planned: Watched) -> float:
    """Of the risk that a plan shows the camera, the share that a flight did show it."""
    both = ~np.isnan(seen.parts_first_s + planned.parts_first_s)
    return float(
        seen.targets.risk @ seen.targets.part_weights.sum(axis=1, where=both) / planned.risk
    )


def distinct(latlon: Floats) -> np.ndarray:
    """One index for each place, so that a cell counts once however its position was rounded."""
    if not len(latlon):
        return np.zeros(0, np.intp)
    xy = Frame(Position(*latlon[0])).to_xy(latlon)
    return np.setdiff1d(np.arange(len(xy)), KDTree(xy).query_pairs(2, output_type="ndarray")[:, 1])


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)

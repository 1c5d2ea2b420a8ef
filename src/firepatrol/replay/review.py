"""One vehicle's flight, measured from the flown track alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from firepatrol.mission.findings import Finding
from firepatrol.mission.items import Intent, Mission
from firepatrol.replay.coverage import near_lines, watch_times
from firepatrol.replay.plans import Plan, distances_m, plans_of
from firepatrol.replay.track import Event, Flags, Track
from firepatrol.site.frame import Floats, Frame, Position
from firepatrol.site.site import Site
from firepatrol.site.terrain import Terrain

PAD_RADIUS_M = 30.0  # take-off and landing are what happens this near to where they touch down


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
    planned: Cells | None
    given_up: Floats  # where the unwatched cells are that only a replaced mission had
    watched: Cells | None  # all the site's targets that were watched, planned or not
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
        return _known(np.fmax.reduce(self.heights_m))

    @property
    def battery_start(self) -> float | None:
        """At arming, where the log shows it."""
        track = self.track
        return _known(track.battery[np.argmax(track.armed | track.airborne)])

    @property
    def battery_left(self) -> float | None:
        """At touchdown; the least of several. A simulator refills its battery soon after."""
        ends = [rows.stop - 1 for rows in self.track.flights] or [-1]
        return _known(np.fmin.reduce(self.track.battery[ends]))

    @property
    def planned_share(self) -> float | None:
        """How much of the planned risk was watched, from 0 to 1."""
        if self.planned is None or not self.planned.risk.sum():
            return None
        return float(self.planned.watched.risk.sum() / self.planned.risk.sum())


def review(
    track: Track,
    mission: Mission | Sequence[Mission] | None = None,
    site: Site | None = None,
    terrain: Terrain | None = None,
) -> Review:
    """Without a mission, the log's own is used. `terrain` takes the place of the site's."""
    from firepatrol.replay.judgement import judge

    given = [mission] if isinstance(mission, Mission) else list(mission or ())
    frame = Frame(Position(*track.latlon[0]))
    plans = plans_of(track, given)
    mapped = site if site and len(site.targets) else None
    planned = _planned_cells([plan for plan in plans if not plan.replaced], given, mapped)
    earlier = _planned_cells([plan for plan in plans if plan.replaced], given, mapped)
    planned_cells = None if planned is None else _seen(track, frame, planned)
    watched = None if planned_cells is None else planned_cells.watched
    if mapped:
        seen_s, _ = watch_times(track, mapped.frame, mapped.targets.xy)
        seen = ~np.isnan(seen_s)
        latlon = mapped.frame.to_latlon(mapped.targets.xy[seen])
        watched = Cells(latlon, mapped.targets.risk[seen], seen_s[seen])

    terrain = terrain or (site and site.terrain)
    terrain = None if terrain is None or terrain.is_flat else terrain
    level = Terrain.flat(track.home_amsl_m or 0.0)
    en_route = _en_route(track, frame.to_xy(track.latlon))
    sampled = en_route & (np.diff(np.floor(track.time_s), prepend=-1) > 0)
    errors = [distances_m(track.latlon[p.rows][sampled[p.rows]], p.prediction) for p in plans]
    measured = Review(
        track=track,
        plans=tuple(plans),
        planned=planned_cells,
        given_up=_given_up(track, frame, earlier, planned),
        watched=watched,
        terrain=terrain,
        ground_m=(terrain or level).elevation(track.latlon),
        en_route=en_route,
        errors_m=np.concatenate([np.zeros(0), *errors]),
    )
    events, faults, warnings = judge(measured, given, site.zones if site else ())
    return replace(measured, events=events, faults=faults, warnings=warnings)


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _seen(track: Track, frame: Frame, cells: Floats) -> Cells:
    return Cells(cells[:, :2], cells[:, 2], watch_times(track, frame, frame.to_xy(cells[:, :2]))[0])


def _planned_cells(
    plans: Sequence[Plan], given: Sequence[Mission], site: Site | None
) -> Floats | None:
    """Latitude, longitude and risk of the cells that the missions go over."""
    meant = [mission.intent.cells for mission in given if mission.intent]
    cells = []
    for plan in plans:
        frame = site.frame if site else Frame(Position(*plan.prediction.latlon[0]))
        if plan.mission.intent and len(plan.mission.intent.cells):
            cells.append(plan.mission.intent.cells)
        elif site or meant:
            known = np.vstack([np.zeros((0, 3)), *meant])
            xy, risk = (
                (site.targets.xy, site.targets.risk)
                if site
                else (frame.to_xy(known[:, :2]), known[:, 2])
            )
            corners = frame.to_xy(plan.prediction.latlon)
            on_route = np.unique(near_lines(xy, corners[:-1], corners[1:])[0])
            cells.append(np.column_stack([frame.to_latlon(xy[on_route]), risk[on_route]]))
    if not cells:
        return None
    rows = np.vstack(cells)
    return rows[distinct(rows[:, :2])]


def _given_up(track: Track, frame: Frame, earlier: Floats | None, planned: Floats | None) -> Floats:
    if earlier is None:
        return np.zeros((0, 2))
    unseen = earlier[np.isnan(_seen(track, frame, earlier).seen_s), :2]
    kept = np.zeros((0, 2)) if planned is None else planned[:, :2]
    both = np.vstack([kept, unseen])
    rows = distinct(both)
    return both[rows[rows >= len(kept)]]


def distinct(latlon: Floats) -> np.ndarray:
    """One index for each place, so that a cell counts once however its position was rounded."""
    if not len(latlon):
        return np.zeros(0, np.intp)
    xy = Frame(Position(*latlon[0])).to_xy(latlon)
    return np.setdiff1d(np.arange(len(xy)), KDTree(xy).query_pairs(2, output_type="ndarray")[:, 1])


def _en_route(track: Track, xy: Floats) -> Flags:
    flags = track.airborne.copy()
    for rows in track.flights:
        away = [np.hypot(*(xy[rows] - pad).T) > PAD_RADIUS_M for pad in xy[rows][[0, -1]]]
        # A log may start or end in the air. Over home that is still the take-off or the landing.
        home = Frame(Position(*track.latlon[0])).to_xy(track.home or track.latlon[0])
        over_home = np.hypot(*(xy[rows][[0, -1]] - home).T) <= PAD_RADIUS_M
        if rows.start > 0 or over_home[0]:
            flags[rows] &= np.logical_or.accumulate(away[0])
        if rows.stop < len(flags) or over_home[1]:
            flags[rows] &= np.logical_or.accumulate(away[1][::-1])[::-1]
    return flags

"""One vehicle's flight, measured from the flown track alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firepatrol.analysis.judgement import judge
from firepatrol.analysis.measures import PAD_RADIUS_M, Cells, Review, distinct
from firepatrol.analysis.plans import Plan, distances_m, plans_of
from firepatrol.core.arrays import Flags, Floats
from firepatrol.coverage.overflight import near_lines, watch_times
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.items import Mission
from firepatrol.mission.track import Track
from firepatrol.site.site import Site


def review(
    track: Track,
    mission: Mission | Sequence[Mission] | None = None,
    site: Site | None = None,
) -> Review:
    """Without a mission, the log's own is used."""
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

    terrain = site.terrain if site and not site.terrain.is_flat else None
    level = Terrain.flat(track.home_amsl_m or 0.0)
    en_route = _en_route(track, frame.to_xy(track.latlon))
    sampled = en_route & (np.diff(np.floor(track.time_s), prepend=-1) > 0)
    errors = [distances_m(track.latlon[p.rows][sampled[p.rows]], p.prediction) for p in plans]
    measured = Review(
        track=track,
        plans=tuple(plans),
        planned=planned_cells,
        dropped=_dropped(track, frame, earlier, planned),
        watched=watched,
        terrain=terrain,
        ground_m=(terrain or level).elevation(track.latlon),
        en_route=en_route,
        errors_m=np.concatenate([np.zeros(0), *errors]),
    )
    events, faults, warnings = judge(measured, given, site.zones if site else ())
    return replace(measured, events=events, faults=faults, warnings=warnings)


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


def _dropped(track: Track, frame: Frame, earlier: Floats | None, planned: Floats | None) -> Floats:
    if earlier is None:
        return np.zeros((0, 2))
    unseen = earlier[np.isnan(_seen(track, frame, earlier).seen_s), :2]
    kept = np.zeros((0, 2)) if planned is None else planned[:, :2]
    both = np.vstack([kept, unseen])
    rows = distinct(both)
    return both[rows[rows >= len(kept)]]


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

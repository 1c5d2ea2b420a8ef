"""What a flight watched, and what its plan meant it to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firepatrol.analysis.measures import Cells, distinct
from firepatrol.analysis.plans import Plan
from firepatrol.core.arrays import Floats
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.overflight import near_lines, watch_times
from firepatrol.coverage.watching import Watched, watched
from firepatrol.geo.frame import Frame, Position
from firepatrol.mission.camera import Camera
from firepatrol.mission.items import Mission
from firepatrol.mission.track import Track
from firepatrol.site.site import Site


class Watching(NamedTuple):
    """The fields of a Review that go by these names."""

    planned: Cells | None
    watched: Cells | None
    dropped: Floats
    seen: Watched | None = None
    seen_as_planned: Watched | None = None


def by_camera(track: Track, plans: Sequence[Plan], site: Site | None, camera: Camera) -> Watching:
    """Without the site's targets, nothing can be said."""
    if site is None:
        return Watching(None, None, np.zeros((0, 2)))
    seen = watched(site, [CameraPath.of_track(track, camera)])
    last, earlier = (
        watched(site, [CameraPath.of_mission(p.mission, camera, p.prediction) for p in some])
        for some in ([p for p in plans if not p.replaced], [p for p in plans if p.replaced])
    )
    dropped = (earlier.share > 0) & ((last | seen).share == 0)
    return Watching(
        planned=cells_of(site, last, seen.first_s) if plans else None,
        watched=cells_of(site, seen, seen.first_s),
        dropped=site.frame.to_latlon(site.targets.xy[dropped]),
        seen=seen,
        seen_as_planned=last if plans else None,
    )


def cells_of(site: Site, seen: Watched, seen_s: Floats) -> Cells:
    """The targets of which any part is watched, each with the risk of that part."""
    rows = seen.share > 0
    latlon = site.frame.to_latlon(site.targets.xy[rows])
    return Cells(latlon, (site.targets.risk * seen.share)[rows], seen_s[rows])


def by_overflight(
    track: Track, plans: Sequence[Plan], given: Sequence[Mission], site: Site | None
) -> Watching:
    """A mission of ours lists its cells, so it needs no site."""
    frame = Frame(Position(*track.latlon[0]))
    last = _planned_cells([plan for plan in plans if not plan.replaced], given, site)
    earlier = _planned_cells([plan for plan in plans if plan.replaced], given, site)
    planned = None if last is None else _seen(track, frame, last)
    dropped = _dropped(track, frame, earlier, last)
    if site is None:
        return Watching(planned, None if planned is None else planned.watched, dropped)
    seen = watched(site, [CameraPath.of_track(track, None)])
    return Watching(planned, cells_of(site, seen, seen.first_s), dropped, seen)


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

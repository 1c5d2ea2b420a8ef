"""One vehicle's flight, measured from the flown track alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from firepatrol.analysis.judgement import judge
from firepatrol.analysis.link import review_link
from firepatrol.analysis.measures import PAD_RADIUS_M, Review
from firepatrol.analysis.plans import distances_m, plans_of
from firepatrol.analysis.watching import by_camera, by_overflight
from firepatrol.core.arrays import Flags, Floats
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.camera import Camera
from firepatrol.mission.items import Mission
from firepatrol.mission.track import Track
from firepatrol.site.site import Site


def review(
    track: Track,
    mission: Mission | Sequence[Mission] | None = None,
    site: Site | None = None,
    camera: Camera | Literal["as planned"] | None = "as planned",
) -> Review:
    """Without a mission, the log's own is used. With no camera, cells are watched from above."""
    given = [mission] if isinstance(mission, Mission) else list(mission or ())
    frame = Frame(Position(*track.latlon[0]))
    plans = plans_of(track, given)
    if isinstance(camera, str):
        camera = next((p.mission.intent.camera for p in plans if p.mission.intent), None)
    mapped = site if site and len(site.targets) else None
    if camera:
        watching = by_camera(track, plans, mapped, camera)
    else:
        watching = by_overflight(track, plans, given, mapped)

    terrain = site.terrain if site and not site.terrain.is_flat else None
    level = Terrain.flat(track.home_amsl_m or 0.0)
    en_route = _en_route(track, frame.to_xy(track.latlon))
    sampled = en_route & (np.diff(np.floor(track.time_s), prepend=-1) > 0)
    errors = [distances_m(track.latlon[p.rows][sampled[p.rows]], p.prediction) for p in plans]
    measured = Review(
        track=track,
        plans=tuple(plans),
        camera=camera,
        **watching._asdict(),
        link=review_link(track, plans, terrain),
        zones=site.zones if site else (),
        terrain=terrain,
        ground_m=(terrain or level).elevation(track.latlon),
        en_route=en_route,
        errors_m=np.concatenate([np.zeros(0), *errors]),
    )
    events, faults, warnings = judge(measured, given)
    return replace(measured, events=events, faults=faults, warnings=warnings)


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

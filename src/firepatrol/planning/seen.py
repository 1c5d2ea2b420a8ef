"""What the cameras of a patrol will see, whichever planner chose the routes."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.watching import seen_ground, watched
from firepatrol.mission.energy import predict
from firepatrol.mission.vehicle import Wind
from firepatrol.planning.builder import Draft
from firepatrol.planning.patrol import Departure, Patrol, Sortie
from firepatrol.site.site import Site

LISTED_SHARE = 0.5  # of a cell, for a sortie to list it as one of its own


def camera_paths(sorties: Iterable[Sortie]) -> list[CameraPath]:
    """On the patrol's clock."""
    return [
        CameraPath.of_mission(one.mission, one.camera, one.verdict.prediction, one.start_s)
        for one in sorties
    ]


def share_seen(site: Site, drafts: Iterable[tuple[Departure, Draft]], wind: Wind) -> Floats:
    """Of each target, by sorties that are not yet checked."""
    paths = [
        CameraPath.of_mission(draft.mission, d.camera, predict(draft.mission, d.vehicle, wind))
        for d, draft in drafts
    ]
    return watched(site, paths).share


def credited_with_sightings(patrol: Patrol) -> Patrol:
    """Each sortie's cells and risk become what it adds to the sorties before it."""
    if not any(sortie.camera for sortie in patrol.sorties):
        return patrol
    site, sorties = patrol.site, []
    before = watched(site, [])
    for sortie, path in zip(patrol.sorties, camera_paths(patrol.sorties), strict=True):
        own = watched(site, [path])
        after = before | own
        listed = (after.share >= LISTED_SHARE) & (before.share < LISTED_SHARE)
        cells = own.cells[listed[own.cells]]
        places = site.frame.to_latlon(site.targets.xy[cells]).round(7)
        intent = replace(
            sortie.intent,
            cells=np.c_[places, site.targets.risk[cells]],
            seen_share=round(own.seen_share, 4) if sortie.camera else None,
        )
        mission = replace(sortie.mission, intent=intent)
        sorties.append(replace(sortie, mission=mission, cells=cells, risk=after.risk - before.risk))
        before = after
    return replace(patrol, sorties=tuple(sorties), seen_share=before.seen_share)


def with_seen_ground(patrol: Patrol) -> Patrol:
    """Call it once the start times are final."""
    if patrol.seen_share is None:
        return patrol
    return replace(patrol, seen=seen_ground(patrol.site, camera_paths(patrol.sorties)))

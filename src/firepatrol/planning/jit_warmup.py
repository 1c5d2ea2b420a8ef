"""A tiny generated plan that takes every compiled path, so that no real one has to wait."""

from dataclasses import replace

import numpy as np
import shapely
from affine import Affine

from firepatrol.config.settings import SearchSettings, Settings
from firepatrol.core.jit_warmup import compiles_announced
from firepatrol.core.progress import Progress, silent
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.raster import Raster
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.camera import Camera
from firepatrol.mission.settings import MissionSettings
from firepatrol.planning.patrol import Departure
from firepatrol.planning.repair import trimmed
from firepatrol.planning.sorties import plan_sorties
from firepatrol.routing.costs import euclidean
from firepatrol.site.site import Site
from firepatrol.site.targets import Targets
from firepatrol.site.zones import Zone

# Its code includes all that a fixed camera needs.
GIMBAL = Camera(across_deg=70, tall_deg=43, mount="gimbal", down_deg=15, range_m=400)


def warm_up(progress: Progress = silent, camera: Camera | None = None) -> None:
    """Compiles the default searches, over cells and for a camera, or loads them."""
    base = Position(0.02, 0.02)
    xy = (np.indices((9, 9)).reshape(2, -1).T - 4).astype(np.float64) * 125
    dem = Raster(np.zeros((40, 40), np.float32), Affine(0.001, 0, 0, 0, -0.001, 0.04), "EPSG:4326")
    zone = Zone("zone", shapely.box(0.0215, 0.0195, 0.0225, 0.0205))
    site = Site(Frame(base), Targets(xy, np.ones(len(xy)), 125.0, "levels"), Terrain(dem), (zone,))
    settings = Settings(
        mission=MissionSettings(radio_km=1), search=SearchSettings(iterations=1, workers=1)
    )
    departure = Departure(base, settings.vehicle.with_range(5))
    with compiles_announced(progress):
        for one in (None, camera or GIMBAL):
            plan_sorties(site, [replace(departure, camera=one)], settings)
        trimmed(euclidean(xy), np.ones(len(xy)), np.arange(4), 1.0)

"""What a camera sees, cut down to what a page can play."""

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.footprints import footprints
from firepatrol.coverage.watching import Watched, risky_area_m2
from firepatrol.site.site import Site

MOST_FOOTPRINTS = 900
MOST_SHARES = 400


def footprints_of(site: Site | None, path: CameraPath) -> tuple[Floats, Floats]:
    if site is None or path.camera is None or not path.flown.any():
        return np.zeros(0), np.zeros((0, 0, 2))
    return footprints(site, path, max(float(np.ptp(path.time_s)) / MOST_FOOTPRINTS, 1.0))


def shares_over_time(seen: Watched) -> Floats:
    """Rows of a time, and the share of all the targets' area that is seen by then."""
    area_m2 = risky_area_m2(seen.targets)
    targets, parts = np.nonzero(~np.isnan(seen.parts_first_s))
    if not len(targets):
        return np.zeros((0, 2))
    times = seen.parts_first_s[targets, parts]
    order = np.argsort(times)
    parts_m2 = area_m2[targets] * seen.targets.part_weights[targets, parts]
    shares = np.cumsum(parts_m2[order]) / area_m2.sum()
    rows = np.linspace(0, len(order) - 1, min(len(order), MOST_SHARES)).astype(int)
    return np.column_stack([times[order][rows], shares[rows]])

"""Taking vertices from a ring so that the forbidden side only grows, and never onto the route."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from firepatrol.core.arrays import Floats

LARGEST_STEP_M = 50_000.0


@dataclass(eq=False)
class Ring:
    """The forbidden side is on the left as one walks along `xy`."""

    name: str
    xy: Floats
    keep_in: bool
    rejected: set[bytes] = field(default_factory=set)  # triangles already found unusable

    @property
    def line(self) -> shapely.Geometry:
        return shapely.LinearRing(self.xy)


def _cross(u: Floats, v: Floats) -> Floats:
    return np.asarray(u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0])


def _best_step(ring: Ring, route: shapely.Geometry, clear_m: float) -> tuple[float, Floats]:
    """The ring with one vertex fewer, and the harm: area forbidden over distance from the route.

    A notch is filled by dropping its vertex. An edge between two outward corners is replaced by
    the point where its neighbours meet. Either way one triangle is added.
    """
    here, count = ring.xy, len(ring.xy)
    before, after, beyond = (np.roll(here, shift, axis=0) for shift in (1, -1, -2))
    into, edge, out = here - before, after - here, beyond - after
    notch, closing = _cross(into, edge) <= 0, _cross(into, out)
    ahead = _cross(edge, out) / np.where(closing > 0, closing, np.inf)
    apex = here + ahead[:, None] * into
    meets = (closing > 0) & (ahead >= 0) & (np.hypot(*(apex - here).T) < LARGEST_STEP_M)
    corners = np.stack([np.where(notch[:, None], before, apex), here, after], axis=1)
    area = np.abs(_cross(corners[:, 1] - corners[:, 0], edge)) / 2
    best, smaller, tried = np.inf, here, 0
    for k in np.argsort(area) if count > 3 else []:
        if not (notch[k] or meets[k]) or corners[k].tobytes() in ring.rejected:
            continue
        gap = shapely.multipoints(corners[k]).convex_hull.distance(route)
        xy = here.copy()
        xy[k] = apex[k]
        xy = np.delete(xy, k if notch[k] else (k + 1) % count, axis=0)
        line = shapely.LinearRing(xy)
        if gap < clear_m or not line.is_simple or line.is_ccw == ring.keep_in:
            ring.rejected.add(corners[k].tobytes())
            continue
        if area[k] / gap < best:
            best, smaller = area[k] / gap, xy
        tried += 1
        if tried * count > 200:  # on a long ring the smallest triangle is good enough
            break
    return best, smaller


def remove_vertices(rings: list[Ring], count: int, route: shapely.Geometry, clear_m: float) -> None:
    """Takes up to `count` vertices from the rings, each time where it does the least harm."""
    if count <= 0:
        return
    steps = [_best_step(ring, route, clear_m) for ring in rings]
    for _ in range(count if rings else 0):
        k = int(np.argmin([harm for harm, _ in steps]))
        if np.isinf(steps[k][0]):
            return
        rings[k].xy = steps[k][1]
        steps[k] = _best_step(rings[k], route, clear_m)

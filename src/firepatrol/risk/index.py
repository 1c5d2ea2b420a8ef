"""A heuristic index of fire risk. It is transparent, and fitted to nothing."""

import numpy as np

from firepatrol.geo.raster import Values
from firepatrol.risk.landscape import REMOTE_M, Landscape
from firepatrol.risk.settings import Weights

STEEP_DEG = 35.0
_SUN_DEG = 22.5
"""The driest slopes face the early afternoon sun: this far west of the way to the equator."""
_TILTED_DEG = 10.0


def index_weights(landscape: Landscape, weights: Weights) -> dict[str, float]:
    """The weights that apply, scaled to add up to 1."""
    used = weights.model_dump(exclude={"remoteness"} if landscape.road_m is None else None)
    return {name: weight / sum(used.values()) for name, weight in used.items()}


def risk_index(landscape: Landscape, weights: Weights) -> Values:
    """The fuel's hazard times a weighted mean of parts that each run from 0 to 1."""
    parts = {
        "fuel": np.float32(1),
        "slope": np.minimum(landscape.slope_deg / STEEP_DEG, 1),
        "aspect": 0.5 + 0.5 * sunniness(landscape),
    }
    if landscape.road_m is not None:
        parts["remoteness"] = landscape.road_m / REMOTE_M
    mean = sum(parts[name] * weight for name, weight in index_weights(landscape, weights).items())
    return np.where(landscape.known, landscape.hazard * mean, np.nan).astype(np.float32)


def sunniness(landscape: Landscape) -> Values:
    """From −1 on a shaded slope to 1 on a sunny one; 0 on level ground."""
    east, north = landscape.gradient
    poleward = north if landscape.grid.centre.lat >= 0 else -north
    sun = np.radians(_SUN_DEG)
    rise = poleward * np.cos(sun) + east * np.sin(sun)
    return (rise / np.maximum(np.hypot(east, north), np.tan(np.radians(_TILTED_DEG)))).astype(
        np.float32
    )

"""A generated stand-in for Lushan Mountain, Xichang. No height or risk in it is real."""

from pathlib import Path

import numpy as np
from affine import Affine
from scipy.ndimage import gaussian_filter, map_coordinates

from firepatrol.core.arrays import Floats
from firepatrol.formats.gis.raster_file import GENERATED_TAG, write_raster
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.raster import Raster
from firepatrol.site.settings import SiteSettings

BASE = Position(27.8385, 102.2755)
NAME = "Lushan Mountain (generated stand-in)"
_FRAME = Frame(Position(27.83, 102.26))
_PIXEL_M = 30.0
_SIZE = 340
_LAKE_AMSL_M = 1510.0


def write_demo_site(folder: Path) -> SiteSettings:
    """Write the DEM and the risk map, the same every time, and return their settings."""
    half = _SIZE * _PIXEL_M / 2
    transform = Affine(_PIXEL_M, 0, -half, 0, -_PIXEL_M, half)
    crs = _FRAME.projection.crs.to_wkt()
    random = np.random.default_rng(2026)
    ground = _ground(random)
    files = {"dem": ground, "risk": _risk(ground, random)}
    paths = {name: Path(folder).absolute() / f"lushan-generated-{name}.tif" for name in files}
    for name, values in files.items():
        raster = Raster(values.astype(np.float32), transform, crs)
        write_raster(raster, paths[name], **{GENERATED_TAG: NAME})
    return SiteSettings(risk=paths["risk"], dem=(paths["dem"],))


def _noise(random: np.random.Generator, scale_m: float) -> Floats:
    noise = gaussian_filter(random.normal(size=(_SIZE, _SIZE)), scale_m / _PIXEL_M, mode="wrap")
    return (noise - noise.mean()) / noise.std()


def _ground(random: np.random.Generator) -> Floats:
    """A ridge from north-west to south-east, cut by gullies, above a lake in the north-east."""
    steps = (np.arange(_SIZE) + 0.5 - _SIZE / 2) * _PIXEL_M
    east, north = np.meshgrid(steps, -steps)
    along = 0.6 * east - 0.8 * north
    across = 0.8 * east + 0.6 * north + 900 + 160 * _noise(random, 900)
    ridge = np.exp(-((np.hypot(across, 150) / 1500) ** 1.6) - (along / 4300) ** 4)
    hills = 0.55 * np.exp(-(((across + 4600) / 1700) ** 2))
    mass = ridge + hills
    # Gullies run down the slope, so their noise is drawn out across the ridge.
    at = [along / _PIXEL_M, (across + 250 * _noise(random, 350)) / _PIXEL_M / 2.5]
    gullies = sum(
        depth * np.hypot(map_coordinates(_noise(random, scale), at, mode="grid-wrap"), 0.15)
        for scale, depth in ((420, 0.17), (190, 0.07), (90, 0.022))
    )
    shore = np.clip((2500 - across) / 1200, 0, 1) ** 2
    return np.round(_LAKE_AMSL_M + shore * (8 + 880 * mass * (0.68 + gullies)), 1)


def _risk(ground: Floats, random: np.random.Generator) -> Floats:
    """Higher on steep, sunny, high slopes and in patches of dry forest; none on the lake."""
    southward, eastward = np.gradient(ground, _PIXEL_M)
    score = (
        2.0 * np.hypot(southward, eastward)
        - 1.2 * southward
        + (ground - _LAKE_AMSL_M) / 500
        + 0.45 * _noise(random, 300)
        + 0.35 * _noise(random, 40)
    )
    return np.where(ground > _LAKE_AMSL_M + 5, 1 / (1 + np.exp(2 - score)), 0).round(4)

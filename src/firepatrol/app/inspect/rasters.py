"""Describe a raster as a DEM, a risk map or a fuel map."""

import math
import re

import numpy as np

from firepatrol.app.inspect.description import Description, distance_text, position_text, range_text
from firepatrol.formats.gis.dem import read_terrain
from firepatrol.formats.gis.dem_units import dem_file, is_ellipsoidal
from firepatrol.formats.gis.lengths import FOOT_M
from firepatrol.formats.gis.raster_file import CAUTION_TAG, RasterFile
from firepatrol.formats.gis.risk_map import read_risk
from firepatrol.geo import geoid
from firepatrol.geo.crs import crs_text
from firepatrol.geo.raster import Values
from firepatrol.geo.reach import Reach
from firepatrol.risk.fuel import legend_of
from firepatrol.risk.settings import RiskSettings
from firepatrol.site.fuels import schemes_of
from firepatrol.site.settings import SiteSettings

WHOLE_PIXELS = 30_000_000
"""Of a larger raster, about this many pixels round its centre are read."""
_FORMATS = {"GTiff": "GeoTIFF", "AAIGrid": "ESRI ASCII grid", "SRTMHGT": "SRTM tile"}
_KINDS = {"dem": "a DEM", "risk": "a risk map", "fuel": "a fuel map"}


def describe_raster(
    about: Description, settings: SiteSettings, near: Reach, role: str | None
) -> None:
    """Without a `role`, it is told from the values and the name."""
    about.kind = "a raster"
    path = about.path
    file = RasterFile(path, role or "dem", settings.dem_band, settings.crs, about.warnings)
    about.inputs |= file.files
    sample = file.sample()
    role = role or _role(file, sample)
    about.kind = _KINDS[role]
    rows, cols = file.grid.shape
    tall, wide = file.grid.pixel_m
    about.facts += [
        f"Format: {_FORMATS.get(file.driver, file.driver)}, band {file.band}, {cols} × {rows} "
        f"pixels of {wide:.3g} × {tall:.3g} m",
        f"CRS: {crs_text(file.crs)}; datum: {file.crs.datum.name if file.crs.datum else 'none'}",
    ]
    about.place(file.grid.outline())
    about.draw_line(path.name, file.grid.outline())
    if beside := sorted(other.name for other in file.files if other != path and other.exists()):
        about.facts.append(f"Read with: {', '.join(beside[:8])}{', …' * (len(beside) > 8)}")
    if file.is_scaled:
        about.facts.append(f"Values: the stored number × {file.scale:g} + {file.offset:g}")
    reach = near if near.centres else Reach((), 0)
    if not near.centres and rows * cols > WHOLE_PIXELS:
        reach = Reach((file.grid.centre,), math.sqrt(WHOLE_PIXELS * tall * wide) / 2, "its centre")
    if reach.centres:
        about.facts.append(f"Read only within {distance_text(reach.radius_m)} of {reach.what}")
    if role == "dem":
        _heights(about, file, settings, reach)
    elif role == "risk":
        asked = settings.but(risk=path, risk_band=file.band)
        risk = read_risk(asked, reach.centres, reach.radius_m, about.warnings)
        about.facts.append(f"Risk: {_range(risk.values, '.3g')}")
    else:
        legend = legend_of(sample, RiskSettings(fuel=(path,)), about.warnings)
        common = sorted(legend.shares, key=lambda code: -legend.shares[code])[:5]
        listed = (f"{c} {legend.fuels[c].name} ({legend.shares[c]:.0%})" for c in common)
        about.facts.append(f"Fuels, read as {legend.scheme}: {', '.join(listed)}")


def _role(file: RasterFile, sample: Values) -> str:
    distinct, name = np.unique(sample[~np.isnan(sample)]), file.path.stem.lower()
    if file.units or re.search(r"(?<![a-z])d[est]m(?![a-z])|elev", name) or not len(distinct):
        return "dem"
    if CAUTION_TAG in file.tags or "risk" in name or 0 <= distinct[0] <= distinct[-1] <= 2:
        return "risk"
    coded = len(distinct) > 2 and schemes_of(distinct[:400].tolist())
    return "fuel" if coded or re.search("fuel|cover|fbfm", name) else "dem"


def _heights(about: Description, file: RasterFile, settings: SiteSettings, reach: Reach) -> None:
    unit_m = dem_file(file, settings.dem_unit, []).unit_m
    unit = {1: "metres", FOOT_M: "feet"}.get(round(unit_m or 1, 4), f"{unit_m} m")
    source = "--dem-unit" if settings.dem_unit else " and ".join(file.units)
    about.facts.append(f"Unit: {unit}, " + (f"stated by {source}" if unit_m else "assumed"))
    vertical = [part.name for part in file.crs.sub_crs_list if part.is_vertical]
    datum = vertical[0] if vertical else "not stated, taken as sea level"
    if is_ellipsoidal(file):
        datum = "the ellipsoid, " + (
            "converted to sea level by EGM96" if geoid.grid_file() else "NOT converted"
        )
    about.facts.append(f"Vertical datum: {datum}")
    terrain = read_terrain(settings.but(dem=(about.path,)), reach, about.warnings, about.inputs)
    assert terrain.lowest and terrain.highest
    extremes = np.stack([terrain.lowest.values, terrain.highest.values])
    about.facts.append(f"Heights: {_range(extremes, '.0f', ' m')}")
    for base in reach.centres if reach.what == "the base" else ():
        about.facts.append(f"Ground at {position_text(base)}: {terrain.elevation(base):.0f} m")
    about.is_dem = True


def _range(values: Values, form: str, unit: str = "") -> str:
    if (missing := np.isnan(values).mean()) == 1:
        return "no data"
    gaps = f"; {100 * missing:.2g} % has no data" if missing else ""
    return range_text(values, form) + unit + gaps

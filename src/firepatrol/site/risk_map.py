"""Read the risk map."""

from collections.abc import Sequence

from firepatrol.errors import InputError
from firepatrol.site.frame import Position
from firepatrol.site.raster import Raster
from firepatrol.site.raster_file import read_raster
from firepatrol.site.settings import SiteSettings


def read_risk(settings: SiteSettings, around: Sequence[Position], reach_m: float) -> Raster:
    if settings.risk is None:
        raise InputError("There is no risk map. Give --risk FILE.")
    return read_raster(settings.risk, settings.risk_band, settings.crs)

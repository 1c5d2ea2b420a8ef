"""Coordinate reference systems, from files and from the user."""

from pathlib import Path

from pyproj import CRS
from pyproj.exceptions import ProjError

from firepatrol.core.errors import InputError
from firepatrol.geo.raster import from_wgs84


class UnknownCrs(InputError):
    """Nothing says where on the globe a file's coordinates lie."""

    code = "UNKNOWN_CRS"


def given_crs(text: str) -> CRS:
    crs = _usable(text.strip())
    if crs is None:
        raise UnknownCrs(f"Cannot use the CRS {text[:80]!r}. Give one such as --crs EPSG:32611.")
    return crs


def crs_of(path: Path, stated: str | None, fallback: str | None, in_degrees: bool = False) -> CRS:
    """The CRS that the file states, or else the user's."""
    if crs := _usable(stated or ""):
        return crs
    if fallback:
        return given_crs(fallback)
    problem = "has a CRS that cannot be used" if stated else "states no CRS"
    cure = (
        "Its coordinates look like degrees: if so, add --crs EPSG:4326."
        if in_degrees
        else "Give it with --crs, such as --crs EPSG:32611."
    )
    raise UnknownCrs(f"{path} {problem} (coordinate reference system). {cure}")


def plane_wkt(crs: CRS) -> str:
    """The CRS without its heights."""
    return crs.to_2d().to_wkt()


def _usable(text: str) -> CRS | None:
    try:
        crs = CRS(text)
        from_wgs84(plane_wkt(crs))
    except ProjError:
        return None
    return crs if crs.is_geographic or crs.is_projected else None

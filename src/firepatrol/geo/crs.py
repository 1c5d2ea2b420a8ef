"""Coordinate reference systems, from files and from the user."""

from contextlib import suppress
from pathlib import Path

from pyproj import CRS
from pyproj.exceptions import ProjError

from firepatrol.core.errors import InputError
from firepatrol.geo.frame import WGS84, Position
from firepatrol.geo.raster import from_wgs84

WORST_ACCURACY_M = 15.0
"""The least zone margin that can be set."""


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


def datum_doubt(crs: CRS, place: Position, name: str) -> str:
    """A warning if PROJ cannot say well where the CRS lies on WGS 84 at a place; else empty."""
    # Nearly every datum on these two ellipsoids is within a few metres of WGS 84.
    modern = crs.ellipsoid and abs(crs.ellipsoid.semi_major_metre - WGS84.a) < 0.5
    transformer = from_wgs84(plane_wkt(crs))
    transformer.transform(place.lon, place.lat)
    with suppress(ProjError):  # there is only one operation
        transformer = transformer.get_last_used_operation()
    if "ballpark" in transformer.description.lower() and not modern:
        datum = crs.datum.name if crs.datum else "none"
        return (
            f"PROJ can only guess where {name} lies: it knows no shift from its datum ({datum}) to "
            "WGS 84 there. It may be hundreds of metres off. Export the file in WGS 84, or give it "
            "the full CRS of its EPSG code."
        )
    if transformer.accuracy > WORST_ACCURACY_M:
        return (
            f"The shift from the datum of {name} to WGS 84 is only good to "
            f"{transformer.accuracy:g} m. Export the file in WGS 84, or widen the zone margin."
        )
    return ""


def crs_text(crs: CRS) -> str:
    """Its name; or, where it has none, what it is made of."""
    if crs.name.lower() not in ("unknown", "unnamed"):
        return crs.name
    projection = crs.coordinate_operation.method_name if crs.coordinate_operation else "degrees"
    return f"{projection} on the ellipsoid {crs.ellipsoid.name if crs.ellipsoid else 'unknown'}"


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

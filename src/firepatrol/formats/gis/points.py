"""Tables whose rows are places."""

from pathlib import Path

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.core.table import BadTable, Table, read_table
from firepatrol.geo.crs import crs_of, plane_wkt
from firepatrol.geo.positions import parse_angle
from firepatrol.geo.raster import from_wgs84


def _spellings(*words: str) -> list[str]:
    ends = ("", "dd", "deg", "degrees", "wgs84", "n", "e")
    return [start + word + end for word in words for start in ("", "decimal") for end in ends]


_LAT = _spellings("latitude", "lat", "latitud", "latitudine", "breite", "breitengrad", "纬度")
_LON = _spellings(
    "longitude", "lon", "long", "lng", "longitud", "longitudine", "lange", "langengrad", "经度"
)
_Y = ["y", "northing", "ycoord", "ycoordinate", "pointy", "utmy", "ym"]
_X = ["x", "easting", "xcoord", "xcoordinate", "pointx", "utmx", "xm"]
COORDINATE_NAMES = frozenset(_LAT + _LON + _X + _Y)


def read_points(path: Path, crs: str | None) -> tuple[Table, Floats]:
    """The table and each row's (lat, lon). Columns x and y are in `crs`."""

    def is_header(names: list[str]) -> bool:
        has = set(names).intersection
        return bool((has(_LAT) and has(_LON)) or (has(_X) and has(_Y)))

    table = read_table(path, is_header, "latitude and longitude, or x and y")
    north, east = table.find(_LAT), table.find(_LON)
    if north is None or east is None:
        return table, _projected(table, crs)
    lat = _complete(table, north, table.numbers(north, lambda text: parse_angle(text, "NS"), False))
    lon = _complete(table, east, table.numbers(east, lambda text: parse_angle(text, "EW"), False))
    for column, wrong in ((north, np.abs(lat) > 90), (east, (lon < -180) | (lon > 360))):
        if wrong.any():
            swapped = np.abs(lon).max() <= 90 and np.abs(lat).max() <= 180
            cure = (
                "Latitude and longitude look swapped."
                if swapped
                else "Give degrees, or name the columns x and y and add --crs."
            )
            raise table.fault_at(int(wrong.argmax()), column, f"is not on the globe. {cure}")
    return table, np.c_[lat, np.where(lon > 180, lon - 360, lon)]


def _projected(table: Table, crs: str | None) -> Floats:
    east, north = table.find(_X), table.find(_Y)
    assert east is not None and north is not None
    x, y = (_complete(table, column, table.numbers(column)) for column in (east, north))
    in_degrees = bool((np.abs(x) <= 360).all() and (np.abs(y) <= 90).all())
    system = crs_of(table.path, None, crs, in_degrees)
    lon, lat = from_wgs84(plane_wkt(system)).transform(x, y, direction="INVERSE")
    latlon = np.c_[lat, lon]
    if not (np.abs(latlon) <= [90, 360]).all():
        raise BadTable(
            f"The x and y of {table.path} lie off the globe in {system.name}. Check --crs."
        )
    return latlon


def _complete(table: Table, column: int, values: Floats) -> Floats:
    if (missing := np.isnan(values)).any():
        raise table.fault_at(
            int(missing.argmax()), column, "has no value. Fill or remove the line."
        )
    return values

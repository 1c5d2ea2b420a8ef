"""Sea level's height above the WGS 84 ellipsoid, from PROJ's EGM96 grid where it is installed."""

import os
import sys
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Transformer, datadir
from pyproj.exceptions import ProjError

from firepatrol.core.arrays import Floats

MISSING = "No geoid is installed: add PROJ's EGM96 grid, as with `apt install proj-data`."
GREATEST_M = 107.0
"""No geoid height is further from zero than this."""
_GRIDS = ("us_nga_egm96_15.tif", "egm96_15.gtx")


def grid_file() -> Path | None:
    """The grid, in the folders that PROJ's packages use. It is never downloaded."""
    named = (os.environ.get("PROJ_DATA", ""), os.environ.get("PROJ_LIB", ""))
    folders = os.pathsep.join((*named, datadir.get_data_dir())).split(os.pathsep)
    folders += [datadir.get_user_data_dir()]
    folders += [
        f"{root}/share/proj" for root in (sys.prefix, "/usr", "/usr/local", "/opt/homebrew")
    ]
    paths = (Path(folder, name) for folder in folders if folder for name in _GRIDS)
    return next((path.absolute() for path in paths if os.path.isfile(path)), None)


def geoid_height_m(latlon: ArrayLike) -> Floats | None:
    """Subtract it from a height above the ellipsoid to get sea level. None without a grid."""
    if (path := grid_file()) is None:
        return None
    points = np.asarray(latlon, dtype=float)
    lat, lon = points[..., 0], points[..., 1]
    try:
        shift = Transformer.from_pipeline(f'+proj=vgridshift +grids="{path}" +multiplier=1')
    except ProjError:  # a damaged grid
        return None
    return np.asarray(shift.transform(lon, lat, np.zeros(lat.shape))[2], float)

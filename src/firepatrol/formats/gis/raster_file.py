"""One band of one raster file, read a window at a time."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from firepatrol.core.errors import InputError
from firepatrol.core.output import write_atomic
from firepatrol.core.reading import UnreadableFile, read_bytes
from firepatrol.formats.gis.ascii_grid import read_ascii_grid
from firepatrol.formats.gis.gdal_guard import driver_of, gdal_settings, open_dataset, unit_of
from firepatrol.formats.gis.vrt import open_vrt
from firepatrol.geo.crs import crs_of, plane_wkt
from firepatrol.geo.raster import Grid, Raster, Values

GENERATED_TAG = "FIREPATROL_GENERATED"
CAUTION_TAG = "FIREPATROL_CAUTION"
# What an unnamed band must be called to be taken, and where a landscape file keeps it.
_BANDS = {
    "dem": (r"elev|alti|(?<![a-z])d[est]m(?![a-z])|^height$", 1),
    "fuel": ("fuel|fbfm", 4),
    "risk": ("risk", None),
}


class WhichBand(InputError):
    """A raster's bands leave open which one is meant."""

    code = "WHICH_BAND"


class RasterFile:
    """`role` is dem, fuel or risk, as in the flag that chooses the band."""

    def __init__(
        self, path: Path, role: str, band: int | None, crs: str | None, notes: list[str]
    ) -> None:
        self.path = path = Path(path)
        self.files = {path}
        self.unit = ""
        self.tags: dict[str, str] = {}
        self._lock = threading.Lock()
        self._values: Values | None = None
        driver = driver_of(path)
        if driver is None:
            raise _not_a_raster(path)
        if driver == "AAIGrid":
            self.files.update(path.with_suffix(end) for end in (".prj", ".PRJ"))
            self._values, transform, stated = read_ascii_grid(path)
            shape = self._values.shape
            _require_band(path, band or 1, 1)
            if stated and stated.lower().startswith("projection"):  # ArcInfo's, which GDAL knows
                with self._gdal(), open_dataset(path, driver, self.files) as data:
                    stated = data.crs.to_wkt() if data.crs else stated
        else:
            with self._gdal():
                data = (
                    open_vrt(path, self.files)
                    if driver == "VRT"
                    else open_dataset(path, driver, self.files)
                )
                self._dataset = data
                self._band = _choose_band(path, data, role, band, notes)
                shape, transform, self.tags = data.shape, data.transform, data.tags()
                stated = data.crs.to_wkt(version="WKT2_2019") if data.crs else None
                self.unit = unit_of(data, self._band)
        _require_place(path, transform)
        in_degrees = abs(transform.f) <= 91 and abs(transform.c) <= 361 and abs(transform.a) < 0.5
        self.crs = crs_of(path, stated, crs, in_degrees)
        self.grid = Grid((shape[0], shape[1]), transform, plane_wkt(self.crs))
        if not np.isfinite(self.grid.pixel_m).all() or abs(self.grid.centre.lat) > 90:
            raise UnreadableFile(
                f"The coordinates of {path} lie off the globe in {self.crs.name}. Its CRS is "
                "wrong or its axes are swapped: check --crs, or correct the file."
            )

    def read(self, row: int, col: int, shape: tuple[int, int]) -> Values:
        """A window that lies inside the file, scaled, with NaN for no data."""
        if self._values is not None:
            values = self._values[row : row + shape[0], col : col + shape[1]].copy()
            scale, offset = 1.0, 0.0
        else:
            with self._lock, self._gdal():
                data, index = self._dataset, self._band - 1
                raw = data.read(self._band, window=Window(col, row, *shape[::-1]), masked=True)
                scale, offset = data.scales[index], data.offsets[index]
                nodata = data.nodatavals[index]
            with np.errstate(over="ignore", invalid="ignore"):
                values = raw.data.astype(np.float32, copy=False)
            values[np.ma.getmaskarray(raw)] = np.nan
            if nodata is not None and abs(nodata) < 1e30:  # a mask band hides the nodata value
                values[values == nodata] = np.nan
        # The usual marks of no data, which files often use without declaring them.
        marks = (-32768, -32767, -9999, -999) if (scale, offset) == (1, 0) else (-32768,)
        if not -999 < np.fmin.reduce(values, None) <= np.fmax.reduce(values, None) <= 1e9:
            values[(np.abs(values) > 1e9) | np.isin(values, marks)] = np.nan
        return values if (scale, offset) == (1, 0) else values * np.float32(scale) + offset

    @contextmanager
    def _gdal(self) -> Iterator[None]:
        try:
            with gdal_settings(), warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                yield
        except (RasterioError, UnicodeError) as error:
            cure = "It may be damaged or cut short: download or export it again."
            if self.path.suffix.lower() == ".hgt":
                cure = "An SRTM tile must be whole and keep its name, such as N46W115.hgt."
            reason = str(error.__cause__ or error)[:200].rstrip(".")
            raise UnreadableFile(f"Cannot read {self.path}: {reason}. {cure}") from None


def _not_a_raster(path: Path) -> UnreadableFile:
    if read_bytes(path, first=2) in (b"PK", b"\x1f\x8b"):
        return UnreadableFile(f"{path} is an archive. Unpack it and name the raster inside.")
    return UnreadableFile(
        f"{path} is not a GeoTIFF, ESRI ASCII grid, SRTM .hgt, .lcp or VRT file. "
        "Check it, or convert it with gdal_translate."
    )


def _require_place(path: Path, transform: Affine) -> None:
    if transform.is_identity or transform.is_degenerate or not np.isfinite(transform[:6]).all():
        raise UnreadableFile(
            f"{path} is not georeferenced: it does not say where its pixels lie. "
            "Export it as a GeoTIFF with a CRS, or put its world file beside it."
        )


def _require_band(path: Path, band: int, count: int) -> None:
    if band > count:
        raise WhichBand(f"{path} has no band {band}; its last is band {count}.")


def _choose_band(
    path: Path, data: rasterio.DatasetReader, role: str, band: int | None, notes: list[str]
) -> int:
    if any(kind.startswith("complex") for kind in data.dtypes):
        raise UnreadableFile(f"{path} holds complex numbers. Export it with real ones.")
    _require_band(path, band or 1, data.count)
    bands = [n for n in data.indexes if data.colorinterp[n - 1] != ColorInterp.alpha]
    if band or len(bands) == 1:
        return band or bands[0]
    pattern, usual = _BANDS.get(role, ("$^", None))
    named = [n for n in bands if re.search(pattern, data.descriptions[n - 1] or "", re.I)]
    if len(named) == 1:
        return named[0]
    if len(bands) == 3 and set(data.dtypes) == {"uint8"}:
        raise WhichBand(f"{path} is a colour picture, not a map of values. Export the values.")
    if usual and len(bands) in (5, 7, 8, 10) and not any(data.descriptions):
        notes.append(
            f"{path.name} has {data.count} bands. Band {usual} was taken, as in a landscape "
            f"file; --{role}-band chooses another."
        )
        return usual
    names = ", ".join(f"{n} {data.descriptions[n - 1] or ''}".strip() for n in bands[:12])
    cure = f"Choose one with --{role}-band N." if role in _BANDS else "Export the one you mean."
    raise WhichBand(f"{path} has several bands ({names}). {cure}")


def write_raster(raster: Raster, path: Path, **tags: str) -> None:
    """Write a GeoTIFF in one step."""
    height, width = raster.values.shape
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff", height=height, width=width, count=1, dtype="float32", nodata=np.nan,
            crs=raster.crs, transform=raster.transform, compress="deflate", tiled=True,
        ) as file:  # fmt: skip
            file.write(raster.values, 1)
            file.update_tags(**tags)
        write_atomic(path, memory.read())

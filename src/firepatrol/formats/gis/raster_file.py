"""One band of one raster file, read a window at a time."""

import math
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
from firepatrol.formats.gis.sidecars import is_arcinfo, read_sidecars
from firepatrol.formats.gis.vrt import open_vrt
from firepatrol.geo.crs import crs_of, datum_doubt, plane_wkt
from firepatrol.geo.raster import Grid, Raster, Values

GENERATED_TAG = "FIREPATROL_GENERATED"
CAUTION_TAG = "FIREPATROL_CAUTION"
# What an unnamed band must be called to be taken, and where a landscape file keeps it.
_BANDS = {
    "dem": (r"elev|alti|(?<![a-z])d[est]m(?![a-z])|^height$", 1),
    "fuel": ("fuel|fbfm", 4),
    "risk": ("risk", None),
}
_SAMPLE_SIDE, _SAMPLES_A_SIDE = 256, 4

_Layout = tuple[tuple[int, ...], Affine, str | None]
"""A raster's shape, its place and the CRS that it states."""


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
        self.tags: dict[str, str] = {}
        self.units: dict[str, str | float] = {}
        """The unit of the values, by where it is stated: a word, or its size in metres."""
        self.sources: list[Path] = []
        """The tiles of a VRT that takes their values as they are."""
        self.dtype, self.has_palette, self.band = "float32", False, band or 1
        self._lock = threading.Lock()
        self._values: Values | None = None
        driver = driver_of(path)
        if driver is None:
            raise _not_a_raster(path)
        self.driver = driver
        shape, transform, stated = (
            self._open_ascii() if driver == "AAIGrid" else self._open(role, band, notes)
        )
        self.sidecars = beside = read_sidecars(path, self.band, stated is None)
        self.files |= beside.files
        self.units |= beside.units
        if driver == "AAIGrid":
            self.scale, self.offset, self._nodata = beside.scale, beside.offset, beside.nodata
        elif not self.is_scaled:
            self.scale, self.offset = beside.scale, beside.offset
        if not (self.scale and np.isfinite(self.scale + self.offset)):
            raise UnreadableFile(f"{path} states a scale of {self.scale:g}. Export it again.")
        stated = stated or self._prj_as_wkt() or beside.srs
        _require_place(path, transform)
        in_degrees = abs(transform.f) <= 91 and abs(transform.c) <= 361 and abs(transform.a) < 0.5
        self.crs = crs_of(path, stated, crs, in_degrees)
        self.grid = Grid((shape[0], shape[1]), transform, plane_wkt(self.crs))
        if not np.isfinite(self.grid.pixel_m).all() or abs(self.grid.centre.lat) > 90:
            raise UnreadableFile(
                f"The coordinates of {path} lie off the globe in {self.crs.name}. Its CRS is "
                "wrong or its axes are swapped: check --crs, or correct the file."
            )
        for axis in self.crs.axis_info:
            if axis.direction == "up":
                self.units["its CRS"] = axis.unit_conversion_factor
        if doubt := datum_doubt(self.crs, self.grid.centre, path.name):
            notes.append(doubt)

    def _open_ascii(self) -> _Layout:
        _require_band(self.path, self.band, 1)
        self._values, transform = read_ascii_grid(self.path)
        return self._values.shape, transform, None

    def _open(self, role: str, band: int | None, notes: list[str]) -> _Layout:
        path = self.path
        with self._gdal():
            if self.driver == "VRT":
                data = open_vrt(path, self.files, self.sources)
            else:
                data = open_dataset(path, self.driver, self.files)
            self._dataset, self.tags = data, data.tags()
            self.band = _choose_band(path, data, role, band, notes)
            index = self.band - 1
            self.scale, self.offset = data.scales[index], data.offsets[index]
            self._nodata, self.dtype = data.nodatavals[index], data.dtypes[index]
            self.has_palette = data.colorinterp[index] == ColorInterp.palette
            if unit := unit_of(data, self.band):
                self.units["the file"] = unit
            tags = {key.lower(): text for key, text in (self.tags | data.tags(self.band)).items()}
            if not self.is_scaled and not re.fullmatch(r"1\.?0*", tags.get("scale_factor", "1")):
                notes.append(
                    f"{path.name} mentions a scale_factor of {tags['scale_factor'][:20]}, which "
                    "was not applied. If its values need it, set it with gdal_edit -scale."
                )
            stated = data.crs.to_wkt(version="WKT2_2019") if data.crs else None
            return data.shape, data.transform, stated

    def _prj_as_wkt(self) -> str | None:
        prj = self.sidecars.prj
        if not (prj and is_arcinfo(prj) and self.driver == "AAIGrid"):
            return prj
        with self._gdal(), open_dataset(self.path, self.driver, self.files) as data:
            return data.crs.to_wkt() if data.crs else prj

    @property
    def is_scaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    def sample(self) -> Values:
        """The whole of a small raster; of a large one, windows from all over it, stacked."""
        shape = self.grid.shape
        if math.prod(shape) <= (_SAMPLE_SIDE * _SAMPLES_A_SIDE) ** 2:
            return self.read(0, 0, shape)
        window = min(shape[0], _SAMPLE_SIDE), min(shape[1], _SAMPLE_SIDE)
        rows, cols = (
            np.linspace(0, size - side, _SAMPLES_A_SIDE).astype(int).tolist()
            for size, side in zip(shape, window, strict=True)
        )
        return np.concatenate([self.read(row, col, window) for row in rows for col in cols])

    def read(self, row: int, col: int, shape: tuple[int, int]) -> Values:
        """A window that lies inside the file, scaled, with NaN for no data."""
        if self._values is not None:
            values = self._values[row : row + shape[0], col : col + shape[1]].copy()
        else:
            with self._lock, self._gdal():
                window = Window(col, row, *shape[::-1])
                raw = self._dataset.read(self.band, window=window, masked=True)
            with np.errstate(over="ignore", invalid="ignore"):
                values = raw.data.astype(np.float32, copy=False)
            values[np.ma.getmaskarray(raw)] = np.nan
        scale, offset, nodata = self.scale, self.offset, self._nodata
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

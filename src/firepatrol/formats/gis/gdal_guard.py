"""Let GDAL see plain local rasters only.

GDAL follows URLs, runs Python and picks among 150 drivers if a VRT or a sidecar file asks it to.
So every file that it could reach is looked at first.
"""

import os
import re
from pathlib import Path

import rasterio

from firepatrol.core.reading import FileTooLarge, UnreadableFile, decode, read_bytes
from firepatrol.formats.gis.ascii_grid import is_ascii_grid

MAX_BLOCK_PIXELS = 64_000_000
UNIT_TAGS = (
    "elevation_unit_name", "vertical_units", "vertical_unit", "z_units", "z_unit", "zunits",
    "elevation_units", "units", "unit", "unittype",
)  # fmt: skip

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def gdal_settings() -> rasterio.Env:
    """A small cache, vertical units, and a second lock on the network."""
    os.environ["PROJ_NETWORK"] = "OFF"  # GDAL has a PROJ of its own, which only this reaches
    return rasterio.Env(
        GDAL_CACHEMAX=64_000_000,
        GDAL_VRT_ENABLE_PYTHON="NO",
        CPL_VSIL_CURL_ALLOWED_FILENAME="none",
        GTIFF_REPORT_COMPD_CS="YES",
    )


def driver_of(path: Path) -> str | None:
    """The format, told from the first bytes."""
    head = read_bytes(path, first=1024)
    if head.startswith(_TIFF):
        return "GTiff"
    if is_ascii_grid(head):
        return "AAIGrid"
    try:
        if re.match(
            r"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(VRTDataset|!DOCTYPE VRT)",
            decode(head, path),
            re.S,
        ):
            return "VRT"
    except UnreadableFile:
        pass
    return {".hgt": "SRTMHGT", ".lcp": "LCP"}.get(path.suffix.lower())


def open_dataset(path: Path, driver: str, files: set[Path]) -> rasterio.DatasetReader:
    """Open a raster under `gdal_settings`. Every file behind it is added to `files`."""
    path = path.absolute()
    _check_sidecars(path, files)
    dataset = rasterio.open(path, driver=driver)
    if any(key.upper() == "OVERVIEW_FILE" for key in dataset.tags(ns="OVERVIEWS")):
        raise UnreadableFile(f"{path} points to overviews elsewhere. Save it as a plain GeoTIFF.")
    if any(rows * cols > MAX_BLOCK_PIXELS for rows, cols in dataset.block_shapes):
        raise FileTooLarge(
            f"{path} is stored in blocks of more than {MAX_BLOCK_PIXELS:,} pixels. "
            "Save it as a tiled GeoTIFF."
        )
    return dataset


def _check_sidecars(path: Path, files: set[Path]) -> None:
    """GDAL opens masks and overviews beside a file with any driver, in any letter case."""
    files.add(path)
    try:
        names = os.listdir(path.parent)
    except OSError:
        names = [path.name + end for end in (".ovr", ".OVR", ".msk", ".MSK")]
    stem = path.stem.lower()
    for name in names:
        if not name.lower().startswith(stem):
            continue
        beside = path.with_name(name)
        end = name.lower().removeprefix(path.name.lower()).removeprefix(stem)
        if re.fullmatch(r"(\.ovr|\.msk)+", end) and beside.exists():
            if read_bytes(beside, first=4) not in _TIFF:
                raise UnreadableFile(f"{beside} is not a TIFF mask or overview. Remove it.")
            files.add(beside)
        elif end in (".aux.xml", ".prj", ".tfw", ".wld"):
            files.add(beside)


def unit_of(data: rasterio.DatasetReader, band: int) -> str:
    """The unit of a band's values as the file words it, or ""."""
    tags = {key.lower(): value for key, value in (data.tags() | data.tags(band)).items()}
    return data.units[band - 1] or next((tags[key] for key in UNIT_TAGS if key in tags), "")

"""Let GDAL see plain local rasters only.

GDAL follows URLs, runs Python and picks among 150 drivers if a VRT or a sidecar file asks it to.
So every file that it could reach is looked at first, and a VRT is rebuilt from known elements.
"""

import os
import re
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import rasterio

from firepatrol.reading import (
    FileTooLarge,
    UnreadableFile,
    decode,
    read_bytes,
    read_xml,
    require_file,
)
from firepatrol.site.ascii_grid import is_ascii_grid

MAX_VRT_SOURCES = 10_000
MAX_VRT_DEPTH = 4
MAX_BLOCK_PIXELS = 64_000_000

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SOURCES = ("SourceFilename", "SourceDataset")
# What gdalbuildvrt, gdal_translate and gdalwarp write; the second group has no effect on values.
_ELEMENTS = (
    "VRTDataset", "SRS", "GeoTransform", "VRTRasterBand", "Description", "NoDataValue",
    "NodataValue", "UnitType", "Offset", "Scale", "ColorInterp", "SimpleSource",
    "ComplexSource", "AveragedSource", "SourceFilename", "SourceBand", "SourceProperties",
    "SrcRect", "DstRect", "NODATA", "ScaleOffset", "ScaleRatio", "UseMaskBand", "MaskBand",
    "BlockXSize", "BlockYSize", "GDALWarpOptions", "WarpMemoryLimit", "ResampleAlg",
    "WorkingDataType", "Option", "SourceDataset", "Transformer", "ApproxTransformer",
    "MaxError", "BaseTransformer", "GenImgProjTransformer", "SrcGeoTransform",
    "SrcInvGeoTransform", "DstGeoTransform", "DstInvGeoTransform", "ReprojectTransformer",
    "ReprojectionTransformer", "SourceSRS", "TargetSRS", "Options", "BandList", "BandMapping",
    "SrcNoDataReal", "SrcNoDataImag", "DstNoDataReal", "DstNoDataImag", "SrcAlphaBand",
    "DstAlphaBand",
)  # fmt: skip
_DROPPED = (
    "Metadata", "Histograms", "ColorTable", "CategoryNames", "GDALRasterAttributeTable",
    "OverviewList", "Overview", "OpenOptions", "SrcOvrLevel", "HideNoDataValue",
)  # fmt: skip
_ATTRIBUTES = (
    "rasterXSize", "rasterYSize", "RasterXSize", "RasterYSize", "dataAxisToSRSAxisMapping",
    "dataType", "DataType", "band", "subClass", "blockXSize", "blockYSize", "BlockXSize",
    "BlockYSize", "xOff", "yOff", "xSize", "ySize", "resampling", "name", "key", "src", "dst",
)  # fmt: skip
_SUBCLASSES = (None, "VRTSourcedRasterBand", "VRTWarpedDataset", "VRTWarpedRasterBand")


def gdal_settings() -> rasterio.Env:
    """A small cache, vertical units, and a second lock on the network."""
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
    if driver == "VRT":
        return rasterio.open(_rebuilt(path, files, [MAX_VRT_SOURCES], 0), driver="VRT")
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


def _rebuilt(path: Path, files: set[Path], allowance: list[int], depth: int) -> str:
    """The VRT's XML with absolute, checked sources; a VRT within it is put in as text."""
    if depth > MAX_VRT_DEPTH:
        raise FileTooLarge(
            f"{path} nests VRTs more than {MAX_VRT_DEPTH} deep, or names itself. Build one VRT."
        )
    files.add(path)
    root = read_xml(path, 20_000_000)
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in _DROPPED]
    allowance[0] -= sum(element.tag in _SOURCES for element in root.iter())
    if allowance[0] < 0:
        raise FileTooLarge(
            f"{path} has more than {MAX_VRT_SOURCES:,} sources. Build it from the tiles you need."
        )
    for element in root.iter():
        kind, text = element.get("subClass"), (element.text or "").strip()
        if element.tag not in _ELEMENTS or kind not in _SUBCLASSES:
            raise UnreadableFile(
                f"{path} uses {kind or element.tag}, which is not read. "
                "Convert it with gdal_translate to a GeoTIFF."
            )
        if re.match(r"\w{2,}:/|/+vsi", text, re.I) or "://" in text.partition("[")[0]:
            raise UnreadableFile(
                f"{path} points to {text[:80]}, which is not a local file. Download it first."
            )
        if element.tag in _SOURCES:
            element.text = _source(text, element, path, files, allowance, depth)
        element.attrib = {k: v for k, v in element.attrib.items() if k in _ATTRIBUTES}
    if root.get("subClass") is None:
        _mark_gaps(root)
    return tostring(root, "unicode")


def _source(
    name: str, element: Element, vrt: Path, files: set[Path], allowance: list[int], depth: int
) -> str:
    source = Path(name.replace("\\", "/"))
    if element.get("relativeToVRT", element.get("relativetoVRT")) == "1" or not source.exists():
        source = vrt.parent / source
    source = source.absolute()
    try:
        require_file(source)
    except UnreadableFile as error:
        raise UnreadableFile(f"{vrt} needs a local file that cannot be read. {error}") from None
    driver = driver_of(source)
    if driver == "VRT":
        return _rebuilt(source, files, allowance, depth + 1)
    # Inside a VRT, GDAL chooses the driver itself, and some look for XML anywhere in the head.
    head = str(source).encode() + (b"" if driver == "GTiff" else read_bytes(source, first=4096))
    if driver is None or re.search(rb"<[A-Za-z_]{3}|[{\"][A-Za-z\"]{3}", head):
        raise UnreadableFile(f"{source}, named in {vrt}, is not a GeoTIFF, .asc or .hgt file.")
    if source not in files:
        open_dataset(source, driver, files).close()
    return str(source)


def _mark_gaps(root: Element) -> None:
    """Without a nodata value, ground that no source covers would be read as zero."""
    for band in root.findall("VRTRasterBand"):
        if not any(child.tag.lower() == "nodatavalue" for child in band):
            band.set("dataType", "Float32")
            band.insert(0, Element("NoDataValue"))
            band[0].text = "nan"

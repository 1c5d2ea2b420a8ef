"""A VRT, rebuilt from known elements and checked local sources before GDAL sees it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import rasterio

from firepatrol.core.reading import FileTooLarge, UnreadableFile, read_bytes, read_xml, require_file
from firepatrol.formats.gis.ascii_grid import read_ascii_grid
from firepatrol.formats.gis.gdal_guard import driver_of, open_dataset, unit_of
from firepatrol.formats.gis.sidecars import read_sidecars

MAX_SOURCES = 10_000
MAX_DEPTH = 4
MAX_ASCII_BYTES = 1_000_000_000

_UNIT_WORDS = {"1.0": "m", "0.3048": "ft", "0.1": "dm", "0.01": "cm", "feet": "ft"}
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


class _Band(NamedTuple):
    """What a tile's stored numbers mean."""

    unit: str
    scale: float
    offset: float
    nodata: float | None


def open_vrt(path: Path, files: set[Path], tiles: list[Path]) -> rasterio.DatasetReader:
    """Open it under `gdal_settings`. Every file behind it is added to `files`.

    `tiles` gains its sources, unless the VRT rescales any of them.
    """
    rebuilder = _Rebuilder(files, {})
    text = rebuilder.rebuilt(path, 0)
    if not re.search("ScaleOffset|ScaleRatio", text):
        tiles += [Path(source) for source in rebuilder.bands if not source.startswith("<")]
    return rasterio.open(text, driver="VRT")


@dataclass
class _Rebuilder:
    files: set[Path]
    bands: dict[str, list[_Band]]
    sources: int = 0
    ascii_bytes: int = 0

    def rebuilt(self, path: Path, depth: int) -> str:
        """The XML with absolute sources; a VRT within it is put in as text."""
        if depth > MAX_DEPTH:
            raise FileTooLarge(
                f"{path} nests VRTs more than {MAX_DEPTH} deep, or names itself. Build one VRT."
            )
        self.files.add(path)
        root = read_xml(path, 20_000_000)
        for parent in list(root.iter()):
            parent[:] = [child for child in parent if child.tag not in _DROPPED]
        self.sources += sum(element.tag in _SOURCES for element in root.iter())
        if self.sources > MAX_SOURCES:
            raise FileTooLarge(
                f"{path} has more than {MAX_SOURCES:,} sources. Build it from the tiles you need."
            )
        for element in root.iter():
            _require_known(element, path)
            if element.tag in _SOURCES:
                element.text = self._source(element, path, depth)
            element.attrib = {k: v for k, v in element.attrib.items() if k in _ATTRIBUTES}
        for number, band in enumerate(root.findall("VRTRasterBand"), start=1):
            if root.get("subClass") is None:
                _mark_gaps(band)
                self._inherit(band, path)
            elif band.find("UnitType") is None:
                warped = self.bands.get(root.findtext(".//SourceDataset", ""), [])
                SubElement(band, "UnitType").text = "".join(
                    b.unit for b in warped[number - 1 : number]
                )
        return tostring(root, "unicode")

    def _source(self, element: Element, vrt: Path, depth: int) -> str:
        source = Path((element.text or "").strip().replace("\\", "/"))
        if element.get("relativeToVRT", element.get("relativetoVRT")) == "1" or not source.exists():
            source = vrt.parent / source
        source = source.absolute()
        try:
            size = require_file(source)
        except UnreadableFile as error:
            raise UnreadableFile(f"{vrt} needs a local file that cannot be read. {error}") from None
        driver = driver_of(source)
        if driver == "VRT":
            text = self.rebuilt(source, depth + 1)
            self.bands[text] = _bands_of(rasterio.open(text, driver="VRT"))
            return text
        if str(source) in self.bands:
            return str(source)
        # Inside a VRT, GDAL chooses the driver itself, and some look for XML anywhere in the head.
        head = bytes(source) + (b"" if driver == "GTiff" else read_bytes(source, first=4096))
        if driver is None or re.search(rb"<[A-Za-z_]{3}|[{\"][A-Za-z\"]{3}", head):
            raise UnreadableFile(f"{source}, named in {vrt}, is not a GeoTIFF, .asc or .hgt file.")
        if driver == "AAIGrid":
            self.ascii_bytes += size
            if self.ascii_bytes > MAX_ASCII_BYTES:
                raise FileTooLarge(
                    f"{vrt} has more than {MAX_ASCII_BYTES / 1e9:g} GB of ASCII grids. "
                    "Build it from the tiles you need, or convert them to GeoTIFF."
                )
            read_ascii_grid(source)  # GDAL would read its faults as zeros
        bands = _bands_of(open_dataset(source, driver, self.files))
        if driver == "AAIGrid" and not bands[0].unit:  # GDAL passes over the unit in a .prj
            stated = next(iter(read_sidecars(source, 1, True).units.values()), "")
            bands[0] = bands[0]._replace(unit=_UNIT_WORDS.get(f"{stated:.4}", str(stated)))
        self.bands[str(source)] = bands
        return str(source)

    def _inherit(self, band: Element, vrt: Path) -> None:
        """GDAL drops the unit, scale and nodata of the tiles unless the VRT repeats them."""
        tiles = []
        for source in band:
            bands = self.bands.get(source.findtext("SourceFilename", ""), [])
            numbered = {str(number): one for number, one in enumerate(bands, start=1)}
            tile = numbered.get(source.findtext("SourceBand", "1").strip())
            if tile is None:
                continue
            if tile.nodata is not None and source.find("NODATA") is None:
                source.tag = "ComplexSource"
                SubElement(source, "NODATA").text = repr(tile.nodata)
            if re.fullmatch(r"\s*1(\.0*)?\s*", source.findtext("ScaleRatio", "1")):
                tiles.append(tile)
        for tag, stated in (
            ("UnitType", {re.sub("^met(er|re)s?$", "m", t.unit.lower()) for t in tiles} - {""}),
            ("Scale", {tile.scale for tile in tiles}),
            ("Offset", {tile.offset for tile in tiles}),
        ):
            if len(stated) > 1:
                raise UnreadableFile(
                    f"The tiles of {vrt} have different units or scales. Give them as separate "
                    "files, or convert them to one unit."
                )
            if stated and band.find(tag) is None:
                SubElement(band, tag).text = str(stated.pop())


def _bands_of(data: rasterio.DatasetReader) -> list[_Band]:
    with data:
        units = [unit_of(data, band) for band in data.indexes]
        return list(map(_Band, units, data.scales, data.offsets, data.nodatavals))


def _require_known(element: Element, vrt: Path) -> None:
    kind, text = element.get("subClass"), (element.text or "").strip()
    if element.tag not in _ELEMENTS or kind not in _SUBCLASSES:
        raise UnreadableFile(
            f"{vrt} uses {kind or element.tag}, which is not read. "
            "Convert it with gdal_translate to a GeoTIFF."
        )
    if re.match(r"\w{2,}:/|/+vsi", text, re.I) or "://" in text.partition("[")[0]:
        raise UnreadableFile(
            f"{vrt} points to {text[:80]}, which is not a local file. Download it first."
        )


def _mark_gaps(band: Element) -> None:
    """Without a nodata value, ground that no source covers would be read as zero."""
    if not any(child.tag.lower() == "nodatavalue" for child in band):
        band.set("dataType", "Float32")
        band.insert(0, Element("NoDataValue"))
        band[0].text = "nan"

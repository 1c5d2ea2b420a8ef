"""Shapes from GeoJSON, ED-269, KML, Shapefile, GeoPackage, OpenAir, fence and ZIP files."""

from pathlib import Path

from firepatrol.core.reading import UnreadableFile, read_bytes, read_text
from firepatrol.formats.gis.vectors.archive import archived_features
from firepatrol.formats.gis.vectors.feature import Feature, NoShapes, Source
from firepatrol.formats.gis.vectors.layers import (
    GEOPACKAGE,
    MAX_BYTES,
    SHAPEFILE,
    SHAPEFILE_PARTS,
    layer_features,
)
from firepatrol.formats.gis.vectors.text import text_features

__all__ = ["Feature", "read_features"]


def read_features(
    path: Path,
    crs: str | None,
    notes: list[str],
    inputs: set[Path],
    formats: list[str] | None = None,
) -> list[Feature]:
    """Every feature in WGS 84. The format is told from the content, not from the name.

    `formats` gains the format and the CRS of each part that is read.
    """
    source = Source(Path(path), crs, notes, [] if formats is None else formats)
    inputs.add(source.path)
    head = read_bytes(path, first=16)
    if head.startswith((SHAPEFILE, GEOPACKAGE)):
        return layer_features(source, head, inputs)
    if head.startswith(b"PK"):
        return archived_features(read_bytes(path, MAX_BYTES), source)
    if source.path.suffix.lower() in SHAPEFILE_PARTS:
        raise UnreadableFile(
            f"{path} is not the .shp of a Shapefile, or is damaged. Name the .shp."
        )
    try:
        return text_features(read_text(path), source)
    except NoShapes as error:
        raise error.refusal from None

"""Shapes from GeoJSON, ED-269, .plan, KML, KMZ, Shapefile and GeoPackage files."""

from pathlib import Path

from firepatrol.core.reading import UnreadableFile, parse_json, read_archive, read_bytes, read_text
from firepatrol.formats.gis.vectors.feature import Feature, Source
from firepatrol.formats.gis.vectors.json_features import json_features
from firepatrol.formats.gis.vectors.kml import kml_features
from firepatrol.formats.gis.vectors.layers import (
    GEOPACKAGE,
    MAX_BYTES,
    SHAPEFILE,
    SHAPEFILE_PARTS,
    archived_features,
    layer_features,
)

__all__ = ["Feature", "read_features"]


def read_features(
    path: Path, crs: str | None, notes: list[str], inputs: set[Path]
) -> list[Feature]:
    """Every feature in WGS 84. The format is told from the content, not from the name."""
    source = Source(Path(path), crs, notes)
    inputs.add(source.path)
    head = read_bytes(path, first=16)
    if head.startswith((SHAPEFILE, GEOPACKAGE)):
        return layer_features(source, head, inputs)
    if head.startswith(b"PK"):
        members = read_archive(path, (".kml", ".gpkg", *SHAPEFILE_PARTS), MAX_BYTES)
        return archived_features(members, source)
    if source.path.suffix.lower() in SHAPEFILE_PARTS:
        raise UnreadableFile(
            f"{path} is not the .shp of a Shapefile, or is damaged. Name the .shp."
        )
    text = read_text(path).lstrip()
    if text.startswith("<"):
        return kml_features(text, source)
    if text.startswith(("{", "[")):
        return json_features(parse_json(text, path), source)
    raise UnreadableFile(
        f"{path} is not GeoJSON, KML, KMZ, a Shapefile, a GeoPackage, ED-269 or a .plan. "
        "Export it in one of these."
    )

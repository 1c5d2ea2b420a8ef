"""ZIP and KMZ files, of which every member is read or named."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

from firepatrol.core.reading import MAX_BYTES as MAX_TEXT_BYTES
from firepatrol.core.reading import MAX_MEMBERS, FileTooLarge, UnreadableFile, decode, unpack
from firepatrol.formats.gis.vectors.feature import Feature, NoShapes, Source, some_of
from firepatrol.formats.gis.vectors.layers import (
    GEOPACKAGE,
    MAX_BYTES,
    SHAPEFILE_PARTS,
    packed_features,
)
from firepatrol.formats.gis.vectors.text import text_features

MAX_DEPTH = 3
# Indexes, styles and the litter of file managers hold no shape.
_HARMLESS = re.compile(
    r"\.(sbn|sbx|qix|fix|atx|ain|aih|shp\.xml|qmd|qpj|qml|sld|xsl|cst|ds_store)$|thumbs\.db$"
)
_PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".svg", ".bmp", ".ico")
_DOCUMENTS = (".pdf", ".htm", ".html", ".doc", ".docx", ".xlsx", ".odt", ".ods", ".csv", *_PICTURES)
_SHAPES = (".kml", ".geojson", ".plan", ".fen", ".poly", ".openair", ".air", ".waypoints")
_OTHER_SHAPES = (
    ".gml", ".gpx", ".dxf", ".dwg", ".tab", ".mif", ".gdbtable", ".fgb", ".osm", ".pbf",
    ".topojson", ".parquet", ".sqlite", ".aixm", ".7z", ".rar", ".gz", ".tar",
)  # fmt: skip


def archived_features(data: bytes, source: Source) -> list[Feature]:
    archive = _Archive(MAX_BYTES, MAX_MEMBERS)
    features = list(archive.features(data, source, 1))
    if archive.unread:
        source.notes.append(
            f"{len(archive.unread)} file(s) in {source.path.name} hold no shapes that can be read, "
            f"and were left out: {some_of(archive.unread, 8)}. Check that none describes a zone."
        )
    return features


@dataclass
class _Archive:
    """The limits hold for an archive together with all those inside it."""

    bytes_left: int
    members_left: int
    unread: list[str] = field(default_factory=list)

    def features(self, data: bytes, source: Source, depth: int) -> Iterator[Feature]:
        try:
            members = unpack(data, source.path, self.bytes_left)
        except FileTooLarge:
            raise FileTooLarge(
                f"With {source.path}, the archive expands to more than {MAX_BYTES / 1e6:g} MB or "
                f"{MAX_MEMBERS} files. Cut it down to the area you fly."
            ) from None
        self.bytes_left -= sum(len(content) for _, content in members)
        self.members_left -= len(members)
        if depth > MAX_DEPTH or self.members_left < 0:
            raise FileTooLarge(
                f"{source.path} lies more than {MAX_DEPTH} archives deep, or among more than "
                f"{MAX_MEMBERS} files. Unpack it."
            )
        names = {PurePosixPath(name).name for name, _ in members}
        linkable = {name for name in names if name.lower().endswith((".kml", ".kmz"))}
        shapefiles: dict[str, dict[str, bytes]] = {}
        for name, content in members:
            lower = name.lower()
            member = replace(source, path=source.path / name.lstrip("/"))
            if lower.endswith(SHAPEFILE_PARTS):
                parts = shapefiles.setdefault(lower[:-4], {})
                if parts.setdefault(lower[-4:], content) != content:
                    raise UnreadableFile(f"{source.path} holds {name} twice. Keep one.")
            elif _HARMLESS.search(lower) or (linkable and lower.endswith(_PICTURES)):
                continue  # a KML's icons; it names the pictures that it lays on the ground
            elif lower.endswith(_DOCUMENTS):
                self.unread.append(name)
            elif content.startswith(b"PK") or lower.endswith((".kmz", ".zip")):
                yield from self.features(content, member, depth + 1)
            else:
                yield from self._member(name, content, member, linkable)
        for stem, parts in shapefiles.items():
            if ".shp" in parts:
                yield from packed_features(parts, replace(source, path=source.path / f"{stem}.shp"))
            elif ".shx" in parts:
                raise UnreadableFile(f"{source.path} lacks {stem}.shp. Pack the whole Shapefile.")
            else:
                self.unread += [stem + suffix for suffix in parts]

    def _member(
        self, name: str, content: bytes, member: Source, linkable: set[str]
    ) -> list[Feature]:
        if name.lower().endswith(_OTHER_SHAPES):
            raise UnreadableFile(
                f"{member.path} may hold zones, in a format that is not read. Convert it to "
                "GeoJSON, or remove it from the archive."
            )
        if content.startswith(GEOPACKAGE) or name.lower().endswith(".gpkg"):
            return packed_features({".gpkg": content}, member)
        if len(content) > MAX_TEXT_BYTES:
            raise FileTooLarge(
                f"{member.path} holds more than {MAX_TEXT_BYTES / 1e6:g} MB. Cut it down to the "
                "area you fly."
            )
        try:
            return text_features(decode(content, member.path), member, linkable)
        except NoShapes as error:
            if name.lower().endswith(_SHAPES):
                raise error.refusal from None
        except UnreadableFile:  # it is not text, or it is damaged
            if name.lower().endswith((*_SHAPES, ".json", ".xml")):
                raise
        self.unread.append(name)
        return []

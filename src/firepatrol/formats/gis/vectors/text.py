"""Tell the text formats of shapes apart."""

from collections.abc import Collection

from firepatrol.core.reading import FileTooLarge, UnreadableFile, parse_json
from firepatrol.formats.gis.vectors.feature import Feature, NoShapes, Source
from firepatrol.formats.gis.vectors.fence_files import fence_features, is_fence
from firepatrol.formats.gis.vectors.json_features import json_features
from firepatrol.formats.gis.vectors.kml import kml_features
from firepatrol.formats.gis.vectors.openair import is_openair, openair_features

MAX_LINE_FORMAT_BYTES = 20_000_000
"""For OpenAir and fences, which are read a line at a time."""


def text_features(text: str, source: Source, archived: Collection[str] = ()) -> list[Feature]:
    """`archived` names the files that are read with this one, so that a KML may link to them."""
    start = text.lstrip()[:1]
    if start == "<":
        return kml_features(text, source, archived)
    if start in ("{", "["):
        return json_features(parse_json(text, source.path), source)
    reader = fence_features if is_fence(text) else openair_features if is_openair(text) else None
    if reader and len(text) > MAX_LINE_FORMAT_BYTES:
        raise FileTooLarge(
            f"{source.path} holds more than {MAX_LINE_FORMAT_BYTES / 1e6:g} MB. Cut it down to "
            "the area you fly."
        )
    if reader:
        return reader(text, source)
    raise NoShapes(
        UnreadableFile(
            f"{source.path} is not GeoJSON, KML, KMZ, a Shapefile, a GeoPackage, ED-269, OpenAir, "
            "a Mission Planner fence or a .plan. Export it in one of these."
        )
    )

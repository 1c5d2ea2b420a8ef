"""Each limit, lowered to fit a small file. benchmarks/input_limits.py tries them at full size."""

import pytest

from firepatrol.core.errors import InputError
from geodata import geojson
from zone_files import KML, TWO, A, read, zipped

GIS = "firepatrol.formats.gis."
OPENAIR = "AC R\nAN z\nV X=46:42 N 114:12 W\nDC 1\nDC 2\nDA 1,0,180\nDP 46:42 N 114:12 W\n"
POINTS = geojson(*[("Point", corner, {}) for corner in A[:2]])


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("firepatrol.core.reading.MAX_NODES", TWO),
        ("firepatrol.core.reading.MAX_NODES", KML),
        (GIS + "vectors.feature.MAX_FEATURES", TWO),
        (GIS + "vectors.feature.MAX_FEATURES", KML),
        (GIS + "vectors.feature.MAX_FEATURES", OPENAIR),
        (GIS + "vectors.feature.MAX_POINTS", TWO),
        (GIS + "vectors.openair.MAX_POINTS", OPENAIR),
        (GIS + "vectors.text.MAX_LINE_FORMAT_BYTES", OPENAIR),
        (GIS + "vectors.archive.MAX_MEMBERS", zipped({"a.kml": KML, "b.json": TWO})),
        (GIS + "vectors.archive.MAX_TEXT_BYTES", zipped({"a.kml": KML})),
        (GIS + "zone_shapes.MAX_POINTS", OPENAIR),
        (GIS + "zones.MAX_OBSTACLES", POINTS),
    ],
    ids=lambda value: value.split(".")[-1] if str(value).startswith("firepatrol") else "",
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, content):
    assert read(tmp_path, content).zones
    monkeypatch.setattr(limit, 1)
    with pytest.raises(InputError, match=r"more than|the limit is"):
        read(tmp_path, content)

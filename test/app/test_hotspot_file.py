from datetime import UTC, datetime

import pytest

from firepatrol.app.execution.hotspot_file import HotspotFile
from firepatrol.app.execution.polled_file import PolledFile
from firepatrol.config.replan import ReplanSettings

NOW = datetime(2026, 8, 2, 12, tzinfo=UTC)
ROWS = """latitude,longitude,acq_date,acq_time,confidence
27.1,102.2,2026-08-02,0830,h
27.2,102.2,2026-08-02,0830,n
27.3,102.2,2026-08-02,0830,l
27.4,102.2,2026-07-30,0830,h
-33.9,151.2,2026-07-30,0830,l
"""


def latitudes(file, **limits):
    rows = file.fresh(lambda place: place.lat > 0, ReplanSettings(**limits), NOW)
    return [row.position.lat for row in rows.kept]


@pytest.fixture
def path(tmp_path):
    (tmp_path / "firms.csv").write_text(ROWS)
    return tmp_path / "firms.csv"


@pytest.mark.parametrize(
    ("limits", "kept", "skipped"),
    [
        ({}, [27.1, 27.2], (1, 1)),
        ({"hotspot_min_confidence": "high"}, [27.1], (1, 2)),
        (
            {"hotspot_max_age_h": 0, "hotspot_min_confidence": "low"},
            [27.1, 27.2, 27.3, 27.4],
            (0, 0),
        ),
    ],
)
def test_old_and_doubtful_rows_nearby_are_skipped_and_counted(path, limits, kept, skipped):
    file = HotspotFile(path)
    assert latitudes(file, **limits) == kept
    assert (file.old, file.doubtful) == skipped


def test_each_row_is_judged_once_unless_its_confidence_changes(path):
    file = HotspotFile(path)
    latitudes(file)
    path.write_text(ROWS + "27.3,102.2,2026-08-02,0830,h\n")
    assert [latitudes(file) for _ in range(3)] == [[], [27.3], []]
    assert (file.old, file.doubtful) == (1, 1)


def test_a_file_counts_as_changed_once_it_is_at_rest(path):
    file = PolledFile(path)
    assert not file.changed()
    path.write_text("ab")
    assert not file.changed()
    path.write_text("abc")
    assert [file.changed() for _ in range(3)] == [False, True, False]
    path.unlink()
    assert not file.changed() and not file.changed()

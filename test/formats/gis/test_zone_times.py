import json

import pytest

from firepatrol.core.errors import InputError
from geodata import geojson
from zone_files import A, ed269, kml, placemark, polygon, read, said

JUNE = {"startDateTime": "2026-06-01T00:00:00Z", "endDateTime": "2026-06-30T18:00:00.00Z"}
SPAN = "<TimeSpan><begin>2026-06</begin><end>2026-06-30</end></TimeSpan>"
OPENAIR = "AC R\nAN Z\nAA 2026-06-01T00:00Z/2026-06-30T18:00Z\nV X=46:42 N 114:12 W\nDC 0.5\n"


def scheduled(*periods):
    outline = {"horizontalProjection": {"type": "Polygon", "coordinates": [A]}}
    return ed269(outline, applicability=periods)


def drawn(**properties):
    return geojson(("Polygon", [A], {"name": "Z"} | properties))


IN_JUNE = {
    "ed-269": scheduled({"permanent": "NO"} | JUNE),
    "ed-318": drawn(limitedApplicability=[JUNE]),
    "saved by a GIS": drawn(applicability=json.dumps([JUNE])),
    "plain dates": drawn(start_date="2026/06/01", end_date="2026/06/30"),
    "from a spreadsheet": drawn(start="1 Jun 2026", end="30/06/2026"),
    "kml": kml(placemark(polygon(A), name="Z").replace("<name>", f"{SPAN}<name>")),
    "kml folder": kml(f"<Folder>{SPAN}{placemark(polygon(A), name='Z')}</Folder>"),
    "openair": OPENAIR,
}


@pytest.mark.parametrize("content", IN_JUNE.values(), ids=IN_JUNE)
def test_a_zone_is_left_out_and_named_only_on_a_day_outside_its_period(tmp_path, content):
    for day in (None, "2026-06-01", "2026-06-30"):
        site = read(tmp_path, content, date=day)
        assert (len(site.zones), site.warnings) == (1, ())
    for day in ("2026-05-30", "2026-07-01"):
        site = read(tmp_path, content, date=day)
        assert not site.zones
        assert f"inactive on {day} and were left out: Z" in said(site)


def test_the_pilot_s_evening_is_the_next_day_in_utc(tmp_path):
    assert read(tmp_path, IN_JUNE["ed-269"], date="2026-05-31").zones


@pytest.mark.parametrize(
    ("entry", "days"),
    [
        ({"day": ["SAT", "SUN"], "startTime": "15:00Z", "endTime": "23:00Z"}, [6, 7]),
        ({"day": ["MON"], "startTime": "22:00:00-06:00", "endTime": "05:00:00-06:00"}, [1, 2]),
        ({"day": ["WED"], "startEvent": "SR", "endEvent": "SS"}, [2, 3, 4]),
        ({"day": ["ANY"], "startTime": "15:00Z", "endTime": "16:00Z"}, [1, 2, 3, 4, 5, 6, 7]),
        ({"day": "MON-FRI"}, [1, 2, 3, 4, 5, 6, 7]),
    ],
    ids=str,
)
def test_a_weekly_schedule(tmp_path, entry, days):
    content = scheduled({"permanent": "NO", "schedule": [entry]})
    week = range(1, 8)  # 1 June 2026 is a Monday
    assert [day for day in week if read(tmp_path, content, date=f"2026-06-0{day}").zones] == days


@pytest.mark.parametrize(
    "content",
    [
        scheduled({"permanent": "YES"} | JUNE),
        scheduled(JUNE, {"startDateTime": "2026-08-01T00:00Z"}),
        scheduled(JUNE, {"permanent": "NO"}),
        drawn(end="by NOTAM"),
        drawn(start=1998, end=2004),
        drawn(end="03/04/2026"),
        drawn(end_date="1899-12-30"),
        drawn(start_date="2026-06-01", end_date="2001-01-01"),
        kml(
            placemark(polygon(A)).replace(
                "<name>", "<TimeStamp><when>2020</when></TimeStamp><name>"
            )
        ),
    ],
    ids=range(9),
)
def test_a_zone_counts_unless_it_is_surely_inactive(tmp_path, content):
    assert read(tmp_path, content, date="2026-09-09").zones


def test_a_date_that_may_be_two_days_is_named(tmp_path):
    assert "unclear, and count" in said(read(tmp_path, drawn(end="03/04/2026"), date="2026-09-09"))


def test_a_permit_that_has_run_out_does_not_free_the_whole_map(tmp_path):
    with pytest.raises(InputError, match=r"No keep-in area .* applies on 2026-09-09"):
        read(tmp_path, IN_JUNE["ed-269"], flag="keep_in", date="2026-09-09")
